package booking

import "github.com/carrierkit/carrierkit"

// Verdict says where a parcel stands, and why.
type Verdict struct {
	Part    carrierkit.ID // empty for an order that shows no parcels
	Why     Why
	Detail  string      // adds to Why, and holds nothing of the buyer
	Trouble TroubleKind // if a person is needed
	Booking ID          // its last, or the zero ID
}

// Text returns the reason with its detail.
func (v Verdict) Text() string {
	if v.Detail == "" {
		return v.Why.Text
	}
	return v.Why.Text + ": " + v.Detail
}

// Stage is where a parcel stands.
type Stage string

// The stages of a parcel.
const (
	StageNotYours  Stage = "not_yours"
	StageUnpaid    Stage = "unpaid"
	StageHeld      Stage = "held"
	StageDue       Stage = "due"
	StagePostponed Stage = "postponed"
	StageRejected  Stage = "rejected"
	StageBlocked   Stage = "blocked"
	StageBooked    Stage = "booked"
	StageShipped   Stage = "shipped"
	StageCancelled Stage = "cancelled"
)

// Why is a reason to be at a stage.
type Why struct {
	Stage Stage
	Text  string
}

// Every reason that a parcel can have.
var (
	WhyOtherRate    = Why{StageNotYours, "the buyer chose another rate"}
	WhyNoRate       = Why{StageNotYours, "no rate was chosen"}
	WhyOtherService = Why{StageNotYours, "another app's fulfillment service ships it"}
	WhyNeverYours   = Why{StageNotYours, "the order is old, and nothing has said that it is yours"}
	WhyBeforeSince  = Why{StageNotYours, "the order was placed before Config.Since"}
	WhyAppWasAway   = Why{StageNotYours, "the order was placed while the app was not installed"}

	WhyUnpaid        = Why{StageUnpaid, "the order is to be paid before it ships"}
	WhyShouldNot     = Why{StageUnpaid, "ShouldBook says no"}
	WhyHeld          = Why{StageHeld, "it is on hold, or scheduled for later"}
	WhyHeldUnclaimed = Why{StageHeld, "it is on hold, and Claim is asked about it once it is released"}
	WhyBooked        = Why{StageBooked, "it is booked, and waits for Ship"}
	WhyShipped       = Why{StageShipped, "it has been shipped"}
	WhyShippedByYou  = Why{StageShipped, "you have shipped it"}
	WhyFinished      = Why{StageShipped, "the order is finished, and too old for the shop to show"}

	WhyPostponed = Why{StagePostponed, "Book postponed it"}
	WhyRejected  = Why{StageRejected, "Book rejected it"}

	WhyBookOwed      = Why{StageDue, "Book is owed"}
	WhyVoidOwed      = Why{StageDue, "Void is owed"}
	WhyAnswerOwed    = Why{StageDue, "a hook's answer is owed"}
	WhyAfterVoid     = Why{StageDue, "it is booked once an earlier booking of the order is voided"}
	WhyUnsteady      = Why{StageDue, "a box of the order was leaving while it was read, so it is read again"}
	WhyAwaitsWebhook = Why{StageDue, "only the order's webhook says whose it is, and that may still come"}
	WhyOrderNotShown = Why{StageDue, "the shop does not show the order"}
	WhyNoParcelsYet  = Why{StageDue, "the shop does not show the order's parcels yet"}
	WhyParcelMissing = Why{StageDue, "the shop does not show a booked parcel, and nothing says that it is gone"}
	WhyLinesInDoubt  = Why{StageDue, "some of its lines may belong to a booking whose parcel is in doubt"}
	WhyUnknownState  = Why{StageDue, "the parcel has a status that this release does not know"}
	WhyExceedsOrder  = Why{StageDue, "the shop shows more to ship than was ordered and has not been shipped"}

	WhyMaybeYours     = Why{StageBlocked, "the order does not say whose rate it chose"}
	WhyUnknownPayment = Why{StageBlocked, "the order does not say whether it is paid"}
	WhyNoAddress      = Why{StageBlocked, "it has no street address, or that or its recipient is withheld"}
	WhyPaysLater      = Why{StageBlocked, "the order is to be paid after it ships, and Config.BookUnpaid is not set"}
	WhyOrderGone      = Why{StageBlocked, "the shop has not shown the order for an hour, so it may have been deleted"}
	WhyPastAPIWindow  = Why{StageBlocked, "the order is not finished, and is too old for the shop to show"}
	WhyForgotten      = Why{StageBlocked, "the shop cancelled a shipment that is too old to tell whether it was yours"}
	WhyTooLate        = Why{StageBlocked, "it changed when its box had left"}
	WhyReopened       = Why{StageBlocked, "the shop cancelled a shipment of yours, and wants its items shipped again"}

	WhyCancelled     = Why{StageCancelled, "the order was cancelled"}
	WhyDeleted       = Why{StageCancelled, "the order was deleted or cancelled, and the shop no longer shows it"}
	WhyDropped       = Why{StageCancelled, "the order ended with nothing shipped, and the shop no longer shows it"}
	WhyRefunded      = Why{StageCancelled, "the order was refunded in full, or its payment was voided"}
	WhyNothingToShip = Why{StageCancelled, "it has nothing to ship: its lines were removed or moved, or need no shipping"}
)

// Reason says why a booking no longer holds. It is stored, and is the app's Reason too.
type Reason string

// The reasons to void a booking.
const (
	Cancelled        Reason = "cancelled"
	Refunded         Reason = "refunded"
	Unpaid           Reason = "unpaid"
	Held             Reason = "held"
	Changed          Reason = "changed"
	ShippedElsewhere Reason = "shipped_elsewhere"
)

// TroubleKind says what a [Trouble] is. It is stored, and is the app's TroubleKind too.
type TroubleKind string

// The kinds of trouble that an order can have.
const (
	TroubleMaybeYours     TroubleKind = "maybe_yours"
	TroubleUnknownPayment TroubleKind = "unknown_payment"
	TroubleNoAddress      TroubleKind = "no_address"
	TroubleTooLate        TroubleKind = "too_late"
	TroubleReopened       TroubleKind = "reopened"
	TroublePaysLater      TroubleKind = "pays_later"
	TroubleRejected       TroubleKind = "rejected"
	TroubleUnreadable     TroubleKind = "unreadable"
	// TroubleOrderFailing is told by the caller, who also knows of the failures that no plan has.
	TroubleOrderFailing TroubleKind = "order_failing"
)
