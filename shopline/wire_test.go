package shopline_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
	sl "github.com/carrierkit/carrierkit/shopline"
)

type endpoint struct {
	call                 func(*sl.Client) (any, error)
	request, body, reply string // the request's path is relative to the root
	want                 any
}

func checkEndpoints(t *testing.T, endpoints []endpoint) {
	for _, e := range endpoints {
		t.Run(e.request, func(t *testing.T) {
			c := scripted(t, wiretest.Step{Request: strings.Replace(e.request, " ", " "+apiRoot, 1), Body: e.body, Reply: e.reply})
			wiretest.WantResult(t, must.Get(e.call(c)), e.want)
		})
	}
}

func TestCarriersOnTheWire(t *testing.T) {
	const (
		groups = `"metafield":[{"resource":"ProductVariant","identifiers":[{"namespace":"dims","key":"depth"},{"namespace":"dims","key":"width"}]},
			{"resource":"Customer","identifiers":[{"namespace":"club","key":"level"}]}]`
		object  = `{"id":"77","name":"Acme Post","callback_url":"` + ratesURL + `","active":true,"service_discovery":true,"carrier_service_type":"Api",` + groups + `}`
		wrapped = `{"carrier_service":` + object + `}`
	)
	ctx, width := t.Context(), sl.MetafieldKey{Resource: sl.ResourceProductVariant, Namespace: "dims", Key: "width"}
	carrier := &sl.Carrier{ID: "77", Name: "Acme Post", CallbackURL: ratesURL, Active: true, ServiceDiscovery: true, Type: sl.CarrierAPI, Metafields: []sl.MetafieldKey{depth, width, level}}
	checkEndpoints(t, []endpoint{
		{
			func(c *sl.Client) (any, error) { return c.Carriers.Create(ctx, acmePost) },
			"POST carrier_services.json", `{"name":"Acme Post","callback_url":"` + ratesURL + `","service_discovery":false}`, wrapped, carrier,
		},
		{
			func(c *sl.Client) (any, error) {
				return c.Carriers.Create(ctx, sl.CarrierCreate{Name: "A", CallbackURL: "http://app.example", ServiceDiscovery: true, Active: new(true), Metafields: []sl.MetafieldKey{depth, level, width}})
			},
			"POST carrier_services.json", `{"name":"A","callback_url":"http://app.example","service_discovery":true,` + groups + `}`, wrapped, carrier,
		},
		{func(c *sl.Client) (any, error) { return c.Carriers.Get(ctx, "77") }, "GET carrier_services/77.json", "", wrapped, carrier},
		{
			func(c *sl.Client) (any, error) { return c.Carriers.List(ctx) },
			"GET carrier_services.json", "", `{"carrier_services":[` + object + `,{"id":"78","name":"Own","callback_url":null,"carrier_service_type":"merchant"}]}`,
			[]sl.Carrier{*carrier, {ID: "78", Name: "Own", Type: sl.CarrierMerchant}},
		},
		{
			func(c *sl.Client) (any, error) {
				return c.Carriers.Update(ctx, "77", sl.CarrierUpdate{Name: new("B"), Metafields: carrier.Metafields})
			},
			"PUT carrier_services/77.json", `{"carrier_service":{"service_name":"B",` + groups + `}}`, wrapped, carrier,
		},
		{
			func(c *sl.Client) (any, error) {
				return c.Carriers.Update(ctx, "77", sl.CarrierUpdate{Active: new(false), Metafields: []sl.MetafieldKey{}})
			},
			"PUT carrier_services/77.json", `{"carrier_service":{"active":false,"metafield":[]}}`, wrapped, carrier,
		},
		{func(c *sl.Client) (any, error) { return nil, c.Carriers.Delete(ctx, "77") }, "DELETE carrier_services/77.json", "", "", nil},
		{
			func(c *sl.Client) (any, error) {
				var out struct{ Count int }
				_, err := c.Do(ctx, carrierkit.Request{Path: "webhooks/count.json"}, &out)
				return out.Count, err
			},
			"GET webhooks/count.json", "", `{"count":2}`, 2,
		},
	})
}

func TestSubscriptionsOnTheWire(t *testing.T) {
	const (
		fields  = `"topic":"orders/create","address":"` + hooksURL + `","api_version":"v20260901"`
		wrapped = `{"webhook":{"id":5,` + fields + `}}`
	)
	ctx, want := t.Context(), &sl.Subscription{ID: "5", Topic: "orders/create", URL: hooksURL, Version: "v20260901"}
	checkEndpoints(t, []endpoint{
		{
			func(c *sl.Client) (any, error) {
				return c.Subscriptions.Create(ctx, sl.SubscriptionCreate{Topic: "orders/create", URL: hooksURL})
			},
			"POST webhooks.json", `{"webhook":{` + fields + `}}`, wrapped, want,
		},
		{func(c *sl.Client) (any, error) { return c.Subscriptions.Get(ctx, "5") }, "GET 5/webhooks.json", "", wrapped, want},
		{func(c *sl.Client) (any, error) { return c.Subscriptions.List(ctx) }, "GET webhooks.json", "", `{"webhooks":[{"id":5,` + fields + `}]}`, []sl.Subscription{*want}},
		{func(c *sl.Client) (any, error) { return c.Subscriptions.List(ctx) }, "GET webhooks.json", "", `{"webhooks":null}`, []sl.Subscription{}},
		{
			func(c *sl.Client) (any, error) {
				return c.Subscriptions.Update(ctx, "5", sl.SubscriptionUpdate{URL: new(hooksURL)})
			},
			"PUT 5/webhooks.json", `{"webhook":{"address":"` + hooksURL + `"}}`, wrapped, want,
		},
		{func(c *sl.Client) (any, error) { return c.Subscriptions.Update(ctx, "5", sl.SubscriptionUpdate{}) }, "GET 5/webhooks.json", "", wrapped, want},
		{func(c *sl.Client) (any, error) { return nil, c.Subscriptions.Delete(ctx, "5") }, "DELETE 5/webhooks.json", "", "", nil},
	})
}

func TestFulfillmentsOnTheWire(t *testing.T) {
	const (
		line    = "21000000000000000000000041" // far beyond 64 bits
		list    = `"tracking_info_list":[{"tracking_company":"Acme","tracking_number":"A1","tracking_url":"https://t.example/A1"},{"tracking_number":"A2"}]`
		object  = `{"id":"8","order_id":"7","status":"success","shipment_status":"faliure","created_at":"2027-01-05T18:00:00+08:00","line_items":[{"id":"` + line + `","quantity":5,"fulfillment_quantity":2}],` + list + `}`
		wrapped = `{"fulfillment":` + object + `}`
	)
	var (
		ctx, ref = t.Context(), ship.Ref{OrderID: "7", FulfillmentID: "8"}
		lines    = []ship.Quantity{{LineID: line, Quantity: 2}}
		tracking = []ship.Tracking{{Company: "Acme", Number: "A1", URL: "https://t.example/A1"}, {Number: "A2"}}
		want     = &sl.Fulfillment{
			ID: "8", OrderID: "7", Status: sl.FulfillmentSuccess, ShipmentStatus: sl.EventFailure, Tracking: tracking, Lines: lines, CreatedAt: time.Date(2027, 1, 5, 10, 0, 0, 0, time.UTC),
		}
	)
	create := func(in sl.FulfillmentCreate) func(*sl.Client) (any, error) {
		return func(c *sl.Client) (any, error) { return c.Fulfillments.Create(ctx, in) }
	}
	checkEndpoints(t, []endpoint{
		{create(sl.FulfillmentCreate{OrderID: "7"}), "POST orders/7/fulfillments.json", `{"fulfillment":{"notify_customer":false}}`, wrapped, want},
		{
			create(sl.FulfillmentCreate{OrderID: "7", Lines: lines, Tracking: tracking, NotifyCustomer: true}),
			"POST orders/7/fulfillments.json", `{"fulfillment":{"line_items":[{"id":` + line + `,"quantity":2}],"notify_customer":true,` + list + `}}`, wrapped, want,
		},
		{
			create(sl.FulfillmentCreate{OrderID: "7", FulfillmentOrderID: "4", Lines: lines}), "POST fulfillments/fulfillments.json",
			`{"order_id":"7","fulfillment":{"notify_customer":false,"line_items_by_fulfillment_order":[{"fulfillment_order_id":"4","fulfillment_order_line_items":[{"id":"` + line + `","quantity":2}]}]}}`,
			wrapped, want,
		},
		{
			func(c *sl.Client) (any, error) { return c.Fulfillments.List(ctx, "7") },
			"GET orders/7/fulfillments.json", "", `{"fulfillments":[` + object + `,{"id":"9","status":"cancelled","tracking_numbers":["B1"]}]}`,
			[]sl.Fulfillment{*want, {ID: "9", OrderID: "7", Status: sl.FulfillmentCancelled, Tracking: []ship.Tracking{{Number: "B1"}}}},
		},
		{
			func(c *sl.Client) (any, error) {
				return c.Fulfillments.UpdateTracking(ctx, ref, sl.TrackingUpdate{Tracking: tracking})
			},
			"POST fulfillments/7/8/update_tracking.json", `{"fulfillment":{"notify_customer":false,` + list + `}}`, wrapped, want,
		},
		{func(c *sl.Client) (any, error) { return c.Fulfillments.Cancel(ctx, ref) }, "POST orders/7/fulfillments/8/cancel.json", "", wrapped, want},
		{
			func(c *sl.Client) (any, error) { return c.FulfillmentOrders.List(ctx, "7") },
			"GET fulfillment_orders/7/fulfillment_orders.json", "", `{"fulfillment_orders":[
				{"id":"4","order_id":"7","status":"open","delivery_method":{"service_code":"acme-std","shipping_rate_name":"Standard"},"line_items":[{"id":"61","line_item_id":"41","quantity":2}]},
				{"id":"5","delivery_method":"shipping"}]}`,
			[]sl.FulfillmentOrder{
				{ID: "4", OrderID: "7", Status: "open", ServiceCode: "acme-std", RateName: "Standard", Fulfillable: true, Lines: []sl.FulfillmentOrderLine{{ID: "61", OrderLineID: "41", Quantity: 2, Remaining: 2}}},
				{ID: "5", DeliveryMethod: sl.DeliveryShipping},
			},
		},
	})
}

func TestEventsOnTheWire(t *testing.T) {
	const (
		fields = `"status":"in_transit","message":"Left the hub","happened_at":"2027-01-05T10:00:00Z","estimated_delivery_at":"2027-01-06T10:00:00Z",
			"address":"1 Dock Road","city":"Reno","province":"NV","country":"US","zip":"89501","latitude":"0","longitude":"-119.5"`
		object = `{"id":"9","create_at":"2027-01-05T10:00:01Z",` + fields + `}`
	)
	ctx, ref, when := t.Context(), ship.Ref{OrderID: "7", FulfillmentID: "8"}, time.Date(2027, 1, 5, 10, 0, 0, 0, time.UTC)
	want := &sl.TrackingEvent{
		ID: "9", Status: sl.EventInTransit, Message: "Left the hub", HappenedAt: when, EstimatedDeliveryAt: when.AddDate(0, 0, 1),
		Address: "1 Dock Road", City: "Reno", Province: "NV", Country: "US", PostalCode: "89501", Coordinates: &quote.Coordinates{Longitude: -119.5},
	}
	checkEndpoints(t, []endpoint{
		{
			func(c *sl.Client) (any, error) {
				return c.TrackingEvents.Create(ctx, ref, sl.TrackingEventCreate{
					Status: want.Status, Message: want.Message, HappenedAt: when, EstimatedDeliveryAt: want.EstimatedDeliveryAt,
					Address: want.Address, City: "Reno", Province: "NV", Country: "US", PostalCode: "89501", Coordinates: want.Coordinates,
				})
			},
			"POST fulfillments/7/8/events/create.json", `{` + fields + `}`, `{"fulfillment_event":` + object + `}`, want,
		},
		{
			func(c *sl.Client) (any, error) {
				return c.TrackingEvents.Create(ctx, ref, sl.TrackingEventCreate{Status: sl.EventDelivered})
			},
			"POST fulfillments/7/8/events/create.json", `{"status":"delivered"}`, `{"fulfillment_event":{"id":"9","status":"delivered","latitude":"","happened_at":null}}`,
			&sl.TrackingEvent{ID: "9", Status: sl.EventDelivered},
		},
		{
			func(c *sl.Client) (any, error) { return c.TrackingEvents.List(ctx, ref) },
			"GET fulfillments/7/8/events/search.json", "", `{"fulfillment_events":[` + object + `]}`, []sl.TrackingEvent{*want},
		},
		{
			func(c *sl.Client) (any, error) { return c.TrackingEvents.Get(ctx, ref, "9") },
			"GET fulfillments/7/8/events/search.json?event_id=9", "", `{"fulfillment_events":[` + object + `,{"id":"10"}]}`, want,
		},
		{func(c *sl.Client) (any, error) { return nil, c.TrackingEvents.Delete(ctx, ref, "9") }, "DELETE fulfillments/7/8/events/9.json", "", "", nil},
	})
}

func TestListsFollowTheLinkHeader(t *testing.T) {
	const all = apiRoot + "orders/7/fulfillments.json"
	c := scripted(t,
		wiretest.Step{Request: "GET " + all, Reply: `{"fulfillments":[{"id":"1"}]}`, ReplyHeader: http.Header{"Link": {`<` + all + `?page_info=P>; rel="prev",<` + all + `?page_info=Q>; rel="next"`}}},
		wiretest.Step{Request: "GET " + all + "?page_info=Q", Reply: `{"fulfillments":[{"id":"2"}]}`},
	)
	wiretest.WantResult(t, must.Get(c.Fulfillments.List(t.Context(), "7")), []sl.Fulfillment{{ID: "1", OrderID: "7"}, {ID: "2", OrderID: "7"}})
}
