package carrierapp

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/internal/booking"
	"github.com/carrierkit/carrierkit/internal/workqueue"
)

const (
	// partPrefix starts the queue's key of a fulfillment order whose order is not known yet.
	partPrefix = "part/"
	// orderFailingFor is how long an order fails before that is trouble.
	orderFailingFor = time.Hour
)

var rechecks = map[booking.Recheck]workqueue.When{
	booking.Never:    workqueue.Never,
	booking.Later:    workqueue.Later,
	booking.NextSync: workqueue.NextPass,
	booking.Soon:     workqueue.Soon,
}

func (r *reconciler) item(key string) workqueue.Item {
	return workqueue.Item{Group: r.shop.Name, Key: key}
}

// work is what the queue runs for each of the shop's keys.
func (r *reconciler) work(ctx context.Context, job *workqueue.Job) workqueue.Result {
	part, isPart := strings.CutPrefix(job.Key, partPrefix)
	if resolver, ok := r.shop.api.(adapter.PartResolver); ok && isPart {
		return r.workOnPart(ctx, job, resolver, carrierkit.ID(part))
	}
	var plan booking.Plan
	err := recoverPanic(func() (err error) {
		plan, err = r.reconcile(ctx, job)
		return err
	})
	return r.reschedule(ctx, job, plan, err)
}

// workOnPart works on a fulfillment order's order. Sync finds the order of one that does not show.
func (r *reconciler) workOnPart(ctx context.Context, job *workqueue.Job, resolver adapter.PartResolver, part carrierkit.ID) workqueue.Result {
	order, err := resolver.OrderOf(ctx, part)
	job.EndTurn()
	switch {
	case errors.Is(err, carrierkit.ErrNotFound), errors.Is(err, carrierkit.ErrInvalid):
		return workqueue.Result{}
	case err != nil:
		return retryAfter(job, err)
	}
	outcome := r.queue.Do(ctx, r.item(string(order)), workqueue.Changed, r.work)
	if outcome.Unsaved != nil {
		return retryAfter(job, outcome.Unsaved)
	}
	return workqueue.Result{Err: outcome.Err} // the order's own entry takes it from here
}

// reschedule says when to read an order again. err is why its plan was not made or carried out.
func (r *reconciler) reschedule(ctx context.Context, job *workqueue.Job, plan booking.Plan, err error) workqueue.Result {
	result := workqueue.Result{Again: rechecks[plan.Recheck], At: plan.RecheckAt}
	failure := errors.Join(err, plan.Err)
	switch {
	case failure == nil:
		return result
	case err == nil && errors.Is(plan.Err, booking.ErrNotShown):
		result.Err = plan.Err
		result.Expected = true
	default:
		r.reporter.log(r.shop.Shop).WarnContext(ctx, "carrierapp: an order failed, and will be tried again", "order", job.Key, "error", failure)
		result = retryAfter(job, failure)
	}
	result.Escalated = r.escalate(ctx, job, failure)
	return result
}

// retryAfter backs off, except from a failure that no retry can cure before a person has acted.
func retryAfter(job *workqueue.Job, failure error) workqueue.Result {
	result := workqueue.Failed(fmt.Errorf("order %.60q: %w", job.Key, failure))
	if _, shopWide := shopTroubleKind(failure); shopWide {
		result.Again = workqueue.NextPass
	}
	return result
}

// escalate tells a person of a failure that needs one, and reports whether it did so as the
// order's own trouble.
func (r *reconciler) escalate(ctx context.Context, job *workqueue.Job, failure error) bool {
	kind, shopWide := shopTroubleKind(failure)
	switch before := job.Before; {
	case shopWide:
		r.shops.reportTrouble(ctx, r.shop, kind, failure)
		return false
	case !errors.Is(failure, errHook) && r.shop.record.Synced.Before(r.shop.record.Tried):
		return false // the whole shop cannot be read, which is one trouble
	case before.Escalated || before.Failing.IsZero() || time.Since(before.Failing) < orderFailingFor:
		return false
	}
	r.reporter.report(ctx, Trouble{Kind: TroubleOrderFailing, Shop: r.shop.Shop, OrderID: carrierkit.ID(job.Key), Err: failure})
	return true
}
