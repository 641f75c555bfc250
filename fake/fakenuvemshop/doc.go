// Package fakenuvemshop plays a Nuvemshop (Tiendanube) store in memory: its API,
// OAuth, checkout and webhooks.
//
// Currencies are never converted: a rate is shown in the currency it was quoted
// in. The rate limit (40 calls, draining 2 a second) refuses what does not fit, but
// does not slow down what does. Webhooks that an API call causes wait for
// [Shop.RetryWebhooks] or RedeliverWebhooks. The Label API is not played.
//
// # Guesses
//
// The fake is written from Nuvemshop's documentation and has not been compared
// with a live store. Where that is silent, it guesses:
//
//   - An app sees only its own carriers, may repeat a carrier or a subscription,
//     and gets 422 for a repeated option code. Reading a carrier omits its types.
//   - A callback lists every option, also those switched off, with additional_cost
//     in major units. It leaves out lines that need no shipping, and an unknown
//     weight, price or side is null.
//   - A rate is hidden if its price is a string, a date cannot be read, or the
//     carrier lacks its type. Of too many pickups the first ten stay, and an
//     unavailable one is shown.
//   - Shipping is free when every item in a parcel has free shipping and the option
//     allows it.
//   - With several origins, a rate is shown if each origin has it, at the sum of the
//     prices and with the latest dates. Each origin becomes a fulfillment order, at
//     the same moment as the order.
//   - The circuit breaker is per carrier, and ten trial requests close it if fewer
//     than half fail.
//   - Patching a fulfillment order to its present status changes nothing.
//     READY_FOR_PICKUP comes after DISPATCHED, and carrier_id is bare digits.
//   - A cancelled order's fulfillment orders keep their status and cannot leave. One
//     that an edit empties is gone. A refund sends order/voided.
//   - An order's address says "No informado" for a missing name, phone, number or
//     locality. A side that is not known is "0".
//   - Orders are listed oldest first, and a filter by time includes its ends. A query
//     that matches more than 10,000 gets 422, whatever its page.
//   - A tracking event is compared with all those before it, and may be added after
//     delivery.
//   - The older fulfillment events, /pack and /fulfill answer in every API version.
//     Such an event dispatches the order's first fulfillment order, and a date with
//     no zone is at -03:00.
//   - A webhook gets 18 attempts, the last after 48 hours, and privacy deliveries
//     are signed.
//   - aggregates=fulfillment_orders adds a member of that name. An order with no rate
//     has a carrier of the kind "draft", and an option with no code.
package fakenuvemshop
