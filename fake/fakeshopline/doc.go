// Package fakeshopline plays a SHOPLINE store in memory: its admin API, OAuth,
// checkout and webhooks.
//
// A new carrier service is active and shows its rates at once, whereas a live
// merchant must first add it to a shipping profile. Currencies are never
// converted: a rate is shown in the currency it was quoted in. The rate limit
// (40 calls, draining 4 a second, with no headers) refuses what does not fit, but
// does not slow down what does. Webhooks that an API call causes wait for
// [Shop.RetryWebhooks] or RedeliverWebhooks. SHOPLINE retries a webhook 19
// times "within 48 hours", on a schedule that adds up to 32, which the fake follows.
//
// # Guesses
//
// The fake is written from SHOPLINE's documentation and has not been compared with
// a live store. Where that is silent, it guesses:
//
//   - Signatures are in hex, unless [Options.Base64Signatures] is set.
//   - A fixed discount is in hundredths, unless [Options.FixedDiscountInMajorUnits]
//     is set, and stops at a price of zero. The amount that a percentage takes off
//     is rounded half up to the currency's minor unit.
//   - total_price is in whole hundredths in every currency. A rate is hidden if it
//     lacks a field, has one of the wrong type, repeats a code, or has a discount
//     description of over 100 characters.
//   - Any answer but a 200 with rates hides the carrier, and is neither repeated
//     nor cached.
//   - A cart with several origins makes one callback, from the first. An item's
//     price is 0, and its selling_price is per unit, with shop_money equal to
//     presentment_money. A probe's ids are empty strings.
//   - Carrier names and URLs may repeat. An update ignores callback_url and
//     service_discovery, and replaces the metafields, which are never returned and
//     number 50 in all.
//   - Another app's carrier and a missing scope are 403, and a malformed API
//     version is 404.
//   - An order's shipping line has no code. The rate's code is in each fulfillment
//     order's delivery_method, and there is one of those per origin. Provinces'
//     numbers are made up.
//   - An order that is paid on delivery is pending, and any other that is not paid
//     is unpaid. An edit changes a line's quantity, and a removed line is gone.
//     orders/edited and refunds/create have only an id and the order_id. The topics
//     of fulfillment orders all have the payload of fulfillment_order/create.
//   - A cancelled order's unfinished fulfillment orders are cancelled, and one whose
//     lines went elsewhere is closed. Cancelling a fulfillment reopens its own.
//   - Orders are listed oldest first, whatever their status, and an unknown id is
//     left out. hidden_order=true lists archived orders alone. See
//     [Options.StrictFilters].
//   - A fulfillment with no lines ships all that remains and is not on hold. A
//     tracking number may repeat.
//   - A failed token call is a 200 whose body has another code. Refreshing is never
//     too frequent. Uninstalling removes the app's carriers and subscriptions.
//   - An order's payment_terms are shaped like Shopify's, and its tax_number is the
//     buyer's. An entry of locations has a type only for a pickup. What is prepaid has
//     the gateway gift_card, and refunded units that had not shipped leave their line.
package fakeshopline
