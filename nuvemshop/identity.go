package nuvemshop

import (
	"fmt"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/pasted"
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
	route.Name, route.Reference = part.Shipping.OptionName, part.Shipping.Reference
	return route
}

func (me Identity) route(s *Shipping) ship.Route {
	mine, evidence := me.compare(s)
	reason := fmt.Sprintf("the carrier's kind is %.40q", s.CarrierKind)
	switch {
	case mine && s.OptionCode == "":
		return ship.Route{Outcome: ship.MineCodeLost, Reason: evidence + ", but the option has no code"}
	case mine: // whatever the kind says
		return ship.Route{Outcome: ship.Mine, Code: s.OptionCode, Reason: evidence}
	case s.namesNoRate():
		return orders.NoRate("the fulfillment order has neither a carrier nor an option")
	}
	switch orders.Word(s.CarrierKind) {
	case "api", "any": // an app that creates an order may name any carrier
		if evidence != "" {
			return ship.Route{Outcome: ship.OtherApp, Reason: evidence}
		}
		return orders.CannotTell("%s, and it shares neither an app id nor a carrier id with the Identity to compare", reason)
	case "custom", "locale", "international", "draft", "default", "fallback":
		if s.Type == TypePickup {
			return ship.Route{Outcome: ship.LocalPickup, LocationID: s.PickupLocationID, LocationName: s.PickupLocationName, Reason: reason}
		}
		return ship.Route{Outcome: ship.Merchant, Reason: reason}
	case "native": // a carrier built into the platform
		return ship.Route{Outcome: ship.OtherApp, Reason: reason}
	}
	return orders.CannotTell("%s, which is not a known one", reason)
}

// namesNoRate reports whether shipping was described, and has no trace of a rate.
func (s *Shipping) namesNoRate() bool {
	return s.Type != "" && s.CarrierID+s.AppID == "" && s.CarrierKind+s.CarrierName+s.OptionCode+s.OptionName == ""
}

// compare reports whether the rate is the app's, and by which id. The evidence is
// empty if there is no id to compare.
func (me Identity) compare(s *Shipping) (mine bool, evidence string) {
	switch app, carrier := pasted.Trim(me.ClientID), bareCarrierID(me.CarrierID); {
	case app != "" && s.AppID != "":
		return app == pasted.Trim(string(s.AppID)), fmt.Sprintf("the app's id is %.40q", s.AppID)
	case carrier != "" && s.CarrierID != "":
		return carrier == bareCarrierID(s.CarrierID), fmt.Sprintf("the carrier's id is %.40q", s.CarrierID)
	}
	return false, ""
}

// bareCarrierID accepts the older form, api_555.
func bareCarrierID(id carrierkit.ID) carrierkit.ID {
	return carrierkit.ID(strings.TrimPrefix(pasted.Trim(string(id)), "api_"))
}
