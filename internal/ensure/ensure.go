// Package ensure finds an object, then creates it, updates it or leaves it alone,
// without ever making two.
package ensure

import (
	"context"
	"errors"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// Plan says how to ensure one object.
type Plan[T any] struct {
	Op string
	// Resource names what two concurrent runs could both create.
	Resource string
	// Subject tells the object from others of the Resource, such as an order's
	// shipments. A run that finds it ends the doubt that an earlier run with the same
	// Subject left, so the next create need not wait. Only a hash is stored.
	Subject string
	// Strict says that the run never goes on without the lease in the State, as [Lock] may.
	Strict bool
	// Find returns nil if the object does not exist. Its error ends the run.
	Find   func(context.Context) (*T, error)
	Create func(context.Context) (*T, error)
	// Update returns nil if found is already right. It may itself be nil.
	Update func(ctx context.Context, found *T) (*T, error)
}

// Run carries out the plan under the resource's lock. After a create whose outcome
// is unknown, its own or an earlier run's, it looks for the time of [Doubt] before
// it creates.
func Run[T any](ctx context.Context, c *transport.Client, plan Plan[T]) (*T, carrierkit.Change, error) {
	t := &turn{c: c, op: plan.Op, resource: plan.Resource, strict: plan.Strict}
	ctx, mark, unlock, err := t.takeMarked(ctx, plan.Subject)
	if err != nil {
		return nil, carrierkit.Unchanged, err
	}
	defer unlock()

	var (
		change  = carrierkit.Unchanged // Created once a create may have run
		failed  error                  // of the last create
		creates int
	)
	for {
		// The mark is read first, so that the look before a create is later than the doubt.
		var found *T
		inDoubt, err := mark.Stands(ctx)
		if err == nil {
			found, err = plan.Find(ctx)
		}
		switch {
		case err != nil && change == carrierkit.Created:
			return nil, carrierkit.Unchanged, notSeen(c, plan.Op, err)
		case err != nil:
			return nil, carrierkit.Unchanged, err
		case found != nil:
			if inDoubt {
				mark.Landed(ctx)
			}
			return plan.settle(ctx, found, change)
		case errors.Is(failed, carrierkit.ErrConflict):
			return nil, carrierkit.Unchanged, failed
		case inDoubt:
			if err := mark.Pause(ctx); err != nil {
				return nil, carrierkit.Unchanged, err
			}
			continue
		case creates >= c.HTTP.MaxAttempts:
			return nil, carrierkit.Unchanged, failed
		}

		creates++
		failed = mark.During(ctx, func() (err error) {
			found, err = plan.Create(ctx)
			return err
		})
		switch {
		case failed == nil:
			return found, carrierkit.Created, nil
		case errors.Is(failed, carrierkit.ErrOutcomeUnknown):
			change = carrierkit.Created
			if Settle(ctx, c, 1) != nil {
				return nil, carrierkit.Unchanged, failed
			}
		case errors.Is(failed, carrierkit.ErrConflict): // the winner may be ours
		case change == carrierkit.Created:
			return nil, carrierkit.Unchanged, transport.AfterWrite(failed)
		default:
			return nil, carrierkit.Unchanged, failed
		}
	}
}

func (plan Plan[T]) settle(ctx context.Context, found *T, change carrierkit.Change) (*T, carrierkit.Change, error) {
	if plan.Update == nil {
		return found, change, nil
	}
	updated, err := plan.Update(ctx, found)
	switch {
	case err != nil && change == carrierkit.Created:
		return nil, carrierkit.Unchanged, transport.AfterWrite(err)
	case err != nil:
		return nil, carrierkit.Unchanged, err
	case updated == nil:
		return found, change, nil
	case change == carrierkit.Created:
		return updated, change, nil
	}
	return updated, carrierkit.Updated, nil
}

// Settle gives a write whose reply was lost time to land before it is looked for.
func Settle(ctx context.Context, c *transport.Client, failures int) error {
	return pace.Sleep(ctx, min(transport.Backoff(failures+2), c.HTTP.MaxWait))
}
