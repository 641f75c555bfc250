package systemtest

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

// toCollect follows the rules for payment in docs/orders.md.
func toCollect(o *ship.Order, heard ship.Terms) (cash carrierkit.Money, mayLeave bool) {
	switch o.Payment {
	case ship.Paid, ship.Authorized:
		return carrierkit.Money{}, true
	case ship.Pending, ship.OnDelivery:
		onDelivery := o.Terms == ship.CashOnDelivery || heard == ship.CashOnDelivery
		return o.Outstanding, onDelivery && !o.Outstanding.IsZero()
	}
	return carrierkit.Money{}, false
}

func (s shipper) placeWith(opts fake.OrderOptions) *fake.Order {
	s.t.Helper()
	opts.Code = cmp.Or(opts.Code, fake.MerchantRate)
	order, err := s.shop.Place(s.t.Context(), ordinaryCart(), opts)
	check(s.t, err)
	return order
}

// hearing returns a shipper whose app keeps the orders of LaunchMyStore's webhooks, which
// say more than its API.
func hearing(t *testing.T, platform carrierkit.Platform) (shipper, map[carrierkit.ID]ship.Order) {
	heard := map[carrierkit.ID]ship.Order{}
	a := install(t, platform, spec{handle: "acme", onOrder: func(_ context.Context, e *webhook.Event) error {
		if platform != carrierkit.LaunchMyStore {
			return nil
		}
		order, err := launchmystore.DecodeOrder(e.Body)
		if err == nil {
			heard[order.ID] = *order
		}
		return err
	}})
	return newShipper(t, a.shop, nil), heard
}

func TestWhatTheDriverCollects(t *testing.T) {
	onEach(t, platforms, func(t *testing.T, platform carrierkit.Platform) {
		s, heard := hearing(t, platform)
		giftCard := carrierkit.MustMoney("5", ordinaryCart().Currency)
		saysTheRest := platform == carrierkit.Shopify || platform == carrierkit.Shopline
		for name, tc := range map[string]struct {
			opts     fake.OrderOptions
			mayLeave bool
		}{
			"paid":                   {fake.OrderOptions{}, true},
			"authorized":             {fake.OrderOptions{Authorized: true}, true},
			"unpaid":                 {fake.OrderOptions{Unpaid: true}, false},
			"cash":                   {fake.OrderOptions{OnDelivery: true}, true},
			"cash after a gift card": {fake.OrderOptions{OnDelivery: true, Prepaid: giftCard}, saysTheRest},
		} {
			placed := s.placeWith(tc.opts)
			got, err := s.Get(t.Context(), placed.ID)
			check(t, err)
			for _, order := range []*ship.Order{got, s.parcels(placed.ID)[0].Order} {
				owed := placed.Outstanding
				if !tc.opts.Prepaid.IsZero() && !saysTheRest {
					owed = carrierkit.Money{}
				}
				wantSame(t, name, order.Total.String()+", "+order.Outstanding.String(), placed.Total.String()+", "+owed.String())
				cash, mayLeave := toCollect(order, heard[order.ID].Terms)
				wantSame(t, name+" may leave", mayLeave, tc.mayLeave)
				if mayLeave && !cash.Amount.Equal(placed.Outstanding.Amount) {
					t.Errorf("%s: the driver collects %v of %v", name, cash, placed.Outstanding)
				}
			}
		}
	})
}

func TestTermsNotesAndTaxIDs(t *testing.T) {
	onEach(t, []carrierkit.Platform{carrierkit.Shopline, carrierkit.Nuvemshop}, func(t *testing.T, platform carrierkit.Platform) {
		s := newShipper(t, awkwardShop(platform), nil)
		cases := map[fake.OrderOptions]ship.Terms{
			{OnDelivery: true, Gateway: "Pagamento na entrega"}: ship.CashOnDelivery,
			{Unpaid: true, Gateway: "Transferência bancária"}:   "",
		}
		if platform == carrierkit.Shopline {
			cases[fake.OrderOptions{Invoice: true}] = ship.Invoice
		}
		cart := ordinaryCart()
		cart.Destination.TaxID = "12345678909"
		for opts, terms := range cases {
			opts.Code, opts.Note = fake.MerchantRate, "side door, ring twice"
			placed, err := s.shop.Place(t.Context(), cart, opts)
			check(t, err)
			p := s.parcels(placed.ID)[0]
			wantSame(t, "terms, note and tax id", []any{p.Order.Terms, p.Order.Note, p.To.TaxID}, []any{terms, opts.Note, "12345678909"})
		}
	})
}

func TestADraftOrderIsNobodysRate(t *testing.T) {
	onEach(t, platforms, func(t *testing.T, platform carrierkit.Platform) {
		s, heard := hearing(t, platform)
		for _, code := range []string{fake.NoRate, fake.CustomRate} {
			id := s.placeWith(fake.OrderOptions{Code: code}).ID
			route := s.parcels(id)[0].Route
			if order, ok := heard[id]; ok {
				wantSame(t, "from the API", route.Outcome, ship.CannotTell)
				route = launchmystore.Identity{AppHandle: "acme"}.Route(&order)
			}
			if route.Outcome != ship.Merchant && (route.Outcome != ship.NoRate || code != fake.NoRate) {
				t.Errorf("%s is routed %+v", code, route)
			}
		}
	})
}

func TestOneItemInThreeBoxes(t *testing.T) {
	onEach(t, platforms, func(t *testing.T, platform carrierkit.Platform) {
		s := newShipper(t, awkwardShop(platform), nil)
		id := s.place(ordinaryCart())
		key, d := s.open(id)[0].Key, boxOf("A1")
		d.Also = []ship.Tracking{{Number: "A2"}, {Number: " A3"}}
		if platform == carrierkit.Nuvemshop || platform == carrierkit.LaunchMyStore {
			wantSame(t, "calls", s.calls(func() { s.refuses(carrierkit.ErrUnsupported, "Also")(s.Ship(t.Context(), key, d)) }), 0)
			return
		}
		s.gives(carrierkit.Created)(s.Ship(t.Context(), key, d))
		s.gives(carrierkit.Unchanged)(s.Ship(t.Context(), key, d))
		s.gives(carrierkit.Created)(s.Track(t.Context(), key, ship.Event{TrackingNumber: "A3", Status: ship.InTransit}))
		shipments := s.inShop(id).Shipments
		wantSame(t, "shipments", []any{len(shipments), shipments[0].TrackingNumbers}, []any{1, []string{"A1", "A2", "A3"}})
	})
}

func TestAFailedShipmentLeavesTheParcelOpen(t *testing.T) {
	onEach(t, []carrierkit.Platform{carrierkit.LaunchMyStore}, func(t *testing.T, platform carrierkit.Platform) {
		s := newShipper(t, awkwardShop(platform), nil)
		id := s.place(ordinaryCart())
		before := s.open(id)[0]
		s.gives(carrierkit.Created)(s.Ship(t.Context(), before.Key, boxOf("A1")))
		check(t, s.shop.Change(t.Context(), id, fake.OrderChange{FailShipment: s.inShop(id).Shipments[0].ID}))
		after := s.parcels(id)[0]
		wantSame(t, "what is left", []any{after.State, len(after.Lines)}, []any{ship.Open, len(before.Lines)})
		s.gives(carrierkit.Created)(s.Ship(t.Context(), before.Key, boxOf("A2")))
	})
}

func TestAClosedShopMayOpenAgain(t *testing.T) {
	onEach(t, platforms, func(t *testing.T, platform carrierkit.Platform) {
		s := newShipper(t, awkwardShop(platform), nil)
		shop := s.shop.(interface {
			Close(status int)
			Reopen()
		})
		id := s.place(ordinaryCart())
		key := s.open(id)[0].Key

		shop.Close(http.StatusNotFound)
		_, getErr := s.Get(t.Context(), id)
		_, shipErr := s.Ship(t.Context(), key, boxOf("A1"))
		_, trackErr := s.Track(t.Context(), key, ship.Event{TrackingNumber: "A1", Status: ship.InTransit})
		var listErr error
		for _, err := range s.All(t.Context(), ship.OrderFilter{}) {
			listErr = err
		}
		for _, err := range []error{getErr, shipErr, trackErr, listErr} {
			if !errors.Is(err, carrierkit.ErrUnavailable) || errors.Is(err, carrierkit.ErrNotFound) || strings.Contains(err.Error(), "scope") {
				t.Errorf("a closed shop gave %v", err)
			}
		}

		shop.Reopen()
		s.gives(carrierkit.Created)(s.Ship(t.Context(), key, boxOf("A1")))
		check(t, s.shop.Change(t.Context(), id, fake.OrderChange{Delete: true}))
		s.refuses(carrierkit.ErrNotFound, "")(s.Ship(t.Context(), key, boxOf("A2")))
	})
}
