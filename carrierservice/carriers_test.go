package carrierservice_test

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	cs "github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/kv"
)

func clientOf(shop *fakeshopify.Shop, rest bool) *cs.Client {
	cfg := shop.Config()
	cfg.REST = rest
	return must.Get(cs.New(cfg))
}

func onBothAPIs(t *testing.T, opts fakeshopify.Options, flow func(t *testing.T, shop *fakeshopify.Shop, rest bool)) {
	for name, rest := range map[string]bool{"GraphQL": false, "REST": true} {
		inBubble(t, name, func(t *testing.T) { flow(t, fakeshopify.NewShop(opts), rest) })
	}
}

func wantEnsure(t *testing.T, c *cs.Client, in cs.CarrierCreate, want carrierkit.Change) *cs.Carrier {
	t.Helper()
	got, change, err := c.Carriers.Ensure(t.Context(), in)
	if err != nil || change != want || got.Name != in.Name || got.ServiceDiscovery != in.ServiceDiscovery {
		t.Fatalf("Ensure(%+v) = %+v, %v, %v; want %v", in, got, change, err, want)
	}
	return got
}

func TestCarrierLifeCycle(t *testing.T) {
	onEveryVersion(t, func(t *testing.T, shop *fakeshopify.Shop, _ *cs.Client) {
		for _, rest := range []bool{false, true} {
			ctx, c := t.Context(), clientOf(shop, rest)
			id := wantEnsure(t, c, acmePost, carrierkit.Created).ID
			wantEnsure(t, c, acmePost, carrierkit.Unchanged)
			wantEnsure(t, c, cs.CarrierCreate{Name: "Acme Post", CallbackURL: "https://APP.example:443/rates"}, carrierkit.Unchanged)
			wiretest.WantError(t, errOf(c.Carriers.Create(ctx, acmePost)), carrierkit.ErrConflict, "Acme Post is already configured")

			wantEnsure(t, c, cs.CarrierCreate{Name: "Renamed", CallbackURL: ratesURL}, carrierkit.Updated)
			wantEnsure(t, c, cs.CarrierCreate{Name: "Renamed", CallbackURL: hooksURL}, carrierkit.Updated)
			wantEnsure(t, c, cs.CarrierCreate{Name: "Renamed", CallbackURL: hooksURL, ServiceDiscovery: true}, carrierkit.Updated)
			want := cs.Carrier{ID: id, Name: "Renamed", CallbackURL: hooksURL, Active: true, ServiceDiscovery: true}
			wiretest.WantResult(t, must.Get(c.Carriers.Get(ctx, id)), &want)
			wiretest.WantResult(t, must.Get(c.Carriers.List(ctx)), []cs.Carrier{want})

			if err := c.Carriers.Delete(ctx, id); err != nil {
				t.Fatal(err)
			}
			for _, err := range []error{errOf(c.Carriers.Get(ctx, id)), errOf(c.Carriers.Update(ctx, id, cs.CarrierUpdate{Active: new(true)})), c.Carriers.Delete(ctx, id)} {
				wiretest.WantError(t, err, carrierkit.ErrNotFound)
			}
		}
	})
}

func TestEnsureRespectsTheMerchantsSwitch(t *testing.T) {
	onBothAPIs(t, fakeshopify.Options{}, func(t *testing.T, shop *fakeshopify.Shop, rest bool) {
		c := clientOf(shop, rest)
		must.Get(c.Carriers.Update(t.Context(), wantEnsure(t, c, acmePost, carrierkit.Created).ID, cs.CarrierUpdate{Active: new(false)}))
		if rest {
			_, _, err := c.Carriers.Ensure(t.Context(), acmePost)
			wiretest.WantError(t, err, carrierkit.ErrConflict, "may be inactive", "REST's list hides", "Config.REST")
			wiretest.WantResult(t, must.Get(c.Carriers.List(t.Context())), []cs.Carrier{})
			return
		}
		if wantEnsure(t, c, acmePost, carrierkit.Unchanged).Active {
			t.Error("the carrier was switched on unasked")
		}
		if !wantEnsure(t, c, cs.CarrierCreate{Name: "Acme Post", CallbackURL: ratesURL, Active: new(true)}, carrierkit.Updated).Active {
			t.Error("the carrier was not switched on")
		}
	})
}

func TestEnsureMakesOneCarrierWhateverIsLost(t *testing.T) {
	for name, fault := range map[string]fake.Fault{
		"lost before": {Lose: true}, "lost after": {Lose: true, AfterWrite: true}, "cut off": {CutBody: true},
		"502 after": {Status: 502, AfterWrite: true}, "throttled": {Status: 429, RetryAfter: time.Second, Times: 2},
	} {
		t.Run(name, func(t *testing.T) {
			onBothAPIs(t, fakeshopify.Options{}, func(t *testing.T, shop *fakeshopify.Shop, rest bool) {
				fault.Match = "Acme Post" // only the create holds the name
				shop.Inject(fault)
				id := wantEnsure(t, clientOf(shop, rest), acmePost, carrierkit.Created).ID
				wiretest.WantResult(t, shop.Carriers(), []fake.Carrier{{ID: id, Name: "Acme Post", CallbackURL: ratesURL, Active: true}})
				if n := len(shop.Requests()); n < 3 {
					t.Errorf("%d requests were made, so the fault was not met", n)
				}

				fault.Match = ""
				shop.Inject(fault)
				if err := clientOf(shop, rest).Carriers.Delete(t.Context(), id); err != nil || len(shop.Carriers()) > 0 {
					t.Errorf("Delete: %v, leaving %v", err, shop.Carriers())
				}
			})
		})
	}
}

// Shopify's unique names settle the race even between replicas that share no State.
func TestConcurrentEnsures(t *testing.T) {
	onBothAPIs(t, fakeshopify.Options{Latency: 50 * time.Millisecond}, func(t *testing.T, shop *fakeshopify.Shop, rest bool) {
		var (
			wg      sync.WaitGroup
			created atomic.Int32
		)
		for i := range 8 {
			wg.Go(func() {
				cfg := shop.Config()
				if cfg.REST = rest; i%2 == 0 {
					cfg.HTTP.State = kv.NewMemory()
				}
				if _, change, err := must.Get(cs.New(cfg)).Carriers.Ensure(t.Context(), acmePost); err != nil {
					t.Error(err)
				} else if change == carrierkit.Created {
					created.Add(1)
				}
			})
		}
		if wg.Wait(); created.Load() != 1 || len(shop.Carriers()) != 1 {
			t.Errorf("%d runs created %v", created.Load(), shop.Carriers())
		}
	})
}

func TestEnsureConflicts(t *testing.T) {
	onBothAPIs(t, fakeshopify.Options{}, func(t *testing.T, shop *fakeshopify.Shop, rest bool) {
		ctx, c := t.Context(), clientOf(shop, rest)
		must.Get(clientOf(shop.AddApp(fakeshopify.Options{}), rest).Carriers.Create(ctx, cs.CarrierCreate{Name: "Acme Post", CallbackURL: "https://rival.example/rates"}))
		_, _, err := c.Carriers.Ensure(ctx, acmePost)
		wiretest.WantError(t, err, carrierkit.ErrConflict, "another app's", "choose another name")

		a, b := must.Get(c.Carriers.Create(ctx, cs.CarrierCreate{Name: "A", CallbackURL: ratesURL})), must.Get(c.Carriers.Create(ctx, cs.CarrierCreate{Name: "B", CallbackURL: ratesURL}))
		_, _, err = c.Carriers.Ensure(ctx, acmePost)
		wiretest.WantError(t, err, carrierkit.ErrConflict, string(a.ID), string(b.ID), "delete all but one")
	})
}

// Nothing tells Ensure of a hidden carrier that has its URL under another name.
func TestRESTCannotSeeARenamedInactiveCarrier(t *testing.T) {
	shop := fakeshopify.NewShop(fakeshopify.Options{})
	c := clientOf(shop, true)
	must.Get(c.Carriers.Create(t.Context(), cs.CarrierCreate{Name: "Old name", CallbackURL: ratesURL, Active: new(false)}))
	wantEnsure(t, c, acmePost, carrierkit.Created)
	wiretest.WantResult(t, len(shop.Carriers()), 2)
}

func TestIneligiblePlan(t *testing.T) {
	onBothAPIs(t, fakeshopify.Options{NoCarrierShipping: true}, func(t *testing.T, shop *fakeshopify.Shop, rest bool) {
		_, _, err := clientOf(shop, rest).Carriers.Ensure(t.Context(), acmePost)
		wiretest.WantError(t, err, cs.ErrPlanIneligible, "move to a plan")
	})
}

func TestMissingScope(t *testing.T) {
	onBothAPIs(t, fakeshopify.Options{Scopes: []string{"read_shipping"}}, func(t *testing.T, shop *fakeshopify.Shop, rest bool) {
		_, _, err := clientOf(shop, rest).Carriers.Ensure(t.Context(), acmePost)
		wiretest.WantError(t, err, carrierkit.ErrForbidden, "write_shipping")
	})
}

func TestRetiredVersionIsReported(t *testing.T) {
	var (
		log     bytes.Buffer
		attempt carrierkit.Attempt
	)
	cfg := fakeshopify.NewShop(fakeshopify.Options{Version: "2024-10"}).Config()
	cfg.REST, cfg.HTTP.Logger = true, slog.New(slog.NewTextHandler(&log, nil))
	cfg.HTTP.OnAttempt = func(_ context.Context, a carrierkit.Attempt) { attempt = a }
	must.Get(must.Get(cs.New(cfg)).Carriers.List(t.Context()))
	if attempt.Version != "2024-10" || attempt.ServedVersion != "2026-01" || attempt.Remaining != 39 || !strings.Contains(log.String(), "set Config.Version") {
		t.Errorf("the hook got %+v, and the log %q", attempt, &log)
	}
}

func TestPace(t *testing.T) {
	for i, latency := range []time.Duration{0, 100 * time.Millisecond, 400 * time.Millisecond} {
		inBubble(t, fmt.Sprint("up to ", latency, " each way"), func(t *testing.T) {
			shop := fakeshopify.NewShop(fakeshopify.Options{Shop: fmt.Sprintf("pace-%d.myshopify.com", i)})
			cfg := shop.Config()
			cfg.REST, cfg.HTTP.State, cfg.HTTP.Client = true, nil, wiretest.Uneven(cfg.HTTP.Client, latency)
			wiretest.Pace(t, 40, 2, func(ctx context.Context) error {
				return errOf(must.Get(cs.New(cfg)).Carriers.List(ctx))
			}, func() (n int) {
				for _, r := range shop.Requests() {
					if r.Throttled {
						n++
					}
				}
				return n
			})
		})
	}
}

func TestSubscriptions(t *testing.T) {
	onEveryVersion(t, func(t *testing.T, shop *fakeshopify.Shop, c *cs.Client) {
		ctx := t.Context()
		ensure := func(topic, url string, want carrierkit.Change) carrierkit.ID {
			got, change, err := c.Subscriptions.Ensure(ctx, cs.SubscriptionCreate{Topic: topic, URL: url})
			if err != nil || change != want {
				t.Fatalf("Ensure(%s, %s) = %v, %v; want %v", topic, url, change, err, want)
			}
			return got.ID
		}
		shop.Inject(fake.Fault{Match: "webhookSubscriptionCreate", Lose: true, AfterWrite: true})
		id := ensure("orders/create", ratesURL, carrierkit.Created)
		ensure("ORDERS_CREATE", ratesURL, carrierkit.Unchanged)
		ensure("orders/create", hooksURL, carrierkit.Updated)
		other := ensure("app/uninstalled", hooksURL, carrierkit.Created)
		wiretest.WantResult(t, must.Get(c.Subscriptions.Get(ctx, id)), &cs.Subscription{ID: id, Topic: "orders/create", URL: hooksURL})
		wiretest.WantError(t, errOf(c.Subscriptions.Create(ctx, cs.SubscriptionCreate{Topic: "orders/create", URL: hooksURL})), carrierkit.ErrConflict, "already been taken")

		shop.Inject(fake.Fault{Lose: true, AfterWrite: true})
		if err := c.Subscriptions.Delete(ctx, other); err != nil {
			t.Error(err)
		}
		wiretest.WantError(t, c.Subscriptions.Delete(ctx, other), carrierkit.ErrNotFound)
		wiretest.WantResult(t, shop.Subscriptions(), []fake.Subscription{{ID: id, Topic: "orders/create", URL: hooksURL}})
	})
}
