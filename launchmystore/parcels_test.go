package launchmystore_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

const apiOrder = `{"id":"o-1","order_number":1001,"status":"partial","financial_status":"paid","cancelled_at":false,"currency":"INR","phone":"900","updated_at":"2026-03-04T12:00:00Z",
	"shipping_address":{"first_name":"Mira","last_name":"Rao","address1":"2 Fort Rd","province":"GA","country":"IN"},
	"line_items":[{"id":"l-1","title":"Tea","quantity":3,"price":25050}],
	"fulfillments":[{"id":"f-1","status":"cancelled","tracking_number":"A0","line_items":[{"id":"l-1","quantity":3}]},{"id":"f-2","status":"pending","tracking_company":"Acme","line_items":[{"id":"l-1","quantity":1}]}]}`

func TestAnOrderFromTheAPI(t *testing.T) {
	want := &ship.Order{
		ID: "o-1", Name: "1001", Currency: "INR", Payment: ship.Paid, Outstanding: inr("0"), UpdatedAt: noon,
		Destination: quote.Address{Name: "Mira Rao", Phone: "900", Address1: "2 Fort Rd", ProvinceCode: "GA", Country: "IN"},
		Lines:       []ship.Line{{ID: "l-1", Item: quote.Item{Name: "Tea", Quantity: 3, Price: inr("250.50"), GramsUnknown: true}}},
	}
	for _, body := range []string{older(apiOrder), newer(`{"order":` + apiOrder + `}`)} {
		equal(t, must.Get(scripted(t, step{Request: "GET " + root + "orders/o-1.json", Reply: body}).Orders.Get(ctx, "o-1")), want)
		equal(t, must.Get(launchmystore.DecodeOrder([]byte(body))), want)
	}
	for _, doubtful := range []string{
		strings.Replace(apiOrder, "25050", `"250.00"`, 1), strings.Replace(apiOrder, "INR", "JPY", 1), `{"topic":"orders/paid","data":` + apiOrder + `}`,
	} {
		line := must.Get(launchmystore.DecodeOrder([]byte(doubtful))).Lines[0]
		equal(t, []any{line.PriceUnknown, line.Price.IsZero()}, []any{true, true})
	}
	for _, odd := range []string{`"2,50"`, `-1`, `{}`} {
		fails(t, errOf(launchmystore.DecodeOrder([]byte(strings.Replace(apiOrder, "25050", odd, 1)))), carrierkit.ErrInvalid, "line_items[0].price")
	}
}

func TestParcelsOnTheWire(t *testing.T) {
	run(t, "", func(t *testing.T) {
		get := step{Request: "GET " + root + "orders/o-1.json", Reply: older(apiOrder)}
		c := scripted(t, get, get, step{
			Request: "POST " + root + "orders/o-1/fulfillments.json", Reply: older(`{"id":"f-3"}`),
			Body: `{"status":"success","tracking_number":"A1","line_items":[{"id":"l-1","quantity":2}],"notify_customer":false}`,
		})
		p := must.Get(c.Parcels.List(ctx, pusher, "o-1"))[0]
		equal(t, []any{p.Key.String(), p.State, p.Route.Outcome, p.Lines[0].Quantity, p.To}, []any{"launchmystore:acme:o-1:", ship.Open, ship.CannotTell, 2, p.Order.Destination})
		equal(t, p.Shipments, []ship.Shipment{
			{ID: "f-1", Tracking: []ship.Tracking{{Number: "A0"}}, Lines: []ship.Quantity{{LineID: "l-1", Quantity: 3}}, Cancelled: true},
			{ID: "f-2", Lines: []ship.Quantity{{LineID: "l-1", Quantity: 1}}},
		})
		equal(t, must.Get(c.Parcels.Ship(ctx, p.Key, ship.Dispatch{Tracking: ship.Tracking{Number: "A1"}})), carrierkit.Created)
	})
}

func TestAFulfillmentThatListsNoLines(t *testing.T) {
	for status, want := range map[string]ship.State{"pending": ship.Shipped, "partial": ""} {
		c := scripted(t, step{Reply: older(`{"id":"o-1","status":"` + status + `","line_items":[{"id":"l-1","quantity":3}]}`)},
			step{Request: "GET " + root + "orders/o-1/fulfillments.json", Reply: older(`{"fulfillments":[{"id":"f-1"}]}`)})
		p := must.Get(c.Parcels.List(ctx, me, "o-1"))[0]
		equal(t, []any{p.State, len(p.Lines), len(p.Shipments)}, []any{want, 0, 1})
	}
}

func TestAParcelsLife(t *testing.T) {
	onEachRevision(t, "", func(t *testing.T, s store) {
		o := must.Get(s.Place(ctx, cart(), fake.OrderOptions{Code: "acme-1", OnDelivery: true}))
		heard, p := s.lastOrder(), must.Get(s.Parcels.List(ctx, me, o.ID))[0]
		equal(t, []any{heard.Payment, p.Key.OrderID, p.Lines[0].ID, p.To.Address1, p.Order.CreatedAt}, []any{ship.OnDelivery, heard.ID, heard.Lines[0].ID, heard.Destination.Address1, heard.CreatedAt})
		equal(t, []any{p.Lines[0].Price, len(s.Requests())}, []any{cart().Items[0].Price, 1})
		s.Inject(fake.Fault{Method: "POST", Lose: true, AfterWrite: true})
		for _, want := range []carrierkit.Change{carrierkit.Created, carrierkit.Unchanged} {
			for i, lines := range [][]ship.Quantity{{{LineID: p.Lines[0].ID, Quantity: 1}}, nil} {
				equal(t, must.Get(s.Parcels.Ship(ctx, p.Key, ship.Dispatch{Tracking: ship.Tracking{Number: fmt.Sprint("A", i)}, Lines: lines})), want)
			}
		}
		equal(t, must.Get(s.Parcels.Track(ctx, p.Key, ship.Event{TrackingNumber: "A1", Status: ship.Delivered})), carrierkit.Unchanged)
		o, _ = s.Order(o.ID)
		equal(t, []any{must.Get(s.Parcels.List(ctx, me, o.ID))[0].State, o.Status, len(o.Shipments)}, []any{ship.Shipped, fake.Shipped, 2})
	})
}

func TestARefusedRepeatStillShipsOnce(t *testing.T) {
	run(t, "", func(t *testing.T) {
		s := newStore(fixed(standard), fakelaunchmystore.Options{RefuseRepeats: true})
		o := must.Get(s.Place(ctx, cart(), fake.OrderOptions{Code: "acme-1"}))
		s.Inject(fake.Fault{Method: "POST", Lose: true, AfterWrite: true})
		equal(t, must.Get(s.Parcels.Ship(ctx, must.Get(s.Parcels.List(ctx, me, o.ID))[0].Key, ship.Dispatch{Tracking: ship.Tracking{Number: "A1"}})), carrierkit.Created)
		o, _ = s.Order(o.ID)
		equal(t, len(o.Shipments), 1)
	})
}

func TestAllOrdersWhileTheyChange(t *testing.T) {
	run(t, "", func(t *testing.T) {
		s := newStore(fixed(standard), fakelaunchmystore.Options{ExcludeEnds: true, LastUpdatedFirst: true})
		for order, err := range s.Orders.All(ctx, ship.OrderFilter{}) {
			t.Errorf("an empty store yields %+v, %v", order, err)
		}
		equal(t, len(s.Requests()), 1)
		var want, got []carrierkit.ID
		since := time.Now()
		for range 260 {
			want = append(want, must.Get(s.Place(ctx, cart(), fake.OrderOptions{Code: fake.MerchantRate})).ID)
			time.Sleep(time.Second)
		}
		for order, err := range s.Orders.All(ctx, ship.OrderFilter{UpdatedSince: since}) {
			if got = append(got, must.Get(order, err).ID); len(got)%2 == 0 {
				fails(t, s.Change(ctx, want[len(got)*11%len(want)], fake.OrderChange{Cancel: true}), nil)
			}
		}
		equal(t, slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)))
	})
}
