package booking

import (
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// Plan is what brings an order's bookings in step with the shop.
type Plan struct {
	// Asks, if there are any, make the rest of the plan void: decide again with their answers.
	Asks []Ask

	Record   Record // to be saved before any call is made
	Verdicts []Verdict
	// Troubles are all that the order has. See [Plan.Untold].
	Troubles []Trouble
	// A plan has Voids or Books, so that two labels are never out for the same items. Once its
	// Voids have succeeded, decide again.
	Voids []VoidCall
	Books []BookCall

	Recheck   Recheck
	RecheckAt time.Time // for Later
	// Err is why the order could not be seen to in full, and counts as its failure.
	Err error
	// NothingToBook, after [Input.Overrule], says why that was refused.
	NothingToBook *Verdict
}

// Ask is a question with the parcel to show the hook.
type Ask struct {
	Question
	Parcel ship.Parcel
}

// BookCall is a call of Book that is owed.
type BookCall struct {
	ID     ID
	Parcel ship.Parcel // with only the booking's lines
	Cash   Cash
	// Retries and Content are for [Record.AfterDecline].
	Retries int
	Content string
}

// VoidCall is a call of Void that is owed.
type VoidCall struct {
	ID       ID
	Reason   Reason
	Lines    []ship.Quantity // what has not been shipped
	Tracking []ship.Tracking // of the other shipments, for ShippedElsewhere
}

// Trouble is something that a person must hear of.
type Trouble struct {
	Kind    TroubleKind
	Name    string // under which it is told once; see [Record.Told]
	Part    carrierkit.ID
	Booking ID  // the zero ID if it is about no one booking
	Why     Why // its Text says what happened
	Cause   error
}

// Recheck says when an order is read again if nothing is heard of it. Of two, the greater is the sooner.
type Recheck int

// The times at which an order is read again.
const (
	Never    Recheck = iota
	Later            // at [Plan.RecheckAt]
	NextSync         // it waits for something that no list of changed orders will show
	Soon             // it waits for something that takes seconds, or has failed
)
