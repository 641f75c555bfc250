package fakeshopline_test

import (
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
)

func (r rig) listen(topics ...string) {
	for _, topic := range topics {
		r.Do(200, "POST webhooks.json", `{"webhook":{"topic":"`+topic+`","address":"https://app.example/hook","api_version":"v20260901"}}`)
	}
}

func (r rig) read(order *fake.Order) simtest.Message {
	return r.Do(200, "GET orders.json?ids="+string(order.ID), "")
}

func (r rig) parts(order *fake.Order) simtest.Message {
	reply := r.Do(200, "GET fulfillment_orders/"+string(order.ID)+"/fulfillment_orders.json", "")
	reply.Body = reply.JSON("fulfillment_orders")
	return reply
}

// lists checks the names of the orders that a query finds.
func (r rig) lists(query string, want ...string) {
	r.T.Helper()
	simtest.Equal(r.T, r.Do(200, "GET orders.json?"+query, "").Each("orders", "name"), want)
}

func TestTheAPIAndWebhooksSpellAnOrderDifferently(t *testing.T) {
	r := newRig(t, fakeshopline.Options{Customs: map[string]fake.Customs{"MUG": {HSCode: "691200", OriginCountry: "PT"}}})
	r.listen("orders/create", "orders/cancelled")
	cart := simtest.Cart("ordinary")
	cart.Destination.Locality, cart.Destination.StoreCode = "Pearl", "S7"
	order, err := r.Place(t.Context(), cart, fake.OrderOptions{Code: fake.LocalPickup, OnDelivery: true})
	simtest.OK(t, err)
	created := r.app.Last().Has("serivce", `"Pickup"`, "locations.0.type", `"pickupLocation"`, "fulfillment_status", "null",
		"shipping_address.standard_province_code", "absent", "shipping_address.district", `"Pearl"`, "shipping_address.delivery_store_code", `"S7"`,
		"payment_gateway_names", `["COD"]`, "line_items.0.harmonized_system_code", `"691200"`, "line_items.1.country_code_of_origin", "null")
	if code := created.Text("shipping_address.province_code"); len(code) != 7 || strings.Trim(code, "0123456789") != "" {
		t.Errorf("province_code is %q, not seven digits", code)
	}
	simtest.Change(t, r, order, fake.OrderChange{Cancel: true})
	r.app.Last().Has("status", `"cancelled"`, "shipping_address.standard_province_code", `"OR"`)
	r.read(order).Has("orders.0.status", `"canceled"`, "orders.0.service", `"Pickup"`, "orders.0.fulfillment_status", `"null"`, "orders.0.shipping_lines.0.source", "null")
	r.parts(order).Has("0.status", `"cancelled"`, "0.delivery_method.method_type", `"pick_up"`, "0.line_items.0.country_code_of_origin", `"PT"`)
	r.read(simtest.Place(t, r, cart, fakeshopline.ShipperRate)).Has("orders.0.shipping_lines.0.source", `"Shipper"`)
}

func TestAFulfillmentLineSaysWhatWasOrderedAndWhatShipped(t *testing.T) {
	r := newRig(t, fakeshopline.Options{})
	order := simtest.Ordinary(t, r, fake.OrderOptions{})
	order = simtest.Change(t, r, order, fake.OrderChange{Quantities: []fake.Line{{SKU: "MUG", Quantity: 5}}, Ship: &fake.Shipment{Lines: []fake.Line{{SKU: "MUG", Quantity: 2}}}})
	path, line := "orders/"+string(order.ID)+"/fulfillments", "fulfillments.0.line_items.0."
	r.Do(200, "GET "+path+".json", "").Has(line+"id", string(order.Lines[0].ID), line+"quantity", "5", line+"fulfillment_quantity", "2", line+"fulfillable_quantity", "3",
		"fulfillments.0.tracking_info_list", `[{"tracking_company":"","tracking_number":"","tracking_url":""}]`)
	path += "/" + string(order.Shipments[0].ID)
	r.Do(200, "POST "+path+"/update_tracking.json", `{"fulfillment":{"tracking_number":"A1"}}`).Has("fulfillment.line_items.0.fulfillment_quantity", "absent")
	r.Do(200, "POST "+path+"/cancel.json", "").Has("fulfillment.tracking_number", `"A1"`, "fulfillment.tracking_info_list", "absent")
}

func TestChangesReachPartsAndWebhooks(t *testing.T) {
	r := newRig(t, fakeshopline.Options{Enterprise: true})
	r.listen("orders/paid", "orders/updated", "orders/edited", "orders/cancelled", "fulfillment_order/create", "fulfillments/create")
	order, mug := simtest.Ordinary(t, r, fake.OrderOptions{Unpaid: true}), []fake.Line{{SKU: "MUG", Quantity: 1}}
	r.read(order).Has("orders.0.financial_status", `"unpaid"`)
	simtest.Sends(t, r, order, fake.OrderChange{Pay: true}, "orders/paid", "orders/updated")
	simtest.Sends(t, r, order, fake.OrderChange{Split: mug}, "fulfillment_order/create", "orders/updated")
	simtest.Sends(t, r, order, fake.OrderChange{Part: order.Parts[0].ID, Move: true, Hold: true}, "orders/updated", "orders/updated")
	parts := r.parts(order).Has("0.status", `"on_hold"`, "0.fulfillment_holds.0.reason", `"other"`, "0.assigned_location.city", `"Boise"`,
		"1.status", `"open"`, "1.assigned_location.city", `"Reno"`, "1.line_items.0.fulfillable_quantity", "1")
	r.Do(422, "POST fulfillments/fulfillments.json", `{"order_id":"`+string(order.ID)+`","fulfillment":{"line_items_by_fulfillment_order":[{"fulfillment_order_id":`+parts.JSON("0.id")+`}]}}`).Says("held")

	simtest.Change(t, r, order, fake.OrderChange{Release: true, Move: true, Merge: true})
	r.parts(order).Has("0.line_items.0.quantity", "2", "1.status", `"closed"`, "1.line_items", "[]")
	simtest.Sends(t, r, order, fake.OrderChange{Quantities: mug}, "orders/edited", "orders/updated")
	simtest.Sends(t, r, order, fake.OrderChange{Ship: &fake.Shipment{}}, "fulfillments/create", "orders/updated")
	simtest.Sends(t, r, order, fake.OrderChange{Cancel: true}, "orders/cancelled", "orders/updated")
}

func TestAwkwardParts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, fakeshopline.Options{PartsDelay: time.Minute, QuietParts: true, BlankLocations: true})
		r.listen("orders/updated", "fulfillment_order/create")
		order := simtest.Ordinary(t, r, fake.OrderOptions{})
		simtest.Equal(t, []any{r.parts(order).Body, len(r.app.Received())}, []any{"[]", 0})
		simtest.OK(t, r.RetryWebhooks(t.Context()))
		parts := r.parts(order).Has("0.assigned_location.address1", "null", "0.id", r.app.Last().JSON("fulfillment_order.id"))
		location := "GET locations/" + parts.Text("0.assigned_location_id") + ".json"
		r.Do(200, location, "").Has("location.address1", `"1 Warehouse Way"`)

		updated := r.read(order).JSON("orders.0.updated_at")
		simtest.Sends(t, r, order, fake.OrderChange{Hold: true})
		r.read(order).Has("orders.0.updated_at", updated)

		narrow := connect(t, r.AddApp(fakeshopline.Options{Scopes: []string{"write_orders"}, StrictScopes: true}))
		narrow.Do(403, location, "").Says("read_location")
		narrow.Do(403, "GET fulfillment_orders/"+string(order.ID)+"/fulfillment_orders.json", "").Says("read_assigned_fulfillment_orders")
	})
}

func TestDefaultsHideOrders(t *testing.T) {
	fill := func(opts fakeshopline.Options) (r rig, shipped string) {
		r = newRig(t, opts)
		place := func() *fake.Order { return simtest.Ordinary(t, r, fake.OrderOptions{}) }
		place()
		shipped = string(simtest.Change(t, r, place(), fake.OrderChange{Ship: &fake.Shipment{}}).ID)
		simtest.Change(t, r, place(), fake.OrderChange{Cancel: true})
		simtest.OK(t, r.Archive(t.Context(), place().ID))
		return r, shipped
	}
	r, shipped := fill(fakeshopline.Options{})
	r.lists("", "1001", "1002", "1003")
	r.lists("status=any", "1001", "1002", "1003", "1004")
	r.lists("status=cancelled", "1003")
	r.lists("ids=7,"+shipped, "1002")
	r.Do(422, "GET orders.json?fulfillment_status=any", "")

	r, shipped = fill(fakeshopline.Options{StrictFilters: true})
	r.lists("", "1001")
	r.lists("status=any", "1001", "1003")
	r.lists("hidden_order=true", "1004")
	r.lists("ids=" + shipped)
	r.lists("fulfillment_status=shipped&ids="+shipped, "1002")
}

func TestTheSearchByTimeLags(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, fakeshopline.Options{SearchLag: time.Minute})
		simtest.Ordinary(t, r, fake.OrderOptions{})
		time.Sleep(time.Hour)
		simtest.Ordinary(t, r, fake.OrderOptions{})
		now := url.QueryEscape(time.Now().Format(time.RFC3339))
		r.lists("updated_at_min=" + now)
		time.Sleep(time.Minute)
		r.lists("updated_at_min="+now+"&updated_at_max="+now, "1002")
		r.Do(422, "GET orders.json?updated_at_min=yesterday", "").Says("updated_at_min")
	})
}

func TestLogsAndCache(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, fakeshopline.Options{MaxLog: 2, Latency: time.Second})
		r.listen("orders/create")
		r.app.Status, r.app.Delay = 500, time.Second
		for range 5 {
			simtest.Ordinary(t, r, fake.OrderOptions{})
		}
		r.app.Status = 200
		simtest.OK(t, r.RedeliverWebhooks(t.Context()))
		simtest.Equal(t, []int{len(r.Deliveries()), len(r.app.Received())}, []int{2, 10})

		r.lists("ids=7")
		log := r.Requests()
		simtest.Equal(t, []any{len(log), log[1].Query, string(log[1].Reply), log[1].Duration}, []any{2, "ids=7", `{"orders":[]}`, time.Second})

		took := func() time.Duration { return simtest.Checkout(t, r, simtest.Cart("ordinary")).Callbacks[0].Duration }
		first, cached := took(), took()
		r.ClearCache()
		simtest.Equal(t, []time.Duration{first, cached, took()}, []time.Duration{time.Second, 0, time.Second})
	})
}
