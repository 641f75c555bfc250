package ship

import "github.com/carrierkit/carrierkit"

// Route answers, for an order or a part of it: is this mine, and which service?
type Route struct {
	Outcome Outcome
	// Code is the Code of the rate that you quoted. It is set only for [Mine].
	Code string
	// Name is the rate's name as the buyer saw it, if the order has it.
	Name string
	// LocationID and LocationName say where the buyer collects a [LocalPickup].
	LocationID   carrierkit.ID
	LocationName string
	// Reason gives the evidence in words, for a log.
	Reason string
	// Reference is that of the rate that the buyer chose, where the platform keeps it. It
	// tells apart pickup points that share a Code.
	Reference string
}

// IsMine reports whether the outcome is [Mine], [MineCodeLost] or [AutoPush]. Before
// shipping, also check that the order is not cancelled or already shipped.
func (r Route) IsMine() bool {
	return r.Outcome == Mine || r.Outcome == MineCodeLost || r.Outcome == AutoPush
}

// Outcome says whose rate the buyer chose. Its values suit a metric's label.
type Outcome string

// The outcomes of routing.
const (
	Mine         Outcome = "mine"           // your rate, with its code
	MineCodeLost Outcome = "mine_code_lost" // your rate, but the platform lost its code
	AutoPush     Outcome = "auto_push"      // the merchant's own rate, which they have asked you to ship
	OtherApp     Outcome = "other_app"      // another carrier's rate
	Merchant     Outcome = "merchant"       // the merchant's own rate
	LocalPickup  Outcome = "local_pickup"   // the buyer collects it from the merchant
	NoRate       Outcome = "no_rate"        // no rate was chosen, as at a till
	CannotTell   Outcome = "cannot_tell"    // the order does not say enough, and nothing is guessed
)
