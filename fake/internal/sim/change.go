package sim

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/ship"
)

// Action is one thing that a fake.OrderChange does, worded to follow "cannot".
type Action string

// The actions, in the order in which they happen.
const (
	Pay            Action = "mark an order paid"
	Release        Action = "release a hold"
	Readdress      Action = "change the address"
	Edit           Action = "change quantities"
	Split          Action = "split"
	Move           Action = "move"
	Merge          Action = "merge"
	Hold           Action = "hold"
	Ship           Action = "ship"
	CancelShipment Action = "cancel a shipment"
	Refund         Action = "refund"
	Cancel         Action = "cancel"
)

// Rules are how a platform treats changes to an order.
type Rules struct {
	Unsupported []Action
	// Forbids, if set, says why the platform does not allow an action on the order
	// as it is, or is empty if it does.
	Forbids func(Action) string
	// WholeParts says that a shipment is all of one part.
	WholeParts bool
	// ReplacesClosed says that when a shipment is cancelled, a part with nothing
	// left stays closed and a new one gets the lines.
	ReplacesClosed bool
	// QuietParts leaves the order's Updated alone when only its parts change.
	QuietParts bool

	// NewID makes the id of a part's line, and of a part or a shipment unless
	// NewPartID or NewShipmentID is set.
	NewID, NewPartID func() carrierkit.ID
	NewShipmentID    func(from *Part) carrierkit.ID
	// Elsewhere returns where a part moves to. It is asked twice, and must give
	// the same answer.
	Elsewhere func(from Location) Location
}

func (r Rules) partID() carrierkit.ID {
	if r.NewPartID != nil {
		return r.NewPartID()
	}
	return r.NewID()
}

// Step is something that has just happened to an order.
type Step[S, E any] struct {
	Action Action
	// Part is the one that was held, released, split, moved or shipped from, or
	// into which others were merged.
	Part *Part
	// Others are the part that a Split made, the one that a Move made if Part had
	// begun to ship, those that a Merge emptied, those that an Edit changed or made,
	// those that a CancelShipment made, and those that a Cancel ended.
	Others   []*Part
	Deltas   []fake.Line     // of an Edit: how much each line grew, or below zero shrank
	Shipment *Shipment[S, E] // of a Ship, of which there is one for each part, or a CancelShipment
}

// OnlyParts reports whether the step left the order itself as it was.
func (s Step[S, E]) OnlyParts() bool { return s.Part != nil && s.Action != Ship }

// Change runs apply on one of a shop's orders under the shop's lock, and then sends
// the webhooks that it queued. Errors begin with the name of the fake.
func Change[O any](ctx context.Context, name string, mu *sync.Mutex, id carrierkit.ID, orders map[carrierkit.ID]*O, apply func(*O) ([]*Delivery, error)) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	deliveries, err := func() ([]*Delivery, error) {
		mu.Lock()
		defer mu.Unlock()
		if o := orders[id]; o != nil {
			return apply(o)
		}
		return nil, fmt.Errorf("%w: the shop has no order %q", carrierkit.ErrNotFound, id)
	}()
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return Send(ctx, deliveries...)
}

// Apply makes a change, and calls each after every step of it, so that the fake
// can fill in its own data and queue webhooks. The change is first tried on a
// copy: on an error nothing has changed and each was not called.
func (o *Order[S, E]) Apply(c fake.OrderChange, rules Rules, each func(Step[S, E])) error {
	trial, n := rules, 0
	trial.NewPartID, trial.NewShipmentID = nil, nil
	trial.NewID = func() carrierkit.ID { n++; return carrierkit.ID("new-" + strconv.Itoa(n)) }
	if err := (changer[S, E]{o.clone(), c, trial, func(Step[S, E]) {}}).run(); err != nil {
		return err
	}
	return changer[S, E]{o, c, rules, each}.run()
}

// clone copies all that a change can alter.
func (o *Order[S, E]) clone() *Order[S, E] {
	c := *o
	c.Lines = slices.Clone(o.Lines)
	c.Shipments = Map(o.Shipments, func(s *Shipment[S, E]) *Shipment[S, E] { return new(*s) })
	c.Parts = Map(o.Parts, func(p *Part) *Part {
		p = new(*p)
		p.Lines = slices.Clone(p.Lines)
		return p
	})
	return &c
}

type changer[S, E any] struct {
	o     *Order[S, E]
	c     fake.OrderChange
	rules Rules
	each  func(Step[S, E])
}

func (ch changer[S, E]) run() error {
	c := ch.c
	type task struct {
		action Action
		wanted bool
		do     func() error
	}
	tasks := Keep([]task{
		{Pay, c.Pay, ch.pay},
		{Release, c.Release, func() error { return ch.hold(Release, ship.Held) }},
		{Readdress, c.Destination != nil, ch.readdress},
		{Edit, len(c.Quantities) > 0, ch.edit},
		{Split, len(c.Split) > 0, ch.split},
		{Move, c.Move, ch.move},
		{Merge, c.Merge, ch.merge},
		{Hold, c.Hold, func() error { return ch.hold(Hold, ship.Open) }},
		{Ship, c.Ship != nil, ch.ship},
		{CancelShipment, c.CancelShipment != "", ch.cancelShipment},
		{Refund, c.Refund, ch.refund},
		{Cancel, c.Cancel, ch.cancel},
	}, func(t task) bool { return t.wanted })
	if len(tasks) == 0 {
		return fmt.Errorf("%w: the OrderChange asks for nothing", carrierkit.ErrInvalid)
	}
	for _, t := range tasks {
		if slices.Contains(ch.rules.Unsupported, t.action) {
			return fmt.Errorf("%w: a merchant on this platform cannot %s", carrierkit.ErrUnsupported, t.action)
		}
	}
	if c.Part != "" && ch.o.Part(c.Part) == nil {
		return fmt.Errorf("%w: order %s has no part %q", carrierkit.ErrNotFound, ch.o.ID, c.Part)
	}
	for _, t := range tasks {
		err := ch.refusal(t.action)
		if err == nil {
			err = t.do()
		}
		if err != nil {
			return fmt.Errorf("order %s: cannot %s: %w", ch.o.ID, t.action, err)
		}
	}
	return nil
}

func (ch changer[S, E]) refusal(action Action) error {
	if ch.o.IsCancelled() && action != Refund && action != CancelShipment {
		return conflict("the order is cancelled")
	}
	if forbids := ch.rules.Forbids; forbids != nil && forbids(action) != "" {
		return conflict("%s", forbids(action))
	}
	return nil
}

func conflict(format string, args ...any) error {
	return fmt.Errorf("%w: %s", carrierkit.ErrConflict, fmt.Sprintf(format, args...))
}

func (ch changer[S, E]) done(step Step[S, E]) {
	now := time.Now()
	if step.Part != nil {
		step.Part.Updated = now
	}
	if !ch.rules.QuietParts || !step.OnlyParts() {
		ch.o.Updated = now
	}
	ch.each(step)
}

func (ch changer[S, E]) pay() error {
	if p := ch.o.Payment; p == ship.Paid || p == ship.Refunded {
		return conflict("it is %s", p)
	}
	ch.o.Payment, ch.o.PaidAt = ship.Paid, time.Now()
	ch.done(Step[S, E]{Action: Pay})
	return nil
}

func (ch changer[S, E]) refund() error {
	if p := ch.o.Payment; p != ship.Paid && p != ship.Authorized {
		return conflict("its payment is %s", p)
	}
	ch.o.Payment = ship.Refunded
	ch.done(Step[S, E]{Action: Refund})
	return nil
}

func (ch changer[S, E]) cancel() error {
	ended := ch.o.PartsIn(ship.Open, ship.Held)
	ch.o.CancelledAt = time.Now()
	for _, p := range ended {
		p.Updated = ch.o.CancelledAt
	}
	ch.done(Step[S, E]{Action: Cancel, Others: ended})
	return nil
}

func (ch changer[S, E]) readdress() error {
	to := *ch.c.Destination
	if to.Coordinates != nil {
		to.Coordinates = new(*to.Coordinates)
	}
	ch.o.Cart.Destination = to
	ch.done(Step[S, E]{Action: Readdress})
	return nil
}

func (ch changer[S, E]) cancelShipment() error {
	s := ch.o.Shipment(ch.c.CancelShipment)
	if s == nil {
		return fmt.Errorf("%w: it has no shipment %q", carrierkit.ErrNotFound, ch.c.CancelShipment)
	}
	if s.Cancelled {
		return conflict("shipment %s is cancelled", s.ID)
	}
	ch.done(Step[S, E]{Action: CancelShipment, Shipment: s, Others: ch.o.CancelShipment(s, ch.rules)})
	return nil
}
