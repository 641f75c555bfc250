package systemtest

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/test/long"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/webhook"
)

func TestTwoAppsShipOnlyTheirOwnOrders(t *testing.T) {
	onEach(t, platforms, func(t *testing.T, platform carrierkit.Platform) {
		state := kv.NewMemory() // shared, so that one app's claim could hide a delivery from the other
		heard, routed := map[string]int{}, map[carrierkit.ID][]string{}
		add := func(handle string, beside *app) (a *app) {
			a = install(t, platform, spec{handle: handle, beside: beside, state: state, onOrder: func(ctx context.Context, e *webhook.Event) error {
				heard[handle]++
				parts, err := a.parts(ctx, e)
				for _, p := range parts {
					if p.route.IsMine() {
						routed[p.orderID] = append(routed[p.orderID], p.route.Code)
						_, shipErr := a.ship(ctx, p, 0, handle)
						err = errors.Join(err, shipErr)
					}
				}
				return err
			}})
			return a
		}
		acme := add("acme", nil)
		bolt := add("bolt", acme)

		owners := map[string]string{fake.MerchantRate: "", fake.LocalPickup: ""}
		for _, a := range []*app{acme, bolt} {
			for _, code := range a.codes() {
				owners[code] = a.handle
			}
		}
		for code, owner := range owners {
			placed, err := acme.shop.PlaceOrder(t.Context(), ordinaryCart(), code)
			check(t, err)
			order, _ := acme.shop.Order(placed.ID)
			claims := routed[order.ID]
			if owner == "" && len(claims)+len(order.Shipments) > 0 ||
				owner != "" && (len(claims) != 1 || claims[0] != code || order.Status != fake.Shipped || order.Shipments[0].TrackingNumbers[0] != owner) {
				t.Errorf("an order for %s was claimed as %q and shipped in %+v", code, claims, order.Shipments)
			}
		}
		if heard["acme"] != len(owners) || heard["bolt"] != len(owners) {
			t.Errorf("of %d orders, the apps heard of %v", len(owners), heard)
		}
	})
}

func TestEachDeliverySucceedsOnce(t *testing.T) {
	const copies = 3
	count := long.Pick(200, 1000)
	// LaunchMyStore stops after four attempts, which all fail for one delivery in 625.
	const launchMyStoreAttempts = 4

	type tally struct {
		dice                *rand.Rand
		failures, successes int
	}
	withIDs := []carrierkit.Platform{carrierkit.Shopify, carrierkit.Shopline, carrierkit.LaunchMyStore}
	onEach(t, withIDs, func(t *testing.T, platform carrierkit.Platform) {
		var mu sync.Mutex
		tallies := map[string]*tally{}
		a := install(t, platform, spec{handle: "acme", copies: copies, onOrder: func(_ context.Context, e *webhook.Event) error {
			time.Sleep(50 * time.Millisecond) // so that the copies overlap
			mu.Lock()
			defer mu.Unlock()
			if tallies[e.ID] == nil {
				tallies[e.ID] = &tally{dice: rand.New(rand.NewPCG(1, uint64(len(tallies))))}
			}
			n := tallies[e.ID]
			switch n.dice.IntN(10) {
			case 0:
				n.failures++
				return errors.New("failed")
			case 1:
				n.failures++
				panic("panicked")
			}
			n.successes++
			return nil
		}})
		cart := ordinaryCart()
		for range count {
			_, err := a.shop.PlaceOrder(t.Context(), cart, "acme-standard")
			check(t, err)
		}
		check(t, a.shop.RetryWebhooks(t.Context()))

		deliveries := a.shop.Deliveries()
		if len(deliveries) != count || len(tallies) != count {
			t.Fatalf("the shop made %d deliveries and the app saw %d, want %d", len(deliveries), len(tallies), count)
		}
		var requests, failures, givenUp int
		for _, d := range deliveries {
			n := tallies[d.ID]
			requests, failures = requests+len(d.Statuses), failures+n.failures
			switch {
			case len(d.Statuses) != copies*(n.failures+n.successes):
				t.Errorf("an attempt did not run exactly once: %d runs for %v", n.failures+n.successes, d.Statuses)
			case d.Acknowledged && n.successes == 1:
			case !d.Acknowledged && n.successes == 0 && platform == carrierkit.LaunchMyStore && n.failures == launchMyStoreAttempts:
				givenUp++
			default:
				t.Errorf("%d successes and %d failures, answered %v", n.successes, n.failures, d.Statuses)
			}
		}
		t.Logf("%d requests, %d failed runs, %d given up by the platform", requests, failures, givenUp)
		if failures < count/5 {
			t.Errorf("only %d runs failed", failures)
		}
	})
}
