package systemtest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"testing"
	"testing/iotest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/test/long"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

const faultShare = 0.3

var faults = []fake.Fault{
	{Status: http.StatusTooManyRequests, RetryAfter: 2 * time.Second},
	{Status: http.StatusServiceUnavailable},
	{Status: http.StatusInternalServerError, AfterWrite: true},
	{CutBody: true},
	{Lose: true},
	{Lose: true, AfterWrite: true},
}

func TestFaultsDoubleAndLoseNothing(t *testing.T) {
	seeds := long.Pick[uint64](20, 60)
	onEach(t, platforms, func(t *testing.T, platform carrierkit.Platform) {
		seen := map[string]int{}
		for seed := range seeds {
			if runFlow(t, platform, seed, seen); t.Failed() {
				t.Fatalf("with seed %d", seed)
			}
		}
		t.Log(seen)
		struck := 0
		for _, kind := range []string{"429", "5xx", "cut off", "lost"} {
			if struck += seen[kind]; seen[kind] == 0 {
				t.Errorf("no call met this fault: %s", kind)
			}
		}
		if share := float64(struck) / float64(seen["calls"]); math.Abs(share-faultShare) > 0.05 {
			t.Errorf("%.2f of the calls met a fault, want %.2f", share, faultShare)
		}
		if seen["failed but applied"] == 0 {
			t.Error("no shipment or event was applied behind an error")
		}
	})
}

// runFlow installs an app and takes an order to its delivery. It reacts to each
// error only as its kind allows, and checks the shop after each reported success.
func runFlow(t *testing.T, platform carrierkit.Platform, seed uint64, seen map[string]int) {
	ctx := t.Context()
	var event *webhook.Event
	a := newApp(t, platform, spec{
		handle: "acme", marketDriven: seed%2 == 1,
		onOrder: func(_ context.Context, e *webhook.Event) error { event = e; return nil },
		tune: func(opts *carrierkit.HTTPOptions) {
			opts.Client = &http.Client{Transport: witness{opts.Client.Transport, seen}}
			opts.MaxAttempts = int(seed % 3) // the default, or so few that errors come through
		},
	})
	for _, fault := range faults {
		fault.Seed, fault.Chance = seed, 1-math.Pow(1-faultShare, 1/float64(len(faults)))
		a.shop.Inject(fault)
	}

	for _, step := range a.steps {
		for round := range 2 {
			var change carrierkit.Change
			persist(t, func() (err error) { change, err = step.run(ctx); return err })
			if got := step.count(); got != step.want || round == 1 && change != carrierkit.Unchanged {
				t.Errorf("%s, round %d: %s, and the shop has %d, want %d", step.name, round, change, got, step.want)
				return
			}
		}
	}

	// Units are left over, so the shop would accept a shipment that came twice.
	cart := ordinaryCart()
	cart.Items[0].Quantity = 10
	order, err := a.shop.PlaceOrder(ctx, cart, "acme-express")
	check(t, err)
	var parts []part
	persist(t, func() (err error) { parts, err = a.parts(ctx, event); return err })
	if len(parts) != 1 || parts[0].route.Code != "acme-express" {
		t.Errorf("the order was routed as %+v", parts)
		return
	}

	type shipment struct{ Numbers, Events []string }
	var reported []shipment
	inShop := func() (list []shipment) {
		now, _ := a.shop.Order(order.ID)
		for _, s := range now.Shipments {
			list = append(list, shipment{s.TrackingNumbers, append([]string(nil), s.Events...)})
		}
		return list
	}
	// add makes a write that adds something, and looks before repeating it only if
	// the error says to.
	add := func(write func() error, look func() (bool, error)) {
		failed := false
		persist(t, func() error {
			err := write()
			if err != nil && cmp.Equal(reported, inShop()) {
				seen["failed but applied"]++
			}
			// Nuvemshop refuses an event that an earlier call has added.
			repeated := failed && platform == carrierkit.Nuvemshop && errors.Is(err, carrierkit.ErrConflict)
			if failed = true; repeated || errors.Is(err, carrierkit.ErrOutcomeUnknown) {
				var found bool
				if persist(t, func() (err error) { found, err = look(); return err }); found {
					return nil
				}
			}
			return err
		})
		if diff := cmp.Diff(reported, inShop()); diff != "" {
			t.Errorf("shipments (-reported as done +in the shop):\n%s", diff)
		}
	}

	parcels := 3
	if platform == carrierkit.Nuvemshop {
		parcels = 1
	}
	for i := range parcels {
		var ref ship.Ref
		number := fmt.Sprint("ACME-", i)
		reported = append(reported, shipment{Numbers: []string{number}})
		add(func() (err error) { ref, err = a.ship(ctx, parts[0], 1, number); return err },
			func() (found bool, err error) { ref, found, err = a.shipment(ctx, parts[0], number); return found, err })
		if a.track == nil {
			continue
		}
		for _, status := range []string{"in_transit", "out_for_delivery", "delivered"} {
			reported[i].Events = append(reported[i].Events, status)
			add(func() error { return a.track(ctx, ref, status) }, func() (bool, error) { return a.tracked(ctx, ref, status) })
		}
	}
}

// persist repeats a call for as long as its errors are passing ones, as a job
// queue would.
func persist(t *testing.T, call func() error) {
	t.Helper()
	var err error
	for range 100 {
		err = call()
		if !errors.Is(err, carrierkit.ErrUnavailable) && !errors.Is(err, carrierkit.ErrRateLimited) && !errors.Is(err, carrierkit.ErrOutcomeUnknown) {
			break
		}
		time.Sleep(5 * time.Minute)
	}
	if err != nil {
		t.Error(err)
	}
}

// witness counts the faults that reach a client.
type witness struct {
	next http.RoundTripper
	seen map[string]int
}

func (w witness) RoundTrip(r *http.Request) (*http.Response, error) {
	w.seen["calls"]++
	resp, err := w.next.RoundTrip(r)
	if err != nil {
		w.seen["lost"]++
		return nil, err
	}
	body, err := io.ReadAll(resp.Body)
	_ = resp.Body.Close()
	again := io.Reader(bytes.NewReader(body))
	switch {
	case err != nil:
		w.seen["cut off"]++
		again = io.MultiReader(again, iotest.ErrReader(err))
	case resp.StatusCode == http.StatusTooManyRequests, bytes.Contains(body, []byte("THROTTLED")):
		w.seen["429"]++
	case resp.StatusCode >= 500:
		w.seen["5xx"]++
	}
	resp.Body = io.NopCloser(again)
	return resp, nil
}
