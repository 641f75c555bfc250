package launchmystore_test

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/ship"
)

// endpoint is a call, its one request with a path under root, and replies that all
// give the same result.
type endpoint struct {
	request, body string
	replies       []string
	call          func(*client) (any, error)
	want          any
}

func testEndpoints(t *testing.T, endpoints []endpoint) {
	t.Helper()
	for _, e := range endpoints {
		header := map[string]string{"Authorization": "Bearer " + accessToken, "Content-Type": ""}
		if e.body != "" {
			header["Content-Type"] = "application/json"
		}
		for i, reply := range e.replies {
			run(t, fmt.Sprint(e.request, " ", i), func(t *testing.T) {
				got, err := e.call(scripted(t, step{Request: strings.Replace(e.request, " ", " "+root, 1), Header: header, Body: e.body, Reply: reply}))
				fails(t, err, nil)
				equal(t, got, e.want)
				if v := reflect.ValueOf(got); v.Kind() == reflect.Pointer {
					if raw := v.Elem().FieldByName("Raw").Bytes(); !json.Valid(raw) || !strings.Contains(reply, string(raw)) {
						t.Errorf("Raw is %q, want a part of the reply", raw)
					}
				}
			})
		}
	}
}

func one(name, object string) []string {
	return []string{newer(`{"` + name + `":` + object + `}`), older(object)}
}

func list(name, object string) []string {
	return []string{
		newer(`{"total":1,"page":1,"limit":50,"` + name + `":[` + object + `]}`), newer(`[` + object + `]`),
		older(`{"items":[` + object + `],"pagination":{"page":1,"total":1,"hasMore":false}}`), older(`{"` + name + `":[` + object + `]}`),
	}
}

var tracking = []ship.Tracking{{Company: "Acme", Number: "AC1", URL: "https://t.example/AC1"}}

func TestFulfillmentEndpoints(t *testing.T) {
	const (
		camel = `{"fulfillmentId":"f-1","orderId":"o-1","status":"success","trackingNumber":"AC1","trackingCompany":"Acme","trackingUrl":"https://t.example/AC1",
			"serviceId":"s-1","lineItems":[{"id":"l-1","quantity":2}],"createdAt":"2026-03-04T12:00:00.000Z"}`
		snake = `{"id":"f-1","order_id":"o-1","status":"success","tracking_number":"AC1","tracking_company":"Acme","tracking_url":"https://t.example/AC1",
			"service_id":"s-1","line_items":[{"id":"l-1","quantity":2,"title":"Tea"}],"created_at":"2026-03-04T12:00:00Z","delivered_at":null}`
	)
	lines := []ship.Quantity{{LineID: "l-1", Quantity: 2}}
	want := launchmystore.Fulfillment{ID: "f-1", OrderID: "o-1", Status: launchmystore.FulfillmentSuccess, Tracking: tracking, Lines: lines, ServiceID: "s-1", CreatedAt: noon}
	testEndpoints(t, []endpoint{
		{
			"POST orders/o-1/fulfillments.json", `{"status":"delivered","tracking_number":"AC1","tracking_company":"Acme","tracking_url":"https://t.example/AC1",
				"service_id":"s-1","line_items":[{"id":"l-1","quantity":2}],"notify_customer":true}`,
			append(one("fulfillment", camel), one("fulfillment", snake)...), func(c *client) (any, error) {
				return c.Fulfillments.Create(ctx, launchmystore.FulfillmentCreate{
					OrderID: "o-1", Lines: lines, Tracking: tracking, NotifyCustomer: true, Status: launchmystore.FulfillmentDelivered, ServiceID: "s-1",
				})
			}, &want,
		},
		{"POST orders/o-1/fulfillments.json", `{"status":"success","notify_customer":false}`, one("fulfillment", `{"id":7,"trackingNumber":null}`), func(c *client) (any, error) {
			return c.Fulfillments.Create(ctx, launchmystore.FulfillmentCreate{OrderID: "o-1"})
		}, &launchmystore.Fulfillment{ID: "7", OrderID: "o-1"}},
		{"GET orders/o-1/fulfillments.json", "", append(list("fulfillments", camel), list("fulfillments", snake)...), func(c *client) (any, error) {
			return c.Fulfillments.List(ctx, "o-1")
		}, []launchmystore.Fulfillment{want}},
		{"POST fulfillments/f-1/cancel.json", "", one("fulfillment", `{"id":"f-1","status":"cancelled"}`), func(c *client) (any, error) {
			return c.Fulfillments.Cancel(ctx, want.Ref())
		}, &launchmystore.Fulfillment{ID: "f-1", OrderID: "o-1", Status: launchmystore.FulfillmentCancelled}},
	})
}

func TestServiceEndpoints(t *testing.T) {
	const (
		mixed = `{"id":"s-1","name":"Acme","callbackUrl":"https://app.example/f","tracking_support":true,"inventory_management":true}`
		camel = `{"serviceId":"s-1","name":"Acme","callback_url":"https://app.example/f","trackingSupport":true,"inventoryManagement":true}`
	)
	want := launchmystore.FulfillmentService{ID: "s-1", Name: "Acme", CallbackURL: "https://app.example/f", TrackingSupport: true, InventoryManagement: true}
	create := func(in launchmystore.FulfillmentServiceCreate) func(*client) (any, error) {
		in.Name, in.CallbackURL = want.Name, want.CallbackURL
		return func(c *client) (any, error) { return c.FulfillmentServices.Create(ctx, in) }
	}
	testEndpoints(t, []endpoint{
		{
			"POST fulfillment_services.json", `{"name":"Acme","callbackUrl":"https://app.example/f","tracking_support":true,"inventory_management":false}`,
			one("fulfillment_service", mixed), create(launchmystore.FulfillmentServiceCreate{}), &want,
		},
		{
			"POST fulfillment_services.json", `{"name":"Acme","callbackUrl":"https://app.example/f","tracking_support":false,"inventory_management":true}`,
			one("fulfillmentService", camel), create(launchmystore.FulfillmentServiceCreate{TrackingSupport: new(false), InventoryManagement: true}), &want,
		},
		{"GET fulfillment_services.json", "", list("fulfillment_services", mixed), func(c *client) (any, error) {
			return c.FulfillmentServices.List(ctx)
		}, []launchmystore.FulfillmentService{want}},
	})
}

func TestMetafieldEndpoints(t *testing.T) {
	const reply = `{"id":"m-1","namespace":"app_acme","key":"a&b","value":{"n":9007199254740993},"raw_value":"…","type":"json","owner_type":"order","owner_id":"o-1","updated_at":"2026-03-04T12:00:00.000Z"}`
	key := launchmystore.MetafieldKey{Namespace: "app_acme", Key: "a&b", OwnerType: "order", OwnerID: "o-1"}
	want := launchmystore.Metafield{ID: "m-1", MetafieldKey: key, Type: "json", Value: json.RawMessage(`{"n":9007199254740993}`), UpdatedAt: noon}
	set := func(key launchmystore.MetafieldKey, kind, value string) func(*client) (any, error) {
		return func(c *client) (any, error) {
			return c.Metafields.Set(ctx, launchmystore.MetafieldSet{MetafieldKey: key, Type: kind, Value: json.RawMessage(value)})
		}
	}
	ofShop := launchmystore.MetafieldKey{Namespace: "n", Key: "k"}
	testEndpoints(t, []endpoint{
		{"POST metafields.json", `{"namespace":"app_acme","key":"a&b","ownerType":"order","ownerId":"o-1","type":"json","value":{"n":9007199254740993}}`, one("metafield", reply), set(key, "json", string(want.Value)), &want},
		{"POST metafields.json", `{"namespace":"n","key":"k","ownerType":"shop","type":"boolean","value":false}`, one("metafield", reply), set(ofShop, "boolean", "false"), &want},
		{"POST metafields.json", `{"namespace":"n","key":"k","ownerType":"shop","type":"text","value":""}`, one("metafield", reply), set(ofShop, "text", `""`), &want},
		{"GET metafields.json?key=a%26b&limit=250&namespace=app_acme&ownerId=o-1&ownerType=order", "", list("metafields", reply), func(c *client) (any, error) {
			return c.Metafields.Get(ctx, key)
		}, &want},
	})
}

func TestSubscriptionEndpoint(t *testing.T) {
	in := launchmystore.SubscriptionCreate{Topic: "orders/paid", URL: "https://app.example/h"}
	create := func(c *client) (any, error) { return c.Subscriptions.Create(ctx, in) }
	const body = `{"topic":"orders/paid","address":"https://app.example/h","format":"json"}`
	testEndpoints(t, []endpoint{
		{"POST webhooks.json", body, one("webhook", `{"id":"w-1"}`), create, &launchmystore.Subscription{ID: "w-1", Topic: in.Topic, URL: in.URL}},
		{"POST webhooks.json", body, []string{newer("null"), `{"success":true}`}, create, &launchmystore.Subscription{Topic: in.Topic, URL: in.URL}},
	})
}

func TestDo(t *testing.T) {
	testEndpoints(t, []endpoint{{"GET shop.json", "", []string{older(`{"currency":"INR"}`)}, func(c *client) (any, error) {
		var out struct{ Data struct{ Currency string } }
		_, err := c.Do(ctx, carrierkit.Request{Path: "shop.json"}, &out)
		return out.Data.Currency, err
	}, "INR"}})
}
