package apptest

import (
	"context"
	"errors"
	"hash/fnv"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/ship"
)

// The carrier's side of the simulation, but for its depot: the hooks, and a person.

// Some seeds have both hooks, some one, and some neither.
func (sc scenario) hasBookUnpaid() bool {
	return !sc.plain() && slices.Contains([]uint64{0, 1, 3}, sc.seed%5)
}
func (sc scenario) hasClaim() bool {
	return !sc.plain() && slices.Contains([]uint64{0, 1, 4}, sc.seed%5)
}

// mind is what the hooks think of an order.
type mind struct {
	claims bool
	waits  bool       // for the payment, until the accounts are opened
	terms  ship.Terms // instead of the order's own
}

func newMind(seed uint64, key orderKey) mind {
	hash := fnv.New64()
	hash.Write([]byte(string(key.platform) + string(key.id)))
	d := newDice(seed, hash.Sum64())
	return mind{claims: d.chance(0.6), waits: d.chance(0.2), terms: pick(d, []ship.Terms{"", "", "", ship.CashOnDelivery, ship.Invoice})}
}

func (s *simulation) setHooks(cfg *carrierapp.Config, r *replica) {
	ask := func(hook string, p *ship.Parcel) (*order, error) {
		if s.fails(0.1) || r.dead() {
			s.count("hooks that failed")
			return nil, errDepot
		}
		s.count("answers of " + hook)
		return s.order(p.Key.Platform, p.Key.OrderID), nil
	}
	if s.hasBookUnpaid() {
		cfg.BookUnpaid = func(_ context.Context, p *ship.Parcel) (ship.Terms, error) {
			o, err := ask("BookUnpaid", p)
			if err != nil {
				return ship.Invoice, err // which must not count
			}
			return o.termsFor(p.Order.Terms), nil
		}
	}
	if s.hasClaim() {
		cfg.Claim = func(_ context.Context, p *ship.Parcel) (claims bool, _ error) {
			o, err := ask("Claim", p)
			if err != nil {
				return true, err
			}
			// A claim is for good, so it need not be repeated.
			o.locked(func() {
				claims = o.claims && (o.overruledSince(time.Time{}) || o.lastBooking(bare(p.Key.PartID)) == nil)
			})
			return claims, nil
		}
	}
}

// termsFor is the answer of BookUnpaid.
func (o *order) termsFor(own ship.Terms) ship.Terms {
	switch {
	case !o.s.hasBookUnpaid(), o.waits && !o.s.accountsOpen.Load():
		return ""
	case o.terms != "":
		return o.terms
	}
	return own
}

// onTrouble is the person who reads the app's troubles.
func (s *simulation) onTrouble(r *replica, trouble carrierapp.Trouble) {
	s.count("trouble: " + string(trouble.Kind))
	switch kind := trouble.Kind; {
	case trouble.OrderID != "":
		o := s.order(trouble.Shop.Platform, trouble.OrderID)
		o.locked(func() { o.checkTrouble(r, trouble) })
		if !s.plain() && s.dice.chance(0.5) {
			s.work.Go(func() { o.steer(s.dice, pick(s.dice, []string{retry, bookAnyway, bookAnyway, dismiss, dismiss})) })
		}
	case !s.healthy && kind == carrierapp.TroubleShopFailing:
	case !s.healthy && kind == carrierapp.TroubleReauthorize && trouble.Shop.Platform == carrierkit.LaunchMyStore:
		// Its refresh tokens work once, so a lost reply loses the grant.
		s.background.Go(func() {
			for s.sleep(s.dice.within(time.Hour)) && s.shop(trouble.Shop.Platform).Install(s.ctx, s.world.Config.URL+"/launchmystore/install") != nil {
				s.count("installs that failed")
			}
		})
	default:
		s.t.Errorf("a trouble with no cause: %v", trouble)
	}
}

const (
	retry      = "Retry"
	retryShop  = "RetryShop"
	bookAnyway = "BookAnyway"
	dismiss    = "Dismiss"
)

// action is a person's call. One that failed may have taken effect all the same.
type action struct {
	verb         string
	began, ended time.Time // ended is zero while it runs
	err          error
}

// tried reports whether a call may have taken effect since then.
func (o *order) tried(verb string, since time.Time) bool {
	return slices.ContainsFunc(o.actions, func(a *action) bool {
		return a.verb == verb && (a.ended.IsZero() || !a.ended.Before(since)) && !errors.Is(a.err, carrierkit.ErrConflict)
	})
}

// did reports whether a call began after then, and succeeded.
func (o *order) did(verb string, since time.Time) bool {
	return slices.ContainsFunc(o.actions, func(a *action) bool {
		return a.verb == verb && a.began.After(since) && !a.ended.IsZero() && a.err == nil
	})
}

func (o *order) overruledSince(since time.Time) bool { return o.tried(bookAnyway, since) }

// foundTooLateSince reports whether a Void has found a box to have left, which a person who
// overruled before that did not know.
func (o *order) foundTooLateSince(since time.Time) bool {
	return slices.ContainsFunc(o.allBookings(), func(b *booking) bool { return !b.refused.Before(since) })
}

// steer has a person make a call in a while, if they are still at work.
func (o *order) steer(d dice, verb string) {
	o.s.sleep(d.pause())
	// On Nuvemshop the parcel of a pickup is addressed to where it already is.
	isPickup := o.platform == carrierkit.Nuvemshop && o.now().Rate.Code == fake.LocalPickup
	switch r := o.s.anyReplica(); {
	case r == nil, o.s.afterHours.Load(), verb == bookAnyway && isPickup:
	case verb == dismiss:
		// One that fails may be half done, and the person sees that it failed.
		_ = o.s.insist(func(r *replica) error { return o.call(r, verb) })
	default:
		_ = o.call(r, verb) // which checks it
	}
}

func (o *order) call(r *replica, verb string) (err error) {
	s := o.s
	app := r.application.(*carrierapp.App)
	ctx, cancel := context.WithTimeout(r.life, 10*time.Minute)
	defer cancel()

	a := &action{verb: verb, began: time.Now()}
	o.locked(func() { o.actions = append(o.actions, a) })
	var status *carrierapp.OrderStatus
	switch shop := nameOf(o.shop); verb {
	case retry:
		status, err = app.Retry(ctx, shop, o.id)
	case retryShop:
		s.shopRetried.Store(o.platform, time.Now())
		err = app.RetryShop(ctx, shop)
		s.shopRetried.Store(o.platform, time.Now())
	case bookAnyway:
		status, err = app.BookAnyway(ctx, shop, o.id)
	case dismiss:
		err = app.Dismiss(ctx, shop, o.id)
	}
	if r.dead() {
		err = errDead
	}
	if err == nil {
		s.count("person: " + verb)
	}
	o.locked(func() {
		a.ended, a.err = time.Now(), err
		o.note("person: %s, since %s: %v, %v", verb, a.began.Format(clock), status, err)
		o.checkAction(a, status)
	})
	return err
}

func (o *order) checkAction(a *action, status *carrierapp.OrderStatus) {
	current := o.now()
	undisturbed := !o.edited(a.began, func(edit) bool { return true })
	hasAddress := o.platform != carrierkit.Shopify || current.Rate.Code != fake.LocalPickup
	mustBook := func(p fake.Part) bool {
		return a.verb == bookAnyway && undisturbed && hasAddress && canLeave(current, p)
	}
	refused := errors.Is(a.err, carrierkit.ErrConflict)
	switch {
	case refused && (a.verb != bookAnyway || slices.ContainsFunc(current.Parts, mustBook)):
		o.fail("%s was refused without cause", a.verb)
	case a.err != nil && !refused && o.s.healthy && !errors.Is(a.err, carrierkit.ErrUnavailable) && time.Since(o.placed) > 10*time.Minute:
		o.fail("%s failed without cause", a.verb)
	}
	if a.err != nil || status == nil {
		return
	}
	for _, p := range status.Parcels {
		part, b := partOf(current, bare(p.Key.PartID)), o.bookings[p.BookingID]
		switch p.Stage {
		case carrierapp.StagePostponed, carrierapp.StageRejected:
			if b == nil || b.asked.Before(a.began) {
				o.fail("%s did not ask Book again", a.verb)
			}
		case carrierapp.StageNotYours, carrierapp.StageUnpaid, carrierapp.StageBlocked:
			if mustBook(part) && !o.foundTooLateSince(a.began) {
				o.fail("BookAnyway left part %q %s", part.ID, p.Stage)
			}
		default:
		}
		if mustBook(part) && b != nil && b.made.After(a.began) {
			o.overruled = append(o.overruled, b)
		}
	}
}
