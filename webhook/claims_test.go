package webhook_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/webhook"
)

const claimKey = "carrierkit:v1:webhook:shopify:acme.myshopify.com:c4e107f192f9f90b:w1"

func order(secret, shop, id string) webhook.Call {
	return signedCall(secret, `{"email":"buyer@example.com"}`,
		"X-Shopify-Hmac-Sha256: B64", "X-Shopify-Topic: orders/create", "X-Shopify-Shop-Domain: "+shop, "X-Shopify-Webhook-Id: "+id)
}

// fleet is the replicas on one store.
type fleet struct {
	*testing.T
	store kv.Store
	runs  atomic.Int32
}

func withFleet(t *testing.T, name string, test func(*fleet)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) { test(&fleet{T: t, store: kv.NewMemory()}) })
	})
}

func (f *fleet) replica(fn webhook.Func, changes ...func(*webhook.Config)) http.Handler {
	cfg := config(carrierkit.Shopify)
	cfg.State = f.store
	for _, change := range changes {
		change(&cfg)
	}
	return handler(f.T, cfg, func(ctx context.Context, e *webhook.Event) error {
		f.runs.Add(1)
		return fn(ctx, e)
	})
}

func secrets(s ...string) func(*webhook.Config) { return func(c *webhook.Config) { c.Secrets = s } }
func state(s kv.Store) func(*webhook.Config)    { return func(c *webhook.Config) { c.State = s } }

// send checks the answer to a call, and how often a Func has run by then.
func (f *fleet) send(h http.Handler, c webhook.Call, status int, runs int32) {
	f.Helper()
	if got := serve(h, request(f.Context(), c)).Code; got != status || f.runs.Load() != runs {
		f.Errorf("got %d after %d runs, want %d after %d", got, f.runs.Load(), status, runs)
	}
}

func (f *fleet) stored() string {
	value, _ := f.store.Get(f.Context(), claimKey)
	return string(value)
}

func TestClaims(t *testing.T) {
	w1 := order(secret, "acme", "w1")
	withFleet(t, "stored format", func(f *fleet) {
		f.send(f.replica(func(context.Context, *webhook.Event) error {
			if !regexp.MustCompile(`^\{"v":1,"lease":"[A-Z2-7]{26}"\}$`).MatchString(f.stored()) {
				f.Errorf("running: %q", f.stored())
			}
			return nil
		}), w1, 200, 1)
		time.Sleep(72*time.Hour - 1)
		if f.stored() != `{"v":1,"done":true}` {
			f.Errorf("finished: %q", f.stored())
		}
		if time.Sleep(time.Nanosecond); f.stored() != "" {
			f.Errorf("after 72 hours: %q", f.stored())
		}
	})
	withFleet(t, "an unknown format is left alone", func(f *fleet) {
		_, _ = f.store.Swap(f.Context(), claimKey, nil, []byte(`{"v":2,"done":true}`), 0)
		if f.send(f.replica(succeed), w1, 503, 0); f.stored() != `{"v":2,"done":true}` {
			f.Error(f.stored())
		}
	})
	withFleet(t, "a finished delivery is kept for Retention", func(f *fleet) {
		h := f.replica(succeed, func(c *webhook.Config) { c.Retention = time.Hour })
		f.send(h, w1, 200, 1)
		f.send(f.replica(succeed), order(secret, "ACME.myshopify.com", "w1"), 200, 1)
		time.Sleep(time.Hour)
		f.send(h, w1, 200, 2)
	})
	withFleet(t, "shops, platforms and apps are kept apart", func(f *fleet) {
		f.send(f.replica(succeed), w1, 200, 1)
		f.send(f.replica(succeed), order(secret, "other", "w1"), 200, 2)
		f.send(f.replica(succeed, secrets("other")), order("other", "acme", "w1"), 200, 3)
		f.send(f.replica(succeed, func(c *webhook.Config) { c.Platform = carrierkit.LaunchMyStore }), deliveries["launchmystore"].call, 200, 4)
	})
	withFleet(t, "replicas agree throughout a rotation", func(f *fleet) {
		before, during, after := f.replica(succeed, secrets("old")), f.replica(succeed, secrets("new", "old", "new")), f.replica(succeed, secrets("new"))
		f.send(before, order("old", "acme", "w1"), 200, 1)
		f.send(during, order("new", "acme", "w1"), 200, 1)
		f.send(during, order("old", "acme", "w2"), 200, 2)
		f.send(before, order("old", "acme", "w2"), 200, 2)
		f.send(after, order("new", "acme", "w2"), 200, 2)
		f.send(after, order("new", "acme", "w3"), 200, 3)
		f.send(during, order("old", "acme", "w3"), 200, 3)
	})
	withFleet(t, "no State is memory for one handler", func(f *fleet) {
		h := f.replica(succeed, state(nil))
		f.send(h, w1, 200, 1)
		f.send(h, w1, 200, 1)
		f.send(f.replica(succeed, state(nil)), w1, 200, 2)
	})
	withFleet(t, "without an id each runs", func(f *fleet) {
		h := f.replica(succeed, func(c *webhook.Config) { c.Platform = carrierkit.Nuvemshop })
		f.send(h, deliveries["nuvemshop"].call, 200, 1)
		f.send(h, deliveries["nuvemshop"].call, 200, 2)
	})
	withFleet(t, "a slow delivery keeps its claim", func(f *fleet) {
		f.send(f.replica(func(context.Context, *webhook.Event) error {
			time.Sleep(time.Hour)
			f.send(f.replica(succeed), w1, 503, 1)
			return nil
		}), w1, 200, 1)
	})
	withFleet(t, "a failure or a panic frees it", func(f *fleet) {
		f.send(f.replica(func(context.Context, *webhook.Event) error { return errors.New("no") }), w1, 500, 1)
		f.send(f.replica(func(context.Context, *webhook.Event) error { panic("no") }), w1, 500, 2)
		f.send(f.replica(succeed), w1, 200, 3)
	})
	withFleet(t, "a replica that is cut off loses it after Lease", func(f *fleet) {
		store, start := flakykv.Wrap(f.store), time.Now()
		f.send(f.replica(func(ctx context.Context, _ *webhook.Event) error {
			store.Set(flakykv.Down)
			f.send(f.replica(succeed), w1, 503, 1)
			<-ctx.Done()
			return ctx.Err()
		}, state(store), func(c *webhook.Config) { c.Lease = 3 * time.Second }), w1, 500, 1)
		if f.send(f.replica(succeed), w1, 200, 2); time.Since(start) != 3*time.Second {
			f.Error(time.Since(start))
		}
	})
	withFleet(t, "a failing State", func(f *fleet) {
		store := flakykv.Wrap(f.store)
		h := f.replica(func(context.Context, *webhook.Event) error { store.Set(flakykv.Down); return nil }, state(store))
		for _, mode := range []flakykv.Mode{flakykv.Down, flakykv.Hung, flakykv.ReadOnly} {
			store.Set(mode)
			f.send(h, w1, 503, 0)
		}
		store.Set(flakykv.LostReply)
		f.send(h, w1, 200, 1) // work that was done is acknowledged, recorded or not
	})
}

func TestEachDeliverySucceedsOnce(t *testing.T) {
	withFleet(t, "1,000 sent three times at once", func(f *fleet) {
		const count = 1000
		var (
			mu        sync.Mutex
			dice      [count]*rand.Rand
			successes [count]int
		)
		fn := func(_ context.Context, e *webhook.Event) error {
			time.Sleep(50 * time.Millisecond)
			n, _ := strconv.Atoi(e.ID)
			mu.Lock()
			defer mu.Unlock()
			switch dice[n].IntN(10) {
			case 0:
				return errors.New("failed")
			case 1:
				panic("panicked")
			}
			successes[n]++
			return nil
		}
		replicas := []http.Handler{f.replica(fn), f.replica(fn), f.replica(fn, secrets("new", secret))}

		var all sync.WaitGroup
		for n := range count {
			dice[n] = rand.New(rand.NewPCG(1, uint64(n)))
			c := order(secret, "acme", strconv.Itoa(n))
			for _, h := range replicas {
				all.Go(func() { // each copy is retried as Shopify would: 8 times in 4 hours
					for retry := range 9 {
						if serve(h, request(f.Context(), c)).Code == http.StatusOK {
							mu.Lock()
							defer mu.Unlock()
							if successes[n] == 0 {
								f.Errorf("%d was acknowledged before it succeeded", n)
							}
							return
						}
						time.Sleep(time.Minute << retry)
					}
					f.Errorf("%d was never acknowledged", n)
				})
			}
		}
		all.Wait()
		if least, most := slices.Min(successes[:]), slices.Max(successes[:]); least != 1 || most != 1 || f.runs.Load() < count*12/10 {
			f.Errorf("each succeeded %d to %d times, in %d runs", least, most, f.runs.Load())
		}
	})
}
