// Package nuvemshop is carrierkit for Nuvemshop, also known as Tiendanube.
//
//   - [Callback] answers the rate callback at checkout. Nuvemshop does not sign it,
//     so register the URL that [Callback.URL] returns.
//   - [Client] registers the carrier and its options, subscribes to webhooks, reads
//     orders, and ships and tracks their parcels.
//   - [Identity] tells whether a fulfillment order chose your rate.
//   - [App] installs on a store and keeps its token.
//
// A rate shows only if the carrier has an option with the same code. Package
// fakenuvemshop plays the store in tests.
package nuvemshop
