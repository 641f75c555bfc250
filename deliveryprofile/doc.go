// Package deliveryprofile reads and writes a Shopify shop's delivery profiles, the
// settings that say where it ships from and to, and at what price.
//
// Most apps need one call. A new carrier service shows no rates until
// [Client.AttachCarrier] has added it to the shop's shipping zones. To give a shop
// prices of its own, use [Client.EnsureMethod]. Both work whether the shop keeps its
// rates in profiles or in markets.
//
// # The model
//
// A [Profile] has location groups, which are the places that parcels leave from. A
// [LocationGroup] has zones, which are the regions that they go to. A [Zone] has
// methods, which are the choices at checkout. A [Method] is priced by a carrier or by
// tiers (a price for each range of weights or cart values), and may be free from a
// certain cart value. The model is the same on every API version.
//
// In a profile, only the API version "unstable" can write several tiers, transit times
// or a free-shipping threshold. A dated version reads tiers and thresholds, and returns
// [carrierkit.ErrUnsupported] for such a write. The client never deletes and
// recreates a method to get round that. A market takes them on every version.
//
// # Ids
//
// Every id may be given as digits or as gid://shopify/Type/digits. Results have
// carrier ids as digits, like package carrierservice, and the others in the long form.
//
// # Failures
//
// [Client.AttachCarrier], [Client.DetachCarrier], [Client.EnsureMethod],
// [Client.RemoveMethod] and [Client.SetTiers] are idempotent. They are also safe to
// run at the same time from clients that share an HTTP.State.
// [Client.Create] and [Client.Update] never retry a request that adds
// something. They split a large change into several requests, and if a later one
// fails, a [PartialError] tells what was applied.
//
// Shopify is moving shops' rates from profiles to markets. On a shop that has moved,
// a write to one of the merchant's profiles would change nothing at checkout, so it
// returns [ErrMarketDriven].
package deliveryprofile
