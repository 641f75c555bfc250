package carrierapp

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/booking"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/internal/workqueue"
)

// explain decides as a run would, and saves nothing.
func (r *reconciler) explain(ctx context.Context, order carrierkit.ID) (*OrderStatus, error) {
	in, err := r.read(ctx, order)
	if err != nil {
		return nil, err
	}
	due, err := r.queue.Lookup(ctx, r.item(string(order)))
	if err != nil {
		return nil, err
	}
	in.FailingSince = due.Failing
	in.Record, err = r.loadRecord(ctx, order) // as it is after the reading
	if err != nil {
		return nil, err
	}
	if isUnknown(in) && !due.Exists() {
		return nil, in.Reading.NotFound
	}
	plan := booking.Decide(in)
	for len(plan.Asks) > 0 {
		r.askHooks(ctx, plan.Asks, in.Answers)
		plan = booking.Decide(in)
	}
	for i, v := range plan.Verdicts {
		plan.Verdicts[i].Booking = in.Record.LastID(in.Key, v.Part) // and none that is only planned
	}
	return r.status(ctx, in, plan)
}

func isUnknown(in booking.Input) bool { return in.Reading.Order == nil && !in.Record.IsKnown() }

// retry runs an order for a person, and returns where it then stands.
func (r *reconciler) retry(ctx context.Context, order carrierkit.ID, overrule bool) (*OrderStatus, error) {
	// This is saved before the wait for the lease, so that a Book under way cannot undo it.
	_, err := r.updateRecord(ctx, order, func(rec booking.Record) booking.Record {
		return rec.AfterRetry(booking.Postponed, booking.Rejected)
	})
	if err != nil {
		return nil, err
	}

	var last *run // the last round that came to a plan, or else the first
	var refusal *booking.Verdict
	outcome := r.queue.Do(ctx, r.item(string(order)), workqueue.Asked, func(ctx context.Context, job *workqueue.Job) workqueue.Result {
		overrules := overrule && last == nil // a further round is for a change that the person has not seen
		round := r.reconcile(ctx, job, overrules)
		if last == nil || round.err == nil {
			last = round
		}
		refusal = cmp.Or(refusal, round.plan.NothingToBook)
		if round.err == nil && isUnknown(round.in) && !job.Before.Exists() {
			return workqueue.Result{} // a mistyped id is not waited for
		}
		if overrules && refusal == nil && round.failure() == nil {
			// Somebody else's order had its webhooks passed over until now, so it is read again.
			round.callErr = r.queue.Enqueue(ctx, job.Item)
		}
		return r.conclude(ctx, job, round)
	})
	switch {
	case last == nil:
		return nil, fmt.Errorf("carrierapp: order %q was left due, and not read: %w: %w", order, carrierkit.ErrUnavailable, outcome.Err)
	case last.err != nil:
		return nil, last.err
	case isUnknown(last.in):
		return nil, last.in.Reading.NotFound
	case refusal != nil:
		return nil, r.nothingToBook(order, *refusal)
	case outcome.Unsaved != nil:
		return nil, outcome.Unsaved
	}
	return r.status(context.WithoutCancel(ctx), last.in, last.plan)
}

// pinAsked comes before a person's run saves a plan. Unlike a webhook or a pass, a person may not
// ask again after a failure, and the record would owe a Book that nothing comes back for.
func pinAsked(ctx context.Context, job *workqueue.Job, in booking.Input) error {
	if !job.IsAsked || isUnknown(in) {
		return nil
	}
	return job.Pin(ctx)
}

func (r *reconciler) nothingToBook(order carrierkit.ID, v booking.Verdict) error {
	err := &carrierkit.Error{
		Platform: r.shop.Platform, Op: "book anyway", Kind: carrierkit.ErrConflict,
		Message: fmt.Sprintf("nothing of order %q can be booked: %s", order, v.Text()),
	}
	if v.Why.Stage == booking.StageDue {
		err.Kind = carrierkit.ErrUnavailable
		err.Hint = "call again in a minute"
	}
	return err
}

// status adds to a plan's verdicts what the queue and the order's note know of its failures.
func (r *reconciler) status(ctx context.Context, in booking.Input, plan booking.Plan) (*OrderStatus, error) {
	order := in.Key.OrderID
	due, dueErr := r.queue.Lookup(ctx, r.item(string(order)))
	note, noteErr := r.stuck.load(ctx, r.shop, order)
	if err := cmp.Or(dueErr, noteErr); err != nil {
		return nil, err
	}
	status := &OrderStatus{Shop: r.shop.Shop, OrderID: order, Name: nameOf(in), NextTry: due.Next}
	failingDismissed := slices.Contains(plan.Record.Dismissed, orderFailingName)
	for _, v := range plan.Verdicts {
		p := ParcelStatus{
			Key: in.Key, Stage: Stage(v.Why.Stage), Trouble: TroubleKind(v.Trouble),
			Why: plan.Describe(v), BookingID: v.Booking.String(),
		}
		p.Key.PartID = v.Part
		if p.Stage == StageDue && note.failure() != "" && note.failure() != p.Why {
			p.Why += "; " + note.failure()
		}
		p.Dismissed = p.Trouble != "" && plan.IsDismissed(v.Part, v.Trouble)
		// A parcel shows one trouble, and one that is dismissed must not hide one that is not.
		showsFailing := p.Trouble == "" || p.Dismissed && !failingDismissed
		if p.Stage == StageDue && due.Escalated && showsFailing {
			p.Trouble = TroubleOrderFailing
			p.Dismissed = failingDismissed
		}
		status.Parcels = append(status.Parcels, p)
	}
	return status, nil
}

func nameOf(in booking.Input) string {
	if in.Reading.Order != nil {
		return in.Reading.Order.Name
	}
	return in.Record.Name
}

// retryAll makes the orders due that are running, failing, postponed or unpaid. An order that
// Book is postponing moves from the first of the lists to the second, so they are read in this order.
func (r *reconciler) retryAll(ctx context.Context) error {
	wanted := map[carrierkit.ID]bool{}
	for due, err := range r.queue.Entries(ctx, r.shop.Name) {
		if err != nil {
			return err
		}
		if !due.Watched {
			wanted[carrierkit.ID(due.Key)] = true
		}
	}
	for _, kind := range []string{stuckKind, unpaidKind} {
		for key, err := range stored.Keys(ctx, r.cfg.State, r.shop.key(kind, "")) {
			if err != nil {
				return err
			}
			if noted, ok := parseNoteKey(key); ok && noted.order != "" {
				wanted[noted.order] = true
			}
		}
	}
	for _, order := range slices.Sorted(maps.Keys(wanted)) {
		_, err := r.updateRecord(ctx, order, func(rec booking.Record) booking.Record { return rec.AfterRetry(booking.Postponed) })
		if err == nil {
			err = r.queue.Enqueue(ctx, r.item(string(order)))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// dismiss takes no lease, so that OnTrouble may call it. It saves the record first: a run that
// writes the note meanwhile looks at the record afterwards.
func (r *reconciler) dismiss(ctx context.Context, order carrierkit.ID) error {
	note, noteErr := r.stuck.load(ctx, r.shop, order)
	due, dueErr := r.queue.Lookup(ctx, r.item(string(order)))
	if err := cmp.Or(noteErr, dueErr); err != nil {
		return err
	}
	// The note lacks a trouble that the second release told, or that was told while State failed.
	names := note.troubleNames()
	if due.Escalated {
		names = append(names, orderFailingName)
	}
	rec, err := r.updateRecord(ctx, order, func(rec booking.Record) booking.Record {
		return rec.AfterDismissal(slices.Concat(names, rec.Told)...)
	})
	if err != nil {
		return err
	}
	return r.stuck.update(ctx, r.shop, order, func(n *stuckNote) { n.drop(rec.Dismissed) })
}
