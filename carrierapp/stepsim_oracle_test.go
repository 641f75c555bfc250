package carrierapp

import (
	"context"
	"slices"

	"github.com/carrierkit/carrierkit/internal/booking"
	"github.com/carrierkit/carrierkit/ship"
)

// judge checks a world that has settled: each parcel is booked, or has a true reason.
func (w *simWorld) judge() {
	for _, o := range w.orders {
		for _, l := range o.labels {
			if l.isLive() && w.mismatch(l) != "" {
				w.fail(o, "label %d stands, though %s", l.number, w.mismatch(l))
			}
		}
		w.do("the last look", o, func(r *simReplica) {
			ctx, rec := context.Background(), r.reconciler()
			in, err := rec.read(ctx, o.id)
			if err != nil {
				w.fail(o, "it cannot be read: %v", err)
				return
			}
			rec.askHooks(ctx, booking.Decide(in).Asks, in.Answers)
			verdicts := booking.Decide(in).Verdicts
			for _, p := range o.parts {
				i := slices.IndexFunc(verdicts, func(v booking.Verdict) bool { return v.Part == p.id })
				switch {
				case p.gone:
				case i < 0:
					w.fail(o, "part %s has no reason", p.id)
				case !w.isTrue(o, p, verdicts[i]):
					w.fail(o, "part %s is %s (%s), which is not so", p.id, verdicts[i].Why.Stage, verdicts[i].Why.Text)
				}
			}
		})
	}
}

func (w *simWorld) isTrue(o *simOrder, p *simPart, v booking.Verdict) bool {
	w.tally["end "+string(v.Why.Stage)]++
	isBooked := slices.ContainsFunc(o.labels, func(l *simLabel) bool { return l.part == p && l.isLive() })
	if isBooked || v.Why.Stage == booking.StageBooked {
		return isBooked && v.Why.Stage == booking.StageBooked
	}
	switch v.Why.Stage {
	case booking.StageNotYours:
		return o.outcome != ship.Mine
	case booking.StageUnpaid:
		return !w.isPaidEnough(o)
	case booking.StageHeld:
		return p.held
	case booking.StageShipped, booking.StageCancelled:
		return p.lines.none() || o.cancelled || o.refunded
	case booking.StageBlocked:
		return slices.Contains(o.told, TroubleKind(v.Trouble)) && w.hasTrouble(o, p, TroubleKind(v.Trouble))
	}
	return false
}

func (w *simWorld) hasTrouble(o *simOrder, p *simPart, kind TroubleKind) bool {
	switch kind {
	case TroubleMaybeYours:
		return w.traits.RouteOnlyInWebhook && !o.hasHeard
	case TroubleNoAddress:
		return o.address == 0
	case TroubleReopened:
		return p.lines.overlap(o.reopened())
	case TroubleTooLate:
		return slices.ContainsFunc(o.labels, func(l *simLabel) bool { return l.tooLate && (l.part == p || l.rest().overlap(p.lines)) })
	}
	return false
}
