package shopline_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

func box(number string, lines ...ship.Quantity) ship.Dispatch {
	return ship.Dispatch{Tracking: ship.Tracking{Number: number}, Lines: lines}
}

func TestParcelsOnTheWire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		parts := wiretest.Step{Request: "GET " + apiRoot + "fulfillment_orders/7/fulfillment_orders.json", Reply: `{"fulfillment_orders":[
			{"id":"4","status":"in_progress","assigned_location_id":"3","assigned_location":{"name":null},"delivery_method":{"service_code":"acme-std"},
			"line_items":[{"id":"61","line_item_id":"41","quantity":5,"fulfillable_quantity":3,"harmonized_system_code":"691200","country_code_of_origin":"PT"}]}]}`}
		order := wiretest.Step{Request: "GET " + apiRoot + "orders.json?ids=7&status=any", Reply: `{"orders":[{"id":"7","currency":"USD","shipping_address":{"address1":"1 Elm St"},
			"line_items":[{"id":"41","title":"Mug","quantity":5,"grams":350,"price":"18.50"}],
			"fulfillments":[{"id":"8","status":"success","tracking_numbers":["A1"],"line_items":[{"id":41,"quantity":5,"fulfillment_quantity":2}]}]}]}`}
		c := scripted(t, parts, order, wiretest.Step{Request: "GET " + apiRoot + "locations/3.json", Reply: `{"location":{"name":"Depot","address1":"2 Dock Rd","province_code":"4200099"}}`},
			parts, order, wiretest.Step{
				Request: "POST " + apiRoot + "fulfillments/fulfillments.json", Reply: `{"fulfillment":{"id":"9"}}`,
				Body: `{"order_id":"7","fulfillment":{"notify_customer":false,"tracking_info_list":[{"tracking_number":"A2"}],
					"line_items_by_fulfillment_order":[{"fulfillment_order_id":"4","fulfillment_order_line_items":[{"id":"61","quantity":3}]}]}}`,
			},
			parts, order, wiretest.Step{Reply: `{"fulfillment_events":[]}`}, wiretest.Step{
				Request: "POST " + apiRoot + "fulfillments/7/8/events/create.json", Body: `{"status":"failure","message":"Lost in transit","city":"Reno"}`, Reply: `{"fulfillment_event":{"id":"1"}}`,
			})
		p, first := must.Get(c.Parcels.List(t.Context(), me, "7"))[0], []ship.Tracking{{Number: "A1"}}
		p.Order, p.Route.Reason = nil, ""
		wiretest.WantResult(t, p, ship.Parcel{
			Key: ship.Key{Platform: carrierkit.Shopline, Shop: "acme.myshopline.com", OrderID: "7", PartID: "4"}, Route: ship.Route{Outcome: ship.Mine, Code: "acme-std"}, State: ship.Open,
			From: quote.Address{Name: "Depot", Address1: "2 Dock Rd", LocationID: "3"}, To: quote.Address{Address1: "1 Elm St"},
			Lines:    []ship.Line{{ID: "41", HSCode: "691200", OriginCountry: "PT", Item: quote.Item{Name: "Mug", Quantity: 3, Grams: 350, Price: usd("18.50")}}},
			Tracking: first, Shipments: []ship.Shipment{{ID: "8", Tracking: first, Lines: []ship.Quantity{{LineID: "41", Quantity: 2}}}},
		})
		wiretest.WantResult(t, must.Get(c.Parcels.Ship(t.Context(), p.Key, box("A2"))), carrierkit.Created)
		wiretest.WantResult(t, must.Get(c.Parcels.Track(t.Context(), p.Key, ship.Event{TrackingNumber: "A1", Status: ship.Lost, Place: quote.Address{City: "Reno"}})), carrierkit.Created)
	})
}

func TestTheCallsOfList(t *testing.T) {
	for name, tc := range map[string]struct {
		opts   fakeshopline.Options
		calls  []int
		street bool
	}{
		"ordinary":         {fakeshopline.Options{StrictFilters: true}, []int{2, 2}, true},
		"blank locations":  {fakeshopline.Options{BlankLocations: true}, []int{2, 2}, true},
		"no read_location": {fakeshopline.Options{BlankLocations: true, StrictScopes: true, Scopes: []string{"read_orders", "write_assigned_fulfillment_orders"}}, []int{2, 2}, true},
	} {
		inBubble(t, name, func(t *testing.T) {
			shop, c := newShop(tc.opts)
			o := must.Get(shop.Place(t.Context(), fake.Carts()[0].Request, fake.OrderOptions{Code: fake.MerchantRate}))
			for _, calls := range tc.calls {
				before := len(shop.Requests())
				p := must.Get(c.Parcels.List(t.Context(), me, o.ID))[0]
				wiretest.WantResult(t, []any{len(shop.Requests()) - before, p.From.Address1 != "", p.State, p.To.ProvinceCode}, []any{calls, tc.street, ship.Open, "OR"})
			}
		})
	}
}

func TestAnOrderWithNoPartsYet(t *testing.T) {
	for _, parts := range []wiretest.Step{{Status: 404}, {Reply: `{"fulfillment_orders":null}`}} {
		c := scripted(t, parts, wiretest.Step{Reply: `{"orders":[{"id":"7"}]}`})
		wiretest.WantResult(t, must.Get(c.Parcels.List(t.Context(), me, "7")), []ship.Parcel{})
	}
}

func TestParcelsFollowTheMerchant(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shop, c := newShop(fakeshopline.Options{StrictFilters: true})
		o := must.Get(shop.Place(t.Context(), fake.Carts()[0].Request, fake.OrderOptions{Code: fake.MerchantRate}))
		mug := []fake.Line{{SKU: "MUG", Quantity: 1}}
		for _, step := range []fake.OrderChange{
			{Hold: true}, {Release: true}, {Quantities: []fake.Line{{SKU: "MUG", Quantity: 5}}}, {Split: mug}, {Merge: true}, {Move: true}, {Split: mug},
			{Ship: &fake.Shipment{Lines: mug}}, {Hold: true}, {Release: true}, {Ship: &fake.Shipment{}},
		} {
			change(t, shop, o.ID, step)
			now, _ := shop.Order(o.ID)
			var got, want []string
			for _, p := range must.Get(c.Parcels.List(t.Context(), me, o.ID)) {
				var lines []fake.Line
				for _, l := range p.Lines {
					lines = append(lines, fake.Line{ID: l.ID, SKU: l.SKU, Quantity: l.Quantity})
				}
				got = append(got, fmt.Sprint(fake.Part{ID: p.Key.PartID, State: p.State, Lines: lines}))
			}
			for _, p := range now.Parts {
				want = append(want, fmt.Sprint(p))
			}
			if !slices.Equal(got, want) {
				t.Errorf("after %+v:\n got %v\nwant %v", step, got, want)
			}
		}
	})
}

// Parts that share a line make it uncertain which part a fulfillment is of.
func TestNoRepeatShipsTwiceFromASplitLine(t *testing.T) {
	for seed := range uint64(4) {
		inBubble(t, fmt.Sprint(seed), func(t *testing.T) {
			ctx, cart := t.Context(), fake.Carts()[0].Request
			cart.Items = cart.Items[:1]
			cart.Items[0].Quantity = 6
			shop, c := newShop(fakeshopline.Options{})
			o := must.Get(shop.Place(ctx, cart, fake.OrderOptions{Code: fake.MerchantRate}))
			change(t, shop, o.ID, fake.OrderChange{Split: []fake.Line{{SKU: "MUG", Quantity: 3}}})
			open := slices.DeleteFunc(must.Get(c.Parcels.List(ctx, me, o.ID)), func(p ship.Parcel) bool { return p.State != ship.Open })
			turns := rand.New(rand.NewPCG(seed, 1)).Perm(6)
			send := func(turn int) carrierkit.Change {
				return must.Get(c.Parcels.Ship(ctx, open[turn%2].Key, box(fmt.Sprint("A", turn), ship.Quantity{LineID: o.Lines[0].ID, Quantity: 1})))
			}
			for i, turn := range turns {
				wiretest.WantResult(t, send(turn), carrierkit.Created)
				for _, earlier := range turns[:i+1] {
					wiretest.WantResult(t, send(earlier), carrierkit.Unchanged)
				}
			}
			for _, turn := range turns {
				wiretest.WantResult(t, must.Get(c.Parcels.Track(ctx, open[turn%2].Key, ship.Event{TrackingNumber: fmt.Sprint("A", turn), Status: ship.Delivered})), carrierkit.Created)
			}
			wantStatus(t, shop, o.ID, fake.Delivered, 6)
		})
	}
}

func TestACancelledShipmentIsListed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shop, c := newShop(fakeshopline.Options{})
		o := must.Get(shop.Place(t.Context(), fake.Carts()[0].Request, fake.OrderOptions{Code: fake.MerchantRate}))
		key, some := must.Get(c.Parcels.List(t.Context(), me, o.ID))[0].Key, box("A1", ship.Quantity{LineID: o.Lines[0].ID, Quantity: 1})
		must.Get(c.Parcels.Ship(t.Context(), key, some))
		o, _ = shop.Order(o.ID)
		change(t, shop, o.ID, fake.OrderChange{CancelShipment: o.Shipments[0].ID})
		p := must.Get(c.Parcels.List(t.Context(), me, o.ID))[0]
		wiretest.WantResult(t, p.Shipments, []ship.Shipment{{ID: o.Shipments[0].ID, Tracking: []ship.Tracking{some.Tracking}, Lines: some.Lines, Cancelled: true}})
		wiretest.WantError(t, errOf(c.Parcels.Ship(t.Context(), key, some)), carrierkit.ErrConflict, "was cancelled")
	})
}

func Test500LinesIn20Parts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shop, c := newShop(quoting("acme-std"))
		order, _ := buy(t, shop, c, "500 lines", "acme-std")
		o, _ := shop.Order(order.ID)
		for lines := range slices.Chunk(o.Lines[25:], 25) {
			change(t, shop, o.ID, fake.OrderChange{Split: lines})
		}
		var sizes []int
		for _, p := range must.Get(c.Parcels.List(t.Context(), me, o.ID)) {
			if p.State == ship.Open {
				sizes = append(sizes, len(p.Lines))
			}
		}
		wiretest.WantResult(t, sizes, slices.Repeat([]int{25}, 20))
	})
}
