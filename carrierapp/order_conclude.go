package carrierapp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/booking"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/internal/workqueue"
)

const orderFailingName = string(booking.TroubleOrderFailing)

// conclude lists a run's order as stuck or not, tells a person what is new, and says when to
// read the order again. It lists first, so that OnTrouble finds the order in Stuck.
func (r *reconciler) conclude(ctx context.Context, job *workqueue.Job, run *run) workqueue.Result {
	failure := run.failure()
	escalate := r.isEscalated(job, run)
	listErr := r.list(ctx, job, run, job.Before.Escalated || escalate)
	allTold, tellErr := r.reportTroubles(ctx, run)

	result := workqueue.Result{Again: rechecks[run.plan.Recheck], At: run.plan.RecheckAt}
	if !allTold {
		result.Again = workqueue.Soon
	}
	saveErr := errors.Join(listErr, tellErr)
	if saveErr != nil || failure != nil && !run.isOnlyNotShown() {
		failure = errors.Join(failure, saveErr)
		r.reporter.log(r.shop.Shop).WarnContext(ctx, "carrierapp: an order failed, and will be tried again", "order", job.Key, "error", failure)
		result = retryAfter(job, failure)
	} else if failure != nil {
		result.Err = failure
		result.Expected = true
	}

	if kind, shopWide := shopTroubleKind(failure); shopWide {
		r.shops.reportTrouble(ctx, r.shop, kind, failure)
	} else if escalate {
		trouble := Trouble{Kind: TroubleOrderFailing, Shop: r.shop.Shop, OrderID: run.order(), Err: failure}
		result.Escalated = r.reporter.report(ctx, trouble)
	}
	return result
}

// isEscalated reports whether a run's failure has now lasted long enough to be the order's trouble.
func (r *reconciler) isEscalated(job *workqueue.Job, run *run) bool {
	failure, before := run.failure(), job.Before
	_, shopWide := shopTroubleKind(failure)
	switch {
	case failure == nil, shopWide, before.Escalated, before.Failing.IsZero():
		return false
	case run.err != nil && r.shop.record.Synced.Before(r.shop.record.Tried):
		return false // the whole shop cannot be read, which is one trouble
	}
	return time.Since(before.Failing) >= booking.FailingFor
}

// reportTroubles tells before it saves, so that a crash repeats a trouble and never hides one.
func (r *reconciler) reportTroubles(ctx context.Context, run *run) (allTold bool, _ error) {
	allTold = true
	for _, t := range run.plan.Untold() {
		trouble := Trouble{Kind: TroubleKind(t.Kind), Shop: r.shop.Shop, OrderID: run.order(), BookingID: t.Booking.String(), Err: t.Cause}
		if !r.reporter.report(ctx, trouble) {
			allTold = false
			continue
		}
		if _, err := r.note(ctx, run.order(), func(rec booking.Record) booking.Record { return rec.AfterTelling(t) }); err != nil {
			return false, err
		}
	}
	return allTold, nil
}

// list brings the order's notes up to date, for Stuck and RetryShop.
func (r *reconciler) list(ctx context.Context, job *workqueue.Job, run *run, escalated bool) error {
	if run.err != nil && errors.Is(ctx.Err(), context.Canceled) {
		return nil // the process is stopping or has lost the lease, which says nothing of the order
	}
	order := run.order()
	// A Dismiss may be saved as a failure ends, so the run that begins the next one looks too.
	hasRecovered := run.failure() == nil || job.Before.Failing.IsZero()
	if hasRecovered && slices.Contains(run.record().Dismissed, orderFailingName) {
		if _, err := r.note(ctx, order, booking.Record.AfterRecovery); err != nil {
			return err
		}
	}

	if err := r.pinNews(ctx, job, run); err != nil {
		return err
	}

	var troubles []string
	err := r.stuck.update(ctx, r.shop, order, func(n *stuckNote) {
		n.set(run.concerns(*n, job, escalated))
		n.Name = cmp.Or(nameOf(run.in), n.Name)
		n.drop(run.record().Dismissed)
		troubles = n.troubleNames()
	})
	if err == nil && len(troubles) > 0 {
		err = r.dropDismissed(ctx, order)
	}
	return cmp.Or(err, r.listUnpaid(ctx, run))
}

// Only a run takes an order off the stuck list, and somebody else's order is read only if it is
// due or its record has a told trouble. So the order is pinned while its note has what the record
// lacks: by pinNews before the note gains that, and by pinTold before the record may lose it.

func pinTold(ctx context.Context, job *workqueue.Job, rec booking.Record) error {
	if len(rec.Told) == 0 {
		return nil
	}
	return job.Pin(ctx)
}

func (r *reconciler) pinNews(ctx context.Context, job *workqueue.Job, run *run) error {
	if len(run.plan.Untold()) > 0 {
		return job.Pin(ctx)
	}
	if why, _ := run.describeFailure(); why == "" || run.isOnlyNotShown() {
		return nil
	}
	note, err := r.stuck.load(context.WithoutCancel(ctx), r.shop, run.order())
	if err != nil || note.failure() != "" {
		return err
	}
	return job.Pin(ctx)
}

// dropDismissed makes up for a Dismiss that came while the note was being written.
func (r *reconciler) dropDismissed(ctx context.Context, order carrierkit.ID) error {
	rec, err := r.loadRecord(context.WithoutCancel(ctx), order)
	if err != nil || len(rec.Dismissed) == 0 {
		return err
	}
	return r.stuck.update(ctx, r.shop, order, func(n *stuckNote) { n.drop(rec.Dismissed) })
}

// unpaidNote lists an order for RetryShop.
type unpaidNote struct {
	Unpaid bool `json:"unpaid"`
}

func (unpaidNote) TTL() time.Duration { return booking.KeepWaiting }

func (r *reconciler) listUnpaid(ctx context.Context, run *run) error {
	ctx, key := context.WithoutCancel(ctx), r.shop.key(unpaidKind, string(run.order()))
	switch {
	case run.plan.AwaitsPayment():
		return stored.Update(ctx, r.cfg.State, key, func(n *unpaidNote) error {
			n.Unpaid = true
			return nil
		})
	case run.wasWaiting && run.err == nil:
		return stored.Erase(ctx, r.cfg.State, key)
	}
	return nil
}

// concerns returns why the order is stuck after the run, with the troubles first. old is its note.
func (run *run) concerns(old stuckNote, job *workqueue.Job, escalated bool) []concern {
	now := stored.Now()
	var concerns []concern
	for _, c := range run.plan.Concerns() {
		concerns = append(concerns, concern{Concern: c, Since: now})
	}
	// What the run could not look at stays as it was.
	for _, c := range old.Concerns {
		listed := slices.ContainsFunc(concerns, func(other concern) bool { return other.Name == c.Name })
		if !c.Failure && !listed && (run.err != nil || slices.Contains(run.plan.Record.Told, c.Name)) {
			concerns = append(concerns, c)
		}
	}

	since := cmp.Or(job.Before.Failing, now)
	why, stage := run.describeFailure()
	if why != "" && escalated {
		c := booking.Concern{Stage: stage, Why: why, Trouble: booking.TroubleOrderFailing, Name: orderFailingName}
		concerns = append(concerns, concern{Concern: c, Failure: true, Since: since})
	}
	if why != "" && stage == booking.StageDue && (escalated || !run.isOnlyNotShown()) {
		concerns = append(concerns, concern{Concern: booking.Concern{Stage: stage, Why: why}, Failure: true, Since: since})
	}
	slices.SortStableFunc(concerns, func(a, b concern) int { return cmp.Compare(a.rank(), b.rank()) })
	return concerns
}

func (c concern) rank() int {
	switch {
	case c.Trouble != "":
		return 0
	case c.Failure:
		return 1
	}
	return 2
}

// describeFailure names the step that failed and the kind of its failure, and never has the
// error's text, which may name the buyer. It is empty if that is none of the order's own.
func (run *run) describeFailure() (why string, _ booking.Stage) {
	failure := run.failure()
	if _, shopWide := shopTroubleKind(failure); failure == nil || shopWide {
		return "", ""
	}
	if hook, ok := errors.AsType[*userFuncError](failure); ok {
		return fmt.Sprintf("%s failed: %s", hook.function, kindOfFailure(hook.err)), booking.StageDue
	}
	switch {
	case run.err != nil && !run.hasRead:
		return "reading the order failed: " + kindOfFailure(failure), booking.StageDue
	case run.err != nil || run.callErr != nil:
		return "saving the order failed: " + kindOfFailure(failure), booking.StageDue
	}
	doubt := run.plan.Doubt()
	return doubt.Text(), doubt.Why.Stage
}

func kindOfFailure(err error) string {
	kinds := []error{
		errPanic, context.DeadlineExceeded, context.Canceled,
		carrierkit.ErrRateLimited, carrierkit.ErrPaymentRequired, carrierkit.ErrUnauthorized, carrierkit.ErrForbidden,
		carrierkit.ErrNotFound, carrierkit.ErrInvalid, carrierkit.ErrConflict, carrierkit.ErrUnavailable,
	}
	for _, kind := range kinds {
		if errors.Is(err, kind) {
			return kind.Error()
		}
	}
	return "it returned an error"
}
