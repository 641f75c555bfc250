package orders

import (
	"fmt"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// CannotTell returns the route of an order that does not say enough.
func CannotTell(format string, args ...any) ship.Route {
	return ship.Route{Outcome: ship.CannotTell, Reason: fmt.Sprintf(format, args...)}
}

// NoRate returns the route of an order for which no rate was chosen.
func NoRate(reason string) ship.Route { return ship.Route{Outcome: ship.NoRate, Reason: reason} }

// CheckPart refuses a fulfillment order that says it is of another order.
func CheckPart(order *ship.Order, partOf carrierkit.ID) error {
	if order.ID != "" && partOf != "" && partOf != order.ID {
		return fmt.Errorf("the fulfillment order is of order %.60q, not %.60q", partOf, order.ID)
	}
	return nil
}

// Route routes each shipping line that has not been removed, and returns what
// they agree on.
func Route(order *ship.Order, route func(ship.ShippingLine) ship.Route) ship.Route {
	agreed, seen := CannotTell("the order has no shipping line"), false
	if order == nil {
		return agreed
	}
	for _, line := range order.ShippingLines {
		if line.Removed {
			continue
		}
		switch next := route(line); {
		case !seen:
			agreed, seen = next, true
			agreed.Name = line.Name
		case next.Outcome == agreed.Outcome && next.Code == agreed.Code:
		case isMine(agreed) && isMine(next):
			agreed = ship.Route{Outcome: ship.MineCodeLost, Reason: "all shipping lines are yours, but they do not agree on one code"}
		default:
			return CannotTell("the order's shipping lines disagree (%s and %s); use Parcels.List to see whose each parcel is", agreed.Outcome, next.Outcome)
		}
	}
	return agreed
}

func isMine(r ship.Route) bool { return r.Outcome == ship.Mine || r.Outcome == ship.MineCodeLost }
