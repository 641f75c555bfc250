package shopline

import (
	"fmt"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/ship"
)

// DecodeOrder reads the body of an orders/… webhook.
func DecodeOrder(body []byte) (*ship.Order, error) {
	return orders.DecodeREST(carrierkit.Shopline, body)
}

// Identity is how your app shows on SHOPLINE's orders. No field of an order names
// the carrier, so a rate's code is the only evidence: give your codes a prefix that
// no other app would use.
type Identity struct {
	CodePrefix string   // that all your rates' codes start with, such as "acme-"
	Codes      []string // or the codes themselves
}

func (me Identity) owns(code string) bool {
	return code != "" && (slices.Contains(me.Codes, code) || me.CodePrefix != "" && strings.HasPrefix(code, me.CodePrefix))
}

func (me Identity) isEmpty() bool { return me.CodePrefix == "" && len(me.Codes) == 0 }

// The known sources of a shipping line.
const (
	sourceApp      = "api"
	sourceMerchant = "shipper"
	sourceOneship  = "oneship" // SHOPLINE's own logistics
)

// Route tells from an order alone whose rate it chose. SHOPLINE does not promise
// your code there, so for an app's rate this is often [ship.CannotTell];
// [Identity.RouteFulfillmentOrder] knows more.
func (me Identity) Route(order *ship.Order) ship.Route {
	return orders.Route(order, func(line ship.ShippingLine) ship.Route { return me.route(line, "") })
}

// RouteFulfillmentOrder routes the part of an order that leaves from one location.
// No field is known to mark a local pickup, which shows as [ship.Merchant] or
// [ship.CannotTell].
func (me Identity) RouteFulfillmentOrder(order *ship.Order, part *FulfillmentOrder) ship.Route {
	if order == nil || part == nil {
		return orders.CannotTell("the order or its fulfillment order is nil")
	}
	if err := orders.CheckPart(order, part.OrderID); err != nil {
		return orders.CannotTell("%v", err)
	}
	route := orders.Route(order, func(line ship.ShippingLine) ship.Route { return me.route(line, part.ServiceCode) })
	if route.Outcome == ship.CannotTell && me.owns(part.ServiceCode) {
		return mine(part.ServiceCode, part.RateName)
	}
	return route
}

func mine(code, name string) ship.Route {
	return ship.Route{Outcome: ship.Mine, Code: code, Name: name, Reason: fmt.Sprintf("the code %.80q is yours", code)}
}

// route weighs a shipping line, and the service code of a fulfillment order if known.
func (me Identity) route(line ship.ShippingLine, serviceCode string) ship.Route {
	reason := fmt.Sprintf("the shipping line's source is %.80q", line.Source)
	switch source := strings.ToLower(line.Source); {
	case source == sourceMerchant:
		return ship.Route{Outcome: ship.Merchant, Reason: reason}
	case source == sourceOneship:
		return ship.Route{Outcome: ship.OtherApp, Reason: reason}
	case me.isEmpty():
		return orders.CannotTell("the Identity has neither CodePrefix nor Codes")
	case me.owns(serviceCode):
		return mine(serviceCode, "")
	case serviceCode == "" && me.owns(line.Code):
		return mine(line.Code, "")
	case source == sourceApp && serviceCode != "" && !me.owns(line.Code):
		return ship.Route{Outcome: ship.OtherApp, Reason: fmt.Sprintf("an app quoted the code %.80q, which is not yours", serviceCode)}
	}
	return orders.CannotTell("%s, and no code says whose rate it is", reason)
}
