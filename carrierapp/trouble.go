package carrierapp

import (
	"strings"

	"github.com/carrierkit/carrierkit"
)

// Trouble is something that needs a person. Each is told once, and again after a crash, if
// OnTrouble panics or runs out of time, or if it ends and comes back. It prints as what happened and what to do.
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
	TroublePaysLater      TroubleKind = "pays_later"      // your order is to be paid after it ships, and nothing says whether to book it
	TroubleRejected       TroubleKind = "rejected"        // Book returned [Reject]
	TroubleUnreadable     TroubleKind = "unreadable"      // your order is unfinished, and too old for the shop to show
	TroubleOrderFailing   TroubleKind = "order_failing"   // an order has failed for an hour
	TroubleShopFailing    TroubleKind = "shop_failing"    // a shop's Sync has failed for an hour
	TroubleReauthorize    TroubleKind = "reauthorize"     // a shop's token is dead
	TroubleUnknownShop    TroubleKind = "unknown_shop"    // a shop of which State has no token sends orders
	TroubleProtectedData  TroubleKind = "protected_data"  // Shopify keeps orders from the app
	TroubleCarrierOff     TroubleKind = "carrier_off"     // a shop's carrier is switched off
	TroubleNoSync         TroubleKind = "no_sync"         // nothing runs Sync
	TroubleRateCode       TroubleKind = "rate_code"       // the Quoter returned a code without the Handle
)

var remedies = map[TroubleKind]string{
	TroubleMaybeYours:     "the order may be yours, and was not booked; look at its shipping method in the shop, and call App.BookAnyway if it is",
	TroubleUnknownPayment: "the order was not booked, because it does not say whether it is paid; ask the merchant and call App.BookAnyway, or decide in Config.ShouldBook",
	TroubleNoAddress:      "the order was not booked, because its address is withheld or missing; on Shopify, have the app approved for protected customer data (name and address), and the next Sync books it",
	TroubleTooLate:        "the order changed after its parcel had left, and is not booked again; tell the merchant",
	TroubleReopened:       "the shop cancelled a shipment of yours, and its items are not booked again; ask the merchant whether they are to be sent again, and if so call App.BookAnyway",
	TroublePaysLater:      "the order was not booked, because it is partly paid or is to be paid after it ships; call App.BookAnyway, or decide in Config.BookUnpaid",
	TroubleRejected:       "Book rejected the order's parcel; have the merchant correct it, or mend the cause and call App.Retry",
	TroubleUnreadable:     "the order is not finished, and is too old for Shopify to show; ship it by other means, or have the app granted read_all_orders and call App.Retry",
	TroubleOrderFailing:   "the order keeps failing, and is still being retried; fix the cause",
	TroubleShopFailing:    "the shop cannot be synced, and is still being retried; fix the cause",
	TroubleReauthorize:    "the shop's token has expired or was revoked; ask the merchant to open the app, and its orders are then caught up",
	TroubleUnknownShop:    "the shop sends orders that may be yours, and State has no token of it; ask the merchant to open the app, and those orders are then caught up",
	TroubleProtectedData:  "the app may not read the shop's orders; have it approved for protected customer data in Shopify's Dev Dashboard",
	TroubleCarrierOff:     "the shop shows no rates, because its carrier is switched off, by the merchant or by a change of plan; App.Diagnose says how to switch it on",
	TroubleNoSync:         "nothing syncs this app's shops, so a lost webhook loses its order; call App.Run, or App.Sync for each shop",
	TroubleRateCode:       "a rate was left out, because its order could not be recognised; start every rate's code with Config.Handle and a hyphen",
}

// String returns one line that says what happened and what to do.
func (t Trouble) String() string {
	text := describeOrder(t.Shop, t.OrderID, "") + ": " + remedies[t.Kind]
	if t.Err != nil {
		text += " (" + strings.Join(strings.Fields(t.Err.Error()), " ") + ")"
	}
	return text
}
