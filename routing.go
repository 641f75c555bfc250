package carrierkit

import "strconv"

// Route answers, for one shipment of an order: is this mine, and which service?
type Route struct {
	Outcome RouteOutcome
	// Code is the Code of the rate that you quoted. It is set only for
	// [RouteMine].
	Code string
	// Name is the rate's name as the buyer saw it, if the order has it.
	Name string
	// LocationID and LocationName say where the buyer collects the order, for
	// [RouteLocalPickup].
	LocationID   ID
	LocationName string
	// Reason gives the evidence in words, for a log.
	Reason string
}

// Mine reports whether your app should ship: the outcome is [RouteMine],
// [RouteMineCodeLost] or [RouteAutoPush].
func (r Route) Mine() bool {
	return r.Outcome == RouteMine || r.Outcome == RouteMineCodeLost || r.Outcome == RouteAutoPush
}

// RouteOutcome says whose rate the buyer chose.
type RouteOutcome int

// The outcomes of routing an order.
const (
	RouteUnknown      RouteOutcome = iota // the order does not say enough; nothing is guessed
	RouteMine                             // your rate, with its code
	RouteMineCodeLost                     // your rate, but the platform lost its code
	RouteAutoPush                         // the merchant's own rate, which they have asked you to ship
	RouteOtherApp                         // another app's rate
	RouteMerchant                         // the merchant's own rate
	RouteLocalPickup                      // the buyer collects it from the merchant
)

// String returns a few words, such as "mine" or "local pickup".
func (o RouteOutcome) String() string {
	names := [...]string{"cannot tell", "mine", "mine, code lost", "auto-push", "another app's", "the merchant's", "local pickup"}
	if o < 0 || int(o) >= len(names) {
		return "RouteOutcome(" + strconv.Itoa(int(o)) + ")"
	}
	return names[o]
}
