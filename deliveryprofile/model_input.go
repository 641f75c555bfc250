package deliveryprofile

import (
	"time"

	"github.com/carrierkit/carrierkit"
)

// ProfileCreate is a new profile, which belongs to the app.
type ProfileCreate struct {
	Name string // required; at most 128 characters
	// CoversAllItems applies the profile to every variant. It needs the version
	// 2026-07 or later, and a shop and an app that Shopify has enabled for it.
	CoversAllItems bool
	LocationGroups []LocationGroupCreate
	// Variants move here from the profile that has them.
	Variants          []carrierkit.ID
	SellingPlanGroups []carrierkit.ID
}

// ProfileUpdate is a change to a profile. Here and in the other updates, what is
// nil or not named is left alone.
type ProfileUpdate struct {
	Name           *string
	CoversAllItems *bool

	CreateLocationGroups []LocationGroupCreate
	UpdateLocationGroups []LocationGroupUpdate

	// Each of these goes with all that it holds: a method with all of its tiers.
	DeleteLocationGroups, DeleteZones, DeleteMethods []carrierkit.ID

	// A variant that is removed goes back to the default profile.
	AddVariants, RemoveVariants                   []carrierkit.ID
	AddSellingPlanGroups, RemoveSellingPlanGroups []carrierkit.ID
}

// LocationGroupCreate is a new location group.
type LocationGroupCreate struct {
	// Locations move here from the profile's other groups. [Client.Locations]
	// lists them.
	Locations []carrierkit.ID
	Zones     []ZoneCreate
}

// LocationGroupUpdate is a change to a location group.
type LocationGroupUpdate struct {
	ID                            carrierkit.ID
	AddLocations, RemoveLocations []carrierkit.ID
	CreateZones                   []ZoneCreate
	UpdateZones                   []ZoneUpdate
}

// ZoneCreate is a new zone.
type ZoneCreate struct {
	Name      string         // required
	Countries []Country      // at least one
	Methods   []MethodCreate // at most 250
}

// ZoneUpdate is a change to a zone.
type ZoneUpdate struct {
	ID   carrierkit.ID
	Name *string
	// Countries replace all of the zone's, unless nil. They cannot be empty.
	Countries     []Country
	CreateMethods []MethodCreate // at most 250
	UpdateMethods []MethodUpdate
}

// MethodCreate is a new method, with either Tiers or a Carrier. Its currency is
// that of its amounts. In a profile, several tiers, transit times and FreeFrom need
// the version "unstable".
type MethodCreate struct {
	Name        string // required
	Description string
	Inactive    bool
	Tiers       []Tier // at most 250
	Carrier     *CarrierRateCreate
	FreeFrom    carrierkit.Money
}

// MethodUpdate is a change to a method. [Client.SetTiers] is the simpler way to
// change tiers.
//
// A dated version can update only a method with no free threshold and at most one
// tier, and only its name, description, state, price, range and UpdateCarrier.
type MethodUpdate struct {
	ID          carrierkit.ID
	Name        *string
	Description *string
	Active      *bool
	// Currency follows the amounts by itself. Nothing is converted, so every amount
	// that the method is left with must be in it.
	Currency *string
	// FreeFrom sets the free threshold. A pointer to the zero Money removes it.
	FreeFrom *carrierkit.Money

	CreateTiers []Tier
	UpdateTiers []TierUpdate
	DeleteTiers []carrierkit.ID

	// To swap tiers for a carrier or the reverse, delete the one and create the
	// other in the same update.
	CreateCarrier *CarrierRateCreate
	UpdateCarrier *CarrierRateUpdate
	DeleteCarrier bool
}

// TierUpdate is a change to a tier.
type TierUpdate struct {
	ID    carrierkit.ID
	Price *carrierkit.Money
	// At most one of these three is set. It replaces the tier's range.
	Weight      *WeightRange
	CartValue   *ValueRange
	RemoveRange bool
	// A pointer to zero removes a transit time.
	MinTransit, MaxTransit *time.Duration
}

// CarrierRateCreate prices a method by a carrier service. Its fields are those of
// [CarrierRate]. HideNewServices needs an active one among Services.
type CarrierRateCreate struct {
	CarrierID       carrierkit.ID
	FixedFee        carrierkit.Money
	PercentFee      carrierkit.Decimal
	Services        []Service
	HideNewServices bool
}

// CarrierRateUpdate is a change to a [CarrierRate].
type CarrierRateUpdate struct {
	FixedFee        *carrierkit.Money // a pointer to the zero Money sets it to 0
	PercentFee      *carrierkit.Decimal
	Services        []Service // sent unless nil, even if empty
	HideNewServices *bool     // true needs an active service, in Services or else saved
}
