package apptest

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/internal/test/long"
	"github.com/carrierkit/carrierkit/ship"
)

// perMinute is each platform's lowest rate limit: Shopify's in points, the others' in calls.
var perMinute = map[carrierkit.Platform]float64{carrierkit.Shopify: 6000, carrierkit.Shopline: 240, carrierkit.Nuvemshop: 120, carrierkit.LaunchMyStore: 1200}

// promised is how many orders a minute each of those limits is to allow. The order in which
// goroutines run decides how many webhooks and passes share a reading, so Nuvemshop's floor
// is just under its range in docs/performance.md. One more reading of each order would break it.
var promised = map[carrierkit.Platform]float64{
	carrierkit.Shopify:       80,
	carrierkit.Shopline:      35,
	carrierkit.Nuvemshop:     19.5,
	carrierkit.LaunchMyStore: 280,
}

// smallestRush is enough orders to reach that rate. The promise is for 400, and in a smaller
// rush each costs more, since fewer of its webhooks share a reading.
var smallestRush = map[carrierkit.Platform]int{carrierkit.Shopify: 400, carrierkit.Shopline: 100, carrierkit.Nuvemshop: 400, carrierkit.LaunchMyStore: 30}

// cost is what requests took of the rate limit.
func cost(platform carrierkit.Platform, requests []fake.Request) (total float64) {
	if platform != carrierkit.Shopify {
		return float64(len(requests))
	}
	for _, r := range requests {
		var reply struct {
			Extensions struct {
				Cost struct{ ActualQueryCost float64 }
			}
		}
		_ = json.Unmarshal(r.Reply, &reply) // a reply that has no cost took nothing
		total += reply.Extensions.Cost.ActualQueryCost
	}
	return total
}

// busyShop is one shop whose webhooks come side by side, with a depot that ships each
// booking a second after it is made.
type busyShop struct {
	fakeapp.Shop
	app      *carrierapp.App
	store    *flakykv.Store
	shipped  chan struct{}
	requests sync.WaitGroup
}

func newBusyShop(t *testing.T, platform carrierkit.Platform, orders int) *busyShop {
	b, cfg := &busyShop{shipped: make(chan struct{}, orders)}, config()
	cfg.Platforms = map[carrierkit.Platform]carrierapp.Credentials{platform: {}}
	b.store = flakykv.Wrap(cfg.State)
	cfg.State = b.store
	var seen sync.Map
	cfg.Book = func(_ context.Context, booking *carrierapp.Booking) error {
		if _, repeat := seen.LoadOrStore(booking.ID, true); !repeat {
			b.requests.Go(func() {
				for t.Context().Err() == nil {
					time.Sleep(time.Second)
					if _, err := b.app.Ship(t.Context(), booking.ID, ship.Dispatch{Tracking: ship.Tracking{Number: "AP1"}}); err == nil {
						b.shipped <- struct{}{}
						return
					}
				}
			})
		}
		return nil
	}
	cfg.OnTrouble = func(_ context.Context, trouble carrierapp.Trouble) {
		t.Errorf("a busy shop caused trouble: %v", trouble)
	}
	opts := fakeapp.Options{Wrap: func(app http.Handler) http.Handler { b.app = app.(*carrierapp.App); return b }}
	const latency = 150 * time.Millisecond
	opts.Shopify.Latency, opts.Shopline.Latency, opts.Nuvemshop.Latency, opts.LaunchMyStore.Latency = latency, latency, latency, latency
	world, err := fakeapp.Install(t.Context(), cfg, withOwnShops(opts))
	check(t, err)
	b.Shop = world.Shops[0]
	return b
}

func (b *busyShop) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !strings.Contains(r.URL.Path, "/webhooks") {
		b.app.ServeHTTP(w, r)
	} else {
		copied := detach(r)
		b.requests.Go(func() { b.app.ServeHTTP(httptest.NewRecorder(), copied) })
	}
}

// sell places orders at once, and returns when all are shipped.
func (b *busyShop) sell(t *testing.T, orders int) {
	for range orders {
		_, err := b.Place(t.Context(), cartOf(item("MUG", 3), item("TEA", 1)), fake.OrderOptions{Code: rate})
		check(t, err)
	}
	for limit := time.After(6 * time.Hour); orders > 0; {
		select {
		case <-b.shipped:
			orders--
		case <-time.After(time.Second):
			check(t, b.RedeliverWebhooks(t.Context())) // those that the app's own writes caused
		case <-limit:
			t.Fatalf("%d orders were not shipped", orders)
		}
	}
	check(t, b.RedeliverWebhooks(t.Context()))
}

func TestOrdersAMinute(t *testing.T) {
	t.Parallel()
	for _, platform := range platforms {
		orders := max(long.Pick(smallestRush[platform], 400), *totalOrders)
		t.Run(string(platform), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				b := newBusyShop(t, platform, orders)
				stop := run(t.Context(), b.app)
				time.Sleep(time.Minute)
				idle := len(b.Requests())
				b.sell(t, 1)
				time.Sleep(2 * time.Minute)
				alone := b.Requests()[idle:]

				idle, began, stored := len(b.Requests()), time.Now(), b.store.Calls.Load()
				b.sell(t, orders)
				took, rush := time.Since(began), b.Requests()[idle:]
				stored = b.store.Calls.Load() - stored
				time.Sleep(time.Hour)
				all := b.Requests()[idle:]
				stop()
				b.requests.Wait()
				time.Sleep(10 * time.Minute)

				n := float64(orders)
				t.Logf("%.0f operations on the store for each", float64(stored)/n)
				t.Logf("alone: %d calls, cost %.0f; in a rush: %.0f orders a minute, %.1f calls and cost %.1f each, %.0f%% of the limit; with the next passes: %.1f calls, cost %.1f",
					len(alone), cost(platform, alone), n/took.Minutes(), float64(len(rush))/n, cost(platform, rush)/n,
					100*cost(platform, rush)/took.Minutes()/perMinute[platform], float64(len(all))/n, cost(platform, all)/n)
				sustained := perMinute[platform] / (cost(platform, all) / n)
				t.Logf("that allows %.1f orders a minute", sustained)
				if sustained < promised[platform] {
					t.Errorf("want at least %.1f", promised[platform])
				}
				// An order needs one reading to be booked, and another and a write to be shipped.
				if each := float64(len(rush)) / n; each > 8 || float64(stored)/n > 200 {
					t.Error("a rush makes each order too dear")
				}
			})
		})
	}
}
