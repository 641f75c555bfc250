package carrierapp

import (
	"fmt"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// Stage is where a parcel stands. Its values suit a metric's label, and later releases may add some.
type Stage string

// The stages of a parcel.
const (
	// StageNotYours is a parcel that chose another rate or none, that another app's service
	// ships, or whose order is older than [Config.Since].
	StageNotYours Stage = "not_yours"
	// StageUnpaid is a parcel that is to be paid before it ships, or to which ShouldBook says no.
	StageUnpaid Stage = "unpaid"
	// StageHeld is a parcel that is on hold, or scheduled.
	StageHeld Stage = "held"
	// StageDue is a parcel that is owed a Book, a Void, a hook's answer or another reading.
	StageDue       Stage = "due"
	StagePostponed Stage = "postponed" // Book returned [Postpone]
	StageRejected  Stage = "rejected"  // Book returned [Reject]
	StageBlocked   Stage = "blocked"   // it cannot be booked without a person
	StageBooked    Stage = "booked"
	StageShipped   Stage = "shipped"
	StageCancelled Stage = "cancelled" // or refunded in full, or with nothing left to ship
)

// OrderStatus says where each of an order's parcels stands, and why. It prints as a few lines.
type OrderStatus struct {
	Shop    Shop
	OrderID carrierkit.ID
	Name    string // as the merchant knows it, such as "#1042"
	// Parcels is never empty. An order that shows no parcels has one with no PartID.
	Parcels []ParcelStatus
	// NextTry is when the app reads the order again if it hears nothing, or zero for never.
	NextTry time.Time
}

// ParcelStatus is one parcel of an [OrderStatus].
type ParcelStatus struct {
	Key   ship.Key
	Stage Stage
	// Trouble is empty if it has none. It is apart from the stage: a shipped parcel can have some.
	Trouble TroubleKind
	// Dismissed says that a person has dealt with the Trouble.
	Dismissed bool
	// Why is for people, and its wording may change. Programs read Stage and Trouble.
	Why       string
	BookingID string // of its last booking, if it has had one
}

// StuckOrder is an order, or a shop, that waits for a person or keeps failing. If an order has
// several such parcels, it describes the one with trouble. It prints as one line.
type StuckOrder struct {
	Shop    Shop
	OrderID carrierkit.ID // empty if it is about the shop
	Name    string        // empty if the order has never been read
	Stage   Stage         // StageBlocked for a shop
	Trouble TroubleKind
	Why     string
	Since   time.Time
}

// String returns a line for the order, and one for each parcel.
func (s OrderStatus) String() string {
	var text strings.Builder
	text.WriteString(describeOrder(s.Shop, s.OrderID, s.Name))
	for _, p := range s.Parcels {
		text.WriteString("\n  " + p.String())
	}
	if !s.NextTry.IsZero() {
		text.WriteString("\n  next try at " + s.NextTry.UTC().Format(time.RFC3339))
	}
	return text.String()
}

// String returns one line.
func (p ParcelStatus) String() string {
	text := "parcel"
	if p.Key.PartID != "" {
		text += fmt.Sprintf(" %q", p.Key.PartID)
	}
	text += ": " + describeStage(p.Stage, p.Trouble, p.Why)
	if p.Dismissed {
		text += "; dismissed"
	}
	if p.BookingID != "" {
		text += "; booking " + p.BookingID
	}
	return text
}

// String returns one line.
func (s StuckOrder) String() string {
	return describeOrder(s.Shop, s.OrderID, s.Name) + ": " + describeStage(s.Stage, s.Trouble, s.Why) +
		"; since " + s.Since.UTC().Format(time.RFC3339)
}

func describeOrder(shop Shop, id carrierkit.ID, name string) string {
	switch {
	case id == "":
		return shop.String()
	case name == "":
		return fmt.Sprintf("%v, order %q", shop, id)
	}
	return fmt.Sprintf("%v, order %q (id %q)", shop, name, id)
}

func describeStage(stage Stage, trouble TroubleKind, why string) string {
	if trouble == "" {
		return fmt.Sprintf("%s: %s", stage, why)
	}
	return fmt.Sprintf("%s, with the trouble %s: %s", stage, trouble, why)
}
