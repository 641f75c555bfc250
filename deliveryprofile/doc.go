// Package deliveryprofile reads and writes a Shopify shop's delivery profiles:
// where it ships from and to, and at what price.
//
// Most apps need one call. A new carrier service shows no rates until
// [Client.AttachCarrier] has added it to the shop's zones.
//
// # The model
//
// A [Profile] has location groups, a [LocationGroup] has zones, and a [Zone] has
// methods. A [Method] is priced by tiers or by a carrier, and may be free from a
// cart value upwards. The model is the same on every API version.
//
// Only the version "unstable" can write several tiers, transit times or a free
// threshold. A dated version reads tiers and thresholds, and refuses a write that
// needs more with [carrierkit.ErrUnsupported]. It never deletes and recreates a
// method to get round that.
//
// # Ids
//
// Every id may be given as digits or as gid://shopify/Type/digits. Results have
// carrier ids as digits, like package carrierservice, and the others in full.
//
// # Failures
//
// [Client.AttachCarrier], [Client.DetachCarrier] and [Client.SetTiers] read before
// and after they write, so they are safe to run again, and to run at once from
// clients that share an HTTP.State. [Client.Create] and [Client.Update] never
// repeat a request that adds something. They split a large change, and a
// [PartialError] tells how far it got.
//
// On a shop with market-driven shipping a write to a merchant's profile would
// change nothing at checkout, so it is refused with [ErrMarketDriven].
package deliveryprofile
