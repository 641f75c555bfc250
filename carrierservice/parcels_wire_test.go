package carrierservice_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/carrierkit/carrierkit"
	cs "github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

const (
	mugLine = `"lineItem":{"id":"gid://shopify/LineItem/11"}`
	alder   = `"address1":"20 Alder Court","city":"Portland","zip":"97205","province":"Oregon"`
)

func page(nodes ...string) string {
	return `{"nodes":[` + strings.Join(nodes, ",") + `],` + lastPage + `}`
}

// mugPart is a fulfillment order for mugs. Its line's id is its own followed by 0.
func mugPart(id int, status string, total, remaining int, more string) string {
	line := fmt.Sprintf(`{"id":"gid://shopify/FulfillmentOrderLineItem/%d0","totalQuantity":%d,"remainingQuantity":%d,%s}`, id, total, remaining, mugLine)
	return fmt.Sprintf(`{"id":"gid://shopify/FulfillmentOrder/%d","status":%q,"lineItems":%s%s}`, id, status, page(line), more)
}

func mugFulfillment(id int, status string, mugs int, parts ...int) string {
	var refs []string
	for _, part := range parts {
		refs = append(refs, fmt.Sprintf(`{"id":"gid://shopify/FulfillmentOrder/%d"}`, part))
	}
	return fmt.Sprintf(`{"id":"gid://shopify/Fulfillment/%d","status":%q,"createdAt":"2027-01-0%[1]dT10:00:00Z","fulfillmentOrders":%[3]s,"fulfillmentLineItems":%s}`,
		id, status, page(refs...), page(fmt.Sprintf(`{"quantity":%d,%s}`, mugs, mugLine)))
}

func mugOrder(t *testing.T, parts string, fulfillments ...string) wiretest.Step {
	return graphQL(t, "order", `{"id":"gid://shopify/Order/7"}`, `{"order":{"id":"gid://shopify/Order/7","currencyCode":"USD","phone":"+15550100","email":"b@buyer.example",
		"shippingAddress":{`+alder+`,"phone":"+15550199","provinceCode":"OR","countryCodeV2":"US","country":"United States","latitude":45.5,"longitude":-122.7},
		"shippingLines":`+page()+`,"lineItems":`+page(`{"id":"gid://shopify/LineItem/11","name":"Mug","currentQuantity":9,
			"originalUnitPriceSet":{"shopMoney":{"amount":"18.5","currencyCode":"USD"}},
			"discountedUnitPriceAfterAllDiscountsSet":{"shopMoney":{"amount":"0.0","currencyCode":"USD"}}}`)+`,
		"fulfillmentOrders":`+parts+`,"fulfillments":[`+strings.Join(fulfillments, ",")+`]}}`)
}

func listMugs(t *testing.T, parts string, fulfillments ...string) []ship.Parcel {
	return must.Get(scripted(t, false, mugOrder(t, parts, fulfillments...)).Parcels.List(t.Context(), identity, "7"))
}

func TestEveryStatusHasAState(t *testing.T) {
	for status, want := range map[string]ship.State{
		"OPEN": ship.Open, "IN_PROGRESS": ship.Open, "ON_HOLD": ship.Held, "SCHEDULED": ship.Held, "INCOMPLETE": ship.Held,
		"CANCELLED": ship.Cancelled, "CLOSED": ship.Cancelled, "NEW_KIND": "",
	} {
		got := listMugs(t, page(mugPart(4, status, 2, 2, "")), mugFulfillment(1, "FAILURE", 2, 4))[0]
		if got.State != want || (got.Lines == nil) != (want == ship.Cancelled) {
			t.Errorf("%s is %q with %d lines, want %q", status, got.State, len(got.Lines), want)
		}
	}
	// The box that completed it was cancelled, so its last mug is in another part.
	got := listMugs(t, page(mugPart(4, "CLOSED", 2, 1, "")), mugFulfillment(1, "SUCCESS", 1, 4), mugFulfillment(2, "CANCELLED", 1, 4))[0]
	if got.State != ship.Shipped || got.Lines != nil {
		t.Errorf("got %+v", got)
	}
}

func TestAPartsOwnAddressesAndPrices(t *testing.T) {
	list := listMugs(t, page(
		mugPart(4, "OPEN", 2, 2, `,"destination":{`+alder+`,"countryCode":"US","firstName":"B","lastName":"Uyer"},"assignedLocation":{"name":"Depot","province":"Nevada","countryCode":"US",
			"location":{"id":"gid://shopify/Location/3","address":{"province":"Nevada","provinceCode":"NV","countryCode":"US"}}}`),
		mugPart(5, "OPEN", 2, 2, `,"destination":{"city":"Boise","province":"Idaho","countryCode":"US"}`)))
	wiretest.WantResult(t, list[0].From, quote.Address{Name: "Depot", Province: "Nevada", ProvinceCode: "NV", Country: "US", LocationID: "3"})
	same := list[0].Order.Destination
	same.Name = "B Uyer"
	wiretest.WantResult(t, list[0].To, same)
	wiretest.WantResult(t, list[1].To, quote.Address{City: "Boise", Province: "Idaho", Country: "US", CountryName: "United States", Phone: "+15550100", Email: "b@buyer.example"})
	wiretest.WantResult(t, list[0].Lines, []ship.Line{{ID: "11", Item: quote.Item{Name: "Mug", Quantity: 2, Price: usd("0"), GramsUnknown: true}}})
	wiretest.WantResult(t, list[0].Order.Lines[0].Price, usd("18.50"))
}

func TestAFulfillmentOfSeveralPartsIsDivided(t *testing.T) {
	list := listMugs(t, page(mugPart(4, "CLOSED", 3, 0, ""), mugPart(5, "IN_PROGRESS", 6, 2, "")),
		mugFulfillment(2, "SUCCESS", 1, 4), mugFulfillment(1, "SUCCESS", 6, 4, 5))
	mugs := func(id carrierkit.ID, n int) ship.Shipment {
		return ship.Shipment{ID: id, Lines: []ship.Quantity{{LineID: "11", Quantity: n}}}
	}
	wiretest.WantResult(t, list[0].Shipments, []ship.Shipment{mugs("1", 2), mugs("2", 1)})
	wiretest.WantResult(t, list[1].Shipments, []ship.Shipment{mugs("1", 4)})
}

func TestShipNamesThePartsOwnLines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := scripted(t, false, mugOrder(t, page(mugPart(4, "OPEN", 3, 2, ""))),
			graphQL(t, "fulfillmentCreate", `{"input":{"notifyCustomer":true,"trackingInfo":{"company":"Acme","numbers":["A1"]},"lineItemsByFulfillmentOrder":[
				{"fulfillmentOrderId":"gid://shopify/FulfillmentOrder/4","fulfillmentOrderLineItems":[{"id":"gid://shopify/FulfillmentOrderLineItem/40","quantity":2}]}]}}`,
				`{"fulfillmentCreate":{"userErrors":[{"message":"Invalid fulfillment order line item quantity requested."}]}}`),
			mugOrder(t, page(mugPart(4, "OPEN", 1, 1, ""))))
		_, err := c.Parcels.Ship(t.Context(), ship.Key{Platform: carrierkit.Shopify, Shop: "acme.myshopify.com", OrderID: "7", PartID: "4"},
			ship.Dispatch{Tracking: ship.Tracking{Company: "Acme", Number: "A1"}, NotifyCustomer: true})
		wiretest.WantError(t, err, carrierkit.ErrConflict, "changed since it was read")
	})
}

func TestTrackingThatWasReadCanBeWritten(t *testing.T) {
	const node = `{"id":"8","trackingInfo":[{"company":"Acme","number":null},{"company":"Acme","number":"A1","url":"soon"},{"company":"Acme","number":"A2","url":"https://t.example/A2"}]}`
	c := scripted(t, false,
		graphQL(t, "order", `{"id":"gid://shopify/Order/7"}`, `{"order":{"fulfillments":[`+node+`]}}`),
		graphQL(t, "fulfillmentTrackingInfoUpdate", `{"id":"gid://shopify/Fulfillment/8","notify":false,"input":{"company":"Acme","numbers":["A2","A1"],"urls":["https://t.example/A2"]}}`,
			`{"fulfillmentTrackingInfoUpdate":{"fulfillment":`+node+`}}`))
	f := must.Get(c.Fulfillments.List(t.Context(), "7"))[0]
	must.Get(c.Fulfillments.UpdateTracking(t.Context(), f.Ref(), cs.TrackingUpdate{Tracking: f.Tracking}))
}

func TestShortListsAreReadToTheirEnd(t *testing.T) {
	more := func(node string) string { return `{"nodes":[` + node + `],` + morePages + `}` }
	first := mugOrder(t, page(mugPart(4, "CLOSED", 1, 0, ""), mugPart(5, "CLOSED", 1, 0, "")), strings.Replace(mugFulfillment(1, "SUCCESS", 2, 4), lastPage, morePages, 1))
	first.Reply = strings.Replace(first.Reply, page(), more(`{"source":"Rival","isRemoved":true}`), 1)
	c := scripted(t, false, first,
		graphQL(t, "fulfillment", `{"id":"gid://shopify/Fulfillment/1","after":"next"}`, `{"fulfillment":{"fulfillmentOrders":`+page(`{"id":"gid://shopify/FulfillmentOrder/5"}`)+`}}`),
		graphQL(t, "order", `{"id":"gid://shopify/Order/7","after":"next"}`, `{"order":{"shippingLines":`+page(`{"source":"Acme Post","code":"std"}`)+`}}`))
	if got := must.Get(c.Parcels.List(t.Context(), identity, "7"))[1]; got.State != ship.Shipped || got.Route.Code != "std" {
		t.Errorf("got %+v", got)
	}
}
