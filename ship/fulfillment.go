package ship

import "github.com/carrierkit/carrierkit"

// Ref names a fulfillment, or on Nuvemshop a fulfillment order. Each has a Ref
// method; store its result to report tracking later.
type Ref struct {
	OrderID, FulfillmentID carrierkit.ID
}

// Quantity is how many of a line go into a parcel.
type Quantity struct {
	LineID   carrierkit.ID
	Quantity int
}

// Tracking is how a buyer follows a parcel.
type Tracking struct {
	Company string // Nuvemshop has no place for it
	Number  string
	URL     string // platforms can build one only for companies that they know
}
