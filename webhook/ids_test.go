package webhook_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/webhook"
)

func TestOrderID(t *testing.T) {
	const shopify, shopline, nuvemshop, lms = carrierkit.Shopify, carrierkit.Shopline, carrierkit.Nuvemshop, carrierkit.LaunchMyStore
	for e, want := range map[*webhook.Event]carrierkit.ID{
		event(shopify, "orders/updated", `{"id":9007199254740993,"refunds":[{"order_id":2}],"taxes":"odd"}`): "9007199254740993",
		event(shopify, webhook.TopicShopifyOrderDeleted, `{"id":9007199254740993}`):                          "9007199254740993",
		event(shopify, "orders/edited", `{"order_edit":{"id":3,"order_id":55}}`):                             "55",
		event(shopify, "refunds/create", `{"id":3,"order_id":55}`):                                           "55",
		event(shopify, "fulfillments/update", `{"order_id":"gid://shopify/Order/55","id":3}`):                "55",
		event(shopline, "orders/cancelled", `{"id":"21000000000000000000000001"}`):                           "21000000000000000000000001",
		event(shopline, "orders/edited", `{"id":"3","order_id":"55"}`):                                       "55",
		event(shopline, "fulfillment_order/create", `{"fulfillment_order":{"id":"3","order_id":"55"}}`):      "55",
		event(nuvemshop, "order/voided", `{"store_id":12,"id":55}`):                                          "55",
		event(nuvemshop, "fulfillment_order/status_updated", `{"order_id":"55","fulfillment_id":"01F"}`):     "55",
		event(lms, "orders/paid", `{"order":{"id":"x","orderId":"o-1"}}`):                                    "o-1",
		event(lms, "orders/paid", `{"id":"w1","topic":"orders/paid","data":{"order":{"orderId":"o-1"}}}`):    "o-1",
		event(lms, "orders/paid", `{"id":"w1","topic":"orders/paid","data":{"id":"o-1"}}`):                   "o-1",
		event(lms, "orders/create", `{"id":7,"name":"#7"}`):                                                  "7",
		event(lms, "fulfillments/create", `{"fulfillment":{"id":"f-1","orderId":"o-1"}}`):                    "o-1",
		event(lms, "refunds/create", `{"id":"w1","data":{"id":"r-1","order_id":"o-1"}}`):                     "o-1",

		event(shopify, "orders/edited", `{"id":3,"order_edit":{"id":3}}`):            "",
		event(shopify, "orders/paid", `{"id":5.5e1}`):                                "",
		event(shopify, "orders/paid", `{"id":55`):                                    "",
		event(shopify, "refunds/create", `{"id":3}`):                                 "",
		event(shopify, "fulfillment_orders/moved", `{"fulfillment_order":{"id":3}}`): "",
		event(nuvemshop, "order/paid", `{"id":true}`):                                "",
		event(nuvemshop, "app/uninstalled", `{"id":8}`):                              "",
		event(lms, "orders/paid", `{"id":"w1","topic":"orders/paid","data":{}}`):     "",
		event(lms, "orders/paid", `{"id":"w1","topic":"orders/paid","data":null}`):   "",
	} {
		if got, err := e.OrderID(); got != want || (errors.Is(err, carrierkit.ErrInvalid) != errors.Is(err, webhook.ErrOtherTopic)) != (want == "") {
			t.Errorf("%s %s: got %q, %v; want %q", e.Topic, e.Body, got, err, want)
		}
	}
}

func TestFulfillmentOrders(t *testing.T) {
	parts := strings.NewReplacer("<", `{"status":"open","id":"gid://shopify/FulfillmentOrder/`, ">", `"}`)
	for body, want := range map[string]ids{
		`{"fulfillment_order":<1>,"remaining_fulfillment_order":null,"created_fulfillment_hold":{"id":9}}`:                               {"1"},
		`{"original_fulfillment_order":<1>,"moved_fulfillment_order":<2>,"destination_location_id":9}`:                                   {"1", "2"},
		`{"fulfillment_order":<1>,"remaining_fulfillment_order":<2>,"replacement_fulfillment_order":<1>}`:                                {"1", "2"},
		`{"merge_intents":[{"fulfillment_order_id":1},{"fulfillment_order_id":2}],"fulfillment_order_merges":{"fulfillment_order":<3>}}`: {"1", "2", "3"},
		`{"merge_intents":[{"fulfillment_order_id":1},7],"fulfillment_order_merges":[{"fulfillment_order":<1>}]}`:                        {"1"},
		`{"fulfillment_order":{"id":"gid://shopify/Order/1"}}`:                                                                           nil,
		`{"fulfillment_order":<1>`: nil,
	} {
		got, err := event(carrierkit.Shopify, webhook.TopicShopifyFulfillmentOrderMerged, parts.Replace(body)).FulfillmentOrders()
		if !slices.Equal(got, want) || errors.Is(err, carrierkit.ErrInvalid) != (want == nil) {
			t.Errorf("%s: got %q, %v; want %q", body, got, err, want)
		}
	}
	if _, err := event(carrierkit.Shopify, webhook.TopicOrderPaid, `{}`).FulfillmentOrders(); !errors.Is(err, webhook.ErrOtherTopic) || errors.Is(err, carrierkit.ErrInvalid) {
		t.Errorf("an order gave %v", err)
	}
}
