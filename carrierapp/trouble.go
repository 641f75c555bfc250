package carrierapp

import (
	"fmt"
	"strings"

	"github.com/carrierkit/carrierkit"
)

// Trouble is something that needs a person. Each is told once, or after a crash
// twice. It prints as what happened and what to do.
type Trouble struct {
	Kind      TroubleKind
	Shop      Shop
	OrderID   carrierkit.ID // empty if it is about the shop or the app
	BookingID string        // empty if it is about no one booking
	Err       error         // the cause, if there is more to say
}

// TroubleKind says what a [Trouble] is. Its values suit a metric's label, and later
// releases may add some.
type TroubleKind string

// The kinds of trouble.
const (
	TroubleMaybeYours     TroubleKind = "maybe_yours"     // an order does not say whose rate it chose
	TroubleUnknownPayment TroubleKind = "unknown_payment" // your order does not say whether it is paid
	TroubleNoAddress      TroubleKind = "no_address"      // your order's address is withheld or missing
	TroubleTooLate        TroubleKind = "too_late"        // an order changed when its parcel had left
	TroubleReopened       TroubleKind = "reopened"        // the shop cancelled a shipment of yours
	TroubleOrderFailing   TroubleKind = "order_failing"   // an order has failed for an hour
	TroubleShopFailing    TroubleKind = "shop_failing"    // a shop's Sync has failed for an hour
	TroubleReauthorize    TroubleKind = "reauthorize"     // a shop's token is dead
	TroubleProtectedData  TroubleKind = "protected_data"  // Shopify keeps orders from the app
	TroubleNoSync         TroubleKind = "no_sync"         // nothing runs Sync
	TroubleRateCode       TroubleKind = "rate_code"       // the Quoter returned a code without the Handle
)

var remedies = map[TroubleKind]string{
	TroubleMaybeYours:     "the order may be yours, and was not booked; look at its shipping method in the shop, and book it yourself if it is",
	TroubleUnknownPayment: "the order was not booked, because it does not say whether it is paid; ask the merchant, or decide in Config.ShouldBook",
	TroubleNoAddress:      "the order was not booked, because its address is withheld or missing; on Shopify, have the app approved for protected customer data (name and address), and the next Sync books it",
	TroubleTooLate:        "the order changed after its parcel had left, and is not booked again; tell the merchant",
	TroubleReopened:       "the shop cancelled a shipment of yours, and its items are not booked again; ask the merchant whether they are to be sent again",
	TroubleOrderFailing:   "the order keeps failing, and is still being retried; fix the cause",
	TroubleShopFailing:    "the shop cannot be synced, and is still being retried; fix the cause",
	TroubleReauthorize:    "the shop's token has expired or was revoked; ask the merchant to open the app, and its orders are then caught up",
	TroubleProtectedData:  "the app may not read the shop's orders; have it approved for protected customer data in Shopify's Dev Dashboard",
	TroubleNoSync:         "nothing syncs this app's shops, so a lost webhook loses its order; call App.Run, or App.Sync for each shop",
	TroubleRateCode:       "a rate was left out, because its order could not be recognised; start every rate's code with Config.Handle and a hyphen",
}

// String returns one line that says what happened and what to do.
func (t Trouble) String() string {
	text := t.Shop.String()
	if t.OrderID != "" {
		text += fmt.Sprintf(", order %q", t.OrderID)
	}
	text += ": " + remedies[t.Kind]
	if t.Err != nil {
		text += " (" + strings.Join(strings.Fields(t.Err.Error()), " ") + ")"
	}
	return text
}
