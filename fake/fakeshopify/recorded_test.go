package fakeshopify_test

import (
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
)

func TestCancellingAFulfillment(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	id := a.place(fake.OrderOptions{})
	fo := fulfillmentOrders(a, id)[0]
	fo.is(t, "supportedActions.*.action", `["CREATE_FULFILLMENT", "REPORT_PROGRESS", "MOVE", "HOLD", "SPLIT"]`)
	shipAndCancel := func(lines string) {
		made := a.change(fulfil(fo.text("id"), lines, ""), "fulfillment { id service { handle } originAddress { city } }").at("fulfillment")
		equal(t, "a plain fulfillment", made.text("service.handle")+made.text("originAddress"), "manual<nil>")
		for range 2 {
			a.change(fmt.Sprintf(`fulfillmentCancel(id: %q)`, made.text("id")), "")
		}
	}
	shipAndCancel(fmt.Sprintf("{id: %q, quantity: 1}", fo.text("lineItems.nodes.0.id")))
	equal(t, "after a partial one", a.parts(id), "OPEN[3]")
	shipAndCancel("")
	equal(t, "after a whole one", a.parts(id), "CLOSED[3] OPEN[3]")
	if fulfillmentOrders(a, id)[1].text("lineItems.nodes.0.id") == fo.text("lineItems.nodes.0.id") {
		t.Error("the new fulfillment order's line has the old one's id")
	}

	a.happens(id, fake.OrderChange{Ship: &fake.Shipment{}})
	order, _ := a.Order(id)
	a.happens(id, fake.OrderChange{CancelShipment: order.Shipments[2].ID})
	equal(t, "after the merchant's", a.parts(id), "CLOSED[3] CLOSED[3] OPEN[3]")
}

func TestRecordedRefusals(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	one, two := a.place(fake.OrderOptions{}), a.place(fake.OrderOptions{})
	first, second := fulfillmentOrders(a, one)[0].text("id"), fulfillmentOrders(a, two)[0].text("id")
	const unknownLine = `{id: "gid://shopify/FulfillmentOrderLineItem/1", quantity: %d}`
	sub := a.change(subscribe("APP_UNINSTALLED", "  "+hooks+" "), "webhookSubscription { id uri }").at("webhookSubscription")
	equal(t, "trimmed", sub.text("uri"), hooks)
	const address = " [webhookSubscription callbackUrl]"
	for _, c := range [][2]string{
		{`fulfillmentCancel(id: "gid://shopify/Fulfillment/1")`, "Fulfillment not found. [id]"},
		{`fulfillmentEventCreate(fulfillmentEvent: {fulfillmentId: "gid://shopify/Fulfillment/1", status: DELAYED})`,
			"Fulfillment does not exist. [fulfillmentEvent fulfillmentId]"},
		{fulfil("gid://shopify/FulfillmentOrder/1", fmt.Sprintf(unknownLine, 0), ""),
			"Quantity must be greater than 0 [fulfillment lineItemsByFulfillmentOrder 0 fulfillmentOrderLineItems 0 quantity]"},
		{fulfil(first, fmt.Sprintf(unknownLine, 1), ""), "Fulfillment order line item does not exist. [fulfillment]"},
		{fmt.Sprintf(`fulfillmentCreate(fulfillment: {lineItemsByFulfillmentOrder: [{fulfillmentOrderId: %q}, {fulfillmentOrderId: %q}]})`, first, second),
			fmt.Sprintf("All fulfillment orders must belong to the same order. Multiple orders with ids [%s, %s] were found. [fulfillment]", one, two)},
		{createCarrier("Acme", "https://shopify.com/rates", true), "Shipping rate provider callback url invalid host <nil>"},
		{subscribe("SHOP_UPDATE", "https://localhost:8443/"), "Address cannot be a Shopify or an internal domain" + address},
		{subscribe("SHOP_UPDATE", "https://example.myshopify.com/"), "Address cannot be a Shopify or an internal domain" + address},
		{subscribe("SHOP_UPDATE", "ftp://app.example/"), "Address protocol ftp:// is not supported" + address},
		{subscribe("SHOP_UPDATE", "  "), "Address can't be blank" + address},
		{fmt.Sprintf(`webhookSubscriptionUpdate(id: %q, webhookSubscription: {uri: ""})`, sub.text("id")), "Address can't be blank" + address},
		{`deliveryProfileUpdate(id: "gid://shopify/DeliveryProfile/1", profile: {})`, "Profile could not be updated. <nil>"},
		{`deliveryProfileCreate(profile: {name: "Bulky", locationGroupsToCreate: [{zonesToCreate: [{name: "France", countries: [{code: FR}],
			methodDefinitionsToUpdate: [{id: "gid://shopify/DeliveryMethodDefinition/1"}]}]}]})`,
			"Profile is invalid: Input cannot include method_definitions_to_update on create. <nil>"},
	} {
		refusal := a.mutate(c[0], "").at("userErrors.0")
		equal(t, c[0], refusal.text("message")+" "+refusal.text("field"), c[1])
	}
	a.try("mutation { "+fulfil("gid://shopify/FulfillmentOrder/0", "", "")+" { userErrors { message } } }").is(t, "errors.0.extensions.code", `"RESOURCE_NOT_FOUND"`)
	a.try(`mutation { fulfillmentTrackingInfoUpdate(fulfillmentId: "gid://shopify/Fulfillment/1", trackingInfoInput: {}) { userErrors { message } } }`).
		is(t, "extensions.cost.requestedQueryCost", "50")
}

func TestProfileCountsOnlyWhatHasRates(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	must.Get(a.AddZone(fakeshopify.Zone{Name: "Europe", Countries: []string{"FR", "DE"}}))
	read := func() string {
		p := a.query(`{ deliveryProfiles(first: 1) { nodes { originLocationCount zoneCountryCount
			profileLocationGroups { countriesInAnyZone { country { code { countryCode } } } } } } }`).at("deliveryProfiles.nodes.0")
		return p.text("originLocationCount") + " " + p.text("zoneCountryCount") + " " + p.text("profileLocationGroups.0.countriesInAnyZone.*.country.code.countryCode")
	}
	equal(t, "with no rate", read(), "0 0 [<nil> DE FR US]")
	must.Get(a.AddMethod("Europe", flat("Post", "9")))
	equal(t, "with one", read(), "1 2 [<nil> DE FR US]")
}

func TestXMLSubscriptionIsAnotherOne(t *testing.T) {
	var types []string
	a := newAdmin(t, fakeshopify.Options{App: http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		types = append(types, r.Header.Get("Content-Type"))
	})})
	a.change(subscribe("ORDERS_CREATE", hooks), "")
	a.change(strings.Replace(subscribe("ORDERS_CREATE", hooks), "uri:", "format: XML, uri:", 1), "")
	cart := plainCart()
	cart.Items[0].Name = "Nuts & <bolts>"
	must.Get(a.PlaceOrder(t.Context(), cart, fake.MerchantRate))
	equal(t, "content types", types, []string{"application/json", "application/xml"})
	var order struct {
		Title string `xml:"line-items>line-item>title"`
	}
	equal(t, "error", xml.Unmarshal(a.Deliveries()[1].Body, &order), nil)
	equal(t, "title", order.Title, "Nuts & <bolts>")
}

func TestRefusalSaysThatTheSchemaIsPartial(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	for query, partial := range map[string]bool{
		`{ shop { description } }`: true,
		`{ orders(first: 1, savedSearchId: "gid://shopify/SavedSearch/1") { nodes { id } } }`:             true,
		`{ orders(first: 1, sortKey: TOTAL_PRICE) { nodes { id } } }`:                                     true,
		`{ node(id: "gid://shopify/Customer/1") { ... on Customer { id } } }`:                             true,
		`query($k: OrderSortKeys) { orders(first: 1, sortKey: $k) { nodes { id } } }`:                     true,
		`mutation { marketUpdate(id: "gid://shopify/Market/1", input: {handle: "a"}) { market { id } } }`: true,
		"# invalid on purpose\n" + `{ orders(first: "one") { nodes { id } } }`:                            false,
		"# invalid on purpose\n{ shop {":                                                                  false,
	} {
		message := a.try(query, "k", "TOTAL_PRICE").text("errors.0.message")
		equal(t, message, strings.Contains(message, "only part of Shopify's schema"), partial)
	}
}

func TestMerchantTakesACarrierAway(t *testing.T) {
	for _, marketDriven := range []bool{false, true} {
		a := newAdmin(t, fakeshopify.Options{App: standard, MarketDriven: marketDriven})
		id := carrierkit.ID(a.attached("Acme Post"))
		a.shows(plainCart(), "std 12.95 USD")
		equal(t, "error", a.DetachCarrier(id), nil)
		hides(t, a.shows(plainCart()), "not attached")
		equal(t, "still active", a.Carriers()[0].Active, true)
	}
}

func TestShippingSwitchedOff(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{App: standard, MarketDriven: true})
	id := carrierkit.ID(a.attached("Acme Post"))
	equal(t, "error", errors.Join(a.SwitchShipping("United States", false), a.SwitchShipping("International", false)), nil)
	a.query(`{ markets(first: 9) { nodes { delivery { shipping { isEnabled } } } } }`).is(t, "markets.nodes.*.delivery.shipping.isEnabled", "[false, false]")
	a.shows(plainCart())
	equal(t, "attaching is a conflict", errors.Is(a.AttachCarrier(id), carrierkit.ErrConflict), true)
	equal(t, "error", a.SwitchShipping("United States", true), nil)
	a.shows(plainCart(), "std 12.95 USD")
}
