// Package carrierservice connects a shipping app to Shopify, which calls such an
// app's registration a carrier service. Package carrierapp builds a whole app on it.
//
//   - [Callback] answers Shopify's request for rates at checkout.
//   - [Client] registers the carrier, subscribes to webhooks, reads orders, and
//     ships and tracks their parcels.
//   - [DecodeOrder] reads an order from a webhook, and [Identity] tells whether it
//     chose your rate.
//   - [App] runs the OAuth install and refreshes the shop's token.
//
// From API version 2026-10, a new carrier shows no rates until it is added to the
// shop's shipping zones, by the merchant or with package deliveryprofile.
//
// Ids are accepted as digits or as gid://shopify/… and are returned as digits.
// Package fakeshopify simulates the shop in tests.
package carrierservice
