package apptest

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"iter"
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
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/ship"
)

// meter is a store that logs its calls, and a front for the app that delivers each webhook twice.
type meter struct {
	*kv.Memory
	app *carrierapp.App

	mu         sync.Mutex
	log        []string
	operations int
}

func (m *meter) note(verb, key string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.operations++
	m.log = append(m.log, verb+strings.Split(key, ":")[2])
}

func (m *meter) Get(ctx context.Context, key string) ([]byte, error) {
	m.note("", key)
	return m.Memory.Get(ctx, key)
}

func (m *meter) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	m.note("+", key)
	return m.Memory.Swap(ctx, key, prev, next, ttl)
}

func (m *meter) Keys(ctx context.Context, prefix string) iter.Seq2[string, error] {
	m.note("*", prefix)
	return m.Memory.Keys(ctx, prefix)
}

func (m *meter) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if strings.Contains(r.URL.Path, "/webhooks") {
		body, _ := io.ReadAll(r.Body)
		first := r.Clone(r.Context())
		first.Body, r.Body = io.NopCloser(bytes.NewReader(body)), io.NopCloser(bytes.NewReader(body))
		m.mu.Lock()
		m.log = append(m.log, fmt.Sprintf("\n[webhook %.40s]", body))
		m.mu.Unlock()
		m.app.ServeHTTP(httptest.NewRecorder(), first)
	}
	m.app.ServeHTTP(w, r)
}

// One ordinary order from checkout to shipped, with each webhook delivered twice and the next
// hour's passes, less an idle hour.
func TestWhatAnOrderCosts(t *testing.T) {
	most := map[carrierkit.Platform]struct{ calls, operations int }{
		carrierkit.Shopify: {5, 38}, carrierkit.Shopline: {12, 44}, carrierkit.Nuvemshop: {9, 66}, carrierkit.LaunchMyStore: {6, 38},
	}
	for _, platform := range platforms {
		t.Run(string(platform), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				m, cfg := &meter{Memory: kv.NewMemory()}, config()
				cfg.State = m
				cfg.Platforms = map[carrierkit.Platform]carrierapp.Credentials{platform: {}}
				booked := make(chan string, 1)
				cfg.Book = func(_ context.Context, b *carrierapp.Booking) error { booked <- b.ID; return nil }
				world, err := fakeapp.Install(t.Context(), cfg, fakeapp.Options{Wrap: func(app http.Handler) http.Handler {
					m.app = app.(*carrierapp.App)
					return m
				}})
				check(t, err)
				shop := world.Shops[0]

				// Both hours begin at the same point of a token's life, after a first order.
				hour := func(during func()) (calls []fake.Request, operations int) {
					calls, operations = shop.Requests(), m.operations
					m.log = nil
					ends := time.Now().Add(time.Hour)
					during()
					for time.Until(ends) > 0 {
						time.Sleep(min(time.Until(ends), 15*time.Minute))
						m.log = append(m.log, "\n[sync]")
						check(t, m.app.Sync(t.Context(), carrierapp.Shop{Platform: platform, Name: shop.Name}))
					}
					return shop.Requests()[len(calls):], m.operations - operations
				}
				sell := func() {
					_, err := shop.Place(t.Context(), cartOf(item("MUG", 3), item("TEA", 1)), fake.OrderOptions{Code: rate})
					check(t, err)
					time.Sleep(time.Minute)
					check(t, shop.RedeliverWebhooks(t.Context()))
					m.log = append(m.log, "\n[ship]")
					_, err = m.app.Ship(t.Context(), <-booked, ship.Dispatch{Tracking: ship.Tracking{Number: "AP1"}})
					check(t, err)
					check(t, shop.RedeliverWebhooks(t.Context()))
				}
				hour(sell)
				idleCalls, idleOperations := hour(func() {})
				busyCalls, busyOperations := hour(sell)

				calls, operations := len(busyCalls)-len(idleCalls), busyOperations-idleOperations
				t.Logf("%d calls, %.0f of the limit, %d store operations", calls, cost(platform, busyCalls)-cost(platform, idleCalls), operations)
				if calls > most[platform].calls || operations > most[platform].operations {
					t.Errorf("want at most %+v; the store's calls: %s", most[platform], strings.Join(m.log, " "))
				}
			})
		})
	}
}
