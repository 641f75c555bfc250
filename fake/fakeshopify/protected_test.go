package fakeshopify_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/quote"
)

func TestWithoutLevelOne(t *testing.T) {
	a := listening(t, fakeshopify.Options{})
	a.Withhold(fakeshopify.CustomerData)
	id := a.place(fake.OrderOptions{})
	equal(t, "webhooks", len(a.Deliveries()), 0)
	for _, query := range []string{`{ orders(first: 1) { nodes { id } } }`, fmt.Sprintf(`{ order(id: "gid://shopify/Order/%s") { id } }`, id)} {
		refused := a.try(query)
		refused.says(t, "errors.0.message", "This app is not approved to access the Order object")
		refused.is(t, "errors.0.extensions.code", `"ACCESS_DENIED"`)
	}
	a.rest(http.MethodGet, "orders/"+string(id)+".json", "", 403).says(t, "errors", "not approved to access REST endpoints with protected customer data")
	a.mutate(subscribe("ORDERS_CREATE", hooks+"2"), "").says(t, "userErrors.0.message", "not approved to subscribe to webhook topics")
	a.change(subscribe("APP_UNINSTALLED", hooks), "")
	a.carrier("Acme Post")

	a.Withhold(0)
	a.order(id, "name").is(t, "name", `"#1001"`)
}

func TestWithoutLevelTwo(t *testing.T) {
	cart := plainCart()
	cart.Destination = quote.Address{Country: "US", City: "Salem", Name: "Test Buyer", Address1: "3 Elm Row", Phone: "555-0100", Email: "buyer@example.com"}
	for withheld, c := range map[fakeshopify.ProtectedData]struct{ path, want string }{
		fakeshopify.CustomerName:    {"[order shippingAddress name]", "<nil> 3 Elm Row 555-0100 buyer@example.com Salem"},
		fakeshopify.CustomerAddress: {"[order shippingAddress address1]", "Test Buyer <nil> 555-0100 buyer@example.com Salem"},
		fakeshopify.CustomerPhone:   {"[order shippingAddress phone]", "Test Buyer 3 Elm Row <nil> buyer@example.com Salem"},
		fakeshopify.CustomerEmail:   {"[order email]", "Test Buyer 3 Elm Row 555-0100 <nil> Salem"},
	} {
		a := listening(t, fakeshopify.Options{Withheld: withheld})
		shows := func(where string, order value, member string) {
			to := order.at(member)
			equal(t, where, fmt.Sprintf("%s %s %s %s %s", to.text("name"), to.text("address1"), to.text("phone"), order.text("email"), to.text("city")), c.want)
		}
		id := must.Get(a.PlaceOrder(t.Context(), cart, fake.MerchantRate)).ID
		reply := a.try(`query($id: ID!) { order(id: $id) { email shippingAddress { name address1 phone city } } }`, "id", "gid://shopify/Order/"+id)
		equal(t, "paths", reply.text("errors.*.path"), "["+c.path+"]")
		reply.says(t, "errors.0.message", "This app is not approved to use the")
		shows("GraphQL", reply.at("data.order"), "shippingAddress")
		shows("REST", a.rest(http.MethodGet, "orders/"+string(id)+".json", "", 200).at("order"), "shipping_address")
		shows("webhook", parse(t, a.Deliveries()[0].Body), "shipping_address")
	}
}

func TestEventIsAppliedThoughItsAddressIsWithheld(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{Withheld: fakeshopify.CustomerAddress})
	id := a.place(fake.OrderOptions{})
	fulfillment := a.change(fulfil(fulfillmentOrders(a, id)[0].text("id"), "", ""), "fulfillment { id }").text("fulfillment.id")
	reply := a.try(`mutation($id: ID!) { it: fulfillmentEventCreate(fulfillmentEvent: {fulfillmentId: $id, status: DELAYED, city: "Salem"}) {
		fulfillmentEvent { status city } } }`, "id", fulfillment)
	reply.is(t, "data.it.fulfillmentEvent", `{"status": "DELAYED", "city": null}`)
	reply.is(t, "errors.*.path", `[["it", "fulfillmentEvent", "city"]]`)
	a.rest(http.MethodGet, fmt.Sprintf("orders/%s/fulfillments/%s/events.json", id, number(fulfillment)), "", 200).is(t, "fulfillment_events.*.city", "[null]")
}
