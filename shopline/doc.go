// Package shopline connects a shipping app to SHOPLINE (myshopline.com). Package
// carrierapp builds a whole app on it.
//
//   - [Callback] answers SHOPLINE's request for rates at checkout, within the 1.5
//     seconds that it waits.
//   - [Client] registers the carrier, subscribes to webhooks, reads orders, and
//     ships and tracks their parcels.
//   - [DecodeOrder] reads an order from a webhook, and [Identity] tells whether it
//     chose your rate.
//   - [App] runs the OAuth install and refreshes the shop's token.
//
// A carrier's rates show once the merchant has added it to a shipping zone.
// Package fakeshopline simulates the shop in tests.
package shopline
