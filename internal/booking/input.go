package booking

import (
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// Input is all that a decision rests on. No function of this package changes it.
type Input struct {
	Key     ship.Key // the order's, with no PartID
	Record  Record
	Reading Reading
	Answers Answers
	Traits  Traits
	Policy  Policy
	// FailingSince is since when every reading of the order has failed, if the last one did.
	FailingSince time.Time
	// Overrule says that a person wants what is open of the order booked.
	Overrule bool
	Now      time.Time
}

// Reading is an order as the shop showed it.
type Reading struct {
	Order    *ship.Order // nil if the shop does not show it
	NotFound error       // how the shop then said so
	Parcels  []ship.Parcel
	// Route is what the order itself says of its rate, which counts while it shows no parcels.
	Route ship.Route
	// Event is that of the webhook, for [OldNews].
	Event Event
	// Fulfilled says that a webhook or a list shows all of the order as shipped.
	Fulfilled bool
	Mark      Mark // from before the reading began
}

// Traits are the facts about a platform that a decision depends on.
type Traits struct {
	// ParcelChangesUnlisted says that a parcel may change without its order being listed as changed.
	ParcelChangesUnlisted bool
	// ShipsWholeParcels says that a shipment names no quantities, and takes whatever its parcel holds.
	ShipsWholeParcels bool
	// RouteOnlyInWebhook says that the API does not say whose an order is.
	RouteOnlyInWebhook bool
	// APIWindow is the age from which the API may hide an order, or zero.
	APIWindow time.Duration
}

// Policy is the app's settings, and its history on the shop.
type Policy struct {
	App   string    // tells this app's booking IDs from another's
	Since time.Time // orders from before it are not the app's
	// The app has been installed since Installed, except between Left and Back.
	Installed, Left, Back time.Time
	// Taken has those of the carrier's names that another app's carrier has had.
	Taken map[string]TakenName

	HasShouldBook, HasBookUnpaid, HasClaim bool
}

// wasAway reports whether the app is known not to have been installed at a time.
func (p Policy) wasAway(at time.Time) bool {
	return !at.IsZero() && (at.Before(p.Installed) || at.After(p.Left) && at.Before(p.Back))
}

func (p Policy) isBeforeSince(order *ship.Order) bool {
	return !order.CreatedAt.IsZero() && order.CreatedAt.Before(p.Since.Truncate(time.Second))
}

// isOlderThan reports whether an order's time is known, and that long ago.
func (in Input) isOlderThan(age time.Duration, placed time.Time) bool {
	return !placed.IsZero() && in.Now.Sub(placed) >= age
}

func (in Input) isPastAPIWindow(placed time.Time) bool {
	return in.Traits.APIWindow > 0 && in.isOlderThan(in.Traits.APIWindow, placed)
}

// Hook names one of the user's functions.
type Hook string

// The hooks that a decision may ask.
const (
	ShouldBook Hook = "ShouldBook"
	BookUnpaid Hook = "BookUnpaid"
	Claim      Hook = "Claim"
)

// Question asks a hook about a parcel.
type Question struct {
	Hook Hook
	Part carrierkit.ID
}

// Answer is what a hook returned.
type Answer struct {
	Yes   bool
	Terms ship.Terms // from BookUnpaid
	Err   error
}

// Answers are those to the questions so far. They hold for one reading.
type Answers map[Question]Answer
