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
// otherwise. The buyer's tax id is the cart's Destination.TaxID.
//
// LaunchMyStore has no Gateway, Note or tax id. Invoice and Till are for Shopify and
// SHOPLINE, DutiesPaid and SecondCode for Shopify, and Reference for Nuvemshop.
type OrderOptions struct {
	Code       string // the rate's code, [MerchantRate], [LocalPickup], [CustomRate] or [NoRate]
	Unpaid     bool
	Authorized bool // the payment is reserved, to be captured later
	OnDelivery bool // the buyer will pay in cash on delivery
	// Prepaid is a gift card or a deposit. Unpaid, OnDelivery or Invoice says how the
	// rest is paid.
	Prepaid carrierkit.Money

	// The rest are [carrierkit.ErrUnsupported] on a platform whose orders do not show them.

	Invoice    bool   // the buyer has payment terms
	Gateway    string // the merchant's own name for the payment method
	Reference  string // which of several rates with the Code, such as pickup points
	Note       string // from the buyer
	DutiesPaid bool   // at checkout
	Till       bool   // with [NoRate]: a sale in person, and not a draft order
	// SecondCode is the rate of the cart's last item, which gets a part of its own.
	// Each of the two rates costs what it would for the whole cart.
	SecondCode string
}

// OrderChange is what happens to an order. If several things are set, they happen
// in the order of the fields.
type OrderChange struct {
	// Part is the part to hold, release, split, move or ship. Empty holds,
	// releases or ships all that can be, and splits or moves the first that can be.
	Part carrierkit.ID

	// PayPart pays some of what is outstanding, or captures some of what is authorized.
	PayPart     carrierkit.Money
	Pay         bool
	Release     bool // from a hold
	Destination *quote.Address
	// Quantities gives lines, by ID or else by SKU, a new total. Zero removes one.
	Quantities []Line
	// ReplaceRate has an editing app remove the shipping line, and add a custom one
	// with this title and the same price.
	ReplaceRate string
	// Split moves these quantities, by ID or else by SKU, into a part of their own.
	Split          []Line
	Move           bool // to another of the merchant's locations
	ToOtherService bool // moves a part to another app's fulfillment service
	Merge          bool // the open parts that leave from one location
	Hold           bool
	// Ship has the merchant ship it. Only its TrackingNumbers and Lines are read,
	// and no Lines is all that remains.
	Ship *Shipment
	// Renumber gives the shipment with this ID these TrackingNumbers.
	Renumber *Shipment
	// FailShipment is the ID of a shipment that turns out not to have left.
	FailShipment carrierkit.ID
	// CancelShipment is the ID of a shipment that the merchant cancels.
	CancelShipment carrierkit.ID
	// RefundLines refunds these quantities, by ID or else by SKU, of a paid order.
	// Unshipped units go first, unless RefundShipped says to take only shipped ones.
	RefundLines   []Line
	RefundShipped bool
	Refund        bool // all of the money; the lines stay as they are
	Cancel        bool
	Delete        bool // the shop no longer has the order
}
