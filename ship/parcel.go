package ship

import (
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
)

// Parcel is the part of an order that leaves from one place: a fulfillment
// order, or on LaunchMyStore the whole order.
type Parcel struct {
	Key   Key
	Order *Order // shared by all of the order's parcels
	Route Route
	State State
	// From and To hold all that a label needs, as far as the platform has it.
	// [Order.Withheld] says whether some of To was kept from the app.
	From, To quote.Address
	// Lines are what is still to ship, under the order's line ids. Price is one
	// unit's, after discounts where those are known. Lines that need no shipping
	// are left out, and a shipped or cancelled parcel has none.
	Lines []Line
	// Tracking is that of the shipments that stand.
	Tracking []Tracking
	// Shipments are the boxes that have left, whoever sent them, with the
	// cancelled ones. The oldest is first.
	Shipments []Shipment
	// Incoterm says who pays the duties: "DDP" if the buyer paid them at checkout, "DAP" if
	// they are due on delivery. It is empty if the platform does not say.
	Incoterm string
}

// State says whether a parcel can be shipped. The empty State is unknown: the
// platform used a word that this release does not know.
type State string

// The states of a parcel.
const (
	Open      State = "open"      // all or some of it can be shipped now
	Held      State = "held"      // on hold, or scheduled for later
	Shipped   State = "shipped"   // nothing is left of it, and something has left
	Cancelled State = "cancelled" // it or its order was cancelled, or its lines went elsewhere
	// OtherService is a parcel at another app's fulfillment service, which this app cannot ship.
	OtherService State = "other_service"
)

// Shipment is a box that has left: a fulfillment, or on Nuvemshop a fulfillment
// order that has been dispatched.
type Shipment struct {
	ID        carrierkit.ID
	Tracking  []Tracking
	Lines     []Quantity // under the order's line ids; nil if the platform does not say
	Cancelled bool       // also if it has failed, and so shipped nothing
}

// Dispatch says that a box has left.
type Dispatch struct {
	Tracking Tracking // its Number is required
	// Lines are what is in the box, under the ids of [Parcel.Lines]. Nil is all
	// that remains. Nuvemshop cannot ship less than that.
	Lines          []Quantity
	NotifyCustomer bool
	// Also are the further boxes of the same shipment, as when one item fills three. Where
	// a platform takes one number for a shipment, that is [carrierkit.ErrUnsupported].
	Also []Tracking
}

// Event is a step on a box's way to the buyer.
type Event struct {
	TrackingNumber string // says which box; required
	Status         Status
	// Message is for the buyer. Where the platform needs one, or has no word for
	// Status, there is a default in English.
	Message string
	// At is when it happened, to the second. Zero is now, and is then the same as
	// any earlier event with this Status and Message.
	At time.Time
	// Place is where it happened. The platforms keep different parts of it.
	Place             quote.Address
	EstimatedDelivery time.Time
}

// Status says where a box is.
type Status string

// The statuses of a box.
const (
	Booked         Status = "booked"
	PickedUp       Status = "picked_up"
	InTransit      Status = "in_transit"
	OutForDelivery Status = "out_for_delivery"
	ReadyForPickup Status = "ready_for_pickup"
	Attempted      Status = "attempted" // a delivery was tried, and nobody took it
	Delayed        Status = "delayed"
	Delivered      Status = "delivered"
	Returned       Status = "returned" // to the sender
	Lost           Status = "lost"
	Failed         Status = "failed"
)
