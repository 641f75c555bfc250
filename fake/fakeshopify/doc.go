// Package fakeshopify plays a Shopify store in memory: its Admin API, OAuth,
// checkout and webhooks.
//
// GraphQL is really executed, against the part of the schema that concerns
// carriers, delivery profiles, markets, orders, fulfillments and webhook
// subscriptions, so your own queries work too. There is no introspection. REST
// serves carrier services, fulfillment events, an order and the shop.
//
// Versions 2026-01 to 2027-01 and unstable are served, whatever the date, and an
// older one is answered by 2026-01. A carrier created on 2026-10 or later shows no
// rates until the app or [Shop.AttachCarrier] attaches it.
//
// A new shop has one location, in the United States. Its General profile has two
// zones with no rates: Domestic, and International for the rest of the world. It
// has the markets United States and International.
//
// Currencies are never converted: a rate is shown in the currency it was quoted
// in, and is hidden if a fee or a condition is in another. Webhooks that an API
// call causes wait for [Shop.RetryWebhooks] or [Shop.RedeliverWebhooks]. They are
// always JSON, and a subscription's filter is kept but not applied.
//
// # Guesses
//
// The fake is written from Shopify's documentation and from what others have
// recorded, and has not been compared with a live store. Where those are silent,
// it guesses, also at the wording of many errors.
//
// The API:
//
//   - A malformed or future version is 404. 2026-04 has the schema of 2026-01, and
//     2027-01 that of 2026-10.
//   - A query's cost follows the formula that the community has fitted. Its actual
//     cost is the same formula on what was returned.
//   - REST refuses the same carriers as GraphQL. Names are unique across apps.
//     Another app's carrier can be read, but is not found when written.
//
// Checkout:
//
//   - Amounts are in hundredths in every currency. A fraction of a hundredth in a
//     reply, and a percentage fee, are rounded half up. Grams are rounded to whole ones.
//   - A rate is hidden if it lacks a required field other than description, has
//     one of the wrong type or an unreadable date, or repeats a code. Null rates
//     are a failure, and no rates are not.
//   - A redirect is followed with the same POST, at most five times.
//   - Of equal names, the cheapest of each carrier shows, and of the merchant's own.
//   - A cart in several packages shows the names that all of them have, summed.
//     If it has none, the cheapest rates merge into one whose name and code are
//     "Shipping". The code is also "Shipping" when the summed rates' codes differ.
//   - A condition on value sees the whole cart less its discount. A country in
//     two zones gets the methods of both.
//
// Profiles and markets:
//
//   - A failed update changes nothing. An update ignores profileLocationGroups.
//     Null or an empty list clears conditions and a free threshold, null clears a
//     transit time or a fee, and a list of services replaces the old one.
//   - The tiered API takes the units g, kg, oz and lb, and refuses an amount that
//     is not in the method's currency. Tiers may overlap; the cheapest applies.
//   - A method with several tiers or a free threshold refuses legacy updates.
//   - adaptToNewServices and autoIncludeNewServices default to false.
//   - A profile made through the API is the app's. Its removal ends after a
//     second, or when the job is polled for the second time.
//   - Only the United States, Canada and Australia must have provinces.
//
// Orders and tokens:
//
//   - Fulfillment orders exist at once: one for each origin, and one more for
//     lines that need no shipping. Cancelling a fulfillment reopens them, and may
//     be repeated. An order's carrier_identifier is not the app's client id.
//   - The waits between a webhook's eight retries double, and add up to four hours.
//   - Repeating a refresh gives a new pair and retires the pair it gave before.
//     Access tokens live out their time. Uninstalling removes the app's carriers.
package fakeshopify
