// Package carrierkit is a Go SDK for shipping apps on Shopify, SHOPLINE, Nuvemshop
// and LaunchMyStore. Such an app registers with a shop as a carrier, quotes shipping
// rates at checkout, books the orders that chose its rate, and reports their tracking.
//
// This package holds the types that all the others share: exact [Money], opaque
// [ID] values, one [Error] type, tokens and [HTTPOptions].
//
// # Where to start
//
// Most programs need [github.com/carrierkit/carrierkit/carrierapp], which is a whole
// app for all four platforms. You give it three functions: one that prices a cart,
// one that books a parcel and one that cancels a booking. The file
// docs/getting-started.md builds such an app step by step.
//
// Those functions use types that mean the same on every platform. Package
// [github.com/carrierkit/carrierkit/quote] has the cart and the rate, and package
// [github.com/carrierkit/carrierkit/ship] has the order, the parcel and the tracking
// event. A Quoter prices a cart:
//
//	quoter := quote.Func(func(ctx context.Context, req *quote.Request) ([]quote.Rate, error) {
//		return []quote.Rate{{Code: "acme-std", Name: "Standard", Price: carrierkit.MustMoney("12.95", "CAD")}}, nil
//	})
//
// The app keeps its tokens and bookings in a [github.com/carrierkit/carrierkit/kv.Store],
// which all of its processes share. Use [github.com/carrierkit/carrierkit/kv/sqlkv]
// or [github.com/carrierkit/carrierkit/kv/rediskv] in production.
//
// # Using one piece by itself
//
// Each platform has a package that also works without carrierapp, and they all look
// alike. A Callback turns a Quoter into the http.Handler that the platform calls at
// checkout. A Client calls the shop's API, within its rate limit and with safe
// retries. An Identity tells which orders chose your rate. An App runs the OAuth
// install and refreshes tokens.
//
//   - [github.com/carrierkit/carrierkit/carrierservice] is for Shopify, and
//     [github.com/carrierkit/carrierkit/deliveryprofile] for its shipping zones and rates.
//   - [github.com/carrierkit/carrierkit/shopline]
//   - [github.com/carrierkit/carrierkit/nuvemshop]
//   - [github.com/carrierkit/carrierkit/launchmystore]
//
// Package [github.com/carrierkit/carrierkit/webhook] verifies and deduplicates the
// webhooks of all four.
//
// # Testing without a shop
//
// The packages under [github.com/carrierkit/carrierkit/fake] simulate each platform
// in memory. They show what a buyer sees at checkout, and say why a rate was hidden.
// Package [github.com/carrierkit/carrierkit/fake/fakeapp] installs your app on all four.
//
// Nothing here has been tried on a live shop. The file docs/assumptions.md lists
// what was assumed where a platform's documentation is silent.
package carrierkit
