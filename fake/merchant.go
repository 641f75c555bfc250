package fake

import (
	"context"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
)

// Merchant is what the people around a shop do. All four fakes have it, and it
// will not gain methods. What a platform cannot do is [carrierkit.ErrUnsupported],
// and what an order's state does not allow is [carrierkit.ErrConflict].
type Merchant interface {
	Shop
	// Install plays the merchant's browser, cookies and all, from the app's
	// install URL to its last page.
	Install(ctx context.Context, installURL string) error
	// Place checks out, places an order and sends its webhooks.
	Place(ctx context.Context, cart quote.Request, opts OrderOptions) (*Order, error)
	// Change changes an order and sends the webhooks that the platform would.
	// After an error nothing has changed.
	Change(ctx context.Context, order carrierkit.ID, change OrderChange) error
}

// OrderOptions say how an order is placed. It is paid unless one of them says
// otherwise.
type OrderOptions struct {
	Code       string // the rate's code, [MerchantRate] or [LocalPickup]
	Unpaid     bool
	Authorized bool // the payment is reserved, to be captured later
	OnDelivery bool // the buyer will pay in cash on delivery
}

// OrderChange is what happens to an order. If several things are set, they happen
// in the order of the fields.
type OrderChange struct {
	// Part is the part to hold, release, split, move or ship. Empty holds,
	// releases or ships all that can be, and splits or moves the first that can be.
	Part carrierkit.ID

	Pay         bool
	Release     bool // from a hold
	Destination *quote.Address
	// Quantities gives lines, by ID or else by SKU, a new total. Zero removes one.
	Quantities []Line
	// Split moves these quantities, by ID or else by SKU, into a part of their own.
	Split []Line
	Move  bool // to another of the merchant's locations
	Merge bool // the open parts that leave from one location
	Hold  bool
	// Ship has the merchant ship it. Only its TrackingNumbers and Lines are read,
	// and no Lines is all that remains.
	Ship *Shipment
	// CancelShipment is the ID of a shipment that the merchant cancels.
	CancelShipment carrierkit.ID
	Refund         bool // all of the money; the lines stay as they are
	Cancel         bool
}
