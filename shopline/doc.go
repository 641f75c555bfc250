// Package shopline is carrierkit for SHOPLINE (myshopline.com).
//
//   - [Callback] answers the rate callback at checkout, within its 1.5 seconds.
//   - [Client] registers the carrier, subscribes to webhooks, reads orders, and
//     ships and tracks their parcels.
//   - [DecodeOrder] and [Identity] tell whether an order chose your rate.
//   - [App] installs on a shop and keeps its token fresh.
//
// A carrier's rates show once the merchant has added it to a shipping zone.
// Package fakeshopline plays the shop in tests.
package shopline
