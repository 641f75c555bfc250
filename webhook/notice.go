package webhook

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/topics"
)

// A notice is an uninstall or a privacy demand. It has data erased, so the unsigned
// topic and shop must agree with the signed body.

// foreignMembers has, for each notice, the members that show a body to be another notice.
var foreignMembers = map[string][]string{
	TopicAppUninstalled:      {"customer", "orders_to_redact", "orders_requested"},
	TopicShopRedact:          {"customer", "orders_to_redact", "orders_requested", "operate", "myshopify_domain"},
	TopicCustomerRedact:      {"orders_requested", "operate", "myshopify_domain"},
	TopicCustomerDataRequest: {"orders_to_redact", "operate", "myshopify_domain"},
}

// tradeMembers show a body to be an order, a part of one, or a product.
var tradeMembers = []string{
	"line_items", "shipping_lines", "total_price", "financial_status", "order_number", "order", "order_id", "orderId",
	"orderProducts", "order_edit", "refund", "fulfillment", "fulfillment_order", "product", "variants",
}

// checkNotice refuses a notice whose body is clearly something else, or another shop's.
// top is the outline of the whole body. It returns the payload's.
func (e *Event) checkNotice(topic string, top outline) (outline, error) {
	foreign, isNotice := foreignMembers[topic]
	if !isNotice {
		return top, nil
	}
	if e.isXML() {
		return nil, e.checkXMLNotice(topic)
	}
	o, signedTopic := top, ""
	switch e.Platform {
	case carrierkit.Nuvemshop:
		signedTopic = top.get("event").text
	case carrierkit.LaunchMyStore:
		o, _ = readOutline(e.payload()) // a part of what was read
		if top.isEnvelope() {
			signedTopic = top.get("topic").text
		}
	}
	if signedTopic != "" && topics.Common(e.Platform, signedTopic) != topic {
		return nil, fmt.Errorf("the body is of the topic %.40q, not %s", signedTopic, topic)
	}
	if name := o.firstSet(slices.Concat(foreign, tradeMembers)...); name != "" {
		return nil, fmt.Errorf("the body has %q, so it is not of the topic %s", name, topic)
	}
	if named := o.shop(e.Platform); named != "" && named != e.Shop {
		return nil, fmt.Errorf("the body is about %q but the delivery is for %q", named, e.Shop)
	}
	return o, nil
}

// checkXMLNotice accepts only this shop's uninstall. A privacy demand has no
// subscription, and so no choice of format.
func (e *Event) checkXMLNotice(topic string) error {
	if topic != TopicAppUninstalled || !bytes.Contains(e.Body, []byte("<myshopify-domain>"+e.Shop+"<")) && !bytes.Contains(e.Body, []byte("<myshopify-domain nil=")) {
		return fmt.Errorf("the body is XML, and not the %s of %q", topic, e.Shop)
	}
	return nil
}

// looksLike reports whether a payload has what the platform puts in every such notice.
func (o outline) looksLike(platform carrierkit.Platform, topic string) bool {
	switch {
	case platform == carrierkit.LaunchMyStore: // whose bodies are not documented
		return len(o) == 0 || slices.ContainsFunc(o, func(m member) bool {
			return slices.ContainsFunc([]string{"app", "shop", "store", "domain", "install", "customer", "request"}, func(word string) bool {
				return strings.Contains(strings.ToLower(m.name), word)
			})
		})
	case topic == TopicAppUninstalled && platform == carrierkit.Shopify:
		return o.has("myshopify_domain") // null in a test delivery
	case topic == TopicAppUninstalled && platform == carrierkit.Shopline:
		return strings.EqualFold(o.get("operate").text, "uninstall")
	case topic == TopicAppUninstalled:
		return o.has("store_id")
	case topic != TopicShopRedact && !o.has("customer", "orders_to_redact", "orders_requested", "data_request"):
		return false
	case platform == carrierkit.Shopify:
		return o.has("shop_domain")
	}
	// With an id of its own, a body that has only the store's id is some object in that store.
	return o.has("shop_domain", "store_domain") || o.has("shop_id", "store_id") && !o.has("id")
}

// notice returns the payload's outline if the event is truly of one of the topics, and which.
func (e *Event) notice(wanted ...string) (outline, string, error) {
	topic, err := e.commonTopic()
	if !slices.Contains(wanted, topic) {
		return nil, "", e.otherTopic()
	}
	if err != nil {
		return nil, "", err
	}
	top, err := readOutline(e.Body)
	if err != nil {
		return nil, "", e.invalid(err)
	}
	o, err := e.checkNotice(topic, top)
	topicIsSigned := e.Platform == carrierkit.LaunchMyStore && top.isEnvelope()
	if err == nil && !topicIsSigned && !o.looksLike(e.Platform, topic) {
		err = fmt.Errorf("the body lacks what %s sends with the topic %s", e.Platform, topic)
	}
	if err != nil {
		return nil, "", e.invalid(err)
	}
	return o, topic, nil
}
