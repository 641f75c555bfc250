package fakeshopify_test

import (
	"net/http"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

func (a admin) read(order carrierkit.ID, selection string) value {
	a.t.Helper()
	return a.query(`query($id: ID!) { order(id: $id) { `+selection+` } }`, "id", "gid://shopify/Order/"+order).at("order")
}

// owes checks an order's status, and then its total, outstanding and capturable amounts.
func (a admin) owes(order carrierkit.ID, status string, amounts ...string) {
	a.t.Helper()
	const money = " { presentmentMoney { amount } } "
	got := a.read(order, "displayFinancialStatus a: currentTotalPriceSet"+money+"b: totalOutstandingSet"+money+"c: totalCapturableSet"+money)
	equal(a.t, "status", got.text("displayFinancialStatus"), status)
	for i, alias := range []string{"a", "b", "c"} {
		equal(a.t, status+" "+alias, usd(got.text(alias+".presentmentMoney.amount")), usd(amounts[i]))
	}
}

func TestPartlyPaidOrders(t *testing.T) {
	a := listening(t, fakeshopify.Options{})
	var cash carrierkit.ID
	_, bodies := a.sent(func() { cash = a.place(fake.OrderOptions{OnDelivery: true, Prepaid: usd("25"), Note: "side door"}) })
	bodies[0].is(t, "payment_gateway_names", `["gift_card","Cash on Delivery (COD)"]`)
	bodies[0].is(t, "total_outstanding", `"45.00"`)
	bodies[0].is(t, "note", `"side door"`)
	a.owes(cash, "PARTIALLY_PAID", "70", "45", "0")
	a.happens(cash, fake.OrderChange{Hold: true})
	a.read(cash, "fulfillmentOrders(first: 1) { nodes { fulfillmentHolds { reason } } }").
		is(t, "fulfillmentOrders.nodes.0.fulfillmentHolds", `[{"reason":"AWAITING_PAYMENT"}]`)
	_, bodies = a.sent(func() { a.happens(cash, fake.OrderChange{Refund: true}) })
	bodies[0].is(t, "transactions.0.amount", `"25.00"`)
	a.owes(cash, "REFUNDED", "70", "0", "0")

	card := a.place(fake.OrderOptions{Authorized: true})
	a.happens(card, fake.OrderChange{PayPart: usd("30")})
	a.owes(card, "PARTIALLY_PAID", "70", "0", "40")
}

func TestTermsNeedTheirScope(t *testing.T) {
	const terms = "paymentGatewayNames paymentTerms { paymentTermsType }"
	a := newAdmin(t, fakeshopify.Options{})
	got := a.read(a.place(fake.OrderOptions{Invoice: true}), terms)
	got.is(t, "paymentGatewayNames", `["manual"]`)
	got.is(t, "paymentTerms.paymentTermsType", `"NET"`)
	got = a.read(a.place(fake.OrderOptions{OnDelivery: true, Gateway: "Contra entrega"}), terms)
	got.is(t, "paymentGatewayNames", `["Contra entrega"]`)
	got.is(t, "paymentTerms", "null")
	other := adminOf(t, a.AddApp(fakeshopify.Options{Scopes: []string{"read_orders"}}))
	other.try("{ orders(first: 1) { nodes { "+terms+" } } }").says(t, "errors.0.message", "read_payment_terms")
}

func TestRefundedLines(t *testing.T) {
	a := listening(t, fakeshopify.Options{})
	order := a.place(fake.OrderOptions{})
	simtest.Is(t, a.Change(t.Context(), order, fake.OrderChange{RefundLines: lamps(1), RefundShipped: true}), carrierkit.ErrConflict)
	a.happens(order, fake.OrderChange{Ship: &fake.Shipment{Lines: lamps(1)}})
	for _, step := range []struct {
		shipped bool
		want    string
	}{
		{true, `{"quantity":3,"currentQuantity":2,"unfulfilledQuantity":2}`},
		{false, `{"quantity":3,"currentQuantity":1,"unfulfilledQuantity":1}`},
	} {
		topics, bodies := a.sent(func() { a.happens(order, fake.OrderChange{RefundLines: lamps(1), RefundShipped: step.shipped}) })
		equal(t, "topics", topics, "refunds/create orders/updated")
		bodies[0].is(t, "transactions.0.amount", `"20.00"`)
		a.read(order, "lineItems(first: 1) { nodes { quantity currentQuantity unfulfilledQuantity } }").is(t, "lineItems.nodes.0", step.want)
	}
	a.owes(order, "PARTIALLY_REFUNDED", "30", "0", "0")
	simtest.Is(t, a.Change(t.Context(), order, fake.OrderChange{RefundLines: lamps(2)}), carrierkit.ErrConflict)
}

func TestWhatALabelNeeds(t *testing.T) {
	a, cart := listening(t, fakeshopify.Options{NoAddressName: true}), plainCart()
	cart.Destination = quote.Address{Country: "KR", Name: "Min Kim", TaxID: "P123"}
	var order carrierkit.ID
	_, bodies := a.sent(func() {
		order = must.Get(a.Place(t.Context(), cart, fake.OrderOptions{Code: fake.MerchantRate, DutiesPaid: true})).ID
	})
	address := bodies[0].at("shipping_address").v.(object)
	_, named := address["name"]
	equal(t, "name", []any{named, address["first_name"], address["last_name"]}, []any{false, "Min", "Kim"})
	const label = `shippingAddress { name countryCodeV2 } localizedFields(first: 5, purposes: [SHIPPING, TAX]) { nodes { key value } }
		fulfillmentOrders(first: 1) { nodes { status destination { countryCode } internationalDuties { incoterm } } }`
	got := a.read(order, label)
	got.is(t, "localizedFields.nodes", `[{"key":"SHIPPING_CREDENTIAL_KR","value":"P123"}]`)
	got.is(t, "fulfillmentOrders.nodes.0.internationalDuties.incoterm", `"DDP"`)

	a.happens(order, fake.OrderChange{Destination: &quote.Address{}, Quantities: lamps(0)})
	got = a.read(order, label)
	got.is(t, "shippingAddress", `{"name":null,"countryCodeV2":null}`)
	got.is(t, "fulfillmentOrders.nodes.0.status", `"CLOSED"`)
}

const routing = `sourceName shippingLines(first: 5) { nodes { code source } } all: shippingLines(first: 5, includeRemovals: true) { nodes { isRemoved } }
	fulfillmentOrders(first: 5) { nodes { deliveryMethod { methodType serviceCode } lineItems(first: 5) { nodes { shippingLine { code } } } } }`

func TestOrdersWithNoAppsRate(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	for opts, want := range map[fake.OrderOptions][3]string{
		{Code: fake.CustomRate}:         {"shopify_draft_order", `[{"code":"custom","source":"shopify"}]`, `{"methodType":"SHIPPING","serviceCode":"custom"}`},
		{Code: fake.NoRate}:             {"shopify_draft_order", `[]`, `{"methodType":"SHIPPING","serviceCode":null}`},
		{Code: fake.NoRate, Till: true}: {"pos", `[]`, `{"methodType":"RETAIL","serviceCode":null}`},
	} {
		got := a.read(must.Get(a.Place(t.Context(), plainCart(), opts)).ID, routing)
		equal(t, "source", got.text("sourceName"), want[0])
		got.is(t, "shippingLines.nodes", want[1])
		got.is(t, "fulfillmentOrders.nodes.0.deliveryMethod", want[2])
	}
}

func TestAReplacedRate(t *testing.T) {
	for lose, code := range map[bool]string{false: `"Flat rate"`, true: `"custom"`} {
		a := listening(t, fakeshopify.Options{PartsLoseCode: lose})
		order := a.place(fake.OrderOptions{Unpaid: true})
		topics, bodies := a.sent(func() { a.happens(order, fake.OrderChange{ReplaceRate: "Express"}) })
		equal(t, "topics", topics, "orders/edited orders/updated")
		bodies[1].is(t, "shipping_lines.0.is_removed", "true")
		bodies[1].is(t, "shipping_lines.1.title", `"Express"`)
		got := a.read(order, routing)
		got.is(t, "shippingLines.nodes", `[{"code":"custom","source":"shopify"}]`)
		got.is(t, "all.nodes", `[{"isRemoved":true},{"isRemoved":false}]`)
		got.is(t, "fulfillmentOrders.nodes.0.deliveryMethod.serviceCode", code)
		a.owes(order, "PENDING", "70", "70", "0")
	}
}

func TestAMergedPartOfTwoCarriers(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{App: quoting(rate("ours", "Ours", "500"))})
	a.attached("Acme")
	adminOf(t, a.AddApp(fakeshopify.Options{App: quoting(rate("theirs", "Theirs", "700"))})).attached("Rival")
	opts := fake.OrderOptions{Code: "ours", SecondCode: "theirs"}
	_, err := a.Place(t.Context(), plainCart(), opts)
	simtest.Is(t, err, carrierkit.ErrInvalid)

	order := must.Get(a.Place(t.Context(), simtest.Cart("ordinary"), opts))
	equal(t, "total", order.Total, usd("91"))
	got := a.read(order.ID, routing)
	got.is(t, "shippingLines.nodes", `[{"code":"ours","source":"Acme"},{"code":"theirs","source":"Rival"}]`)
	got.is(t, "fulfillmentOrders.nodes.1.deliveryMethod.serviceCode", `"theirs"`)
	a.happens(order.ID, fake.OrderChange{Merge: true})
	got = a.read(order.ID, routing).at("fulfillmentOrders.nodes.0")
	got.is(t, "deliveryMethod.serviceCode", `"ours"`)
	got.is(t, "lineItems.nodes", `[{"shippingLine":{"code":"ours"}},{"shippingLine":{"code":"theirs"}}]`)
}

func TestAPartAtAnotherAppsService(t *testing.T) {
	a := listening(t, fakeshopify.Options{})
	order := a.place(fake.OrderOptions{})
	topics, _ := a.sent(func() { a.happens(order, fake.OrderChange{ToOtherService: true}) })
	equal(t, "topics", topics, "fulfillment_orders/moved orders/updated")
	now, _ := a.Order(order)
	equal(t, "state", now.Parts[0].State, ship.OtherService)
	part := a.read(order, `fulfillmentOrders(first: 1) { nodes { id supportedActions { action } assignedLocation { location { fulfillmentService { type } } } } }`).
		at("fulfillmentOrders.nodes.0")
	part.is(t, "supportedActions", `[{"action":"REQUEST_FULFILLMENT"},{"action":"MOVE"},{"action":"HOLD"},{"action":"SPLIT"}]`)
	part.is(t, "assignedLocation.location.fulfillmentService.type", `"THIRD_PARTY"`)
	a.mutate(fulfil(part.text("id"), "", ""), "").
		is(t, "userErrors", `[{"field":["fulfillment"],"message":"The api_client does not have access to the fulfillment order."}]`)

	plain := adminOf(t, a.AddApp(fakeshopify.Options{Scopes: []string{"read_orders", "write_merchant_managed_fulfillment_orders"}}))
	plain.read(order, routing).is(t, "fulfillmentOrders.nodes", "[]")
	a.happens(order, fake.OrderChange{Move: true})
	plain.change(fulfil(part.text("id"), "", ""), "")
}

func TestRenumberAndDelete(t *testing.T) {
	a := listening(t, fakeshopify.Options{})
	order := a.place(fake.OrderOptions{})
	a.happens(order, fake.OrderChange{Ship: &fake.Shipment{TrackingNumbers: []string{"T1"}}})
	now, _ := a.Order(order)
	boxes := &fake.Shipment{ID: now.Shipments[0].ID, TrackingNumbers: []string{"B1", "B2"}}
	topics, _ := a.sent(func() { a.happens(order, fake.OrderChange{Renumber: boxes}) })
	equal(t, "topics", topics, "fulfillments/update orders/updated")
	const byName = `{ orders(first: 5, query: "name:#1001") { nodes { fulfillments { trackingInfo { number } } } } }`
	a.place(fake.OrderOptions{})
	a.query(byName).is(t, "orders.nodes", `[{"fulfillments":[{"trackingInfo":[{"number":"B1"},{"number":"B2"}]}]}]`)

	topics, bodies := a.sent(func() { a.happens(order, fake.OrderChange{Delete: true}) })
	equal(t, "topics", topics, "orders/delete")
	bodies[0].is(t, "id", string(order))
	a.query(byName).is(t, "orders.nodes", "[]")
	a.rest(http.MethodGet, "orders/"+string(order)+".json", "", http.StatusNotFound)
}
