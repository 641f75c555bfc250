package apptest

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strconv"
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
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/internal/test/long"
	"github.com/carrierkit/carrierkit/kv"
)

// mall is an app with many idle shops, all on Nuvemshop.
type mall struct {
	tb    testing.TB
	cfg   carrierapp.Config
	store *flakykv.Store
	shops map[string]http.RoundTripper
	calls atomic.Int64

	merchants []fake.Merchant
	front     http.Handler // what the shops reach
	// newest gets the calls that name no shop, which are those of its install.
	newest string
	passed *carrierapp.App // the replica of the last pass
	hung   atomic.Value    // the name of a shop that never answers, or everyShop

	mu     sync.Mutex
	synced map[string][]time.Time // when each good Sync ended
	total  atomic.Int64
}

const everyShop = "*"

func newMall(tb testing.TB, shops int) *mall {
	m := &mall{tb: tb, cfg: config(), store: flakykv.Wrap(kv.NewMemory()), shops: map[string]http.RoundTripper{}, synced: map[string][]time.Time{}}
	m.cfg.State, m.cfg.Observe = m.store, m.observe
	m.cfg.Platforms = map[carrierkit.Platform]carrierapp.Credentials{
		carrierkit.Nuvemshop: {ClientID: "4001", Secret: "test-secret", HTTP: carrierkit.HTTPOptions{Client: &http.Client{Transport: m}}},
	}
	m.front = m.replica()
	for i := range shops {
		m.newest = strconv.Itoa(100_000 + i)
		shop := fakenuvemshop.NewShop(fakenuvemshop.Options{
			App: m, Shop: m.newest, MaxLog: 1, Scopes: m.cfg.Scopes(carrierkit.Nuvemshop), RedirectURL: m.cfg.URL + "/nuvemshop/callback",
		})
		m.merchants = append(m.merchants, shop)
		m.shops[m.newest] = shop.HTTP().Client.Transport
		check(tb, shop.Install(tb.Context(), m.cfg.URL+"/nuvemshop/install"))
	}
	return m
}

func (m *mall) replica() *carrierapp.App {
	app, err := carrierapp.New(m.cfg)
	check(m.tb, err)
	return app
}

func (m *mall) ServeHTTP(w http.ResponseWriter, r *http.Request) { m.front.ServeHTTP(w, r) }

func (m *mall) RoundTrip(r *http.Request) (*http.Response, error) {
	m.calls.Add(1)
	name := strings.Split(r.URL.Path+"//", "/")[2]
	if m.shops[name] == nil {
		name = m.newest
	}
	if hung := m.hung.Load(); hung == name || hung == everyShop {
		<-r.Context().Done()
	}
	return m.shops[name].RoundTrip(r)
}

func (m *mall) observe(ctx context.Context, task carrierapp.Task) (context.Context, func(error)) {
	return ctx, func(err error) {
		if task.Kind == carrierapp.TaskSync && err == nil {
			m.mu.Lock()
			defer m.mu.Unlock()
			m.synced[task.Shop.Name] = append(m.synced[task.Shop.Name], time.Now())
			m.total.Add(1)
		}
	}
}

// pass runs a replica until it has synced every shop, and returns what that took.
func (m *mall) pass(meanwhile func()) (calls, operations int64) {
	m.cfg.SyncEvery = 10 * time.Second
	time.Sleep(time.Until(time.Now().Truncate(m.cfg.SyncEvery).Add(m.cfg.SyncEvery)))
	calls, operations, want := m.calls.Load(), m.store.Calls.Load(), m.total.Load()+int64(len(m.shops))
	m.passed = m.replica()
	stop := run(m.tb.Context(), m.passed)
	for began := time.Now(); m.total.Load() < want; meanwhile() {
		if time.Sleep(10 * time.Millisecond); time.Since(began) > 10*time.Minute {
			m.tb.Errorf("%d shops were not synced", want-m.total.Load())
			break
		}
	}
	stop()
	return m.calls.Load() - calls, m.store.Calls.Load() - operations
}

func TestAPassGrowsWithTheShops(t *testing.T) {
	var calls, operations [2]int64
	few := long.Pick(8, 20)
	for i, shops := range []int{few, 10 * few} {
		synctest.Test(t, func(t *testing.T) {
			m := newMall(t, shops)
			time.Sleep(time.Hour)
			calls[i], operations[i] = m.pass(func() {})
		})
	}
	t.Logf("calls: %d, operations on the store: %d", calls, operations)
	if calls[0] == 0 || calls[1] != 10*calls[0] || operations[1] > 11*operations[0] {
		t.Error("ten times the shops should take ten times as many of each")
	}
}

// One shop hangs throughout, and the others must not notice.
func TestReplicasSyncEachShopOnceAPeriod(t *testing.T) {
	const period, periods, hung = 15 * time.Minute, 3, "100007"
	synctest.Test(t, func(t *testing.T) {
		m := newMall(t, 80) // more than a replica works on at once
		m.hung.Store(hung)
		start := time.Now().Truncate(period).Add(period)
		time.Sleep(time.Until(start))
		for range 3 {
			defer run(t.Context(), m.replica())()
		}
		time.Sleep(periods*period - time.Second)
		m.mu.Lock()
		defer m.mu.Unlock()
		for name := range m.shops {
			var got, want []time.Duration
			for _, at := range m.synced[name] {
				got = append(got, at.Sub(start).Truncate(time.Second))
			}
			for i := 0; i < periods && name != hung; i++ {
				want = append(want, slices.Min(append(got, period))+time.Duration(i)*period)
			}
			if fmt.Sprint(got) != fmt.Sprint(want) {
				t.Errorf("shop %s was synced after %v, want %v", name, got, want)
			}
		}
	})
}

func TestAPassOverAnIdleShop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		world, err := fakeapp.Install(t.Context(), config(), fakeapp.Options{})
		check(t, err)
		for _, shop := range world.Shops {
			limit := 3
			if shop.Platform == carrierkit.Shopline {
				limit = 6
			}
			time.Sleep(time.Minute)
			before := len(shop.Requests())
			check(t, world.App.Sync(t.Context(), carrierapp.Shop{Platform: shop.Platform, Name: shop.Name}))
			calls := len(shop.Requests()) - before
			if t.Logf("%s: %d calls", shop.Platform, calls); calls == 0 || calls > limit {
				t.Errorf("want 1 to %d", limit)
			}
		}
	})
}
