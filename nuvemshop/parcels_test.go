package nuvemshop_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

const (
	orderReply = `{"id":31,"number":105,"status":"open","cancelled_at":false,"payment_status":"partially_refunded","gateway":"offline","gateway_name":"Pix","currency":"brl ",
		"created_at":"2026-03-04T13:00:00+0000","updated_at":"2026-03-05T13:00:00+0000","completed_at":{"date":"2026-03-04"},
		"contact_name":"Ana","contact_phone":"+5511","contact_email":"a@example.test","contact_identification":"123",
		"shipping_address":{"phone":"No informado","address":"Rua Um","number":12,"floor":[],"province":"Bahia","country":"BR","between_streets":"A e B"},
		"products":[{"id":41,"variant_id":11,"name":"Mug","sku":"MUG","quantity":"2","price":"19.90","weight":"1.005","width":"wide"}]}`
	partReply = `[{"id":"01FO","status":"%s","recipient":{"name":"Bia"},"destination":{"street":"Rua Um","reference":"Blue gate"},"tracking_info":{"code":%s},
		"assigned_location":{"location_id":"01L","name":"Depot","address":{"street":"Rua Dois"}},
		"line_items":[{"id":"01LI","external_id":"41","quantity":2,"unit_dimension":{"weight":0.35}}],
		"shipping":{"carrier":{"code":"api","app_id":"77"},"option":{"code":"std"},%s}}]`
)

var (
	me       = nuvemshop.Identity{ClientID: "77"}
	key      = ship.Key{Platform: carrierkit.Nuvemshop, Shop: "4242", OrderID: "31", PartID: "01FO"}
	getOrder = step{Request: "GET " + root + "orders/31", Reply: orderReply}
	firstBox = ship.Dispatch{Tracking: ship.Tracking{Number: "A1"}}
)

func listParts(status, code, shipping string) step {
	return step{Request: "GET " + root + "orders/31/fulfillment-orders", Reply: fmt.Sprintf(partReply, status, code, shipping)}
}

func TestGetOrder(t *testing.T) {
	equal(t, must.Get(scripted(t, getOrder).Orders.Get(ctx, "31")), &ship.Order{
		ID: "31", Name: "105", Currency: "BRL", Payment: ship.Paid, Outstanding: brl("0"), Gateways: []string{"offline", "Pix"},
		CreatedAt: at("2026-03-04T13:00:00Z"), UpdatedAt: at("2026-03-05T13:00:00Z"),
		Destination: quote.Address{Name: "Ana", Phone: "+5511", Email: "a@example.test", TaxID: "123", Address1: "Rua Um", Number: "12", Province: "Bahia", Country: "BR", BetweenStreets: "A e B"},
		Lines:       []ship.Line{{ID: "41", Item: quote.Item{Name: "Mug", SKU: "MUG", VariantID: "11", Quantity: 2, Price: brl("19.90"), Grams: 1005}}},
	})
}

func TestAnOddFigureCostsOnlyItsOrder(t *testing.T) {
	for name, good := range map[string]string{"weight": `"1.005"`, "price": `"19.90"`, "quantity": `"2"`} {
		for _, odd := range []string{`"1,5"`, `-1`, `{}`, `true`} {
			c := scripted(t, step{
				Request: "GET " + root + "orders?page=1&per_page=200&status=any&updated_at_min=2026-03-04T12%3A59%3A59%2B00%3A00",
				Reply:   `[` + strings.Replace(orderReply, good, odd, 1) + `,{"id":32},{"id":33,"updated_at":"2026-03-04T12:59:59Z"}]`,
			})
			var ids []carrierkit.ID
			for order, err := range c.Orders.All(ctx, ship.OrderFilter{UpdatedSince: at("2026-03-04T10:00:00.5-03:00")}) {
				if ids = append(ids, order.ID); order.ID == "31" {
					fails(t, err, carrierkit.ErrUnavailable, "products[0]."+name)
				}
			}
			equal(t, ids, []carrierkit.ID{"31", "32"})
		}
	}
}

func TestParcelsOnTheWire(t *testing.T) {
	run(t, "", func(t *testing.T) {
		packed, sent := listParts(" packed", "null", `"type":"ship"`), listParts("DISPATCHED", `"A1"`, `"type":"ship"`)
		c := scripted(t, getOrder, packed, getOrder, packed, getOrder, packed,
			step{Request: "PATCH " + root + "orders/31/fulfillment-orders/01FO", Body: `{"status":"DISPATCHED","tracking_info":{"code":"A1","url":null,"notify_customer":false}}`, Reply: `{"id":"01FO"}`},
			getOrder, sent, getOrder, sent, step{Reply: `[]`}, step{
				Request: "POST " + root + "orders/31/fulfillment-orders/01FO/tracking-events",
				Body:    `{"status":"dispatched","description":"Booked with the carrier","address":"Campinas, SP","geolocation":null,"happened_at":null,"estimated_delivery_at":null}`,
				Status:  400, Reply: `{"description":"Bad Request","message":"The tracking event must not be identical to an existing tracking event"}`,
			})
		p := must.Get(c.Parcels.List(ctx, me, "31"))[0]
		p.Order, p.Route.Reason = nil, ""
		equal(t, p, ship.Parcel{
			Key: key, Route: ship.Route{Outcome: ship.Mine, Code: "std"}, State: ship.Open, From: quote.Address{Name: "Depot", Address1: "Rua Dois", LocationID: "01L"},
			To:    quote.Address{Name: "Bia", Phone: "+5511", Email: "a@example.test", TaxID: "123", Address1: "Rua Um", Reference: "Blue gate"},
			Lines: []ship.Line{{ID: "41", Item: quote.Item{Name: "Mug", SKU: "MUG", VariantID: "11", Quantity: 2, Price: brl("19.90"), Grams: 350}}},
		})
		fails(t, errOf(c.Parcels.Ship(ctx, key, ship.Dispatch{Tracking: firstBox.Tracking, Lines: []ship.Quantity{{LineID: "41", Quantity: 1}}})), carrierkit.ErrUnsupported, "cannot ship part of a parcel")
		equal(t, must.Get(c.Parcels.Ship(ctx, key, firstBox)), carrierkit.Created)
		equal(t, must.Get(c.Parcels.List(ctx, me, "31"))[0].Shipments, []ship.Shipment{{ID: "01FO", Tracking: []ship.Tracking{firstBox.Tracking}, Lines: []ship.Quantity{{LineID: "41", Quantity: 2}}}})
		equal(t, must.Get(c.Parcels.Track(ctx, key, ship.Event{TrackingNumber: "A1", Status: ship.Booked, Place: quote.Address{City: "Campinas", ProvinceCode: "SP"}})), carrierkit.Unchanged)
	})
}

func TestAPickup(t *testing.T) {
	run(t, "", func(t *testing.T) {
		part := listParts("UNPACKED", "null", `"type":"pickup","extras":{"shippable":false},"pickup_details":{"location_id":"P1","name":"Kiosk","address":{"street":"Rua Sete"}}`)
		c := scripted(t, getOrder, part, getOrder, part)
		equal(t, must.Get(c.Parcels.List(ctx, me, "31"))[0].To, quote.Address{Name: "Bia", Phone: "+5511", Email: "a@example.test", TaxID: "123", Address1: "Rua Sete", StoreCode: "P1", StoreName: "Kiosk"})
		fails(t, errOf(c.Parcels.Ship(ctx, key, firstBox)), carrierkit.ErrUnsupported, "picks this parcel up")
	})
}

func TestAnOrderWithNoPartsYet(t *testing.T) {
	for _, parts := range []step{{Reply: `[]`}, {Status: 404, Reply: `{"code":404,"description":"Last page is 0"}`}, {Status: 404}} {
		equal(t, must.Get(scripted(t, getOrder, parts).Parcels.List(ctx, me, "31")), []ship.Parcel{})
	}
}

func TestAParcelsLife(t *testing.T) {
	run(t, "", func(t *testing.T) {
		s := newStore(fixed(standard), fakenuvemshop.Options{AnyCarrierKind: true, PartsDelay: time.Second})
		own := nuvemshop.Identity{ClientID: "4001", CarrierID: s.install("std")}
		o := must.Get(s.Place(ctx, cart(), fake.OrderOptions{Code: "std", Unpaid: true}))
		equal(t, must.Get(s.Parcels.List(ctx, own, o.ID)), []ship.Parcel{})
		time.Sleep(time.Second)
		list := func() ship.Parcel { return must.Get(s.Parcels.List(ctx, own, o.ID))[0] }
		p := list()
		equal(t, []any{p.Route.Code, p.Order.Payment, p.Lines[0].ID, p.Lines[0].Grams, s.sent(http.MethodGet)}, []any{"std", ship.Pending, o.Lines[0].ID, cart().Items[0].Grams, 4})
		fails(t, s.Change(ctx, o.ID, fake.OrderChange{Pay: true, Quantities: []fake.Line{{SKU: "MUG", Quantity: 5}}}), nil)
		p = list()
		equal(t, []any{p.Order.Payment, p.Lines[0].Quantity}, []any{ship.Paid, 5})
		s.Inject(fake.Fault{Method: http.MethodPatch, Lose: true, AfterWrite: true})
		for _, want := range []carrierkit.Change{carrierkit.Created, carrierkit.Unchanged} {
			equal(t, must.Get(s.Parcels.Ship(ctx, p.Key, firstBox)), want)
			for _, status := range []ship.Status{ship.InTransit, ship.Delivered} {
				equal(t, must.Get(s.Parcels.Track(ctx, p.Key, ship.Event{TrackingNumber: "A1", Status: status})), want)
			}
		}
		o, _ = s.Order(o.ID)
		equal(t, []any{list().State, o.Shipments[0].Events}, []any{ship.Shipped, []string{"in_transit", "delivered"}})
	})
}

func TestAllOrdersWhileTheyChange(t *testing.T) {
	run(t, "", func(t *testing.T) {
		s := newStore(fixed(standard), fakenuvemshop.Options{ExcludeEnds: true, LastUpdatedFirst: true})
		for order, err := range s.Orders.All(ctx, ship.OrderFilter{}) {
			t.Errorf("an empty store yields %+v, %v", order, err)
		}
		equal(t, s.sent(http.MethodGet), 1)
		var want, got []carrierkit.ID
		since := time.Now()
		for range 420 {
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
