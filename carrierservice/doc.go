// Package carrierservice is carrierkit for Shopify.
//
//   - [Callback] answers the rate callback at checkout.
//   - [Client] registers the carrier, subscribes to webhooks, and reports
//     fulfillments and tracking events.
//   - [DecodeOrder] and [Identity] tell whether an order chose your rate.
//   - [App] installs on a shop and keeps its token fresh.
//
// From API version 2026-10 a new carrier shows no rates until it is attached to
// the shop's shipping zones, by the merchant or with package deliveryprofile.
//
// Ids are accepted as digits or as gid://shopify/… and are returned as digits.
// Package fakeshopify plays the shop in tests.
package carrierservice
