package carrierapp

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/internal/booking"
	"github.com/carrierkit/carrierkit/internal/workqueue"
)

// partPrefix starts the queue's key of a fulfillment order whose order is not known yet.
const partPrefix = "part/"

var rechecks = map[booking.Recheck]workqueue.When{
	booking.Never:    workqueue.Never,
	booking.Later:    workqueue.Later,
	booking.NextSync: workqueue.NextPass,
	booking.Soon:     workqueue.Soon,
}

func (r *reconciler) item(key string) workqueue.Item {
	return workqueue.Item{Group: r.shop.Name, Key: key}
}

// checkSubject refuses a key that no order or part can have. It would fail for ever, at the
// platform or as a key of State.
func checkSubject(platform *adapter.Adapter, key string) error {
	id := carrierkit.ID(strings.TrimPrefix(key, partPrefix))
	parsed, err := platform.ParseOrderID(id) // a part's id has the same form
	if err != nil || parsed != id {
		return fmt.Errorf("%w: a webhook named the id %.60q, which no order can have", carrierkit.ErrInvalid, id)
	}
	return nil
}

// work is what the queue runs for each of the shop's keys.
func (r *reconciler) work(ctx context.Context, job *workqueue.Job) workqueue.Result {
	if err := checkSubject(r.shop.adapter, job.Key); err != nil { // the second release listed such keys
		r.reporter.log(r.shop.Shop).WarnContext(ctx, "carrierapp: an order is not tried again", "error", err)
		return workqueue.Result{}
	}
	if part, isPart := strings.CutPrefix(job.Key, partPrefix); isPart {
		resolver, ok := r.shop.api.(adapter.PartResolver)
		if !ok {
			return workqueue.Result{}
		}
		return r.workOnPart(ctx, job, resolver, carrierkit.ID(part))
	}
	return r.conclude(ctx, job, r.reconcile(ctx, job, false))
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

// retryAfter backs off, except from a failure that no retry can cure before a person has acted.
func retryAfter(job *workqueue.Job, failure error) workqueue.Result {
	result := workqueue.Failed(fmt.Errorf("order %.60q: %w", job.Key, failure))
	if _, shopWide := shopTroubleKind(failure); shopWide {
		result.Again = workqueue.NextPass
	}
	return result
}
