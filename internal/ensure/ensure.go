// Package ensure finds an object, then creates it, updates it or leaves it alone,
// without ever making two.
package ensure

import (
	"context"
	"errors"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// Plan says how to ensure one object.
type Plan[T any] struct {
	Op string
	// Resource names what two concurrent runs could both create.
	Resource string
	// Find returns nil if the object does not exist.
	Find   func(context.Context) (*T, error)
	Create func(context.Context) (*T, error)
	// Update returns nil if found is already right. It may itself be nil.
	Update func(ctx context.Context, found *T) (*T, error)
}

// Run carries out the plan.
func Run[T any](ctx context.Context, c *transport.Client, plan Plan[T]) (*T, carrierkit.Change, error) {
	unlock, err := Lock(ctx, c, plan.Op, plan.Resource)
	if err != nil {
		return nil, carrierkit.Unchanged, err
	}
	defer unlock()

	var failed error // of the last create
	change := carrierkit.Unchanged
	for creates := 0; ; creates++ {
		found, err := plan.Find(ctx)
		switch {
		case err != nil && change == carrierkit.Created:
			return nil, carrierkit.Unchanged, notSeen(c, plan.Op, err)
		case err != nil:
			return nil, carrierkit.Unchanged, err
		case found != nil:
			return plan.settle(ctx, found, change)
		case errors.Is(failed, carrierkit.ErrConflict), creates >= c.HTTP.MaxAttempts:
			return nil, carrierkit.Unchanged, failed
		}

		created, err := plan.Create(ctx)
		switch failed = err; {
		case err == nil:
			return created, carrierkit.Created, nil
		case errors.Is(err, carrierkit.ErrOutcomeUnknown):
			change = carrierkit.Created
			if Settle(ctx, c, creates+1) != nil {
				return nil, carrierkit.Unchanged, err
			}
		case !errors.Is(err, carrierkit.ErrConflict): // after a conflict, the winner may be ours
			return nil, carrierkit.Unchanged, err
		}
	}
}

func (plan Plan[T]) settle(ctx context.Context, found *T, change carrierkit.Change) (*T, carrierkit.Change, error) {
	if plan.Update == nil {
		return found, change, nil
	}
	updated, err := plan.Update(ctx, found)
	switch {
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

// leaseTime is how long a crashed holder delays the others.
const leaseTime = 10 * time.Second

// Lock keeps other clients that share the State from looking for and creating
// the same resource, since some platforms would accept both. If the State fails,
// it locks within the process, as pacing does.
func Lock(ctx context.Context, c *transport.Client, op, resource string) (unlock func(), err error) {
	key := statekey.Key("ensure", c.Platform.Name, c.Shop, resource)
	held, err := lease.Acquire(ctx, c.HTTP.State, key, leaseTime)
	if err != nil && ctx.Err() == nil {
		held, err = lease.Acquire(ctx, pace.Local, key, leaseTime)
	}
	if err != nil {
		return nil, &carrierkit.Error{Platform: c.Platform.Name, Op: op, Message: "not sent", Err: err}
	}
	return func() { _ = held.Release(ctx) }, nil // a lease that is not released runs out
}
