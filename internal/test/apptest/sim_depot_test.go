package apptest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/ship"
)

var errDepot = errors.New("the depot failed")

// booking is what the depot knows under an ID.
type booking struct {
	id      string
	part    carrierkit.ID
	city    string
	units   units     // nil if it was voided before any Book
	made    time.Time // by the first Book that took effect
	boxes   []*box
	voided  bool
	tooLate bool
	ended   time.Time // by its Void
	refused time.Time // by the last Void that came too late

	collect        carrierkit.Money
	collectUnknown bool

	// The depot answers with the refusal, if there is one, until relents or the accounts are opened.
	// StageDue stands for an error.
	refusal, answer carrierapp.Stage
	relents         time.Time
	asked           time.Time // by the last Book
}

// isLive reports whether the booking stands, and has lines to ship. All has left of one whose
// box is misrecorded, whatever the shop says.
func (b *booking) isLive(current *fake.Order) bool {
	return !b.voided && !b.tooLate && len(b.rest(current)) > 0 && !b.isMisrecorded(current)
}

// box is what the depot ships under one tracking number.
type box struct {
	ship.Dispatch
	units             units
	landed, delivered bool
}

// call is a Book or a Void that has not returned.
type call struct {
	ctx context.Context
	by  *replica
}

// serve plays the way to the depot and back, on either of which the call may fail or
// its replica may die.
func (s *simulation) serve(ctx context.Context, r *replica, o *order, effect func() error) error {
	if r.dead() {
		return errDead
	}
	s.serving.Add(1)
	defer s.serving.Add(-1)
	c := &call{ctx, r}
	o.locked(func() { o.checkAlone(c) })
	defer o.locked(func() { o.calls = slices.DeleteFunc(o.calls, func(other *call) bool { return other == c }) })
	travel := func() error {
		wait := s.dice.within(pick(s.dice, []time.Duration{0, time.Second / 5, time.Second, 15 * time.Second}))
		if s.fails(0.02) {
			r.kill()
		}
		switch err := pace.Sleep(ctx, wait); {
		case r.dead():
			return errDead
		case s.fails(0.08):
			return errDepot
		default:
			return err
		}
	}
	if err := travel(); err != nil {
		return err
	}
	result := effect()
	if err := travel(); err != nil {
		return err
	}
	return result
}

func (s *simulation) onBook(ctx context.Context, r *replica, asked *carrierapp.Booking) error {
	o := s.order(asked.Key.Platform, asked.Key.OrderID)
	return s.serve(ctx, r, o, func() error {
		var b *booking
		var err error
		o.locked(func() { b, err = o.answer(o.enter(r, asked)) })
		if b == nil || s.ctx.Err() != nil {
			return err
		}
		if s.dice.chance(0.2) {
			_ = o.ship(ctx, r, b, b.boxes[0]) // dispatch repeats it
		}
		// The others stay in the depot, to be compared with the shops at the end.
		if s.dice.chance(0.5) || o.begun(b) {
			s.work.Go(func() { s.dispatch(o, b) })
		}
		return nil
	})
}

// answer returns the booking if the depot has only now accepted it.
func (o *order) answer(b *booking) (accepted *booking, _ error) {
	before := b.answer
	b.answer, b.asked = b.refusal, time.Now()
	if b.refusal == "" || b.asked.After(b.relents) || o.s.accountsOpen.Load() {
		b.answer = carrierapp.StageBooked
	}
	if b.answer != before {
		o.note("the depot answers: %s", b.answer)
		o.s.count("Book: " + string(b.answer))
	}
	switch b.answer {
	case carrierapp.StagePostponed:
		return nil, fmt.Errorf("depot: %w", carrierapp.Postpone("no account yet"))
	case carrierapp.StageRejected:
		return nil, carrierapp.Reject("too heavy")
	case carrierapp.StageDue:
		return nil, errDepot
	case before:
		return nil, nil
	default:
		return b, nil
	}
}

// decline has the depot refuse some bookings, for a while or for good.
func (s *simulation) decline(b *booking) {
	if s.plain() || !s.dice.chance(0.2) {
		return
	}
	b.refusal = pick(s.dice, []carrierapp.Stage{
		carrierapp.StagePostponed, carrierapp.StagePostponed, carrierapp.StageRejected, carrierapp.StageRejected, carrierapp.StageDue,
	})
	b.relents = b.made.Add(s.dice.pause())
	if s.dice.chance(0.5) || b.relents.Sub(s.began) > s.trading() {
		b.relents = s.began.Add(100 * day)
	}
}

// enter returns the booking that the depot has under the ID from now on.
func (o *order) enter(r *replica, asked *carrierapp.Booking) *booking {
	b := &booking{id: asked.ID, part: bare(asked.Key.PartID), city: asked.To.City, units: units{}, made: time.Now()}
	b.collect, b.collectUnknown = asked.Collect, asked.CollectUnknown
	for _, line := range asked.Lines {
		b.units[line.SKU] += line.Quantity
	}
	first := o.bookings[b.id]
	if first == nil || first.answer != carrierapp.StageDue {
		o.note("Book %s: %v to %s, to collect %v, unknown: %v%s", b.id, b.units, b.city, b.collect, b.collectUnknown, r.signature())
	}
	if first != nil {
		o.checkRepeat(first, b)
		return first
	}
	o.s.decline(b)
	o.checkNew(b)
	o.s.count("bookings")
	o.bookings[b.id] = b

	pack := func(units units, lines []ship.Quantity) {
		number := fmt.Sprintf("AP-%s-%d-%d", o.id, len(o.bookings), len(b.boxes))
		b.boxes = append(b.boxes, &box{Dispatch: ship.Dispatch{Tracking: ship.Tracking{Number: number}, Lines: lines}, units: units})
	}
	rest := b.units
	if first := asked.Lines[0]; o.platform != carrierkit.Nuvemshop && o.s.dice.chance(0.4) {
		if one := (units{first.SKU: 1}); len(rest.minus(one)) > 0 {
			pack(one, []ship.Quantity{{LineID: first.ID, Quantity: 1}})
			rest = rest.minus(one)
		}
	}
	pack(rest, nil)
	return b
}

func (s *simulation) onVoid(ctx context.Context, r *replica, w *carrierapp.Withdrawal) error {
	o := s.order(w.Key.Platform, w.Key.OrderID)
	return s.serve(ctx, r, o, func() error {
		o.mu.Lock()
		defer o.mu.Unlock()
		b := o.bookings[w.ID]
		if b == nil {
			b = &booking{id: w.ID, part: bare(w.Key.PartID)}
			o.bookings[w.ID] = b
		}
		if !b.voided && !b.tooLate {
			o.checkVoid(b, w)
			b.tooLate = b.answer == carrierapp.StageBooked && s.dice.chance(0.08)
			b.ended = time.Now()
			b.voided = !b.tooLate
			s.count("voids")
		}
		o.note("Void %s: %s %v, too late: %v%s", w.ID, w.Reason, w.Lines, b.tooLate, r.signature())
		if b.tooLate {
			b.refused = time.Now()
			return carrierapp.ErrTooLate
		}
		return nil
	})
}

func (o *order) begun(b *booking) (begun bool) {
	o.locked(func() { begun = b.boxes[0].landed })
	return begun
}

// dispatch ships a booking's boxes and tracks them. It does not look whether the
// booking was voided: the app must refuse.
func (s *simulation) dispatch(o *order, b *booking) {
	for _, box := range b.boxes {
		s.sleep(s.dice.pause())
		if s.insist(func(r *replica) error { return o.ship(r.life, r, b, box) }) != nil {
			return
		}
		if s.dice.chance(0.3) {
			s.work.Go(func() { s.track(o, b, box) })
		}
	}
}

func (s *simulation) track(o *order, b *booking, box *box) {
	for _, status := range []ship.Status{ship.InTransit, ship.Delivered} {
		s.sleep(s.dice.pause())
		event := ship.Event{TrackingNumber: box.Tracking.Number, Status: status, At: time.Now()}
		err := s.insist(func(r *replica) error {
			_, err := r.Track(r.life, b.id, event)
			return err
		})
		o.locked(func() {
			o.note("Track %s %s: %v", box.Tracking.Number, status, err)
			box.delivered = err == nil && status == ship.Delivered
		})
		s.count("events")
	}
}

// insist calls on any replica until it gets nil or ErrConflict.
func (s *simulation) insist(do func(*replica) error) error {
	for wait := time.Second; s.ctx.Err() == nil; wait = min(4*wait, time.Hour) {
		if r := s.anyReplica(); r != nil {
			if err := do(r); !r.dead() && (err == nil || errors.Is(err, carrierkit.ErrConflict)) {
				return err
			}
		}
		s.sleep(wait)
	}
	return s.ctx.Err()
}

func (o *order) ship(ctx context.Context, r *replica, b *booking, box *box) error {
	began := time.Now()
	change, err := r.Ship(ctx, b.id, box.Dispatch)
	if r.dead() {
		err = errDead
	}
	o.locked(func() {
		o.note("Ship %s of %s, since %s: %v, %v%s", box.Tracking.Number, b.id, began.Format(clock), change, err, r.signature())
		o.checkShip(r, b, box, began, err)
	})
	return err
}
