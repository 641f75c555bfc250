package shopline

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/ship"
)

// Identity is how your app shows on SHOPLINE's orders. No field of an order names
// the carrier, so a rate's code is the only evidence: give your codes a prefix that
// no other app would use.
type Identity struct {
	CodePrefix string   // that all your rates' codes start with, such as "acme-"
	Codes      []string // or the codes themselves
	AnyCase    bool     // capitals do not count in CodePrefix
}

func (me Identity) owns(code string) bool {
	prefix := pasted.Trim(me.CodePrefix)
	start := code[:min(len(code), len(prefix))]
	hasPrefix := prefix != "" && (start == prefix || me.AnyCase && strings.EqualFold(start, prefix))
	return code != "" && (hasPrefix || slices.ContainsFunc(me.Codes, func(own string) bool { return own == code || pasted.Trim(own) == code }))
}

func (me Identity) isEmpty() bool { return pasted.Trim(me.CodePrefix+strings.Join(me.Codes, "")) == "" }

// The known sources of a shipping line, in lower case.
const (
	sourceApp      = "api"
	sourceMerchant = "shopline" // in a webhook; the API has null
	sourceShipper  = "shipper"  // this and the next are logistics services
	sourceOneship  = "oneship"
	sourcePickup   = "pickup" // the order's service, which DecodeOrder puts here
)

// Route tells from an order alone whose rate it chose. SHOPLINE does not promise
// your code there, so for an app's rate this is often [ship.CannotTell];
// [Identity.RouteFulfillmentOrder] knows more, and only it can say [ship.NoRate].
func (me Identity) Route(order *ship.Order) ship.Route { return me.routeLines(order, "") }

// routeLines weighs an order's shipping lines. A line cannot be edited, so the merchant's
// may only stand in for one that was removed.
func (me Identity) routeLines(order *ship.Order, serviceCode string) ship.Route {
	route := orders.Route(order, func(line ship.ShippingLine) ship.Route { return me.route(line, serviceCode) })
	if route.Outcome != ship.Merchant {
		return route
	}
	for _, line := range order.ShippingLines {
		if line.Removed && (me.owns(line.Code) || orders.Word(line.Source) == sourceApp) {
			return orders.CannotTell("the merchant's rate has replaced an app's, which may be yours")
		}
	}
	return route
}

// RouteFulfillmentOrder routes the part of an order that leaves from one location.
func (me Identity) RouteFulfillmentOrder(order *ship.Order, part *FulfillmentOrder) ship.Route {
	if order == nil || part == nil {
		return orders.CannotTell("the order or its fulfillment order is nil")
	}
	if err := orders.CheckPart(order, part.OrderID); err != nil {
		return orders.CannotTell("%v", err)
	}
	route := me.routeLines(order, part.ServiceCode)
	switch {
	case part.DeliveryMethod == DeliveryLocalPickup || route.Outcome == ship.LocalPickup:
		return ship.Route{
			Outcome: ship.LocalPickup, Name: cmp.Or(route.Name, part.RateName), Reason: "the buyer picks it up",
			LocationID: cmp.Or(route.LocationID, part.LocationID), LocationName: cmp.Or(route.LocationName, part.LocationName),
		}
	case route.Outcome != ship.CannotTell:
	case me.owns(part.ServiceCode):
		return mine(part.ServiceCode, part.RateName)
	case part.DeliveryMethod == DeliveryLocal:
		return ship.Route{Outcome: ship.Merchant, Name: part.RateName, Reason: "it is a local delivery"}
	case part.DeliveryMethod == DeliveryRetail || part.DeliveryMethod == DeliveryNone:
		return orders.NoRate("its delivery method is " + string(part.DeliveryMethod))
	case part.DeliveryMethod == DeliveryShipping && part.ServiceCode+part.RateName == "" && namesNoRate(order):
		return orders.NoRate("neither the order nor its fulfillment order names a rate")
	}
	return route
}

func mine(code, name string) ship.Route {
	return ship.Route{Outcome: ship.Mine, Code: code, Name: name, Reason: fmt.Sprintf("the code %.80q is yours", code)}
}

// route weighs a shipping line, and the service code of a fulfillment order if known.
func (me Identity) route(line ship.ShippingLine, serviceCode string) ship.Route {
	reason := fmt.Sprintf("the shipping line's source is %.80q", line.Source)
	switch source := orders.Word(line.Source); {
	case source == sourcePickup:
		return ship.Route{Outcome: ship.LocalPickup, LocationID: line.LocationID, LocationName: line.LocationName, Reason: "the order's service is Pickup"}
	case source == sourceShipper || source == sourceOneship:
		return ship.Route{Outcome: ship.OtherApp, Reason: reason}
	case me.owns(serviceCode):
		return mine(serviceCode, "")
	case serviceCode == "" && me.owns(line.Code):
		return mine(line.Code, "")
	case source == sourceMerchant || source == "" && line.Name+line.Code != "": // an order made through the API has a blank line
		return ship.Route{Outcome: ship.Merchant, Reason: reason}
	case me.isEmpty():
		return orders.CannotTell("the Identity has neither CodePrefix nor Codes")
	case source == sourceApp && serviceCode != "" && !me.owns(line.Code):
		return ship.Route{Outcome: ship.OtherApp, Reason: fmt.Sprintf("an app quoted the code %.80q, which is not yours", serviceCode)}
	}
	return orders.CannotTell("%s, and no code says whose rate it is", reason)
}
