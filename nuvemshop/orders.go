package nuvemshop

import (
	"fmt"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/ship"
)

// Identity is how your app shows on Nuvemshop's fulfillment orders. Either field is
// enough as long as the fulfillment order has it.
type Identity struct {
	ClientID  string        // the App's, which is the app's id
	CarrierID carrierkit.ID // the carrier's id in this store, which changes on a reinstall
}

// RouteFulfillmentOrder tells whose rate a part of an order chose. Nuvemshop's
// webhooks carry only ids, so read the parts with [FulfillmentOrders.List].
func (me Identity) RouteFulfillmentOrder(part *FulfillmentOrder) ship.Route {
	if part == nil {
		return orders.CannotTell("the fulfillment order is nil")
	}
	route := me.route(&part.Shipping)
	route.Name = part.Shipping.OptionName
	return route
}

func (me Identity) route(s *Shipping) ship.Route {
	reason := fmt.Sprintf("the carrier's kind is %.40q", s.CarrierKind)
	switch s.CarrierKind {
	case "api":
		return me.routeApp(s)
	case "custom", "locale", "international", "draft", "default":
		if s.Type == TypePickup {
			return ship.Route{Outcome: ship.LocalPickup, LocationID: s.PickupLocationID, LocationName: s.PickupLocationName, Reason: reason}
		}
		return ship.Route{Outcome: ship.Merchant, Reason: reason}
	case "native": // a carrier built into the platform
		return ship.Route{Outcome: ship.OtherApp, Reason: reason}
	}
	return orders.CannotTell("%s, which is not a known one", reason)
}

func (me Identity) routeApp(s *Shipping) ship.Route {
	var (
		mine   bool
		reason string
	)
	switch {
	case me.ClientID != "" && s.AppID != "":
		mine, reason = me.ClientID == string(s.AppID), fmt.Sprintf("the app's id is %.40q", s.AppID)
	case me.CarrierID != "" && s.CarrierID != "":
		mine, reason = bareCarrierID(me.CarrierID) == bareCarrierID(s.CarrierID), fmt.Sprintf("the carrier's id is %.40q", s.CarrierID)
	default:
		return orders.CannotTell("an app quoted it, but it shares neither an app id nor a carrier id with the Identity to compare")
	}
	switch {
	case !mine:
		return ship.Route{Outcome: ship.OtherApp, Reason: reason}
	case s.OptionCode == "":
		return ship.Route{Outcome: ship.MineCodeLost, Reason: reason + ", but the option has no code"}
	}
	return ship.Route{Outcome: ship.Mine, Code: s.OptionCode, Reason: reason}
}

// bareCarrierID accepts the older form, api_555.
func bareCarrierID(id carrierkit.ID) carrierkit.ID {
	return carrierkit.ID(strings.TrimPrefix(string(id), "api_"))
}
