// Package carrierapp is a whole carrier app for Shopify, SHOPLINE, Nuvemshop and
// LaunchMyStore. You write three functions: your prices, how to book a parcel and
// how to void a booking. The [App] installs itself on shops, answers their rate
// callbacks, and keeps your bookings in step with their orders.
//
// # Bookings
//
// A parcel is the part of an order that leaves from one place, and to book it is to
// enter it in your own system, for example by buying its label. The app takes a
// webhook only as a hint that an order has changed. It reads that order's parcels
// from the shop, compares them with what it has booked, and calls
// [Config.Book] or [Config.Void] for the difference. Both may be called again with
// the same ID, so use it as your idempotency key. Store it too: [App.Ship] and
// [App.Track] need nothing else.
//
// # Catching up
//
// Webhooks get lost, so something must call [App.Run], or [App.Sync] for each
// shop. That finds the orders that changed, tries again what failed, and keeps
// tokens and subscriptions alive. What needs a person goes to [Config.OnTrouble].
//
// # Routes
//
// PLATFORM is shopify, shopline, nuvemshop or launchmystore.
//
//	GET  /healthz
//	GET  /PLATFORM/install    the app's URL, which installs it and shows the merchant's page
//	GET  /PLATFORM/callback   the OAuth redirect URL
//	POST /PLATFORM/rates      the rate callback; on Nuvemshop, a store's token follows
//	POST /PLATFORM/webhooks   orders, uninstalls and privacy requests
//	GET  /shopify/bounce      where an embedded page gets a new session token
//	POST /nuvemshop/webhooks/store/redact
//	POST /nuvemshop/webhooks/customers/redact
//	POST /nuvemshop/webhooks/customers/data_request
//	GET  /launchmystore           what the admin frames: a link to the app's page
//	GET  /launchmystore/auth      where an install from the marketplace arrives
//	GET  /launchmystore/app.json  the manifest to upload
package carrierapp
