// Package launchmystore connects a shipping app to LaunchMyStore. Package carrierapp
// builds a whole app on it.
//
//   - [Manifest] writes the app.json file that declares your rate URL and webhooks.
//     There is no API for registering a carrier.
//   - [Callback] answers LaunchMyStore's request for rates at checkout. Little of that
//     request is documented, so read its comment before you rely on a weight or a price.
//   - [DecodeOrder] reads an order from a webhook, and [Identity] tells whether it
//     chose your rate.
//   - [Client] reads and ships orders, and keeps the app's metafields (custom values
//     that are stored with the store).
//   - [App] runs the OAuth install and refreshes the store's token.
//
// No API is known for tracking events, or for changing a shipment's tracking number.
// Package fakelaunchmystore simulates the store in tests.
package launchmystore
