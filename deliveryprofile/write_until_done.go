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
	places []MethodChange // of a method's goal
	// final says that there is no being done while an earlier call's write may still
	// land, since that would bring back the earlier call's prices.
	final bool
}

// planner reads a profile or a market, and returns what is to do there.
type planner func(context.Context) (step, error)

// goal is what should become of a carrier or a method.
type goal interface {
	carrier() *CarrierRateCreate // that it adds, or nil
	planProfile(ctx context.Context, c *Client, op string, current *snapshot, where *scope) (step, error)
	planMarket(ctx context.Context, m *market) (step, error)
}

// target is a profile or a market, which is locked and written as one.
type target struct {
	id   string
	plan planner
}

// targets returns the profiles and markets of the scope, with their plans for g.
func (c *Client) targets(ctx context.Context, op string, where *scope, g goal) (targets []target, _ error) {
	r := c.reader(op, true)
	markets, err := c.resolve(ctx, r, where)
	if err == nil && len(markets) > 0 {
		err = checkMarketFee(g.carrier())
	}
	if err != nil {
		return nil, during(op, err)
	}
	for _, id := range where.profiles {
		targets = append(targets, target{id, func(ctx context.Context) (step, error) {
			current, err := r.read(ctx, id)
			if err != nil {
				return step{}, err
			}
			if len(current.zones) == 0 && where.needsZones() {
				return step{}, noZone(id)
			}
			return g.planProfile(ctx, c, op, current, where)
		}})
	}
	for _, m := range markets {
		targets = append(targets, target{m.id, func(ctx context.Context) (step, error) { return g.planMarket(ctx, m) }})
	}
	return targets, nil
}

// convergeAll takes one target after another, and stops at the first error.
func (c *Client) convergeAll(ctx context.Context, op string, targets []target) (carrierkit.Change, error) {
	total := carrierkit.Unchanged
	for _, t := range targets {
		change, err := c.converge(ctx, op, t.id, t.plan)
		if err != nil && total != carrierkit.Unchanged {
			err = transport.AfterWrite(err)
		}
		if err != nil {
			return carrierkit.Unchanged, err
		}
		total = stronger(total, change)
	}
	return total, nil
}

// converge reads and writes until plan finds nothing to do. A write is only ever
// made from a fresh plan, and not while one whose reply was lost may still land, so
// nothing is doubled.
func (c *Client) converge(ctx context.Context, op, id string, plan planner) (carrierkit.Change, error) {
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
		case next.size == 0 && (!inDoubt || !next.final || lost != nil):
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
