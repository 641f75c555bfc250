package deliveryprofile

import (
	"context"
	"errors"
	"math"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// step is what is still to do for a profile or a market.
type step struct {
	size   int // how many differences there are
	change carrierkit.Change
	write  func() error
}

// converge reads and writes until plan finds nothing to do. A write is only ever
// made from a fresh plan, and not while one whose reply was lost may still land, so
// nothing is doubled.
func (c *Client) converge(ctx context.Context, op, id string, plan func(context.Context) (step, error)) (carrierkit.Change, error) {
	ctx, mark, unlock, err := ensure.LockMarked(ctx, c.api.Client, op, id)
	if err != nil {
		return carrierkit.Unchanged, err
	}
	defer unlock()

	var lost error // of the last write
	change, smallest, stalls := carrierkit.Unchanged, math.MaxInt, 0
	for {
		var next step
		inDoubt, err := mark.Stands(ctx)
		if err == nil {
			next, err = plan(ctx)
		}
		switch {
		case err != nil && change != carrierkit.Unchanged:
			return carrierkit.Unchanged, transport.AfterWrite(during(op, err))
		case err != nil:
			return carrierkit.Unchanged, during(op, err)
		case next.size == 0:
			if inDoubt {
				mark.Landed(ctx)
			}
			return change, nil
		case inDoubt:
			if err := mark.Pause(ctx); err != nil {
				return carrierkit.Unchanged, err
			}
			continue
		case next.size < smallest:
			smallest, stalls = next.size, 0
		case lost == nil:
			return carrierkit.Unchanged, during(op, refusal(carrierkit.ErrConflict,
				"read it to see what differs: someone else is editing it, or Shopify stores the input otherwise than it was sent",
				"Shopify accepted the change, but %s does not show all of it", id))
		case stalls >= c.api.HTTP.MaxAttempts:
			return carrierkit.Unchanged, lost
		}
		wrote := change != carrierkit.Unchanged
		change = stronger(change, next.change)
		if lost = mark.During(ctx, next.write); lost == nil {
			continue
		}
		if wrote {
			lost = transport.AfterWrite(lost)
		}
		stalls++
		if !errors.Is(lost, carrierkit.ErrOutcomeUnknown) || ensure.Settle(ctx, c.api.Client, stalls) != nil {
			return carrierkit.Unchanged, lost
		}
	}
}

// stronger sums up two changes: Created if either is, else Updated if either is.
func stronger(a, b carrierkit.Change) carrierkit.Change {
	if a == carrierkit.Unchanged || b == carrierkit.Created {
		return b
	}
	return a
}

// profileStep is the step that applies u.
func (c *Client) profileStep(ctx context.Context, op string, current *snapshot, u ProfileUpdate, size int, change carrierkit.Change) step {
	return step{size: size, change: change, write: func() error {
		progress, err := c.apply(ctx, op, current, u)
		return progress.wrap(err, runAgain)
	}}
}
