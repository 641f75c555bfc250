package carrierservice_test

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	cs "github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

var mugCustoms = map[string]fake.Customs{"MUG": {HSCode: "691200", OriginCountry: "PT"}}

func (m merchant) parcels(id carrierkit.ID) []ship.Parcel {
	return must.Get(m.c.Parcels.List(m.t.Context(), identity, id))
}

func (m merchant) wantStates(id carrierkit.ID, want ...ship.State) []ship.Parcel {
	m.t.Helper()
	list := m.parcels(id)
	var got []ship.State
	for _, p := range list {
		got = append(got, p.State)
	}
	wiretest.WantResult(m.t, got, want)
	return list
}

func box(number string, lines ...ship.Quantity) ship.Dispatch {
	return ship.Dispatch{Tracking: ship.Tracking{Number: number}, Lines: lines}
}

func TestAParcelFromOpenToDelivered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, ctx := newMerchant(t, fakeshopify.Options{Customs: mugCustoms}), t.Context()
		id := m.place(cartNamed("ordinary"))
		var p ship.Parcel
		calls := m.calls(func() { p = m.wantStates(id, ship.Open)[0] })
		if points := requestedPoints(calls[0]); len(calls) != 1 || points < 1 || points >= 160 {
			t.Errorf("it took %d calls, the first of %v points", len(calls), points)
		}
		t.Logf("%v points", requestedPoints(calls[0]))
		mug := p.Order.Lines[0]
		mug.HSCode, mug.OriginCountry = "691200", "PT"
		wiretest.WantResult(t, p.Lines, []ship.Line{mug, p.Order.Lines[1]})
		wiretest.WantResult(t, p.To, p.Order.Destination)
		if p.Route.Code != "std" || p.From.Address1 != "1 Warehouse Way" || p.From.LocationID == "" || p.To.ProvinceCode != "OR" || p.To.Email == "" {
			t.Errorf("got %+v", p)
		}
		wiretest.WantResult(t, must.Get(m.c.FulfillmentOrders.OrderID(ctx, p.Key.PartID)), id)
		wiretest.WantError(t, errOf(m.c.FulfillmentOrders.OrderID(ctx, "1")), carrierkit.ErrNotFound)
		wiretest.WantError(t, errOf(m.c.Parcels.List(ctx, identity, "1")), carrierkit.ErrNotFound)

		key, global := must.Get(ship.ParseKey(p.Key.String())), p.Key
		global.OrderID, global.PartID = "gid://shopify/Order/"+id, "gid://shopify/FulfillmentOrder/"+key.PartID
		one := ship.Quantity{LineID: mug.ID, Quantity: 1}
		wiretest.WantResult(t, len(m.calls(func() {
			wiretest.WantResult(t, must.Get(m.c.Parcels.Ship(ctx, global, box("A1", one))), carrierkit.Created)
		})), 2)
		wiretest.WantResult(t, must.Get(m.c.Parcels.Ship(ctx, key, box("A1", one))), carrierkit.Unchanged)
		p = m.wantStates(id, ship.Open)[0]
		wiretest.WantResult(t, p.Shipments[0].Lines, []ship.Quantity{one})
		wiretest.WantResult(t, p.Lines[0].Quantity, 1)

		m.Inject(fake.Fault{Match: "fulfillmentCreate", Lose: true, AfterWrite: true})
		must.Get(m.c.Parcels.Ship(ctx, key, box("A2")))
		wiretest.WantResult(t, len(m.wantStates(id, ship.Shipped)[0].Tracking), 2)

		for _, status := range []ship.Status{
			ship.Booked, ship.PickedUp, ship.InTransit, ship.InTransit, ship.Delayed, ship.OutForDelivery, ship.Attempted,
			ship.ReadyForPickup, ship.Failed, ship.Lost, ship.Returned, ship.Delivered, ship.InTransit,
		} {
			time.Sleep(time.Minute)
			must.Get(m.c.Parcels.Track(ctx, global, ship.Event{TrackingNumber: "A2", Status: status}))
		}
		order, _ := m.Order(id)
		wiretest.WantResult(t, order.Shipments[1].Events, []string{
			"confirmed", "carrier_picked_up", "in_transit", "delayed", "out_for_delivery", "attempted_delivery", "ready_for_pickup", "failure", "failure", "failure", "delivered",
		})
	})
}

func TestParcelsFollowTheMerchant(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, ctx := newMerchant(t, fakeshopify.Options{PartsDelay: time.Minute}), t.Context()
		id := m.place(cartNamed("ordinary"))
		wiretest.WantResult(t, m.parcels(id), []ship.Parcel{})
		m.change(id, fake.OrderChange{Hold: true})
		key := m.wantStates(id, ship.Held)[0].Key
		wiretest.WantError(t, errOf(m.c.Parcels.Ship(ctx, key, box("A1"))), carrierkit.ErrConflict, "held")

		m.change(id, fake.OrderChange{Release: true, Ship: &fake.Shipment{TrackingNumbers: []string{"M1"}}})
		theirs := m.wantStates(id, ship.Shipped)[0].Shipments[0]
		must.Get(m.c.Fulfillments.Cancel(ctx, ship.Ref{FulfillmentID: theirs.ID}))
		list := m.wantStates(id, ship.Cancelled, ship.Open)
		theirs.Cancelled = true
		wiretest.WantResult(t, list[0].Shipments, []ship.Shipment{theirs})
		wiretest.WantResult(t, []int{len(list[0].Lines), len(list[0].Tracking), len(list[1].Lines), len(list[1].Shipments)}, []int{0, 0, 2, 0})
		wiretest.WantError(t, errOf(m.c.Parcels.Ship(ctx, list[1].Key, box("M1"))), carrierkit.ErrConflict, "cancelled")

		m.change(id, fake.OrderChange{Cancel: true})
		m.wantStates(id, ship.Cancelled, ship.Cancelled)
		pickup := must.Get(m.Place(ctx, cartNamed("ordinary"), fake.OrderOptions{Code: fake.LocalPickup}))
		time.Sleep(time.Minute)
		wiretest.WantResult(t, m.parcels(pickup.ID)[0].Route.Outcome, ship.LocalPickup)
	})
}

func TestLargeOrdersComeBackWhole(t *testing.T) {
	for _, tc := range []struct{ parts, lines int }{{20, 25}, {1, 520}} {
		inBubble(t, fmt.Sprint(tc), func(t *testing.T) {
			m, ctx := newMerchant(t, fakeshopify.Options{}), t.Context()
			carts := make([]quote.Request, tc.parts)
			for i := range carts {
				carts[i] = cartNamed("ordinary")
				carts[i].Origin.Address1, carts[i].Items = strconv.Itoa(i)+" Depot Road", slices.Repeat(carts[i].Items[:1], tc.lines)
			}
			id := m.place(fake.Split(carts...))
			var list []ship.Parcel
			calls := m.calls(func() { list = m.wantStates(id, slices.Repeat([]ship.State{ship.Open}, tc.parts)...) })
			for _, call := range calls {
				t.Logf("%v points", requestedPoints(call))
			}
			var lines []ship.Line
			for _, p := range list {
				lines = append(lines, p.Lines...)
			}
			if len(lines) != tc.parts*tc.lines || !slices.EqualFunc(lines, list[0].Order.Lines, func(a, b ship.Line) bool { return a.ID == b.ID && a.Price.Equal(b.Price) }) {
				t.Fatalf("the parcels' %d lines are not the order's %d", len(lines), len(list[0].Order.Lines))
			}
			if tc.lines > 512 {
				half := box("A0")
				for _, line := range lines {
					half.Lines = append(half.Lines, ship.Quantity{LineID: line.ID, Quantity: 1})
				}
				wiretest.WantError(t, errOf(m.c.Parcels.Ship(ctx, list[0].Key, half)), carrierkit.ErrInvalid, "at most 512")
			}
			must.Get(m.c.Parcels.Ship(ctx, list[0].Key, box("A1")))
			wiretest.WantResult(t, len(m.parcels(id)[0].Shipments[0].Lines), tc.lines)
		})
	}
}

func TestOptionalScopesCostOneRefusal(t *testing.T) {
	for name, tc := range map[string]struct {
		granted []string
		calls   int
	}{
		"neither": {nil, 2}, "locations": {[]string{"read_locations"}, 2}, "products": {[]string{"read_products"}, 3},
	} {
		inBubble(t, name, func(t *testing.T) {
			scopes := append([]string{"write_shipping", "read_orders", "write_merchant_managed_fulfillment_orders"}, tc.granted...)
			m := newMerchant(t, fakeshopify.Options{Scopes: scopes, Customs: mugCustoms})
			id := m.place(cartNamed("ordinary"))
			for _, want := range [][2]int{{tc.calls, 1}, {1, 0}} {
				var p ship.Parcel
				calls := m.calls(func() { p = m.parcels(id)[0] })
				total := len(calls)
				refused := slices.DeleteFunc(calls, func(r fake.Request) bool { return !bytes.Contains(r.Reply, []byte("ACCESS_DENIED")) })
				wiretest.WantResult(t, [2]int{total, len(refused)}, want)
				if (p.Lines[0].HSCode != "") != (name == "products") || (p.From.LocationID != "") != (name == "locations") || p.From.City != "Reno" || p.Lines[0].Grams != 350 {
					t.Errorf("got %+v", p)
				}
				m.c = must.Get(cs.New(m.Config()))
			}
		})
	}
}

func TestKeysAreCheckedBeforeAnyRequest(t *testing.T) {
	c := scripted(t, false)
	for says, key := range map[string]ship.Key{
		"Key.OrderID": {Platform: carrierkit.Shopify, Shop: "acme", OrderID: "gid://shopify/Product/7", PartID: "4"},
		"Key.PartID":  {Platform: carrierkit.Shopify, Shop: "acme", OrderID: "7"},
		"rival":       {Platform: carrierkit.Shopify, Shop: "rival", OrderID: "7", PartID: "4"},
		"nuvemshop":   {Platform: carrierkit.Nuvemshop, Shop: "1", OrderID: "7", PartID: "01J"},
	} {
		wiretest.WantError(t, errOf(c.Parcels.Ship(t.Context(), key, box("A1"))), carrierkit.ErrInvalid, says)
		wiretest.WantError(t, errOf(c.Parcels.Track(t.Context(), key, ship.Event{TrackingNumber: "A1", Status: ship.Lost})), carrierkit.ErrInvalid, says)
	}
}
