package fakeshopify_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/quote"
)

func TestShippingLines(t *testing.T) {
	a := shopWith(t, standard)
	other := adminOf(t, a.AddApp(fakeshopify.Options{App: quoting(rate("std", "Standard", "700"))}))
	other.attached("Other Post")
	cart := plainCart()
	cart.Origin.LocationID = a.AddLocation(fakeshopify.Location{Name: "High Street"})
	for _, c := range []struct {
		buyer      admin
		code, want string
	}{
		{a, "std", "Acme Post, std, 12.95, SHIPPING"},
		{other, "std", "Other Post, std, 7.00, SHIPPING"},
		{a, fake.MerchantRate, "shopify, Flat rate, 10.00, SHIPPING"},
		{a, fake.LocalPickup, "shopify, High Street, 0.00, PICK_UP"},
	} {
		order := must.Get(c.buyer.PlaceOrder(t.Context(), cart, c.code))
		line := a.rest(http.MethodGet, "orders/"+string(order.ID)+".json", "", 200).at("order.shipping_lines.0")
		fo := fulfillmentOrders(a, order.ID)[0]
		equal(t, c.code, strings.Join([]string{line.text("source"), line.text("code"), line.text("price"), fo.text("deliveryMethod.methodType")}, ", "), c.want)
		fo.is(t, "assignedLocation", fmt.Sprintf(`{"name": "High Street", "location": {"id": %q}}`, cart.Origin.LocationID))
	}
	if _, err := a.PlaceOrder(t.Context(), cart, "air"); err == nil || !strings.Contains(err.Error(), `"air"`) {
		t.Errorf("buying a rate that is not shown: %v", err)
	}
}

func TestFulfillments(t *testing.T) {
	a, cart := shopWith(t, standard), plainCart()
	cart.Items[0].Quantity = 3
	id := must.Get(a.PlaceOrder(t.Context(), cart, "std")).ID
	state := func(order fake.OrderStatus, fulfillmentOrder string) *fake.Order {
		t.Helper()
		got, _ := a.Order(id)
		equal(t, "statuses", []string{string(got.Status), fulfillmentOrders(a, id)[0].text("status")}, []string{string(order), fulfillmentOrder})
		return got
	}
	fo := fulfillmentOrders(a, id)[0]
	some := func(quantity int) string {
		return fulfil(fo.text("id"), fmt.Sprintf("{id: %q, quantity: %d}", fo.text("lineItems.nodes.0.id"), quantity), `trackingInfo: {number: "A1"}`)
	}
	a.mutate(some(4), "").says(t, "userErrors.0.message", "Invalid fulfillment order line item quantity")
	state(fake.Unshipped, "OPEN")
	first := a.change(some(1), "fulfillment { id }").text("fulfillment.id")
	state(fake.Partial, "IN_PROGRESS")
	a.change(fulfil(fo.text("id"), "", ""), "fulfillment { totalQuantity trackingInfo { number } }").is(t, "fulfillment", `{"totalQuantity": 2, "trackingInfo": []}`)
	state(fake.Shipped, "CLOSED")
	a.mutate(some(1), "").says(t, "userErrors.0.message", "unfulfillable")

	a.change(fmt.Sprintf(`fulfillmentTrackingInfoUpdate(fulfillmentId: %q, trackingInfoInput: {company: "Acme", numbers: ["B1", "B2"],
		urls: ["https://track.example/B1"]})`, first), "fulfillment { trackingInfo { company number url } }").is(t, "fulfillment.trackingInfo",
		`[{"company": "Acme", "number": "B1", "url": "https://track.example/B1"}, {"company": "Acme", "number": "B2", "url": null}]`)
	a.change(fmt.Sprintf(`fulfillmentCancel(id: %q)`, first), "fulfillment { status }").is(t, "fulfillment.status", `"CANCELLED"`)
	equal(t, "tracking numbers", state(fake.Partial, "IN_PROGRESS").Shipments[0].TrackingNumbers, []string{"B1", "B2"})
	a.mutate(`fulfillmentCancel(id: "gid://shopify/Fulfillment/1")`, "").says(t, "userErrors.0.message", "Fulfillment not found.")
}

func TestOneLocationPerFulfillment(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	cart := fake.Split(twoOrigins(), quote.Request{Items: []quote.Item{{Name: "Gift card", Quantity: 1, NoShipping: true}}})
	routed := fulfillmentOrders(a, must.Get(a.PlaceOrder(t.Context(), cart, fake.MerchantRate)).ID)
	var got []string
	for _, fo := range routed {
		got = append(got, fo.text("deliveryMethod.methodType")+" from "+fo.text("assignedLocation.name"))
	}
	equal(t, "fulfillment orders", got, []string{"SHIPPING from Main warehouse", "SHIPPING from Tulsa", "NONE from Main warehouse"})
	a.mutate(fmt.Sprintf(`fulfillmentCreate(fulfillment: {lineItemsByFulfillmentOrder: [{fulfillmentOrderId: %q}, {fulfillmentOrderId: %q}]})`,
		routed[0].text("id"), routed[1].text("id")), "").says(t, "userErrors.0.message", "All fulfillment orders must be assigned to a single location.")
}

func TestMissingScopesFilterFulfillmentOrders(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{Scopes: []string{"read_orders", "write_assigned_fulfillment_orders"}})
	equal(t, "fulfillment orders", len(fulfillmentOrders(a, must.Get(a.PlaceOrder(t.Context(), plainCart(), fake.MerchantRate)).ID)), 0)
}

func TestEvents(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	id := must.Get(a.PlaceOrder(t.Context(), plainCart(), fake.MerchantRate)).ID
	fulfillment := a.change(fulfil(fulfillmentOrders(a, id)[0].text("id"), "", ""), "fulfillment { id }").text("fulfillment.id")
	events := fmt.Sprintf("orders/%s/fulfillments/%s/events", id, number(fulfillment))

	delivered := a.change(fmt.Sprintf(`fulfillmentEventCreate(fulfillmentEvent: {fulfillmentId: %q, status: DELIVERED,
		happenedAt: "2027-01-02T10:00:00+01:00", latitude: 45.5, city: "Lyon"})`, fulfillment), "fulfillmentEvent { id }").text("fulfillmentEvent.id")
	a.rest(http.MethodPost, events+".json", `{"event": {"status": "in_transit", "happened_at": "2027-01-01T10:00:00Z"}}`, 201).
		is(t, "fulfillment_event.order_id", string(id))
	a.rest(http.MethodPost, events+".json", `{"event": {"status": "IN_TRANSIT"}}`, 422).says(t, "errors.status", "not included")
	a.rest(http.MethodPost, events+".json", `{"fulfillment_event": {"status": "in_transit"}}`, 400)

	a.query(`query($id: ID!) { fulfillment(id: $id) { displayStatus deliveredAt events(first: 9) { nodes { status city latitude } } } }`, "id", fulfillment).
		is(t, "fulfillment", `{"displayStatus": "DELIVERED", "deliveredAt": "2027-01-02T09:00:00Z", "events": {"nodes": [
			{"status": "IN_TRANSIT", "city": null, "latitude": null}, {"status": "DELIVERED", "city": "Lyon", "latitude": 45.5}]}}`)
	a.query(`query($id: ID!) { node(id: $id) { ... on FulfillmentEvent { city } } }`, "id", delivered).is(t, "node.city", `"Lyon"`)
	order, _ := a.Order(id)
	equal(t, "status", order.Status, fake.Delivered)

	one := events + "/" + number(delivered) + ".json"
	a.rest(http.MethodGet, one, "", 200).is(t, "fulfillment_event.happened_at", `"2027-01-02T09:00:00+00:00"`)
	a.rest(http.MethodDelete, one, "", 200)
	a.rest(http.MethodDelete, one, "", 404)
	a.rest(http.MethodGet, events+".json", "", 200).is(t, "fulfillment_events.*.status", `["in_transit"]`)
	a.rest(http.MethodGet, fmt.Sprintf("orders/%s/fulfillments/%[1]s/events.json", number(fulfillment)), "", 404)
}
