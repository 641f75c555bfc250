// Package launchmystore is carrierkit for LaunchMyStore.
//
//   - [Manifest] writes the app.json that declares rate providers and webhooks.
//     There is no API for registering a carrier.
//   - [Callback] answers the quote callback at checkout. Little of its request is
//     documented; read its comment before you rely on a weight or a price.
//   - [DecodeOrder] and [Identity] tell whether an order chose your rate.
//   - [Client] reads and ships orders, and keeps the app's metafields.
//   - [App] installs on a store and keeps its token fresh.
//
// No API for tracking events, or for changing a fulfillment's tracking, is known.
// Package fakelaunchmystore plays the store in tests.
package launchmystore
