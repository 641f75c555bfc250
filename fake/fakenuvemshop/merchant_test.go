package fakenuvemshop_test

import (
	"net/url"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
	"github.com/carrierkit/carrierkit/quote"
)

func rigWith(t *testing.T, opts fakenuvemshop.Options) rig {
	return install(t, func(usual fakenuvemshop.Options) *fakenuvemshop.Shop {
		opts.App, opts.LargePlan = usual.App, true
		return fakenuvemshop.NewShop(opts)
	})
}

func TestChangesReachParcelsAndWebhooks(t *testing.T) {
	r := newRig(t)
	for _, event := range []string{"paid", "updated", "edited", "fulfilled", "voided", "cancelled"} {
		r.subscribe("order/" + event)
	}
	order := simtest.Ordinary(t, r, fake.OrderOptions{OnDelivery: true})
	read := "GET orders/" + string(order.ID)
	r.Do(200, read, "").Has("payment_status", `"pending"`, "gateway", `"offline"`, "paid_at", "null", "products.0.weight", `"0.35"`)
	simtest.Sends(t, r, order, fake.OrderChange{Pay: true}, "order/paid", "order/updated")
	simtest.Sends(t, r, order, fake.OrderChange{Quantities: []fake.Line{{SKU: "MUG"}, {SKU: "POT", Quantity: 3}}}, "order/edited", "order/updated")
	to := &quote.Address{Country: "AR", Address1: "Calle Falsa", Reference: "Blue door", BetweenStreets: "A and B", TaxID: "123"}
	simtest.Sends(t, r, order, fake.OrderChange{Destination: to, Move: true}, "order/updated", "order/updated")
	r.Do(200, read, "").Has("shipping_address.phone", `"No informado"`, "contact_identification", `"123"`, "products.1", "absent")
	r.Do(200, read+"/fulfillment-orders", "").Has("0.destination.reference", `"Blue door"`, "0.destination.between_streets", `"A and B"`,
		"0.assigned_location.address.city", `"Curitiba"`, "0.total_weight", "2.7",
		"0.line_items.0.external_id", `"`+string(order.Lines[1].ID)+`"`, "0.line_items.0.quantity", "3", "0.line_items.0.unit_dimension.weight", "0.9")
	simtest.Sends(t, r, order, fake.OrderChange{Ship: &fake.Shipment{TrackingNumbers: []string{"M1"}}}, "order/fulfilled", "order/updated")
	r.Do(200, read+"/fulfillment-orders", "").Has("0.status", `"DISPATCHED"`, "0.tracking_info.code", `"M1"`)
	simtest.Is(t, r.Change(t.Context(), order.ID, fake.OrderChange{Destination: to}), carrierkit.ErrConflict)
	simtest.Sends(t, r, order, fake.OrderChange{Refund: true, Cancel: true}, "order/voided", "order/updated", "order/cancelled", "order/updated")
	r.Do(200, read, "").Has("status", `"cancelled"`, "payment_status", `"refunded"`)
}

func TestWhatAMerchantCannotDo(t *testing.T) {
	r, mug := newRig(t), []fake.Line{{SKU: "MUG", Quantity: 1}}
	order, parcel := r.place(t, "ordinary", "std")
	for _, change := range []fake.OrderChange{{Hold: true}, {Split: mug}, {Merge: true}, {CancelShipment: "1"}, {Ship: &fake.Shipment{Lines: mug}}} {
		simtest.Is(t, r.Change(t.Context(), order.ID, change), carrierkit.ErrUnsupported)
	}
	r.Do(200, "PATCH "+parcel, `{"status":"PACKED"}`)
	simtest.Is(t, r.Change(t.Context(), order.ID, fake.OrderChange{Quantities: mug}), carrierkit.ErrConflict)
	simtest.Is(t, r.Change(t.Context(), order.ID, fake.OrderChange{Move: true}), carrierkit.ErrConflict)

	simtest.Change(t, r, order, fake.OrderChange{Cancel: true})
	r.Do(400, "PATCH "+parcel, `{"status":"DISPATCHED"}`).Says("cancelled")
	r.Do(422, "POST orders/"+string(order.ID)+"/fulfill", `{}`).Says("cancelled")
	r.Do(422, "POST orders/"+string(order.ID)+"/fulfillments", `{"status":"delivered"}`).Says("cancelled")
}

func TestCarrierKinds(t *testing.T) {
	r := rigWith(t, fakenuvemshop.Options{AnyCarrierKind: true})
	_, parcel := r.place(t, "ordinary", "std")
	r.Do(200, "GET "+parcel, "").Has("shipping.carrier.code", `"any"`, "shipping.carrier.app_id", "null", "shipping.carrier.carrier_id", `"`+string(r.carrier)+`"`)
	_, parcel = r.place(t, "ordinary", fakenuvemshop.FallbackRate)
	r.Do(200, "GET "+parcel, "").Has("shipping.carrier.code", `"fallback"`)
}

func TestAwkwardLists(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := rigWith(t, fakenuvemshop.Options{LastUpdatedFirst: true, ExcludeEnds: true, PartsDelay: time.Second})
		lists := func(query string, want ...string) {
			t.Helper()
			simtest.Equal(t, r.Do(200, "GET orders?"+query, "").Each("", "number"), want)
		}
		start, first := url.QueryEscape(time.Now().Format(time.RFC3339)), simtest.Ordinary(t, r, fake.OrderOptions{Unpaid: true})
		parcels := "GET orders/" + string(first.ID) + "/fulfillment-orders"
		r.Do(200, parcels, "").Has("0", "absent")
		r.Do(404, "GET orders?updated_at_min="+start, "").Says("Last page is 0")
		time.Sleep(time.Second)
		r.Do(200, parcels, "").Has("0.status", `"UNPACKED"`)

		simtest.Ordinary(t, r, fake.OrderOptions{})
		lists("per_page=1", "101")
		lists("payment_status=pending", "100")
		time.Sleep(time.Second)
		simtest.Change(t, r, first, fake.OrderChange{Cancel: true})
		lists("per_page=1&page=2", "101")
		lists("status=cancelled&updated_at_min="+start, "100")
	})
}

func TestAQueryReachesTenThousandOrders(t *testing.T) {
	r := newRig(t)
	cart := quote.Request{Items: []quote.Item{{Quantity: 1}}}
	first := simtest.Place(t, r, cart, fake.MerchantRate)
	for range 10_000 {
		simtest.Place(t, r, cart, fake.MerchantRate)
	}
	r.Do(422, "GET orders", "").Says("10000")
	simtest.Equal(t, r.Do(200, "GET orders?since_id="+string(first.ID), "").Header.Get("x-total-count"), "10000")
}

func TestStrictScopes(t *testing.T) {
	r := newRig(t)
	_, parcel := r.place(t, "ordinary", "std")
	connect(t, r.AddApp(fakenuvemshop.Options{Scopes: []string{"write_orders"}})).Do(200, "GET "+parcel, "")
	connect(t, r.AddApp(fakenuvemshop.Options{Scopes: []string{"write_orders"}, StrictScopes: true})).Do(403, "GET "+parcel, "").Says("read_fulfillment_orders")
}

func TestAnAppOnLoopbackIsRetriedFor48Hours(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		r.Do(200, "PUT "+r.path, `{"callback_url":"http://127.0.0.1:8080/rates"}`)
		r.Do(201, "POST webhooks", `{"event":"order/created","url":"http://localhost:8080/hook"}`)
		r.app.Status = 500
		start := time.Now()
		simtest.Ordinary(t, r, fake.OrderOptions{})
		simtest.OK(t, r.RetryWebhooks(t.Context()))
		simtest.Equal(t, r.app.Last().Time.Sub(start), 48*time.Hour)
	})
}
