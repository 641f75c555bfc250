package webhook_test

import (
	"context"
	"errors"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/webhook"
)

func event(platform carrierkit.Platform, topic, body string) *webhook.Event {
	shop := map[carrierkit.Platform]string{
		carrierkit.Shopify: "acme.myshopify.com", carrierkit.Shopline: "acme.myshopline.com", carrierkit.Nuvemshop: "12", carrierkit.LaunchMyStore: "acme",
	}[platform]
	return &webhook.Event{Platform: platform, Shop: shop, Topic: topic, Body: []byte(body)}
}

// payload returns whichever typed payload the event has.
func payload(e *webhook.Event) (any, error) {
	if u, err := e.Uninstall(); !errors.Is(err, webhook.ErrOtherTopic) {
		return u, err
	}
	if p, err := e.Privacy(); !errors.Is(err, webhook.ErrOtherTopic) {
		return p, err
	}
	return e.NuvemshopOrder()
}

type ids = []carrierkit.ID

var payloads = []struct {
	event *webhook.Event
	want  any // a payload or an error
}{
	{event(carrierkit.Shopify, "app/uninstalled", `{"id":31,"domain":"shop.example","myshopify_domain":"acme.myshopify.com"}`), &webhook.Uninstall{ShopID: "31"}},
	{
		event(carrierkit.Shopline, "apps/installed_uninstalled", `{"operate":"uninstall","handle":"acme","store_id":"31","appkey":"k","timestamp":1772625600000}`),
		&webhook.Uninstall{ShopID: "31", AppID: "k", At: noon},
	},
	{event(carrierkit.Nuvemshop, "app/uninstalled", `{"store_id":12,"event":"app/uninstalled","id":8}`), &webhook.Uninstall{ShopID: "12", AppID: "8"}},
	{event(carrierkit.LaunchMyStore, "app/uninstalled", `{"id":"w1","topic":"app/uninstalled","data":{"app_id":"a8","shop_domain":"x"}}`), &webhook.Uninstall{AppID: "a8"}},
	{event(carrierkit.Shopline, "apps/installed_uninstalled", `{"operate":"INSTALL"}`), webhook.ErrOtherTopic},
	{event(carrierkit.Shopline, "apps/installed_uninstalled", `{"operate":"PAUSE"}`), carrierkit.ErrInvalid},
	{event(carrierkit.Shopify, "app/uninstalled", `{"myshopify_domain":"other.myshopify.com"}`), carrierkit.ErrInvalid},

	{
		event(carrierkit.Shopify, "customers/data_request", `{"shop_id":31,"shop_domain":"acme.myshopify.com","customer":{"id":4,"email":"b@example.com","phone":null},"orders_requested":[9007199254740993],"data_request":{"id":6}}`),
		&webhook.Privacy{Topic: "customers/data_request", ShopID: "31", RequestID: "6", Customer: webhook.Customer{ID: "4", Email: "b@example.com"}, Orders: ids{"9007199254740993"}},
	},
	{
		event(carrierkit.Shopline, "customers/redact", `{"shop_id":"31","shop_domain":"shop.example","customer":{"id":"4","phone":"555"},"orders_to_redact":["21000000000000000000000001"]}`),
		&webhook.Privacy{Topic: "customers/redact", ShopID: "31", Customer: webhook.Customer{ID: "4", Phone: "555"}, Orders: ids{"21000000000000000000000001"}},
	},
	{
		event(carrierkit.Nuvemshop, "customers/data_request", `{"store_id":12,"customer":{"id":4,"phone":555,"identification":"77"},"checkouts_requested":[2],"drafts_orders_requested":[3]}`),
		&webhook.Privacy{Topic: "customers/data_request", ShopID: "12", Customer: webhook.Customer{ID: "4", Phone: "555", Identification: "77"}, Checkouts: ids{"2"}, DraftOrders: ids{"3"}},
	},
	{event(carrierkit.Shopline, "merchants/redact", `{"store_id":"31"}`), &webhook.Privacy{Topic: "shop/redact", ShopID: "31"}},
	{event(carrierkit.Nuvemshop, "store/redact", `{"store_id":12}`), &webhook.Privacy{Topic: "shop/redact", ShopID: "12"}},
	{event(carrierkit.LaunchMyStore, "shop/redact", `{"shop_id":"s1"}`), &webhook.Privacy{Topic: "shop/redact", ShopID: "s1"}},
	{event(carrierkit.Shopify, "shop/redact", `{"shop_domain":"other.myshopify.com"}`), carrierkit.ErrInvalid},
	{event(carrierkit.Shopify, "customers/redact", `{"shop_domain":"acme.myshopify.com","orders_to_redact":[1e21]}`), carrierkit.ErrInvalid},

	// An odd optional member costs only itself.
	{event(carrierkit.Shopify, "app/uninstalled", `{"id":31,"myshopify_domain":null,"timestamp":"soon","handle":{},"app_id":1.5}`), &webhook.Uninstall{ShopID: "31"}},
	{event(carrierkit.Shopline, "apps/installed_uninstalled", `{"operate":"UNINSTALL","store_id":[],"appkey":"k","timestamp":"1772625600000"}`), &webhook.Uninstall{AppID: "k", At: noon}},
	{event(carrierkit.LaunchMyStore, "app/uninstalled", `{"id":{},"topic":"app/uninstalled","shop_domain":[],"data":{"app_id":"a8"}}`), &webhook.Uninstall{AppID: "a8"}},
	{
		event(carrierkit.Nuvemshop, "customers/data_request", `{"store_id":12,"customer":{"id":4,"email":false,"phone":{}},"data_request":[],"orders_requested":[1,null,{"id":2},[]],"checkouts_requested":"none","drafts_orders_requested":3}`),
		&webhook.Privacy{Topic: "customers/data_request", ShopID: "12", Customer: webhook.Customer{ID: "4"}, Orders: ids{"1", "2"}, DraftOrders: ids{"3"}},
	},
	{event(carrierkit.Nuvemshop, "fulfillment_order/status_updated", `{"order_id":"55","id":{},"status":[],"tracking_event_id":false}`), &webhook.NuvemshopOrder{OrderID: "55"}},
	{event(carrierkit.LaunchMyStore, "app/uninstalled", `{"topic":"app/uninstalled","data":{"reason":"closed"}}`), &webhook.Uninstall{}},

	// Another signed document is no notice.
	{event(carrierkit.Shopify, "app/uninstalled", `{"id":7,"title":"Mug","handle":"acme"}`), carrierkit.ErrInvalid},
	{event(carrierkit.Shopify, "shop/redact", `{"id":7,"shop_id":31}`), carrierkit.ErrInvalid},
	{event(carrierkit.Shopify, "shop/redact", `{}`), carrierkit.ErrInvalid},
	{event(carrierkit.Shopify, "customers/redact", `{"shop_id":31,"shop_domain":"acme.myshopify.com"}`), carrierkit.ErrInvalid},
	{event(carrierkit.Shopline, "app/uninstalled", `{"operate":"INSTALL","handle":"acme"}`), carrierkit.ErrInvalid},
	{event(carrierkit.Shopline, "merchants/redact", `{"id":"7","store_id":"31"}`), carrierkit.ErrInvalid},
	{event(carrierkit.Nuvemshop, "store/redact", `{"store_id":13}`), carrierkit.ErrInvalid},
	{event(carrierkit.Nuvemshop, "app/uninstalled", `{"store_id":12,"event":"order/paid","id":5}`), carrierkit.ErrInvalid},
	{event(carrierkit.LaunchMyStore, "shop/redact", `{"id":7,"title":"Mug"}`), carrierkit.ErrInvalid},

	{event(carrierkit.Nuvemshop, "order/paid", `{"store_id":12,"id":55}`), &webhook.NuvemshopOrder{OrderID: "55"}},
	{
		event(carrierkit.Nuvemshop, "fulfillment_order/tracking_event_created", `{"order_id":"55","fulfillment_id":"01F","tracking_event_id":"01T","status":"in_transit"}`),
		&webhook.NuvemshopOrder{OrderID: "55", FulfillmentOrderID: "01F", TrackingEventID: "01T", Status: "in_transit"},
	},
	{event(carrierkit.Nuvemshop, "fulfillment_order/status_updated", `{"id":55}`), carrierkit.ErrInvalid},
	{event(carrierkit.Nuvemshop, "product/created", `{"id":55}`), webhook.ErrOtherTopic},
	{event(carrierkit.Shopline, "fulfillment_order/create", `{"order_id":"55"}`), webhook.ErrOtherTopic},
}

func TestPayloads(t *testing.T) {
	for _, c := range payloads {
		got, err := payload(c.event)
		if want, ok := c.want.(error); ok {
			if !errors.Is(err, want) {
				t.Errorf("%s: got %v, want %v", c.event.Body, err, want)
			}
		} else if diff := cmp.Diff(c.want, got); diff != "" || err != nil {
			t.Errorf("%s: %v\n%s", c.event.Body, err, diff)
		}
	}
}

func FuzzPayloads(f *testing.F) {
	for _, c := range payloads {
		f.Add(c.event.Topic, string(c.event.Body))
	}
	f.Fuzz(func(t *testing.T, topic, body string) {
		for _, platform := range platforms {
			e := event(platform, topic, body)
			got, err := payload(e)
			if err != nil && !errors.Is(err, carrierkit.ErrInvalid) && !errors.Is(err, webhook.ErrOtherTopic) {
				t.Errorf("%s: an error of no kind: %v", platform, err)
			}
			if order, ok := got.(*webhook.NuvemshopOrder); ok && err == nil && order.OrderID == "" || string(e.Body) != body {
				t.Errorf("%s: got %+v from %s", platform, got, e.Body)
			}
		}
	})
}

func TestRouter(t *testing.T) {
	router := webhook.Router{}
	for _, topic := range []string{webhook.TopicOrderCreated, webhook.TopicOrderEdited, " a/b\n", webhook.TopicOrderPaid, webhook.TopicNuvemshopOrderPaid, webhook.TopicAppUninstalled, webhook.TopicShopRedact} {
		router[topic] = func(context.Context, *webhook.Event) error { return errors.New(topic) }
	}
	for e, want := range map[*webhook.Event]string{
		event(carrierkit.Shopify, "orders/create", ""):                                      "orders/create",
		event(carrierkit.Nuvemshop, "order/created", ""):                                    "orders/create",
		event(carrierkit.Nuvemshop, "order/edited", ""):                                     "orders/edited",
		event(carrierkit.Nuvemshop, "order/paid", ""):                                       "order/paid",
		event(carrierkit.Nuvemshop, "app/store_redact", ""):                                 "shop/redact",
		event(carrierkit.Shopline, "apps/installed_uninstalled", `{"operate":"UNINSTALL"}`): "app/uninstalled",
		event(carrierkit.Shopline, "apps/installed_uninstalled", `{"operate":"INSTALL"}`):   "",
		event(carrierkit.Shopify, "a/b", ""):                                                " a/b\n",
		event(carrierkit.Shopify, "products/create", ""):                                    "",
	} {
		if err := router.Handle(t.Context(), e); (err == nil) != (want == "") || err != nil && err.Error() != want {
			t.Errorf("%s %s went to %v, want %q", e.Topic, e.Body, err, want)
		}
	}
	unclear := event(carrierkit.Shopline, "apps/installed_uninstalled", `{}`)
	if err := router.Handle(t.Context(), unclear); !errors.Is(err, carrierkit.ErrInvalid) {
		t.Errorf("what may be an uninstall gave %v", err)
	}
}
