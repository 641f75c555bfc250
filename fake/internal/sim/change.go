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
	PayPart        Action = "take a partial payment"
	CapturePart    Action = "capture a part of a payment" // a PayPart of an authorized order, and its Step is one
	Pay            Action = "mark an order paid"
	Release        Action = "release a hold"
	Readdress      Action = "change the address"
	Edit           Action = "change quantities"
	ReplaceRate    Action = "replace the rate"
	Split          Action = "split"
	Move           Action = "move"
	ToOtherService Action = "move to a fulfillment service" // its Step is a Move
	Merge          Action = "merge"
	Hold           Action = "hold"
	Ship           Action = "ship"
	Renumber       Action = "change a tracking number"
	FailShipment   Action = "mark a shipment failed"
	CancelShipment Action = "cancel a shipment"
	RefundLines    Action = "refund lines"
	Refund         Action = "refund"
	Cancel         Action = "cancel"
	Delete         Action = "delete"
)

// Rules are how a platform treats changes to an order.
type Rules struct {
	Unsupported []Action
	// Forbids, if set, says why the platform does not allow an action on the order
	// as it is, or is empty if it does.
	Forbids func(Action) string
	// WholeParts says that a shipment is all of one part.
	WholeParts bool
	// OneNumber says that a shipment has at most one tracking number.
	OneNumber bool
	// ReplacesClosed says that when a shipment is cancelled, a part with nothing
	// left stays closed and a new one gets the lines.
	ReplacesClosed bool
	// QuietParts leaves the order's Updated alone when only its parts change.
	QuietParts bool

	NewLineID, NewPartID func() carrierkit.ID
	NewShipmentID        func(from *Part) carrierkit.ID
	// Elsewhere returns where a part moves to. It is asked twice, and must give
	// the same answer.
	Elsewhere func(from Location) Location
	// Service is where ToOtherService moves a part.
	Service Location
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
	Others []*Part
	// Deltas are, of an Edit, how much each line grew, or below zero shrank, and of a
	// RefundLines the units refunded.
	Deltas   []fake.Line
	Amount   carrierkit.Money // of a Refund or a RefundLines
	Shipment *Shipment[S, E]  // of a Ship, of which there is one for each part, or of a change to a shipment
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
// can fill in its own data and queue webhooks, which Apply returns. The change is first
// tried on a copy: on an error nothing has changed and each was not called.
func (o *Order[S, E]) Apply(c fake.OrderChange, rules Rules, each func(Step[S, E]) []*Delivery) (queued []*Delivery, err error) {
	trial, n := rules, 0
	trial.NewLineID = func() carrierkit.ID { n++; return carrierkit.ID("new-" + strconv.Itoa(n)) }
	trial.NewPartID = trial.NewLineID
	trial.NewShipmentID = func(*Part) carrierkit.ID { return trial.NewLineID() }
	if err := (changer[S, E]{o.clone(), c, trial, func(Step[S, E]) {}}).run(); err != nil {
		return nil, err
	}
	collect := func(step Step[S, E]) { queued = append(queued, each(step)...) }
	err = changer[S, E]{o, c, rules, collect}.run()
	return queued, err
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
	paying := PayPart
	if ch.o.Payment == ship.Authorized {
		paying = CapturePart
	}
	tasks := Keep([]task{
		{paying, !c.PayPart.IsZero(), ch.payPart},
		{Pay, c.Pay, ch.pay},
		{Release, c.Release, func() error { return ch.hold(Release, ship.Held) }},
		{Readdress, c.Destination != nil, ch.readdress},
		{Edit, len(c.Quantities) > 0, ch.edit},
		{ReplaceRate, c.ReplaceRate != "", ch.replaceRate},
		{Split, len(c.Split) > 0, ch.split},
		{Move, c.Move, func() error { return ch.move(ch.rules.Elsewhere) }},
		{ToOtherService, c.ToOtherService, func() error { return ch.move(func(Location) Location { return ch.rules.Service }) }},
		{Merge, c.Merge, ch.merge},
		{Hold, c.Hold, func() error { return ch.hold(Hold, ship.Open) }},
		{Ship, c.Ship != nil, ch.ship},
		{Renumber, c.Renumber != nil, ch.renumber},
		{FailShipment, c.FailShipment != "", ch.failShipment},
		{CancelShipment, c.CancelShipment != "", ch.cancelShipment},
		{RefundLines, len(c.RefundLines) > 0, ch.refundLines},
		{Refund, c.Refund, ch.refund},
		{Cancel, c.Cancel, ch.cancel},
		{Delete, c.Delete, ch.remove},
	}, func(t task) bool { return t.wanted })
	if len(tasks) == 0 {
		return fmt.Errorf("%w: the OrderChange asks for nothing", carrierkit.ErrInvalid)
	}
	for _, t := range tasks {
		if slices.Contains(ch.rules.Unsupported, t.action) {
			return fmt.Errorf("%w: a merchant on this platform cannot %s", carrierkit.ErrUnsupported, t.action)
		}
	}
	for _, s := range []*fake.Shipment{c.Ship, c.Renumber} {
		if ch.rules.OneNumber && s != nil && len(s.TrackingNumbers) > 1 {
			return fmt.Errorf("%w: a shipment on this platform has one tracking number", carrierkit.ErrUnsupported)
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
	if ch.o.IsCancelled() && !slices.Contains([]Action{Renumber, FailShipment, CancelShipment, Refund, Delete}, action) {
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

// remove leaves it to the fake to forget the order.
func (ch changer[S, E]) remove() error {
	ch.done(Step[S, E]{Action: Delete})
	return nil
}

func (ch changer[S, E]) replaceRate() error {
	if ch.o.Rate.Code == fake.NoRate || ch.o.Rate.Pickup {
		return conflict("it has no rate for shipping")
	}
	ch.o.Rate = fake.Rate{Code: fake.CustomRate, Name: ch.c.ReplaceRate, Price: ch.o.Rate.Price}
	ch.done(Step[S, E]{Action: ReplaceRate})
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

// standing returns a shipment that has not been cancelled.
func (ch changer[S, E]) standing(id carrierkit.ID) (*Shipment[S, E], error) {
	s := ch.o.Shipment(id)
	if s == nil {
		return nil, fmt.Errorf("%w: it has no shipment %q", carrierkit.ErrNotFound, id)
	}
	if s.Cancelled {
		return nil, conflict("shipment %s is cancelled", s.ID)
	}
	return s, nil
}

func (ch changer[S, E]) renumber() error {
	s, err := ch.standing(ch.c.Renumber.ID)
	if err != nil {
		return err
	}
	s.TrackingNumbers, s.Updated = slices.Clone(ch.c.Renumber.TrackingNumbers), time.Now()
	ch.done(Step[S, E]{Action: Renumber, Shipment: s})
	return nil
}

func (ch changer[S, E]) failShipment() error {
	s, err := ch.standing(ch.c.FailShipment)
	if err != nil {
		return err
	}
	if s.Failed || s.arrived() {
		return conflict("shipment %s has already failed or arrived", s.ID)
	}
	s.Failed, s.Pending, s.Updated = true, true, time.Now()
	ch.done(Step[S, E]{Action: FailShipment, Shipment: s})
	return nil
}

func (ch changer[S, E]) cancelShipment() error {
	s, err := ch.standing(ch.c.CancelShipment)
	if err != nil {
		return err
	}
	ch.done(Step[S, E]{Action: CancelShipment, Shipment: s, Others: ch.o.CancelShipment(s, ch.rules)})
	return nil
}
