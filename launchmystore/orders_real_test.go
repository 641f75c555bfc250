package launchmystore_test

import (
	"errors"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/ship"
)

var keyOfO1 = ship.Key{Platform: carrierkit.LaunchMyStore, Shop: "acme", OrderID: "o-1"}

func withFulfillments(list string) step {
	return step{Reply: older(`{"id":"o-1","order_number":1,"line_items":[{"id":"l-1","quantity":1}],"fulfillments":[` + list + `]}`)}
}

func numbered(number string) ship.Dispatch {
	return ship.Dispatch{Tracking: ship.Tracking{Number: number}}
}

func TestWhatAnOrderOwes(t *testing.T) {
	const api = `{"id":"o-1","order_number":1,`
	for body, want := range map[string][]any{
		api + `"currency":"INR","financial_status":"pending","total_price":4300}`:                       {"43.00 INR", "43.00 INR", ship.Terms("")},
		api + `"currency":"INR","financial_status":"paid","total_price":4300}`:                          {"43.00 INR", "0.00 INR", ship.Terms("")},
		api + `"currency":"INR","financial_status":"partially_paid","total_price":4300}`:                {"43.00 INR", "0", ship.Terms("")},
		api + `"currency":"INR","financial_status":"pending","total_price":"43.00"}`:                    {"0", "0", ship.Terms("")},
		api + `"currency":"JPY","financial_status":"pending","total_price":4300}`:                       {"0", "0", ship.Terms("")},
		`{"order":{"orderId":"o-1","currency":"INR","finalPrice":43,"paymentMethod":"COD"}}`:            {"0", "0", ship.CashOnDelivery},
		`{"order":{"orderId":"o-1","currency":"INR","total_price":43,"paymentMethod":"Contraentrega"}}`: {"0", "0", ship.CashOnDelivery},
		`{"order":{"orderId":"o-1","currency":"INR","finalPrice":43,"status":"paid"}}`:                  {"0", "0.00 INR", ship.Terms("")},
	} {
		o := must.Get(launchmystore.DecodeOrder([]byte(body)))
		equal(t, []any{body, o.Total.String(), o.Outstanding.String(), o.Terms}, append([]any{body}, want...))
	}
}

func TestAnOrderWithNoRate(t *testing.T) {
	for body, want := range map[string]ship.Outcome{
		`{"order":{"orderId":"o-1","shippingMethod":null},"shipping_lines":[]}`:                                  ship.NoRate,
		`{"topic":"orders/create","data":{"order":{"orderId":"o-1","shippingMethod":null,"shipping_lines":[]}}}`: ship.NoRate,
		`{"order":{"orderId":"o-1","shippingMethod":{"serviceCode":"std"}},"shipping_lines":[]}`:                 ship.CannotTell,
		`{"order":{"orderId":"o-1"},"shipping_lines":[{"code":"std"}]}`:                                          ship.CannotTell,
		`{"order":{"orderId":"o-1"}}`:                       ship.CannotTell,
		`{"id":"o-1","order_number":1}`:                     ship.CannotTell,
		`{"id":"o-1","order_number":1,"shipping_lines":[]}`: ship.CannotTell,
	} {
		route := launchmystore.Identity{AppHandle: "acme", AutoPush: true}.Route(must.Get(launchmystore.DecodeOrder([]byte(body))))
		equal(t, []any{body, route.Outcome}, []any{body, want})
	}
}

func TestAFailedFulfillmentShippedNothing(t *testing.T) {
	run(t, "", func(t *testing.T) {
		failed := withFulfillments(`{"id":"f-1","status":"failed","tracking_number":"A0"}`)
		pending := withFulfillments(`{"id":"f-2","status":"pending","tracking_number":"A1","line_items":[{"id":"l-1","quantity":1}]}`)
		c := scripted(t, failed, failed, failed, step{Reply: older(`{"id":"f-2","status":"pending"}`)}, pending)
		p := must.Get(c.Parcels.List(ctx, launchmystore.Identity{}, "o-1"))[0]
		equal(t, []any{p.State, len(p.Lines), len(p.Tracking), p.Shipments[0].Cancelled}, []any{ship.Open, 1, 0, true})
		fails(t, errOf(c.Parcels.Ship(ctx, keyOfO1, numbered("A0"))), carrierkit.ErrConflict, "use a new number")
		equal(t, must.Get(c.Parcels.Ship(ctx, keyOfO1, numbered("A1"))), carrierkit.Created)
		equal(t, must.Get(c.Parcels.Ship(ctx, keyOfO1, numbered("A1"))), carrierkit.Unchanged)

		c = scripted(t, withFulfillments(""), step{Reply: older(`{"id":"f-1","status":"failed"}`)}, failed)
		fails(t, errOf(c.Parcels.Ship(ctx, keyOfO1, numbered("A0"))), carrierkit.ErrConflict, "use a new number")
	})
}

func TestAnOrderEditedDownToNothing(t *testing.T) {
	c := scripted(t, step{Reply: older(`{"id":"o-1","line_items":[{"id":"l-1","quantity":0}],"fulfillments":[]}`)})
	p := must.Get(c.Parcels.List(ctx, launchmystore.Identity{}, "o-1"))[0]
	equal(t, []any{p.State, len(p.Lines)}, []any{ship.Cancelled, 0})
}

func TestAClosedStoreIsNotAMissingOrder(t *testing.T) {
	run(t, "", func(t *testing.T) {
		gone := step{Status: 404, Reply: `{"success":false,"error":{"code":"RESOURCE_NOT_FOUND","message":"Not found"}}`}
		probe := step{Request: "GET " + root + "orders.json?limit=1", Reply: older(`{"items":[]}`)}
		fails(t, errOf(scripted(t, gone, probe).Orders.Get(ctx, "o-1")), carrierkit.ErrNotFound)
		failures := []error{
			errOf(scripted(t, gone, gone).Parcels.Ship(ctx, keyOfO1, numbered("A1"))),
			errOf(scripted(t, withFulfillments(""), gone, gone, gone).Parcels.Ship(ctx, keyOfO1, numbered("A1"))),
		}
		for _, err := range scripted(t, gone).Orders.All(ctx, ship.OrderFilter{}) {
			failures = append(failures, err)
		}
		for _, err := range failures {
			fails(t, err, carrierkit.ErrUnavailable, "closed", "call again")
			equal(t, errors.Is(err, carrierkit.ErrNotFound), false)
		}
	})
}
