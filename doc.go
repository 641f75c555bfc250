// Package carrierkit is a Go SDK for shipping apps on Shopify, SHOPLINE, Nuvemshop
// and LaunchMyStore. Such an app registers as a carrier with a shop, answers the
// shop's rate callback at checkout, spots the orders that chose its rate, and
// reports tracking.
//
// This package holds the vocabulary that the others share: exact [Money], opaque
// [ID] values, one [Error] type, tokens and [HTTPOptions].
//
// # Write the prices once
//
// Package [github.com/carrierkit/carrierkit/quote] has the cart, the rate and the
// Quoter, which mean the same on every platform:
//
//	quoter := quote.Func(func(ctx context.Context, req *quote.Request) ([]quote.Rate, error) {
//		return []quote.Rate{{Code: "std", Name: "Standard", Price: carrierkit.MustMoney("12.95", "CAD")}}, nil
//	})
//
// # Serve each platform
//
// The platform packages look alike. In each, a Callback makes the Quoter an
// http.Handler, a Client calls the shop with pacing and safe retries, an Identity
// tells which orders are yours, and an App installs and keeps tokens fresh.
//
//   - [github.com/carrierkit/carrierkit/carrierservice] is Shopify, and
//     [github.com/carrierkit/carrierkit/deliveryprofile] its zones and tiered rates.
//   - [github.com/carrierkit/carrierkit/shopline]
//   - [github.com/carrierkit/carrierkit/nuvemshop]
//   - [github.com/carrierkit/carrierkit/launchmystore]
//
// # After checkout
//
// Package [github.com/carrierkit/carrierkit/webhook] verifies and deduplicates
// deliveries, and [github.com/carrierkit/carrierkit/ship] has the order and its
// route. Replicas share tokens, rate limits and webhook claims through a
// [github.com/carrierkit/carrierkit/kv.Store], such as
// [github.com/carrierkit/carrierkit/kv/rediskv].
//
// # Test without a shop
//
// The packages under [github.com/carrierkit/carrierkit/fake] play each platform in
// memory, and say what a buyer sees and why a rate was hidden. The program in
// examples/quickstart uses all four.
//
// Nothing here has been tried on a live shop. The file docs/assumptions.md lists
// what was assumed where a platform's documentation is silent.
package carrierkit
