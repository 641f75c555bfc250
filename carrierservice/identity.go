package carrierservice

import (
	"fmt"
	"slices"

	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/ship"
)

// Identity is how your app shows on Shopify's orders. White space around a name
// does not count.
type Identity struct {
	// CarrierName is the carrier's Name, which is all that an order records of it.
	CarrierName string
	// FormerNames are names that it had before, which older orders still carry.
	FormerNames []string
}

// mergedCode replaces a rate's code when Shopify merges it with another.
const mergedCode = "Shipping"

// Route tells from an order alone whose rate it chose. A local pickup shows here
// as [ship.Merchant], and an order whose parts went to different carriers as
// [ship.CannotTell]; [Identity.RouteFulfillmentOrder] knows more.
func (me Identity) Route(order *ship.Order) ship.Route { return orders.Route(order, me.routeLine) }

func (me Identity) routeLine(line ship.ShippingLine) ship.Route {
	source := pasted.Trim(line.Source)
	isSource := func(name string) bool { return pasted.Trim(name) == source }
	reason := fmt.Sprintf("the shipping line's source is %.80q", line.Source)
	switch mine := isSource(me.CarrierName) || slices.ContainsFunc(me.FormerNames, isSource); {
	case pasted.Trim(me.CarrierName) == "":
		return orders.CannotTell("Identity.CarrierName is empty")
	case source == "":
		return orders.CannotTell("the shipping line has no source")
	case source == "shopify":
		return ship.Route{Outcome: ship.Merchant, Reason: reason}
	case !mine:
		return ship.Route{Outcome: ship.OtherApp, Reason: reason}
	case line.Code == "" || line.Code == mergedCode:
		return ship.Route{Outcome: ship.MineCodeLost, Reason: fmt.Sprintf("%s, but its code is %q", reason, line.Code)}
	}
	return ship.Route{Outcome: ship.Mine, Code: line.Code, Reason: reason}
}

// RouteFulfillmentOrder routes the part of an order that leaves from one location.
func (me Identity) RouteFulfillmentOrder(order *ship.Order, part *FulfillmentOrder) ship.Route {
	if order == nil || part == nil {
		return orders.CannotTell("the order or its fulfillment order is nil")
	}
	if err := orders.CheckPart(order, part.OrderID); err != nil {
		return orders.CannotTell("%v", err)
	}
	switch part.DeliveryMethod {
	case DeliveryLocalPickup:
		return ship.Route{
			Outcome: ship.LocalPickup, Name: part.RateName, LocationID: part.LocationID, LocationName: part.LocationName,
			Reason: "the delivery method is " + string(part.DeliveryMethod),
		}
	case DeliveryNone, DeliveryRetail:
		return orders.CannotTell("the delivery method is %s, so nothing is shipped", part.DeliveryMethod)
	case DeliveryLocal:
		return ship.Route{Outcome: ship.Merchant, Name: part.RateName, Reason: "it is the merchant's local delivery"}
	}
	// Of several shipping lines, those with the part's code speak for it.
	same := slices.DeleteFunc(slices.Clone(order.ShippingLines), func(l ship.ShippingLine) bool {
		return l.Removed || l.Code == "" || l.Code != part.ServiceCode
	})
	if len(same) > 0 {
		order = &ship.Order{ShippingLines: same}
	}
	route := me.Route(order)
	if code := part.ServiceCode; route.Outcome == ship.Mine && code != "" && code != mergedCode && code != route.Code {
		return orders.CannotTell("the order has your code %.80q, but this part of it has %.80q", route.Code, code)
	}
	return route
}
