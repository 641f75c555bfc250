// Package ship holds what follows checkout and means the same on every
// platform: an order, whose rate it chose, and how a parcel is tracked.
//
// Each platform package decodes an [Order] from a webhook, and its Identity says
// what the [Route] is.
package ship

import (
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
}

// Line is one line of an order.
type Line struct {
	ID carrierkit.ID
	quote.Item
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
