package webhook

import (
	"context"
	"fmt"
	"strings"

	"github.com/carrierkit/carrierkit"
)

// Topics as Shopify and LaunchMyStore spell them, and SHOPLINE too except for
// TopicAppUninstalled and TopicShopRedact. A [Router] also gives each of them the
// same event under another platform's name.
const (
	TopicOrderCreated        = "orders/create"
	TopicOrderPaid           = "orders/paid"
	TopicOrderUpdated        = "orders/updated"
	TopicOrderCancelled      = "orders/cancelled"
	TopicFulfillmentCreated  = "fulfillments/create" // not on Nuvemshop
	TopicFulfillmentUpdated  = "fulfillments/update" // not on Nuvemshop
	TopicAppUninstalled      = "app/uninstalled"
	TopicCustomerDataRequest = "customers/data_request" // not on SHOPLINE
	TopicCustomerRedact      = "customers/redact"
	TopicShopRedact          = "shop/redact"
)

// Topics of one platform, to subscribe to there. Nuvemshop's uninstall and
// customer privacy topics are spelled as above.
const (
	// TopicShopifyOrderRouted says that an order's fulfillment orders exist.
	TopicShopifyOrderRouted = "fulfillment_orders/order_routing_complete"

	// TopicShoplineInstallation is sent for installs as well as uninstalls.
	TopicShoplineInstallation            = "apps/installed_uninstalled"
	TopicShoplineShopRedact              = "merchants/redact"
	TopicShoplineFulfillmentOrderCreated = "fulfillment_order/create"

	TopicNuvemshopOrderCreated           = "order/created"
	TopicNuvemshopOrderPaid              = "order/paid"
	TopicNuvemshopOrderUpdated           = "order/updated"
	TopicNuvemshopOrderCancelled         = "order/cancelled"
	TopicNuvemshopFulfillmentOrderStatus = "fulfillment_order/status_updated"
	TopicNuvemshopShopRedact             = "store/redact"
)

// Router hands each event to the [Func] of its topic. Pass its Handle method to
// [NewHandler], and do not change it afterwards.
//
// An event whose own topic has no entry goes to the entry for the common name,
// so one Router serves every platform: Nuvemshop's "order/created" reaches
// [TopicOrderCreated], and SHOPLINE's uninstalls, but not its installs, reach
// [TopicAppUninstalled]. An event with no entry at all is acknowledged.
type Router map[string]Func

// Handle is a [Func].
func (r Router) Handle(ctx context.Context, e *Event) error {
	fn, ok := r[e.Topic]
	if !ok {
		topic, err := e.commonTopic()
		if fn, ok = r[topic]; ok && err != nil {
			return err
		}
	}
	if !ok {
		return nil
	}
	return fn(ctx, e)
}

var commonTopics = map[carrierkit.Platform]map[string]string{
	carrierkit.Shopline: {
		"orders/update":           TopicOrderUpdated,
		TopicShoplineInstallation: TopicAppUninstalled,
		TopicShoplineShopRedact:   TopicShopRedact,
	},
	carrierkit.Nuvemshop: {
		TopicNuvemshopOrderCreated:   TopicOrderCreated,
		TopicNuvemshopOrderPaid:      TopicOrderPaid,
		TopicNuvemshopOrderUpdated:   TopicOrderUpdated,
		TopicNuvemshopOrderCancelled: TopicOrderCancelled,
		TopicNuvemshopShopRedact:     TopicShopRedact,
		"app/store_redact":           TopicShopRedact,
		"customer/redact":            TopicCustomerRedact,
	},
}

// commonTopic returns the event's topic as most platforms spell it. With an
// error it is what the topic might be.
func (e *Event) commonTopic() (string, error) {
	topic, ok := commonTopics[e.Platform][e.Topic]
	if !ok {
		return e.Topic, nil
	}
	if e.Topic != TopicShoplineInstallation {
		return topic, nil
	}
	var body struct {
		Operate string `json:"operate"`
	}
	err := e.decode(&body)
	switch {
	case err != nil, strings.EqualFold(body.Operate, "uninstall"):
		return topic, err
	case strings.EqualFold(body.Operate, "install"):
		return "app/installed", nil
	}
	return topic, e.invalid(fmt.Errorf("operate %.40q is neither INSTALL nor UNINSTALL", body.Operate))
}
