// Package topics translates between the common spelling of a webhook's topic,
// which is Shopify's, and a platform's own.
package topics

import "github.com/carrierkit/carrierkit"

// spellings lists those that differ. The first for a common topic is the one to
// subscribe with; the others have only been seen in documentation.
var spellings = []struct {
	platform    carrierkit.Platform
	own, common string
}{
	{carrierkit.Shopline, "orders/updated", "orders/updated"},
	{carrierkit.Shopline, "orders/update", "orders/updated"},
	{carrierkit.Shopline, "apps/installed_uninstalled", "app/uninstalled"},
	{carrierkit.Shopline, "merchants/redact", "shop/redact"},

	{carrierkit.Nuvemshop, "order/created", "orders/create"},
	{carrierkit.Nuvemshop, "order/paid", "orders/paid"},
	{carrierkit.Nuvemshop, "order/updated", "orders/updated"},
	{carrierkit.Nuvemshop, "order/cancelled", "orders/cancelled"},
	{carrierkit.Nuvemshop, "order/edited", "orders/edited"},
	{carrierkit.Nuvemshop, "store/redact", "shop/redact"},
	{carrierkit.Nuvemshop, "app/store_redact", "shop/redact"},
	{carrierkit.Nuvemshop, "customers/redact", "customers/redact"},
	{carrierkit.Nuvemshop, "customer/redact", "customers/redact"},
}

// Common returns the common spelling of a platform's topic.
func Common(platform carrierkit.Platform, topic string) string {
	for _, s := range spellings {
		if s.platform == platform && s.own == topic {
			return s.common
		}
	}
	return topic
}

// Own returns the platform's spelling of a topic that may be in either.
func Own(platform carrierkit.Platform, topic string) string {
	for _, s := range spellings {
		if s.platform == platform && s.common == topic {
			return s.own
		}
	}
	return topic
}
