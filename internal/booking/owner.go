package booking

import (
	"errors"
	"slices"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// webhookDelay is how long a platform whose webhook alone routes an order goes on sending it.
const webhookDelay = 25 * time.Minute

// route adds to a route from the API what only the order's webhook said.
func (d *decision) route(read ship.Route) ship.Route {
	heard := d.record.Outcome
	saysNothing := read.Outcome == ship.CannotTell || read.Outcome == ship.NoRate
	if heard == ship.AutoPush || heard != "" && saysNothing {
		return ship.Route{Outcome: heard, Code: d.record.Code, Reason: "the order's webhook said so"}
	}
	return d.unlessNameIsTaken(read)
}

// choseAnother reports whether the buyer positively chose a rate that is not the app's.
func choseAnother(route ship.Route) bool {
	return route.Outcome == ship.OtherApp || route.Outcome == ship.Merchant || route.Outcome == ship.LocalPickup
}

func isOthers(route ship.Route) bool { return choseAnother(route) || route.Outcome == ship.NoRate }

func isClaimable(route ship.Route) bool {
	return route.Outcome == ship.Merchant || route.Outcome == ship.NoRate || route.Outcome == ship.CannotTell
}

func claimedRoute(route ship.Route) ship.Route {
	return ship.Route{Outcome: ship.AutoPush, Name: route.Name, Reference: route.Reference, Reason: "Claim took it"}
}

func otherRate(route ship.Route) Verdict {
	if route.Outcome == ship.NoRate {
		return Verdict{Why: WhyNoRate}
	}
	return Verdict{Why: WhyOtherRate, Detail: string(route.Outcome)}
}

// notYours returns the verdict of what cannot become the app's without a person, or nil.
func (d *decision) notYours(route ship.Route) *Verdict {
	switch {
	case isOthers(route) && !d.mayClaim(route):
		return new(otherRate(route))
	case d.in.Policy.isBeforeSince(d.order) && len(d.record.Bookings) == 0:
		return &Verdict{Why: WhyBeforeSince}
	}
	return nil
}

func (d *decision) mayClaim(route ship.Route) bool { return d.in.Policy.HasClaim && isClaimable(route) }

// establishOwner returns the verdict of a parcel with lines that is not known to be the app's.
// It returns nil for one that is, or that Claim now takes.
func (d *decision) establishOwner(p *ship.Parcel) *Verdict {
	if d.isOverruled(p) {
		return nil
	}
	if v := d.notYours(p.Route); v != nil || p.Route.IsMine() {
		return v
	}
	if v := d.needsNoOwner(p); v != nil {
		return v
	}
	if d.mayClaim(p.Route) && p.State == ship.Held {
		d.awaitRelease()
		return &Verdict{Why: WhyHeldUnclaimed}
	}
	if d.mayClaim(p.Route) && p.State == ship.Open {
		answer, waiting := d.ask(Claim, p)
		if waiting != nil {
			return waiting
		}
		if answer.Yes {
			d.record.Claimed = append(d.record.Claimed, d.takeOver(p))
			p.Route = claimedRoute(p.Route)
			return nil
		}
	}
	return new(d.unclaimed(p))
}

// needsNoOwner returns the verdict of a parcel whose owner is not worth asking about, or not yet.
func (d *decision) needsNoOwner(p *ship.Parcel) *Verdict {
	placed := d.order.CreatedAt
	webhookMissing := d.in.Traits.RouteOnlyInWebhook && !isOthers(p.Route)
	switch {
	case d.order.Payment == ship.Refunded:
		return &Verdict{Why: WhyRefunded}
	case webhookMissing && d.in.Policy.wasAway(placed):
		return &Verdict{Why: WhyAppWasAway}
	case webhookMissing && d.in.Now.Sub(placed) < webhookDelay:
		d.recheck(NextSync)
		return &Verdict{Why: WhyAwaitsWebhook}
	}
	return nil
}

// unclaimed is the verdict of a parcel that did not choose the app's rate, or does not say.
func (d *decision) unclaimed(p *ship.Parcel) Verdict {
	// Had the order been the app's and unfinished, its record would have been kept.
	routeExpired := d.in.Traits.RouteOnlyInWebhook && d.in.isOlderThan(keepFinished, d.order.CreatedAt) &&
		!d.record.isOpen() && len(d.record.Told) == 0
	switch {
	case isOthers(p.Route):
		return otherRate(p.Route)
	case routeExpired && !d.hasCancelledShipmentOf(unitsOf(p.Lines)):
		return Verdict{Why: WhyNeverYours}
	}
	return d.blocked(p, WhyMaybeYours, TroubleMaybeYours, errors.New(p.Route.Reason))
}

// Takeover is a parcel that Claim or a person has made the app's. It passes to the parcels
// into which that one is later split, moved or merged.
type Takeover struct {
	Part  carrierkit.ID `json:"part,omitempty"`
	Lines Quantities    `json:"lines"`
	// Beside are the order's other parcels at the time, to which it does not pass.
	Beside []carrierkit.ID `json:"beside,omitempty"`
	// After is how many bookings the order had at the time.
	After int `json:"after,omitempty"`

	Unknown jsontext.Value `json:",embed"`
}

func (d *decision) takeOver(p *ship.Parcel) Takeover {
	t := Takeover{Part: p.Key.PartID, Lines: unitsOf(p.Lines), After: len(d.record.Bookings)}
	for i := range d.parcels {
		if other := d.parcels[i].Key.PartID; other != t.Part {
			t.Beside = append(t.Beside, other)
		}
	}
	return t
}

func covers(takeovers []Takeover, p *ship.Parcel) bool {
	return slices.ContainsFunc(takeovers, func(t Takeover) bool {
		return t.Part == p.Key.PartID || !slices.Contains(t.Beside, p.Key.PartID) && unitsOf(p.Lines).overlaps(t.Lines)
	})
}
