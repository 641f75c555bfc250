// Package fakelaunchmystore plays a LaunchMyStore store in memory: its API, OAuth,
// checkout and webhooks.
//
// Rate providers and webhooks come from the app's manifest, [Options.Manifest].
// Currencies are never converted: a rate is shown in the currency it was quoted
// in. Webhooks that an API call causes wait for [Shop.RetryWebhooks] or
// RedeliverWebhooks. A fulfillment service's callback and the
// acknowledgement of a privacy request are not played, because their formats are
// not known.
//
// # Guesses
//
// The fake is written from LaunchMyStore's documentation, which leaves much open,
// and has not been compared with a live store. Above all, the quote request is
// assumed. Only shop.domainSlug is documented; the rest is shaped like Shopify's,
// with weights in grams and prices in hundredths, and the answer is taken to be
// {"rates":[...]}. A test that passes here does not prove those units. Also:
//
//   - A cart with several origins makes one request, from the first. A timeout or a
//     4xx is not retried, and only a 200 with rates is cached. A rate is hidden if
//     it lacks a field, has one of the wrong type or repeats a code.
//   - In an order's webhook, shipping_lines is at the top level, amounts are in
//     major units, and a product has a name, sku, quantity and price. Only common
//     countries are given by name.
//   - orders/paid, orders/updated and orders/cancelled have the body of orders/create,
//     and that of refunds/create is made up. A paymentMethod that is not COD is ONLINE.
//     An order has no weights or customs data.
//   - An order from the API has Shopify's words in financial_status, and does not say
//     that it is paid on delivery. Orders are listed oldest first, and a filter by
//     time includes its ends.
//   - A merchant can change an order's address and quantities. A cancelled order
//     cannot be fulfilled.
//   - A fulfillment with no status is pending, and only success and delivered count
//     as shipped. A repeated tracking number returns the first fulfillment with
//     200, unless that was cancelled. Invalid input is 400.
//   - Subscriptions and fulfillment services may repeat. The replies about them, and
//     error codes, are made up.
//   - A webhook has five seconds and four attempts, and a 4xx other than 429 ends
//     them.
//   - An install's hmac is over the sorted query. A code exchange must echo the
//     state. A refresh needs the client's id and secret, and ends both old tokens
//     at once.
//   - An order with no rate has a null shippingMethod and no shipping lines. The
//     tracking number of a failed fulfillment can be used again.
package fakelaunchmystore
