package deliveryprofile

import (
	"iter"

	"github.com/carrierkit/carrierkit"
)

// Profile is a set of products, with the places that they ship from and to and
// the prices for that. It is put together from several replies, so raw JSON is
// kept with each [Method] instead.
type Profile struct {
	ID   carrierkit.ID
	Name string
	// Default marks the General profile, which has every product that no other has.
	Default bool
	// Version goes up when the profile changes.
	Version int
	// CoversAllItems applies an app's profile to every variant. Versions before
	// 2026-07 do not tell.
	CoversAllItems bool
	LocationGroups []LocationGroup

	// These are empty with [Config.RatesOnly].
	Items               []Item
	SellingPlanGroups   []carrierkit.ID
	UnassignedLocations []Location // in no group, so nothing in the profile ships from them
}

// Zones yields the zones of every location group.
func (p *Profile) Zones() iter.Seq[*Zone] {
	return func(yield func(*Zone) bool) {
		for _, group := range p.LocationGroups {
			for i := range group.Zones {
				if !yield(&group.Zones[i]) {
					return
				}
			}
		}
	}
}

// Item is a product, and those of its variants that are in the profile.
type Item struct {
	ProductID carrierkit.ID
	Variants  []carrierkit.ID
}

// LocationGroup is the origins that share a set of zones.
type LocationGroup struct {
	ID carrierkit.ID
	// Locations include inactive ones and those of fulfillment services. They are
	// empty with [Config.RatesOnly].
	Locations []Location
	Zones     []Zone
}

// Location is a place that a shop ships from.
type Location struct {
	ID     carrierkit.ID
	Name   string
	Active bool
}

// Zone is the destinations that share a set of methods.
type Zone struct {
	ID        carrierkit.ID
	Name      string
	Countries []Country
	Methods   []Method
}

// Country is a country, some of its provinces, or the rest of the world.
type Country struct {
	Code        string // ISO 3166-1 alpha-2; empty for the rest of the world
	RestOfWorld bool   // every country that is in no other zone
	Name        string // ignored in a write
	// Provinces are those in the zone. In a write, none means all of them.
	Provinces []Province
}

// Province is a part of a country.
type Province struct {
	Code string // such as "ON"
	Name string // ignored in a write
}

// Method is a shipping option. It has either Tiers or a Carrier.
type Method struct {
	ID          carrierkit.ID
	Name        string // not unique, even within a zone
	Description string
	Active      bool
	// Currency is that of its prices and fees. It may be empty if it has none.
	Currency string
	// Tiers are in ascending order. A flat rate is one tier with no range.
	Tiers   []Tier
	Carrier *CarrierRate
	// FreeFrom is the cart value from which it costs nothing, or the zero Money.
	FreeFrom carrierkit.Money
	// Raw is a JSON array of what it was read from: Shopify's method, then its
	// synthetic rows on a dated version, or its further pages on unstable.
	Raw []byte
}

// CarrierRate prices a method by asking a carrier service. Shopify calls it a
// participant.
type CarrierRate struct {
	ID          carrierkit.ID
	CarrierID   carrierkit.ID // digits
	CarrierName string
	// FixedFee and PercentFee are added to each of the carrier's rates.
	FixedFee   carrierkit.Money
	PercentFee carrierkit.Decimal
	Services   []Service
	// HideNewServices hides the services that are not in Services.
	HideNewServices bool
}

// Service shows or hides one of a carrier's rates, by its name.
type Service struct {
	Name   string
	Active bool
}
