package webhook

import (
	"fmt"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/topics"
)

// Topics by their common names, which are Shopify's. A [Router] and every client's
// Subscriptions take these for the same event under another platform's name.
const (
	TopicOrderCreated        = "orders/create"
	TopicOrderPaid           = "orders/paid"
	TopicOrderUpdated        = "orders/updated"
	TopicOrderCancelled      = "orders/cancelled"
	TopicOrderEdited         = "orders/edited"       // not on LaunchMyStore
	TopicRefundCreated       = "refunds/create"      // not on Nuvemshop
	TopicFulfillmentCreated  = "fulfillments/create" // not on Nuvemshop
	TopicFulfillmentUpdated  = "fulfillments/update" // not on Nuvemshop
	TopicAppUninstalled      = "app/uninstalled"
	TopicCustomerDataRequest = "customers/data_request" // not on SHOPLINE
	TopicCustomerRedact      = "customers/redact"
	TopicShopRedact          = "shop/redact"

	// Only Nuvemshop sends these. Between them the store or the app is unpaid, so
	// calls fail and no webhooks are sent.
	TopicAppSuspended = "app/suspended"
	TopicAppResumed   = "app/resumed"
)

// Topics of one platform, as [Event.Topic] has them. Nuvemshop's uninstall and
// customer privacy topics are spelled as above.
const (
	// TopicShopifyOrderRouted says that an order's fulfillment orders exist.
	TopicShopifyOrderRouted = "fulfillment_orders/order_routing_complete"

	// TopicShopifyOrderDeleted says that an order is gone. Its body has only the id,
	// which [Event.OrderID] returns.
	TopicShopifyOrderDeleted = "orders/delete"

	// These say that fulfillment orders changed, and [Event.FulfillmentOrders] says
	// which. Ready is for one that was scheduled and whose time has come.
	TopicShopifyFulfillmentOrderReady       = "fulfillment_orders/scheduled_fulfillment_order_ready"
	TopicShopifyFulfillmentOrderRescheduled = "fulfillment_orders/rescheduled"
	TopicShopifyFulfillmentOrderHeld        = "fulfillment_orders/placed_on_hold"
	TopicShopifyFulfillmentOrderReleased    = "fulfillment_orders/hold_released"
	TopicShopifyFulfillmentOrderMoved       = "fulfillment_orders/moved"
	TopicShopifyFulfillmentOrderSplit       = "fulfillment_orders/split"
	TopicShopifyFulfillmentOrderMerged      = "fulfillment_orders/merged"
	TopicShopifyFulfillmentOrderCancelled   = "fulfillment_orders/cancelled"

	// TopicShoplineInstallation is sent for installs as well as uninstalls.
	TopicShoplineInstallation             = "apps/installed_uninstalled"
	TopicShoplineShopRedact               = "merchants/redact"
	TopicShoplineFulfillmentOrderCreated  = "fulfillment_order/create"
	TopicShoplineFulfillmentOrderHeld     = "fulfillment_order/on_hold"
	TopicShoplineFulfillmentOrderReleased = "fulfillment_order/released"
	TopicShoplineFulfillmentOrderMoved    = "fulfillment_order/location_changed"

	TopicNuvemshopOrderCreated           = "order/created"
	TopicNuvemshopOrderPaid              = "order/paid"
	TopicNuvemshopOrderUpdated           = "order/updated"
	TopicNuvemshopOrderCancelled         = "order/cancelled"
	TopicNuvemshopOrderEdited            = "order/edited"
	TopicNuvemshopOrderVoided            = "order/voided" // its payment was voided
	TopicNuvemshopFulfillmentOrderStatus = "fulfillment_order/status_updated"
	TopicNuvemshopShopRedact             = "store/redact"
)

// commonTopic returns the event's topic as most platforms spell it. With an
// error it is what the topic might be.
func (e *Event) commonTopic() (string, error) {
	topic := topics.Common(e.Platform, e.Topic)
	if e.Platform != carrierkit.Shopline || e.Topic != TopicShoplineInstallation {
		return topic, nil
	}
	o, err := readOutline(e.Body)
	switch operate := o.get("operate").text; {
	case err != nil:
		return topic, e.invalid(err)
	case strings.EqualFold(operate, "uninstall"):
		return topic, nil
	case strings.EqualFold(operate, "install"):
		return "app/installed", nil
	default:
		return topic, e.invalid(fmt.Errorf("the body's field operate is %.40q, which is neither INSTALL nor UNINSTALL", operate))
	}
}
