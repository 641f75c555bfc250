package carrierapp

import (
	"errors"
	"fmt"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/booking"
	"github.com/carrierkit/carrierkit/ship"
)

// Booking is a parcel for [Config.Book] to book.
type Booking struct {
	// ID is the one string to store. It is the same for each repeat of Book, and is
	// never used for another booking: a parcel that is booked again gets a new one.
	ID string
	ship.Parcel
	// Collect is what the driver collects at the door. It is the zero Money if that is
	// nothing, or if CollectUnknown says that it is cash of an amount that the shop does not
	// give. Of an order's bookings the first collects all that is outstanding.
	Collect        carrierkit.Money
	CollectUnknown bool
}

// Withdrawal is a booking for [Config.Void] to cancel.
type Withdrawal struct {
	ID     string
	Key    ship.Key
	Reason Reason
	// Lines are the part of the booking that you have not shipped.
	Lines []ship.Quantity
	// Tracking is that of the other shipments, for [ShippedElsewhere].
	Tracking []ship.Tracking
}

// Reason says why a booking no longer holds. Later releases may add reasons.
type Reason string

// The reasons for a [Withdrawal].
const (
	Cancelled Reason = "cancelled" // the order was cancelled or deleted
	Refunded  Reason = "refunded"  // or its payment was voided
	Unpaid    Reason = "unpaid"    // more is owed for the order, or ShouldBook or BookUnpaid now says no
	Held      Reason = "held"      // it is booked again when it is released
	// Changed is another address, service, quantity or amount to collect, or a split, move or
	// merge. What is left to ship is booked again.
	Changed Reason = "changed"
	// ShippedElsewhere means that someone else shipped all or some of it.
	ShippedElsewhere Reason = "shipped_elsewhere"
)

// ErrTooLate is what [Config.Void] returns for a parcel that can no longer be stopped.
// That is reported as [TroubleTooLate], and the parcel is not booked again. You may
// still ship the booking, if the shop allows it.
var ErrTooLate = errors.New("carrierapp: it is too late to void the booking")

func parseBookingID(text string) (booking.ID, error) {
	id, ok := booking.ParseID(text)
	if !ok {
		return id, fmt.Errorf("carrierapp: %w: %.100q is not a Booking.ID; pass the ID that Book was given, unchanged", carrierkit.ErrInvalid, text)
	}
	return id, nil
}
