package fakeshopify_test

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/schema"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/quote"
)

// listening returns a shop whose app has subscribed to every topic about orders.
func listening(t *testing.T, opts fakeshopify.Options) admin {
	opts.App = http.HandlerFunc(acknowledge)
	a := newAdmin(t, opts)
	for _, topic := range schema.Enum(schema.Latest, "WebhookSubscriptionTopic") {
		if strings.HasPrefix(topic, "ORDERS") || strings.HasPrefix(topic, "FULFILLMENT") || strings.HasPrefix(topic, "REFUNDS") {
			a.change(subscribe(topic, hooks), "")
		}
	}
	return a
}

// sent returns the topics and bodies of the webhooks that were acknowledged during do.
func (a admin) sent(do func()) (topics string, bodies []value) {
	before := len(a.Deliveries())
	do()
	for _, d := range a.Deliveries()[before:] {
		if d.Acknowledged {
			topics, bodies = strings.TrimSpace(topics+" "+d.Topic), append(bodies, parse(a.t, d.Body))
		}
	}
	return topics, bodies
}

func lamps(n int) []fake.Line { return []fake.Line{{SKU: "LAMP", Quantity: n}} }

// place orders three lamps at the merchant's rate.
func (a admin) place(opts fake.OrderOptions) carrierkit.ID {
	cart := plainCart()
	cart.Items[0].Quantity, opts.Code = 3, fake.MerchantRate
	return must.Get(a.Place(a.t.Context(), cart, opts)).ID
}

func (a admin) order(id carrierkit.ID, selection string) value {
	a.t.Helper()
	return a.query(`query($id: ID!) { order(id: $id) { `+selection+` } }`, "id", "gid://shopify/Order/"+id).at("order")
}

// parts describes each fulfillment order by its status and remaining quantities.
func (a admin) parts(id carrierkit.ID) string {
	a.t.Helper()
	var all []string
	for _, fo := range fulfillmentOrders(a, id) {
		all = append(all, fo.text("status")+fo.text("lineItems.nodes.*.remainingQuantity"))
	}
	return strings.Join(all, " ")
}

func TestAnOrdersLife(t *testing.T) {
	a := listening(t, fakeshopify.Options{})
	var id carrierkit.ID
	topics, _ := a.sent(func() { id = a.place(fake.OrderOptions{Unpaid: true}) })
	equal(t, "placed", topics, "orders/create fulfillment_orders/order_routing_complete")
	for _, step := range []struct {
		change                    fake.OrderChange
		topics, path, want, parts string
	}{
		{fake.OrderChange{Pay: true}, "orders/paid", "financial_status", `"paid"`, "OPEN[3]"},
		{fake.OrderChange{Destination: &quote.Address{Country: "CA", City: "Laval"}}, "", "shipping_address.city", `"Laval"`, "OPEN[3]"},
		{fake.OrderChange{Quantities: lamps(5)}, "orders/edited", "order_edit.line_items.additions.0.delta", "2", "OPEN[5]"},
		{fake.OrderChange{Quantities: lamps(4)}, "orders/edited", "order_edit.order_id", string(id), "OPEN[4]"},
		{fake.OrderChange{Hold: true}, "fulfillment_orders/placed_on_hold", "fulfillment_order.status", `"on_hold"`, "ON_HOLD[4]"},
		{fake.OrderChange{Release: true}, "fulfillment_orders/hold_released", "fulfillment_order.status", `"open"`, "OPEN[4]"},
		{fake.OrderChange{Split: lamps(1)}, "fulfillment_orders/split", "remaining_fulfillment_order.status", `"open"`, "OPEN[3] OPEN[1]"},
		{fake.OrderChange{Merge: true}, "fulfillment_orders/merged", "fulfillment_order_merges.fulfillment_order.status", `"open"`, "OPEN[4] CLOSED[]"},
		{fake.OrderChange{Ship: &fake.Shipment{Lines: lamps(1), TrackingNumbers: []string{"M1"}}},
			"fulfillments/create orders/partially_fulfilled", "tracking_number", `"M1"`, "IN_PROGRESS[3] CLOSED[]"},
		{fake.OrderChange{Move: true}, "fulfillment_orders/moved", "original_fulfillment_order.status", `"closed"`, "CLOSED[0] CLOSED[] OPEN[3]"},
		{fake.OrderChange{Refund: true}, "refunds/create", "transactions.0.amount", `"90.00"`, "CLOSED[0] CLOSED[] OPEN[3]"},
		{fake.OrderChange{Cancel: true}, "orders/cancelled fulfillment_orders/cancelled", "cancel_reason", `"customer"`, "CLOSED[0] CLOSED[] CANCELLED[3]"},
	} {
		topics, bodies := a.sent(func() { a.happens(id, step.change) })
		equal(t, "topics", topics, strings.TrimSpace(step.topics+" orders/updated"))
		bodies[0].is(t, step.path, step.want)
		equal(t, "parts after "+topics, a.parts(id), step.parts)
	}
	a.order(id, `displayFinancialStatus cancelReason edited billingAddress { countryCodeV2 } lineItems(first: 1) { nodes { quantity currentQuantity } }`).is(t, "",
		`{"displayFinancialStatus": "REFUNDED", "cancelReason": "CUSTOMER", "edited": true, "billingAddress": {"countryCodeV2": "US"},
		"lineItems": {"nodes": [{"quantity": 5, "currentQuantity": 4}]}}`)
	fulfillmentOrders(a, id)[2].is(t, "assignedLocation.name", `"Second warehouse"`)
}

func TestRefusedChangeLeavesNoTrace(t *testing.T) {
	a := listening(t, fakeshopify.Options{})
	id := a.place(fake.OrderOptions{})
	topics, _ := a.sent(func() {
		err := a.Change(t.Context(), "gid://shopify/Order/"+id, fake.OrderChange{Move: true, Hold: true, Ship: &fake.Shipment{}})
		equal(t, "shipping what is held is a conflict", errors.Is(err, carrierkit.ErrConflict), true)
		part := carrierkit.ID(fulfillmentOrders(a, id)[0].text("id"))
		equal(t, "a part is no order", errors.Is(a.Change(t.Context(), part, fake.OrderChange{Hold: true}), carrierkit.ErrNotFound), true)
	})
	equal(t, "what is left", topics+a.parts(id), "OPEN[3]")
	a.query(`{ locations(first: 9) { nodes { name } } }`).is(t, "locations.nodes.*.name", `["Main warehouse"]`)
}

func TestPayments(t *testing.T) {
	a := listening(t, fakeshopify.Options{})
	for opts, want := range map[fake.OrderOptions]string{
		{}: "PAID [shopify_payments]", {Authorized: true}: "AUTHORIZED [shopify_payments]",
		{Unpaid: true}: "PENDING [Bank Deposit]", {OnDelivery: true}: "PENDING [Cash on Delivery (COD)]",
	} {
		o := a.order(a.place(opts), "displayFinancialStatus paymentGatewayNames")
		equal(t, "payment", o.text("displayFinancialStatus")+" "+o.text("paymentGatewayNames"), want)
	}
	id := a.place(fake.OrderOptions{Authorized: true})
	topics, bodies := a.sent(func() { a.happens(id, fake.OrderChange{Refund: true}) })
	equal(t, "a void", topics+" "+bodies[0].text("financial_status"), "orders/updated voided")
}

func TestDiscountsAndCustoms(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{Customs: map[string]fake.Customs{"LAMP": {HSCode: "940521", OriginCountry: "PT"}}})
	cart := twoOrigins()
	cart.Totals.Discount = usd("10")
	id := must.Get(a.PlaceOrder(t.Context(), cart, fake.MerchantRate)).ID
	lines := a.order(id, `lineItems(first: 9) { nodes { net: discountedUnitPriceAfterAllDiscountsSet { shopMoney { amount } }
		variant { inventoryItem { harmonizedSystemCode countryCodeOfOrigin measurement { weight { value } } } } } }`).at("lineItems.nodes")
	lines.is(t, "*.net.shopMoney.amount", `["14.29", "3.57"]`)
	lines.is(t, "0.variant.inventoryItem", `{"harmonizedSystemCode": "940521", "countryCodeOfOrigin": "PT", "measurement": {"weight": {"value": 500}}}`)
	lines.is(t, "1.variant.inventoryItem.harmonizedSystemCode", "null")
	a.rest(http.MethodGet, "orders/"+string(id)+".json", "", 200).is(t, "order.line_items.*.discount_allocations.0.amount", `["5.71", "4.29"]`)

	narrow := adminOf(t, a.AddApp(fakeshopify.Options{Scopes: []string{"read_orders"}}))
	refused := narrow.try(`{ orders(first: 1) { nodes { name lineItems(first: 9) { nodes { variant { id } } } } } }`)
	refused.is(t, "data", "null")
	refused.is(t, "errors.*.extensions.requiredAccess", "[\"`read_products` access scope.\"]")
}

func TestPartsComeLate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := listening(t, fakeshopify.Options{PartsDelay: time.Minute})
		id := a.place(fake.OrderOptions{})
		equal(t, "at first", a.parts(id), "")
		a.query(`{ fulfillmentOrders(first: 9) { nodes { id } } }`).is(t, "fulfillmentOrders.nodes", "[]")
		start := time.Now()
		topics, _ := a.sent(func() { equal(t, "error", a.RetryWebhooks(t.Context()), nil) })
		equal(t, "later", fmt.Sprint(time.Since(start), " ", topics, " ", a.parts(id)), "1m0s fulfillment_orders/order_routing_complete OPEN[3]")

		id = a.place(fake.OrderOptions{})
		a.happens(id, fake.OrderChange{Hold: true})
		equal(t, "after a change", a.parts(id), "ON_HOLD[3]")
	})
}

func TestQuietParts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := listening(t, fakeshopify.Options{QuietParts: true, NoRoutingWebhook: true})
		var id carrierkit.ID
		topics, _ := a.sent(func() {
			id = a.place(fake.OrderOptions{})
			time.Sleep(time.Hour)
			a.happens(id, fake.OrderChange{Hold: true})
		})
		equal(t, "topics", topics, "orders/create orders/paid fulfillment_orders/placed_on_hold")
		a.query(`query($q: String) { orders(first: 9, query: $q) { nodes { name } } fulfillmentOrders(first: 9, query: $q) { nodes { orderName } } }`,
			"q", "updated_at:>'2000-01-01T00:30:00Z'").is(t, "", `{"orders": {"nodes": []}, "fulfillmentOrders": {"nodes": [{"orderName": "#1001"}]}}`)
	})
}

func TestHolds(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	id := a.place(fake.OrderOptions{})
	fo := fulfillmentOrders(a, id)[0]
	hold := func(more string) string {
		return fmt.Sprintf(`fulfillmentOrderHold(id: %q, fulfillmentHold: {reason: INCORRECT_ADDRESS, %s})`, fo.text("id"), more)
	}
	some := func(n int) string {
		return fmt.Sprintf(`fulfillmentOrderLineItems: [{id: %q, quantity: %d}]`, fo.text("lineItems.nodes.0.id"), n)
	}
	a.mutate(hold(some(4)), "fulfillmentOrder { id }").says(t, "userErrors.0.message", "quantity is invalid")
	held := a.change(hold(some(1)), "fulfillmentHold { id displayReason heldByRequestingApp } remainingFulfillmentOrder { status }")
	equal(t, "held", held.text("fulfillmentHold.displayReason")+" "+held.text("remainingFulfillmentOrder.status"), "Incorrect address OPEN")
	equal(t, "parts", a.parts(id), "ON_HOLD[1] OPEN[2]")
	a.mutate(hold(""), "").says(t, "userErrors.0.message", "already holds")
	a.mutate(fulfil(fo.text("id"), "", ""), "").says(t, "userErrors.0.message", "status= on_hold")

	other := adminOf(t, a.AddApp(fakeshopify.Options{}))
	other.change(hold(""), "fulfillmentOrder { fulfillmentHolds { heldByRequestingApp } }").is(t, "fulfillmentOrder.fulfillmentHolds.*.heldByRequestingApp", "[false, true]")
	a.change(fmt.Sprintf(`fulfillmentOrderReleaseHold(id: %q, holdIds: [%q])`, fo.text("id"), held.text("fulfillmentHold.id")), "")
	equal(t, "with one hold left", a.parts(id), "ON_HOLD[1] OPEN[2]")
	release := fmt.Sprintf(`fulfillmentOrderReleaseHold(id: %q)`, fo.text("id"))
	other.change(release, "fulfillmentOrder { status fulfillmentHolds { id } }").is(t, "fulfillmentOrder", `{"status": "OPEN", "fulfillmentHolds": []}`)
	other.mutate(release, "").says(t, "userErrors.0.message", "no such hold")
}
