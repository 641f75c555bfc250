package apptest

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/internal/test/long"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/launchmystore"
)

var errDepotDown = errors.New("the depot is down")

// database is a store with a pool of ten connections, whose statements take time. It fails the
// test at a call that has no time limit.
type database struct {
	tb          testing.TB
	inner       kv.Store
	read, write time.Duration
	pool        chan struct{}
	writers     chan struct{}
	bytes       atomic.Int64
}

func newDatabase(tb testing.TB, inner kv.Store, read, write time.Duration, writers int) *database {
	return &database{tb: tb, inner: inner, read: read, write: write, pool: make(chan struct{}, 10), writers: make(chan struct{}, writers)}
}

func postgres(tb testing.TB, inner kv.Store) *database {
	return newDatabase(tb, inner, 5*time.Millisecond, 5*time.Millisecond, 10)
}

// In sqlite a writer keeps its connection while it waits for the one before it.
func sqlite(tb testing.TB, inner kv.Store) *database {
	return newDatabase(tb, inner, 0, 5*time.Millisecond, 1)
}

func (d *database) statement(ctx context.Context, key string, takes time.Duration, needs ...chan struct{}) error {
	if _, ok := ctx.Deadline(); !ok {
		d.tb.Errorf("a call for %s has no time limit", key)
	}
	for _, slots := range needs {
		select {
		case slots <- struct{}{}:
			defer func() { <-slots }()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	time.Sleep(takes)
	return nil
}

func (d *database) Get(ctx context.Context, key string) ([]byte, error) {
	if err := d.statement(ctx, key, d.read, d.pool); err != nil {
		return nil, err
	}
	value, err := d.inner.Get(ctx, key)
	d.bytes.Add(int64(len(key) + len(value)))
	return value, err
}

func (d *database) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	if err := d.statement(ctx, key, d.write, d.pool, d.writers); err != nil {
		return false, err
	}
	d.bytes.Add(int64(len(key) + len(prev) + len(next)))
	return d.inner.Swap(ctx, key, prev, next, ttl)
}

func (d *database) Keys(ctx context.Context, prefix string) iter.Seq2[string, error] {
	return d.inner.(kv.Lister).Keys(ctx, prefix)
}

// nextPeriod sleeps until a quarter of an hour begins.
func nextPeriod() time.Time {
	start := time.Now().Truncate(15 * time.Minute).Add(15 * time.Minute)
	time.Sleep(time.Until(start))
	return start
}

func placeOrder(t *testing.T, shop fake.Merchant) {
	t.Helper()
	_, err := shop.Place(t.Context(), cartOf(item("MUG", 3)), fake.OrderOptions{Code: rate})
	check(t, err)
}

func TestAFlashSale(t *testing.T) {
	t.Parallel()
	const orders = 280
	sales := map[string]struct {
		open  func(testing.TB, kv.Store) *database
		shops int
	}{
		"on a pool of ten":                 {postgres, 1},
		"on SQLite, during a hurried pass": {sqlite, long.Pick(101, 601)},
	}
	for name, sale := range sales {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				m := newMall(t, sale.shops)
				stop := run(t.Context(), m.replica())
				time.Sleep(time.Second)
				stop() // the next Run finds a silence
				nextPeriod()

				var booked sync.Map
				m.cfg.State = sale.open(t, m.store)
				m.cfg.Book = func(_ context.Context, b *carrierapp.Booking) error { booked.Store(b.ID, true); return nil }
				app := m.replica()
				var requests sync.WaitGroup
				var sent, missed atomic.Int64
				m.front = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					if !strings.Contains(r.URL.Path, "/webhooks") {
						app.ServeHTTP(w, r)
						return
					}
					copied := detach(r)
					requests.Go(func() {
						began, answer := time.Now(), httptest.NewRecorder()
						app.ServeHTTP(answer, copied)
						sent.Add(1)
						if answer.Code/100 != 2 || time.Since(began) > 3*time.Second {
							missed.Add(1)
						}
					})
				})
				stop = run(t.Context(), app)
				for range orders {
					placeOrder(t, m.merchants[0])
					time.Sleep(10 * time.Second / orders)
				}
				requests.Wait()
				time.Sleep(12 * time.Minute)
				stop()

				bookings := 0
				for range booked.Range {
					bookings++
				}
				t.Logf("%d of %d webhooks failed or took over three seconds, and %d orders are booked", missed.Load(), sent.Load(), bookings)
				if sent.Load() < orders || missed.Load()*100 > sent.Load() || bookings != orders {
					t.Error("want 99% in time, and every order booked")
				}
			})
		})
	}
}

// With -orders 1000 it compares 100 shops with 1,000.
func TestADepotThatIsDownCostsEachShopTheSame(t *testing.T) {
	var each [2]int64
	most := max(long.Pick(100, 200), *totalOrders)
	for i, shops := range []int{most / 10, most} {
		synctest.Test(t, func(t *testing.T) {
			m := newMall(t, shops)
			db := newDatabase(t, m.store, 0, 0, 10)
			var tries atomic.Int64
			m.cfg.State = db
			m.cfg.Book = func(context.Context, *carrierapp.Booking) error { tries.Add(1); return errDepotDown }
			app := m.replica()
			m.front = app
			defer run(t.Context(), app)()
			for _, shop := range m.merchants {
				placeOrder(t, shop)
			}
			time.Sleep(11 * time.Second) // three retries, and a look at the wake list
			each[i] = db.bytes.Load() / int64(shops)
			if tries.Load() < int64(4*shops) {
				t.Errorf("Book was called %d times for %d shops", tries.Load(), shops)
			}
		})
	}
	t.Logf("bytes for each shop: %d", each)
	if each[1] > each[0]*5/4 {
		t.Error("ten times the shops should cost each hardly more")
	}
}

func TestALargePassIsSpread(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newMall(t, 150)
		start := nextPeriod()
		stop := run(t.Context(), m.replica())
		time.Sleep(15*time.Minute - time.Second)
		stop()
		perMinute := make([]int, 15)
		for _, times := range m.synced {
			perMinute[times[0].Sub(start)/time.Minute]++
		}
		if m.total.Load() != 150 || perMinute[0] < 20 || perMinute[0] > 35 || slices.Max(perMinute[1:]) > 15 {
			t.Errorf("%d syncs, in each minute %v", m.total.Load(), perMinute)
		}
	})
}

func TestOnlyAGapHasEveryShopSyncedAgain(t *testing.T) {
	const shops = 40
	synctest.Test(t, func(t *testing.T) {
		m := newMall(t, shops)
		nextPeriod()
		stop := run(t.Context(), m.replica())
		want := func(when string, wait time.Duration, syncs int64) {
			t.Helper()
			time.Sleep(wait)
			if got := m.total.Swap(0); got != syncs {
				t.Errorf("%s: %d syncs, want %d", when, got, syncs)
			}
		}
		want("at first", 7*time.Minute, shops)

		stopOld := stop
		stop = run(t.Context(), m.replica())
		want("beside the old replica", 30*time.Second, 0)
		stopOld()
		stop()
		time.Sleep(5 * time.Second)
		stop = run(t.Context(), m.replica())
		want("after a quick restart", 30*time.Second, 0)

		stop()
		time.Sleep(2 * time.Minute)
		defer run(t.Context(), m.replica())()
		want("after a gap", 10*time.Second, shops)

		m.store.Set(flakykv.Down)
		time.Sleep(2 * time.Minute)
		m.store.Set(flakykv.Up)
		want("after an outage of the store", 30*time.Second, shops)
	})
}

func TestAPlatformThatHangsDelaysNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newMall(t, 80) // more than a replica works on at once
		var booked atomic.Bool
		var failUntil atomic.Int64
		m.cfg.Book = func(_ context.Context, b *carrierapp.Booking) error {
			if time.Now().UnixNano() < failUntil.Load() {
				return errDepotDown
			}
			booked.Store(b.Key.Platform == carrierkit.Shopline)
			return nil
		}
		cfg := m.cfg
		cfg.Platforms = map[carrierkit.Platform]carrierapp.Credentials{carrierkit.Shopline: {}}
		world, err := fakeapp.Install(t.Context(), cfg, fakeapp.Options{Wrap: func(app http.Handler) http.Handler { m.front = app; return m }})
		check(t, err)
		m.cfg.Platforms[carrierkit.Shopline] = world.Config.Platforms[carrierkit.Shopline]
		app := m.replica()
		m.front = app
		defer run(t.Context(), app)()

		failUntil.Store(time.Now().Add(time.Second).UnixNano())
		for _, shop := range m.merchants {
			placeOrder(t, shop)
		}
		m.hung.Store(everyShop)
		time.Sleep(3 * time.Second) // their retries now hang

		failUntil.Store(time.Now().Add(time.Second).UnixNano())
		placeOrder(t, world.Shops[0])
		time.Sleep(3 * time.Second)
		if !booked.Load() {
			t.Error("the SHOPLINE order was not booked at its first retry")
		}
	})
}

func TestIdleRefreshesLeaveRoomForInstalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var refreshes atomic.Int64
		cfg := config()
		cfg.Platforms = map[carrierkit.Platform]carrierapp.Credentials{carrierkit.LaunchMyStore: {}}
		var front http.Handler
		limit := new(fakelaunchmystore.TokenLimit)
		world, err := fakeapp.Install(t.Context(), cfg, fakeapp.Options{
			LaunchMyStore: fakelaunchmystore.Options{TokenLimit: limit},
			Wrap: func(app http.Handler) http.Handler {
				front = app
				return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { front.ServeHTTP(w, r) })
			},
		})
		check(t, err)

		// The fake refuses the idle shops' refreshes, but each counts against its limit.
		cfg = world.Config
		creds := cfg.Platforms[carrierkit.LaunchMyStore]
		platform := creds.HTTP.Client.Transport
		creds.HTTP.Client = &http.Client{Transport: roundTripper(func(r *http.Request) (*http.Response, error) {
			if strings.HasSuffix(r.URL.Path, "/token") {
				refreshes.Add(1)
			}
			return platform.RoundTrip(r)
		})}
		cfg.Platforms[carrierkit.LaunchMyStore] = creds
		importer := &launchmystore.App{ClientID: creds.ClientID, Secret: creds.Secret, State: cfg.State}
		for i := range 300 {
			check(t, importer.Import(t.Context(), carrierkit.Token{Shop: fmt.Sprint("idle-", i), Access: "old", Refresh: "old", Expires: time.Now()}))
		}
		app, err := carrierapp.New(cfg)
		check(t, err)
		front = app
		nextPeriod()
		stop := run(t.Context(), app)
		for range 10 {
			time.Sleep(25 * time.Second)
			began := time.Now()
			check(t, world.Shops[0].Install(t.Context(), cfg.URL+"/launchmystore/install"))
			if took := time.Since(began); took > time.Second {
				t.Errorf("an install took %v", took)
			}
		}
		stop()
		if n := refreshes.Load() - 10; n < 25 {
			t.Errorf("only %d idle shops were refreshed", n)
		}
		time.Sleep(10 * time.Minute) // for those that have a turn
	})
}
