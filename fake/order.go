package fake

import (
	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// Codes for PlaceOrder that choose something other than an app's rate.
const (
	MerchantRate = "fake:merchant-rate" // one of the merchant's own rates
	LocalPickup  = "fake:local-pickup"  // collection from the merchant's location
	CustomRate   = "fake:custom-rate"   // one that the merchant typed in, as on a draft order
	NoRate       = "fake:no-rate"       // none at all, as on a draft order or at a till
)

// Order is a copy of an order as the shop holds it.
type Order struct {
	ID        carrierkit.ID // as the platform's webhook gives it
	Rate      Rate          // what the buyer chose
	Lines     []Line
	Status    OrderStatus
	Shipments []Shipment

	Payment     ship.Payment
	Cancelled   bool
	Destination quote.Address
	// Parts are its fulfillment orders, closed ones too. On LaunchMyStore there is
	// one, with no ID.
	Parts []Part

	Name string // the number that people see, such as "#1001"
	// Total follows edits and refunded lines. Outstanding is what the buyer has yet to
	// pay of it: nothing if the order is paid or authorized, whatever edits follow.
	Total, Outstanding carrierkit.Money
}

// Part is the part of an order that leaves from one place.
type Part struct {
	ID    carrierkit.ID
	State ship.State
	Lines []Line // what is still to ship, under the order's line ids
}

// Customs is what a merchant has entered about a product for a customs form. The
// fakes whose platforms have it take it in Options.Customs, by SKU.
type Customs struct {
	HSCode        string // such as "691200"
	OriginCountry string // a code of two capitals
}

// OrderStatus says how far an order has come, in the same words on every platform.
type OrderStatus string

// The statuses of an order.
const (
	Unshipped OrderStatus = "unshipped"
	Partial   OrderStatus = "partial"
	Shipped   OrderStatus = "shipped"
	Delivered OrderStatus = "delivered"
)

// Line is a quantity of one of an order's items.
type Line struct {
	ID       carrierkit.ID
	SKU      string
	Quantity int
}

// Shipment is a fulfillment, or on Nuvemshop a fulfillment order that has been
// dispatched.
type Shipment struct {
	ID              carrierkit.ID
	Lines           []Line
	TrackingNumbers []string
	Cancelled       bool
	Events          []string // the statuses of its tracking events, in lower case, oldest first
	Failed          bool     // on LaunchMyStore; it shipped nothing
}
