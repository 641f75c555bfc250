package carrierapp

import (
	"context"
	"errors"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// simPolicy is which of the hooks a world's app has.
type simPolicy struct{ ShouldBook, BookUnpaid, Claim bool }

func drawPolicy(w *simWorld) simPolicy {
	policy := oneOf(w, simPolicy{}, simPolicy{ShouldBook: true}, simPolicy{BookUnpaid: true}, simPolicy{BookUnpaid: true})
	policy.Claim = w.chance(3)
	return policy
}

func (r *simReplica) setHooks(cfg *Config) {
	w := r.w
	if w.policy.ShouldBook {
		cfg.ShouldBook = func(p *ship.Parcel) bool {
			if r.pause() != nil || w.hookFault() && w.chance(4) {
				panic(errSimFault)
			}
			return p.Order.Payment == ship.Paid || p.Order.Terms == ship.CashOnDelivery
		}
	}
	if w.policy.BookUnpaid {
		cfg.BookUnpaid = func(ctx context.Context, p *ship.Parcel) (ship.Terms, error) {
			return p.Order.Terms, r.callHook(ctx, "BookUnpaid")
		}
	}
	if w.policy.Claim {
		cfg.Claim = func(ctx context.Context, p *ship.Parcel) (bool, error) {
			err, o := r.callHook(ctx, "Claim"), w.order(p.Key.OrderID)
			o.wasClaimed = o.wasClaimed || o.claims
			return o.claims, err
		}
	}
}

// callHook is the way to one of the user's functions.
func (r *simReplica) callHook(ctx context.Context, name string) error {
	err := r.send(ctx)
	if err == nil && r.w.hookFault() {
		r.w.tally["failures of "+name]++
		r.say("cannot reach %s", name)
		return errSimFault
	}
	return err
}

func (r *simReplica) onTrouble(_ context.Context, t Trouble) {
	if r.pause() != nil {
		return
	}
	if r.w.hookFault() {
		r.say("panics in OnTrouble")
		panic(errSimFault)
	}
	r.w.tally["trouble "+string(t.Kind)]++
	r.say("tells of %s", t.Kind)
	if t.OrderID == "" {
		r.w.fail(nil, "a healthy shop is trouble: %v", t)
		return
	}
	o := r.w.order(t.OrderID)
	o.told = append(o.told, t.Kind)
}

// steer is a person's say in an order.
func (w *simWorld) steer(o *simOrder) {
	switch n := w.rand.IntN(10); {
	case o.decline != nil && n < 6:
		w.relent(o)
	case n < 5:
		w.start("BookAnyway", o, func(r *simReplica) { r.bookAnyway(o) })
	case n < 7:
		w.start("Dismiss", o, func(r *simReplica) { _ = r.dismiss(o) })
	case n < 8:
		w.start("Explain", o, func(r *simReplica) { _, _ = r.explain(o) })
	case o.claims && len(o.labels) > 0:
		w.say(o, "Claim says no from now on")
		o.claims = false
	default:
		w.start("Retry", o, func(r *simReplica) { r.retry(o) })
	}
}

// relent has Book take an order that it has declined, and mostly tells the app.
func (w *simWorld) relent(o *simOrder) {
	wasPostponed := errors.Is(o.decline, ErrPostponed)
	o.decline = nil
	w.say(o, "Book takes the order from now on")
	switch {
	case w.chance(4):
	case wasPostponed && w.chance(2):
		w.start("RetryShop", o, func(r *simReplica) {
			for _, each := range w.orders {
				each.wasRetried = true
			}
			w.retrying++
			err := r.app.RetryShop(context.Background(), r.shop)
			w.retrying--
			r.say("ends RetryShop: %v", firstLine(err))
			w.tally["calls of RetryShop"]++
			for _, each := range w.orders {
				each.mayBeHalfRetried = each.mayBeHalfRetried || err != nil || r.dead
			}
			o.mustBeAskedAgain = o.mustBeAskedAgain || err == nil && !r.dead
		})
	default:
		w.start("Retry", o, func(r *simReplica) { r.retry(o) })
	}
}

func (r *simReplica) retry(o *simOrder) {
	takesIt := o.decline == nil
	o.wasRetried = true
	r.w.tally["calls of Retry"]++
	_, err := r.app.Retry(context.Background(), r.shop, o.id)
	r.say("ends Retry: %v", firstLine(err))
	o.mustBeAskedAgain = o.mustBeAskedAgain || takesIt && err == nil && !r.dead
}

func (r *simReplica) bookAnyway(o *simOrder) {
	w, version, tooLateAnswers := r.w, o.version, o.tooLateAnswers
	isOthers := o.outcome != ship.Mine && !w.policy.Claim
	wasUnwanted := len(o.labels) == 0 && !o.mayBeOverruled && (isOthers || !w.isPaidEnough(o) && o.paid == 0)
	o.wasRetried = true
	o.mayBeOverruled = true
	o.overruling++
	w.noteCauses(o)
	status, err := r.app.BookAnyway(context.Background(), r.shop, o.id)
	o.overruling--
	o.forgive()
	w.noteCauses(o)
	r.say("ends BookAnyway: %v", firstLine(err))
	if r.dead || o.version != version || o.tooLateAnswers != tooLateAnswers {
		return // the person did not see that
	}

	canBeBooked := func(p *simPart) bool {
		return !p.lines.none() && !p.held && o.address != 0 && !o.cancelled && !o.refunded
	}
	if errors.Is(err, carrierkit.ErrConflict) && slices.ContainsFunc(o.parts, canBeBooked) {
		w.fail(o, "BookAnyway refuses an order that can be booked: %v", err)
	}
	if err != nil {
		return
	}
	w.tally["orders overruled"]++
	for _, s := range status.Parcels {
		p := o.part(s.Key.PartID)
		if !canBeBooked(p) {
			continue
		}
		p.overruled = p.overruled || wasUnwanted
		if !slices.Contains([]Stage{StageBooked, StageDue, StagePostponed, StageRejected}, s.Stage) {
			w.fail(o, "after BookAnyway, %v", s)
		}
	}
	if wasUnwanted && o.mayHaveHeard == o.hasHeard {
		for _, l := range o.labels {
			l.hasCause = false // only now is it known that they are wanted
		}
		w.noteCauses(o)
	}
}

// forgive notes that a person may have had what has left of an order booked again.
func (o *simOrder) forgive() {
	for _, s := range o.shipments {
		if s.cancelled && s.box != nil {
			s.box.forgiven = true
			s.box.label.maySettle = true
		}
	}
	for _, l := range o.labels {
		l.forgiven = !l.unrecorded().none()
	}
}

func (r *simReplica) dismiss(o *simOrder) error {
	o.wasDismissed = true
	r.w.tally["calls of Dismiss"]++
	return r.app.Dismiss(context.Background(), r.shop, o.id)
}

func (r *simReplica) explain(o *simOrder) (*OrderStatus, error) {
	writes := r.writes
	status, err := r.app.Explain(context.Background(), r.shop, o.id)
	if r.writes != writes {
		r.w.fail(o, "Explain has written to the store")
	}
	return status, err
}
