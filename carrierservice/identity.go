package carrierservice

import (
	"fmt"
	"slices"

	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/wire"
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

const (
	mergedCode = "Shipping" // replaces a rate's code when Shopify merges it with another
	customCode = "custom"   // is that of a rate that was typed into a draft order or an edit
)

// Route tells from an order alone whose rate it chose. A local pickup shows here
// as [ship.Merchant], and an order whose parts went to different carriers as
// [ship.CannotTell]; [Identity.RouteFulfillmentOrder] knows more.
//
// It is also CannotTell if your shipping line was removed, and none or the merchant's
// took its place: an editing app does that even to change a title.
func (me Identity) Route(order *ship.Order) ship.Route {
	route := orders.Route(order, me.routeLine)
	if order == nil {
		return route
	}
	hasRate := slices.ContainsFunc(order.ShippingLines, isLive)
	switch {
	case (!hasRate || route.Outcome == ship.Merchant) && slices.ContainsFunc(order.ShippingLines, me.wasMine):
		return replaced()
	case !hasRate && listsRates(order):
		return orders.NoRate("the order has no shipping line")
	}
	return route
}

func replaced() ship.Route {
	return orders.CannotTell("your shipping line was removed by an edit, which may have changed only its title or price")
}

func isLive(line ship.ShippingLine) bool { return !line.Removed }

func (me Identity) wasMine(line ship.ShippingLine) bool {
	return line.Removed && me.routeLine(line).IsMine()
}

// listsRates is false for an order whose JSON left its shipping lines out, as a
// webhook with chosen fields does.
func listsRates(order *ship.Order) bool {
	if len(order.ShippingLines) > 0 || len(order.Raw) == 0 {
		return true
	}
	rest, _ := wire.Member(order.Raw, "shipping_lines")
	graphQL, _ := wire.Member(order.Raw, "shippingLines")
	return rest.Kind() == '[' || graphQL.Kind() == '{'
}

func (me Identity) routeLine(line ship.ShippingLine) ship.Route {
	source := pasted.Trim(line.Source)
	isSource := func(name string) bool { return pasted.Trim(name) == source }
	reason := fmt.Sprintf("the shipping line's source is %.80q", line.Source)
	switch mine := isSource(me.CarrierName) || slices.ContainsFunc(me.FormerNames, isSource); {
	case pasted.Trim(me.CarrierName) == "":
		return orders.CannotTell("Identity.CarrierName is empty")
	case source == "" && line.Code == customCode:
		return ship.Route{Outcome: ship.Merchant, Reason: "the shipping line is a custom one"}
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
// It goes by the part's one code. [Parcels.List] also reads each line's own rate, and
// so notices a part that was merged from two carriers' parts.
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
	case DeliveryRetail:
		return orders.NoRate("it was sold at a till")
	case DeliveryNone:
		if route := me.Route(order); route.Outcome == ship.NoRate {
			return route
		}
		return orders.CannotTell("the delivery method is %s, so nothing is shipped", part.DeliveryMethod)
	case DeliveryLocal:
		return ship.Route{Outcome: ship.Merchant, Name: part.RateName, Reason: "it is the merchant's local delivery"}
	}
	return me.routeCode(order, part.ServiceCode)
}

// routeCode routes a part that is shipped, by its code.
func (me Identity) routeCode(order *ship.Order, code string) ship.Route {
	// Of several shipping lines, those with the part's code speak for it.
	same := slices.DeleteFunc(slices.Clone(order.ShippingLines), func(l ship.ShippingLine) bool { return l.Code == "" || l.Code != code })
	matched := slices.ContainsFunc(same, isLive)
	if matched {
		order = withRates(order, same)
	}
	route := me.Route(order)
	namesRate := code != "" && code != mergedCode
	switch {
	case route.Outcome == ship.Mine && namesRate && code != route.Code:
		return orders.CannotTell("the order has your code %.80q, but this part of it has %.80q", route.Code, code)
	case route.Outcome == ship.OtherApp && !matched && slices.ContainsFunc(same, me.wasMine):
		return replaced()
	case route.Outcome == ship.NoRate && namesRate && code != customCode && len(same) == 0:
		return orders.CannotTell("the order has no shipping line, but this part of it has the code %.80q", code)
	}
	return route
}

// withRates returns an order that has only these shipping lines, and those that
// were removed, which they may have replaced.
func withRates(order *ship.Order, lines []ship.ShippingLine) *ship.Order {
	removed := slices.DeleteFunc(slices.Clone(order.ShippingLines), isLive)
	return &ship.Order{ShippingLines: slices.Concat(lines, removed)}
}

// routeParcel checks the route that a part's code gives against its lines' own rates.
// Where they agree that route stands, since its Code is stored with a booking.
func (me Identity) routeParcel(p *part) ship.Route {
	route := me.RouteFulfillmentOrder(p.Order, &p.Native.FulfillmentOrder)
	switch p.Native.DeliveryMethod {
	case DeliveryLocalPickup, DeliveryLocal, DeliveryRetail, DeliveryNone:
		return route
	}
	var anyMine, anyOthers bool
	for _, line := range p.Native.rates {
		mine := me.routeLine(line).IsMine()
		anyMine = anyMine || mine
		anyOthers = anyOthers || !mine && isLive(line)
	}
	switch {
	case anyMine && anyOthers:
		return orders.CannotTell("some of the part's lines chose your rate and some another, as after a merge")
	case !anyMine && !anyOthers:
	case route.Outcome == ship.CannotTell:
		return me.routeCode(withRates(p.Order, p.Native.rates), p.Native.ServiceCode)
	case route.IsMine() != anyMine:
		return orders.CannotTell("the part's code %.80q is not that of the rate that its lines chose", p.Native.ServiceCode)
	}
	return route
}
