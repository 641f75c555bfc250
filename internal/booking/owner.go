package booking

import (
	"errors"
	"time"

	"github.com/carrierkit/carrierkit/ship"
)

// webhookDelay is how long a platform whose webhook alone routes an order goes on sending it.
const webhookDelay = 25 * time.Minute

// route adds to a route from the API what only the order's webhook said.
func (d *decision) route(read ship.Route) ship.Route {
	heard := d.record.Outcome
	if heard == ship.AutoPush || heard != "" && read.Outcome == ship.CannotTell {
		return ship.Route{Outcome: heard, Code: d.record.Code, Reason: "the order's webhook said so"}
	}
	return read
}

// isOthers reports whether a route positively is not the app's.
func isOthers(route ship.Route) bool {
	return route.Outcome == ship.OtherApp || route.Outcome == ship.Merchant || route.Outcome == ship.LocalPickup
}

// notYours returns the verdict of what positively is not the app's to book, or nil.
func (d *decision) notYours(route ship.Route) *Verdict {
	switch {
	case isOthers(route):
		return &Verdict{Why: WhyOtherRate, Detail: string(route.Outcome)}
	case d.isBeforeSince() && len(d.record.Bookings) == 0:
		return &Verdict{Why: WhyBeforeSince}
	}
	return nil
}

func (d *decision) isBeforeSince() bool {
	placed := d.order.CreatedAt
	return !placed.IsZero() && placed.Before(d.in.Policy.Since.Truncate(time.Second))
}

// cannotTell is the verdict of a parcel that does not say whose rate it chose.
func (d *decision) cannotTell(p *ship.Parcel) Verdict {
	placed := d.order.CreatedAt
	switch {
	case d.order.Payment == ship.Refunded:
		return Verdict{Why: WhyRefunded}
	case d.in.Traits.RouteOnlyInWebhook && d.in.Policy.wasAway(placed):
		return Verdict{Why: WhyAppWasAway}
	case d.in.Traits.RouteOnlyInWebhook && d.in.Now.Sub(placed) < webhookDelay:
		d.recheck(NextSync)
		return Verdict{Why: WhyAwaitsWebhook}
	}
	return d.blocked(p, WhyMaybeYours, TroubleMaybeYours, errors.New(p.Route.Reason))
}
