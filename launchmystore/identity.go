package launchmystore

import (
	"fmt"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/ship"
)

const sourceLocalPickup = "local_pickup"

// Identity is how your app shows on LaunchMyStore's orders.
type Identity struct {
	AppHandle string // the [Manifest]'s Handle, in any case
	// AutoPush says that this merchant has asked you to ship the orders that chose
	// their own rates too. Apps keep that setting in a metafield, auto_push_enabled.
	AutoPush bool
}

// Route tells whose rate an order chose.
func (me Identity) Route(order *ship.Order) ship.Route {
	route := orders.Route(order, me.routeLine)
	if route.Outcome != ship.CannotTell || order == nil {
		return route
	}
	if len(order.ShippingLines) == 0 && namesNoRate(order) {
		return orders.NoRate("the order has neither a shipping line nor a shipping method")
	}
	// LaunchMyStore's rule is that any line of yours makes the order yours.
	return orders.Route(&ship.Order{ShippingLines: me.ownLines(order)}, me.routeLine)
}

func (me Identity) is(handle string) bool {
	own := pasted.Trim(me.AppHandle)
	return own != "" && strings.EqualFold(pasted.Trim(handle), own)
}

func (me Identity) ownLines(order *ship.Order) []ship.ShippingLine {
	own := slices.DeleteFunc(slices.Clone(order.ShippingLines), func(l ship.ShippingLine) bool { return !me.is(l.Source) })
	if len(own) == 0 {
		return order.ShippingLines
	}
	return own
}

func (me Identity) routeLine(line ship.ShippingLine) ship.Route {
	reason := fmt.Sprintf("the shipping line's source is %.80q", line.Source)
	switch {
	case line.Source == sourceLocalPickup:
		return ship.Route{Outcome: ship.LocalPickup, LocationID: line.LocationID, LocationName: line.LocationName, Reason: reason}
	case pasted.Trim(me.AppHandle) == "":
		return orders.CannotTell("Identity.AppHandle is empty")
	case line.Source == "" && me.AutoPush:
		return ship.Route{Outcome: ship.AutoPush, Reason: "the shipping line's source is null, and auto-push is on"}
	case line.Source == "":
		return ship.Route{Outcome: ship.Merchant, Reason: "the shipping line's source is null"}
	case !me.is(line.Source):
		return ship.Route{Outcome: ship.OtherApp, Reason: reason}
	case line.Code == "":
		return ship.Route{Outcome: ship.MineCodeLost, Reason: reason + ", but it has no code"}
	}
	return ship.Route{Outcome: ship.Mine, Code: line.Code, Reason: reason}
}
