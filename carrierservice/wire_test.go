package carrierservice_test

import (
	"context"
	"net/url"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	cs "github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

const (
	lastPage  = `"pageInfo":{"hasNextPage":false,"endCursor":null}`
	morePages = `"pageInfo":{"hasNextPage":true,"endCursor":"next"}`
)

func TestCarriersOnTheWire(t *testing.T) {
	const (
		id      = "9007199254740993" // a float would change it
		gid     = "gid://shopify/DeliveryCarrierService/" + id
		node    = `{"id":"` + gid + `","name":"Acme Post","callbackUrl":"` + ratesURL + `","active":true,"supportsServiceDiscovery":true}`
		object  = `{"id":` + id + `,"name":"Acme Post","callback_url":"` + ratesURL + `","active":true,"service_discovery":true,"format":"json"}`
		wrapped = `{"carrier_service":` + object + `}`
		one     = apiRoot + "carrier_services/" + id + ".json"
		all     = apiRoot + "carrier_services.json"
	)
	carrier := &cs.Carrier{ID: id, Name: "Acme Post", CallbackURL: ratesURL, Active: true, ServiceDiscovery: true}
	for _, tc := range []struct {
		name                   string
		call                   func(context.Context, cs.Carriers) (any, error)
		field, variables, data string
		rest                   wiretest.Step
		want                   any
	}{
		{
			"create", func(ctx context.Context, s cs.Carriers) (any, error) { return s.Create(ctx, acmePost) },
			"carrierServiceCreate", `{"input":{"name":"Acme Post","callbackUrl":"` + ratesURL + `","supportsServiceDiscovery":false,"active":true}}`,
			`{"carrierService":` + node + `,"userErrors":[]}`,
			wiretest.Step{Request: "POST " + all, Body: `{"carrier_service":{"name":"Acme Post","callback_url":"` + ratesURL + `","service_discovery":false}}`, Status: 201, Reply: wrapped},
			carrier,
		},
		{
			"create switched off", func(ctx context.Context, s cs.Carriers) (any, error) {
				return s.Create(ctx, cs.CarrierCreate{Name: `"A" }`, CallbackURL: ratesURL, ServiceDiscovery: true, Active: new(false)})
			},
			"carrierServiceCreate", `{"input":{"name":"\"A\" }","callbackUrl":"` + ratesURL + `","supportsServiceDiscovery":true,"active":false}}`, `{"carrierService":` + node + `}`,
			wiretest.Step{Request: "POST " + all, Body: `{"carrier_service":{"name":"\"A\" }","callback_url":"` + ratesURL + `","service_discovery":true,"active":false}}`, Reply: wrapped},
			carrier,
		},
		{
			"get by global id", func(ctx context.Context, s cs.Carriers) (any, error) { return s.Get(ctx, gid) },
			"carrierService", `{"id":"` + gid + `"}`, node, wiretest.Step{Request: "GET " + one, Reply: wrapped}, carrier,
		},
		{
			"list", func(ctx context.Context, s cs.Carriers) (any, error) { return s.List(ctx) },
			"carrierServices", `{}`, `{"nodes":[` + node + `,{"id":"gid://shopify/DeliveryCarrierService/2","name":"built_in","callbackUrl":null,"active":true}],` + lastPage + `}`,
			wiretest.Step{Request: "GET " + all, Reply: `{"carrier_services":[` + object + `,{"id":2,"name":"built_in","active":true}]}`},
			[]cs.Carrier{*carrier, {ID: "2", Name: "built_in", Active: true}},
		},
		{
			"update to false", func(ctx context.Context, s cs.Carriers) (any, error) {
				return s.Update(ctx, id, cs.CarrierUpdate{Active: new(false), ServiceDiscovery: new(false)})
			},
			"carrierServiceUpdate", `{"input":{"id":"` + gid + `","active":false,"supportsServiceDiscovery":false}}`, `{"carrierService":` + node + `}`,
			wiretest.Step{Request: "PUT " + one, Body: `{"carrier_service":{"id":` + id + `,"active":false,"service_discovery":false}}`, Reply: wrapped},
			carrier,
		},
		{
			"update the texts", func(ctx context.Context, s cs.Carriers) (any, error) {
				return s.Update(ctx, gid, cs.CarrierUpdate{Name: new("B"), CallbackURL: new(hooksURL)})
			},
			"carrierServiceUpdate", `{"input":{"id":"` + gid + `","name":"B","callbackUrl":"` + hooksURL + `"}}`, `{"carrierService":` + node + `}`,
			wiretest.Step{Request: "PUT " + one, Body: `{"carrier_service":{"id":` + id + `,"name":"B","callback_url":"` + hooksURL + `"}}`, Reply: wrapped},
			carrier,
		},
		{
			"delete", func(ctx context.Context, s cs.Carriers) (any, error) { return nil, s.Delete(ctx, id) },
			"carrierServiceDelete", `{"id":"` + gid + `"}`, `{"deletedId":"` + gid + `"}`, wiretest.Step{Request: "DELETE " + one, Reply: `{}`}, nil,
		},
	} {
		t.Run(tc.name, func(t *testing.T) {
			c := scripted(t, false, graphQL(t, tc.field, tc.variables, `{"`+tc.field+`":`+tc.data+`}`))
			wiretest.WantResult(t, must.Get(tc.call(t.Context(), c.Carriers)), tc.want)
			wiretest.WantResult(t, must.Get(tc.call(t.Context(), scripted(t, true, tc.rest).Carriers)), tc.want)
		})
	}
}

func TestGraphQLOnTheWire(t *testing.T) {
	const (
		subscriptionGID = `"gid://shopify/WebhookSubscription/5"`
		fulfillmentGID  = `"gid://shopify/Fulfillment/8"`

		subscriptionNode = `{"id":` + subscriptionGID + `,"topic":"FULFILLMENT_ORDERS_ORDER_ROUTING_COMPLETE","uri":"` + hooksURL + `"}`
		fulfillmentNode  = `{"id":` + fulfillmentGID + `,"status":"SUCCESS","createdAt":"2027-01-05T10:00:00Z","order":{"id":"gid://shopify/Order/7"},
			"trackingInfo":[{"company":"Acme","number":"A1","url":"https://t.example/A1"},{"company":null,"number":"A2","url":null}]}`
		eventFields = `"status":"IN_TRANSIT","message":"Left the hub","happenedAt":"2027-01-05T10:00:00Z","estimatedDeliveryAt":"2027-01-06T10:00:00Z",
			"address1":"1 Dock Road","city":"Reno","province":"NV","country":"US","zip":"89501","latitude":0,"longitude":-119.5`
		eventNode = `{"id":"gid://shopify/FulfillmentEvent/9",` + eventFields + `}`
		events    = `{"events":{"nodes":[{"id":"gid://shopify/FulfillmentEvent/3","status":"NEW_KIND","latitude":null},` + eventNode + `],` + lastPage + `}}`
	)
	var (
		when         = time.Date(2027, 1, 5, 10, 0, 0, 0, time.UTC)
		at           = &quote.Coordinates{Longitude: -119.5}
		ref          = ship.Ref{OrderID: "7", FulfillmentID: "8"}
		tracking     = []ship.Tracking{{Company: "Acme", Number: "A1", URL: "https://t.example/A1"}, {Number: "A2"}}
		subscription = &cs.Subscription{ID: "5", Topic: "fulfillment_orders/order_routing_complete", URL: hooksURL}
		fulfillment  = &cs.Fulfillment{ID: "8", OrderID: "7", Status: cs.FulfillmentSuccess, Tracking: tracking, CreatedAt: when}
		event        = &cs.TrackingEvent{
			ID: "9", Status: cs.EventInTransit, Message: "Left the hub", HappenedAt: when, EstimatedDeliveryAt: when.AddDate(0, 0, 1),
			Address: "1 Dock Road", City: "Reno", Province: "NV", Country: "US", PostalCode: "89501", Coordinates: at,
		}
		ctx = t.Context()
	)
	for _, tc := range []struct {
		call                   func(*cs.Client) (any, error)
		field, variables, data string
		want                   any
	}{
		{
			func(c *cs.Client) (any, error) {
				return c.Subscriptions.Create(ctx, cs.SubscriptionCreate{Topic: subscription.Topic, URL: hooksURL})
			},
			"webhookSubscriptionCreate", `{"topic":"FULFILLMENT_ORDERS_ORDER_ROUTING_COMPLETE","input":{"uri":"` + hooksURL + `","format":"JSON"}}`,
			`{"webhookSubscription":` + subscriptionNode + `}`, subscription,
		},
		{
			func(c *cs.Client) (any, error) { return c.Subscriptions.Get(ctx, "5") },
			"webhookSubscription", `{"id":` + subscriptionGID + `}`, subscriptionNode, subscription,
		},
		{
			func(c *cs.Client) (any, error) { return c.Subscriptions.List(ctx) },
			"webhookSubscriptions", `{}`,
			`{"nodes":[{"id":"1","topic":"APP_SCOPES_UPDATE"},{"id":"2","topic":"APP_SUBSCRIPTIONS_UPDATE"},{"id":"3","topic":"THEMES_PUBLISH"}],` + lastPage + `}`,
			[]cs.Subscription{{ID: "1", Topic: "app/scopes_update"}, {ID: "2", Topic: "app_subscriptions/update"}, {ID: "3", Topic: "THEMES_PUBLISH"}},
		},
		{
			func(c *cs.Client) (any, error) {
				return c.Subscriptions.Update(ctx, "5", cs.SubscriptionUpdate{URL: new(hooksURL)})
			},
			"webhookSubscriptionUpdate", `{"id":` + subscriptionGID + `,"input":{"uri":"` + hooksURL + `"}}`, `{"webhookSubscription":` + subscriptionNode + `}`, subscription,
		},
		{
			func(c *cs.Client) (any, error) { return nil, c.Subscriptions.Delete(ctx, "5") },
			"webhookSubscriptionDelete", `{"id":` + subscriptionGID + `}`, `{"deletedWebhookSubscriptionId":` + subscriptionGID + `}`, nil,
		},
		{
			func(c *cs.Client) (any, error) {
				return c.Fulfillments.Create(ctx, cs.FulfillmentCreate{FulfillmentOrderID: "4"})
			},
			"fulfillmentCreate", `{"input":{"lineItemsByFulfillmentOrder":[{"fulfillmentOrderId":"gid://shopify/FulfillmentOrder/4"}],"notifyCustomer":false}}`,
			`{"fulfillment":` + fulfillmentNode + `}`, fulfillment,
		},
		{
			func(c *cs.Client) (any, error) {
				return c.Fulfillments.Create(ctx, cs.FulfillmentCreate{FulfillmentOrderID: "4", Lines: []ship.Quantity{{LineID: "6", Quantity: 2}}, Tracking: tracking[:1], NotifyCustomer: true})
			},
			"fulfillmentCreate", `{"input":{"notifyCustomer":true,"trackingInfo":{"company":"Acme","numbers":["A1"],"urls":["https://t.example/A1"]},"lineItemsByFulfillmentOrder":[
				{"fulfillmentOrderId":"gid://shopify/FulfillmentOrder/4","fulfillmentOrderLineItems":[{"id":"gid://shopify/FulfillmentOrderLineItem/6","quantity":2}]}]}}`,
			`{"fulfillment":` + fulfillmentNode + `}`, fulfillment,
		},
		{
			func(c *cs.Client) (any, error) { return c.Fulfillments.List(ctx, "7") },
			"order", `{"id":"gid://shopify/Order/7"}`, `{"fulfillments":[` + fulfillmentNode + `]}`, []cs.Fulfillment{*fulfillment},
		},
		{
			func(c *cs.Client) (any, error) {
				return c.Fulfillments.UpdateTracking(ctx, ref, cs.TrackingUpdate{Tracking: []ship.Tracking{{Number: "A1"}, {Number: "A2"}}})
			},
			"fulfillmentTrackingInfoUpdate", `{"id":` + fulfillmentGID + `,"input":{"numbers":["A1","A2"]},"notify":false}`, `{"fulfillment":` + fulfillmentNode + `}`, fulfillment,
		},
		{
			func(c *cs.Client) (any, error) { return c.Fulfillments.Cancel(ctx, ref) },
			"fulfillmentCancel", `{"id":` + fulfillmentGID + `}`, `{"fulfillment":` + fulfillmentNode + `}`, fulfillment,
		},
		{
			func(c *cs.Client) (any, error) {
				return c.TrackingEvents.Create(ctx, ref, cs.TrackingEventCreate{
					Status: cs.EventInTransit, Message: "Left the hub", HappenedAt: when, EstimatedDeliveryAt: when.AddDate(0, 0, 1),
					Address: "1 Dock Road", City: "Reno", Province: "NV", Country: "US", PostalCode: "89501", Coordinates: at,
				})
			},
			"fulfillmentEventCreate", `{"input":{"fulfillmentId":` + fulfillmentGID + `,` + eventFields + `}}`, `{"fulfillmentEvent":` + eventNode + `}`, event,
		},
		{
			func(c *cs.Client) (any, error) {
				return c.TrackingEvents.Create(ctx, ref, cs.TrackingEventCreate{Status: "in_transit"})
			},
			"fulfillmentEventCreate", `{"input":{"fulfillmentId":` + fulfillmentGID + `,"status":"IN_TRANSIT"}}`, `{"fulfillmentEvent":` + eventNode + `}`, event,
		},
		{
			func(c *cs.Client) (any, error) { return c.TrackingEvents.List(ctx, ref) },
			"fulfillment", `{"id":` + fulfillmentGID + `}`, events, []cs.TrackingEvent{{ID: "3", Status: "NEW_KIND"}, *event},
		},
		{
			func(c *cs.Client) (any, error) {
				return c.TrackingEvents.Get(ctx, ref, "gid://shopify/FulfillmentEvent/9")
			},
			"fulfillment", `{"id":` + fulfillmentGID + `}`, events, event,
		},
	} {
		t.Run(tc.field, func(t *testing.T) {
			c := scripted(t, false, graphQL(t, tc.field, tc.variables, `{"`+tc.field+`":`+tc.data+`}`))
			wiretest.WantResult(t, must.Get(tc.call(c)), tc.want)
		})
	}
}

func TestFulfillmentOrdersFollowBothCursors(t *testing.T) {
	line := func(n string) string {
		return `"nodes":[{"id":"gid://shopify/FulfillmentOrderLineItem/` + n + `","sku":"MUG","totalQuantity":3,"remainingQuantity":1,"lineItem":{"id":"gid://shopify/LineItem/1` + n + `"}}]`
	}
	c := scripted(t, false,
		graphQL(t, "order", `{"id":"gid://shopify/Order/7"}`, `{"order":{"fulfillmentOrders":{`+morePages+`,"nodes":[{
			"id":"gid://shopify/FulfillmentOrder/4","orderId":"gid://shopify/Order/7","status":"IN_PROGRESS","supportedActions":[{"action":"CREATE_FULFILLMENT"},{"action":"HOLD"}],
			"deliveryMethod":{"methodType":"SHIPPING","serviceCode":"std","presentedName":"Standard"},
			"assignedLocation":{"name":"Depot","location":{"id":"gid://shopify/Location/3"}},"lineItems":{`+line("1")+`,`+morePages+`}}]}}}`),
		graphQL(t, "order", `{"id":"gid://shopify/Order/7","after":"next"}`, `{"order":{"fulfillmentOrders":{`+lastPage+`,"nodes":[{
			"id":"gid://shopify/FulfillmentOrder/5","status":"ON_HOLD","supportedActions":[{"action":"MOVE"}],"deliveryMethod":null,
			"assignedLocation":{"name":"Gone","location":null},"lineItems":{"nodes":[],`+lastPage+`}}]}}}`),
		graphQL(t, "fulfillmentOrder", `{"id":"gid://shopify/FulfillmentOrder/4","after":"next"}`, `{"fulfillmentOrder":{"lineItems":{`+line("2")+`,`+lastPage+`}}}`),
	)
	wiretest.WantResult(t, must.Get(c.FulfillmentOrders.List(t.Context(), "7")), []cs.FulfillmentOrder{
		{
			ID: "4", OrderID: "7", Status: cs.FulfillmentOrderInProgress, Fulfillable: true,
			DeliveryMethod: cs.DeliveryShipping, ServiceCode: "std", RateName: "Standard", LocationID: "3", LocationName: "Depot",
			Lines: []cs.FulfillmentOrderLine{{ID: "1", OrderLineID: "11", SKU: "MUG", Quantity: 3, Remaining: 1}, {ID: "2", OrderLineID: "12", SKU: "MUG", Quantity: 3, Remaining: 1}},
		},
		{ID: "5", Status: cs.FulfillmentOrderOnHold, LocationName: "Gone", Lines: []cs.FulfillmentOrderLine{}},
	})
}

func TestEventsAreDeletedOverREST(t *testing.T) {
	c := scripted(t, false, wiretest.Step{Request: "DELETE " + apiRoot + "orders/7/fulfillments/8/events/9.json", Reply: `{}`})
	if err := c.TrackingEvents.Delete(t.Context(), ship.Ref{OrderID: "gid://shopify/Order/7", FulfillmentID: "8"}, "9"); err != nil {
		t.Error(err)
	}
}

func TestDoAndGraphQL(t *testing.T) {
	c := scripted(t, false,
		wiretest.Step{Request: "GET " + apiRoot + "shop.json?fields=name%2Cid", Reply: `{"shop":{"name":"Acme"}}`},
		graphQL(t, "order", `{"id":"gid://shopify/Order/7"}`, `{"order":{"name":"#1001"}}`),
	)
	var out struct{ Shop, Order struct{ Name string } }
	must.Get(c.Do(t.Context(), carrierkit.Request{Path: "shop.json", Query: url.Values{"fields": {"name,id"}}}, &out))
	err := c.GraphQL(t.Context(), `query($id: ID!) { order(id: $id) { name } }`, map[string]any{"id": "gid://shopify/Order/7"}, &out)
	if err != nil || out.Shop.Name != "Acme" || out.Order.Name != "#1001" {
		t.Errorf("got %+v, %v", out, err)
	}
}
