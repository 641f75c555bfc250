// Package ship holds the types for what follows checkout, which mean the same on
// every platform. An [Order] has one or more parcels. A [Parcel] is the part of an
// order that leaves from one place, which the platforms call a fulfillment order. Its
// [Route] says whether the buyer chose your rate.
//
// Each platform's client reads orders with its Orders service. Its Parcels service
// lists an order's parcels, marks one as shipped with a [Dispatch], and reports each
// tracking [Event].
package ship

import (
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
)

// Order is what a carrier needs of an order. A field that the platform did not
// send has its zero value.
type Order struct {
	ID            carrierkit.ID
	Name          string // as merchant and buyer know it, such as "#1001"
	Currency      string
	Cancelled     bool
	Destination   quote.Address
	Lines         []Line
	ShippingLines []ShippingLine
	Raw           []byte // the JSON that it was decoded from

	Payment Payment
	// Gateways are the platform's names for how the order is paid.
	Gateways             []string
	Test                 bool // placed with a test payment, on Shopify
	CreatedAt, UpdatedAt time.Time
	// Withheld says which of the buyer's details are empty because the app may not
	// read them.
	Withheld Withheld

	// Total is what the buyer pays for the order as it is now, in the currency in which
	// they pay, and Outstanding is how much of that is still to be paid. Money that is
	// authorized is not outstanding. The zero Money is unknown.
	Total, Outstanding carrierkit.Money
	// Terms say how what is outstanding is to be paid.
	Terms Terms
	// Note is what the buyer wrote at checkout, such as how to find the door.
	Note string
}

// Terms say how the rest of an order is paid. The empty Terms is before shipping, or unknown.
type Terms string

// The terms on which an order ships before it is paid.
const (
	CashOnDelivery Terms = "cash_on_delivery" // the driver collects [Order.Outstanding]
	Invoice        Terms = "invoice"          // payment terms, such as net 30
)

// Payment says how far an order is paid. The empty Payment is unknown.
type Payment string

// The states of a payment.
const (
	Paid       Payment = "paid"        // also if it was partly refunded
	Authorized Payment = "authorized"  // reserved, and captured later, often on shipping
	OnDelivery Payment = "on_delivery" // the buyer pays the driver; on Shopify and Nuvemshop that is Pending, with Terms
	Pending    Payment = "pending"     // not paid, or only partly
	Refunded   Payment = "refunded"    // also if it was voided or has expired
)

// Withheld names the buyer's details that Shopify keeps from an app until it is
// approved for them as protected customer data.
type Withheld struct{ Name, Address, Phone, Email bool }

// OrderFilter chooses orders. The zero value chooses all that the app may read.
type OrderFilter struct {
	// UpdatedSince leaves out the orders that last changed before it.
	UpdatedSince time.Time
}

// Line is one line of an order.
type Line struct {
	ID carrierkit.ID
	quote.Item
	// HSCode and OriginCountry are for a customs form. They are empty unless the
	// merchant has set them and the platform and the app's scopes give them.
	HSCode, OriginCountry string
}

// ShippingLine is a rate that the buyer chose.
type ShippingLine struct {
	ID carrierkit.ID
	// Source names the rate's provider in the platform's own way.
	Source     string
	Code, Name string
	Price      carrierkit.Money // the zero Money if not sent, or not in a known unit
	Removed    bool             // taken off the order by a later edit
	// LocationID and LocationName are set for a local pickup, where the order
	// says so.
	LocationID   carrierkit.ID
	LocationName string
}
