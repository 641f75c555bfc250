// Package fakeshopify plays a Shopify store in memory: its Admin API, OAuth,
// checkout and webhooks.
//
// GraphQL is really executed, against the part of the schema that concerns
// carriers, delivery profiles, markets, orders, fulfillments and webhook
// subscriptions, so your own queries work too. When it refuses a name that it does
// not know, the error says that Shopify may know it. There is no introspection. REST
// serves carrier services, fulfillment events, an order and the shop.
//
// The lists of orders and fulfillment orders read Shopify's search syntax, with
// AND, OR, NOT and brackets. Orders filter by id, name, status, financial_status,
// fulfillment_status, delivery_method, test, created_at, processed_at and
// updated_at, and fulfillment orders by id, status, assigned_location_id and
// updated_at. As on Shopify, any other filter is ignored, and so is a time of day
// that is not in quotes.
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
// call causes wait for [Shop.RetryWebhooks] or [Shop.RedeliverWebhooks]. A
// subscription's filter is kept but not applied.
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
//   - A missing scope anywhere inside a query leaves it with no data. A mutation
//     still takes effect when only its payload needs the scope.
//   - A withheld level 2 field has an error, with the code ACCESS_DENIED, even if it
//     would be null. In REST and webhooks it is null. Without level 1 a mutation of
//     a fulfillment is refused, and an earlier subscription to orders gets nothing.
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
//   - An update deletes zones, then creates zones, then changes zones. Outside a new
//     group, no zone may gain a region that another zone of its group has.
//   - adaptToNewServices and autoIncludeNewServices default to false.
//   - A profile made through the API is the app's. Its removal ends after a
//     second, or when the job is polled for the second time.
//   - A profile's counts of origins and countries take in only those that have rates.
//   - Only the United States, Canada and Australia must have provinces.
//
// Orders:
//
//   - An order has a fulfillment order for each origin, and one more for lines that
//     need no shipping. Its carrier_identifier is not the app's client id.
//   - An unpaid order's gateway is "Bank Deposit", and that of one that is paid on
//     delivery "Cash on Delivery (COD)". An edit leaves the payment as it was.
//   - A cart's discount is shared among its lines by their value.
//   - A cancelled order is closed, and no other is. Its unfinished fulfillment orders
//     are CANCELLED, and keep their remaining quantities. One that a merge or an edit
//     empties is CLOSED, with no lines.
//   - A split, or a hold of some lines, leaves the fulfillment order its id. So does a
//     move, unless it has begun to ship. Releasing with no holdIds lifts every hold.
//   - Cancelling a fulfillment may be repeated. It reopens the fulfillment order
//     unless it was the one that completed it. No webhook tells of the new one then.
//   - What an app does to a fulfillment moves the order's updatedAt, but sends no
//     orders/updated. A search compares whole seconds.
//
// Webhooks, tokens and installs:
//
//   - The waits between a webhook's eight retries double, and add up to four hours.
//     An XML body is the JSON one, with hyphens in its names.
//   - Repeating a refresh gives a new pair and retires the pair it gave before.
//     Repeating a migration gives the first reply, lifetimes and all. Access tokens
//     live out their time. Uninstalling removes the app's carriers.
//   - An embedded app that is not installed gets app_not_installed for a session
//     token. After a bounce page the new token is in the Authorization header alone.
//
// Orders that are not plain:
//
//   - What is authorized is not outstanding, also after a partial capture, and an edit
//     leaves a paid order paid. What is prepaid has the gateway gift_card, and a hold
//     on a partly paid order is AWAITING_PAYMENT. Terms are always Net 30.
//   - A merged fulfillment order has its first line's delivery method. After a rate is
//     replaced its lines name the removed shipping line, unless [Options.PartsLoseCode].
package fakeshopify
