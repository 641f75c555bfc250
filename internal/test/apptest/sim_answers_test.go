package apptest

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/ship"
)

// The checks in this file hold what Explain and Stuck say, once all has settled, against the
// shops and the depot. Each parcel is booked or has a true reason, and Stuck lists exactly what
// needs a person.

// audit asks a new replica, when the others have stopped.
func (s *simulation) audit(ctx context.Context) {
	r, cfg := s.newReplica(ctx)
	defer r.end()
	app, err := carrierapp.New(cfg)
	check(s.t, err)
	if s.plain() {
		// The last release lists nothing in Stuck, and leaves some disputed orders unbooked.
		// Each order has its answer once it has been read again, but that must not hide a loss.
		for _, o := range s.book {
			o.checkNotLost(o.explain(ctx, app))
			_, err := app.Retry(ctx, nameOf(o.shop), o.id)
			check(s.t, err)
		}
	}
	s.checkAnswers(ctx, app)
	if s.plain() {
		return
	}

	var bookedWhileWaiting []*order
	for _, o := range s.book {
		if o.waits && owes(o.now()) && (sight{order: o, at: o.now()}).hasLive(carrierapp.StageBooked) {
			bookedWhileWaiting = append(bookedWhileWaiting, o)
		}
	}

	// Now nothing is postponed any more, and BookUnpaid waits for no order.
	s.accountsOpen.Store(true)
	for _, shop := range s.world.Shops {
		check(s.t, app.RetryShop(ctx, nameOf(shop)))
		check(s.t, app.Sync(ctx, nameOf(shop)))
	}
	// RetryShop leaves what is booked to its daily reading, though BookUnpaid may now name other terms for it.
	for _, o := range bookedWhileWaiting {
		if (sight{order: o, at: o.now()}).hasLive(carrierapp.StagePostponed) {
			o.fail("RetryShop passed over a parcel beside a booked one") // which Retry would hide
		}
		_, err := app.Retry(ctx, nameOf(o.shop), o.id)
		check(s.t, err)
	}
	s.checkAnswers(ctx, app)
}

func (o *order) explain(ctx context.Context, app *carrierapp.App) *carrierapp.OrderStatus {
	events := len(o.story)
	status, err := app.Explain(ctx, nameOf(o.shop), o.id)
	check(o.s.t, err)
	if len(o.story) > events {
		o.fail("Explain called Book, Void or OnTrouble")
	}
	o.note("Explain: %v", status)
	return status
}

func (s *simulation) checkAnswers(ctx context.Context, app *carrierapp.App) {
	listed := map[*order]*carrierapp.StuckOrder{}
	for stuck, err := range app.Stuck(ctx) {
		check(s.t, err)
		o := s.book[orderKey{stuck.Shop.Platform, bare(stuck.OrderID)}]
		if o == nil || listed[o] != nil {
			s.t.Errorf("Stuck lists this twice, or without cause: %v", stuck)
			continue
		}
		s.count("stuck: " + string(stuck.Stage))
		listed[o] = &stuck
	}
	for _, o := range s.book {
		status := o.explain(ctx, app)
		var complaints []string
		for _, v := range o.sights(o.now(), time.Now()) {
			complaints = append(complaints, v.complaint(status, listed[o]))
		}
		if !slices.Contains(complaints, "") {
			o.fail("%q; in Stuck: %v", complaints, listed[o])
		}
		for _, p := range status.Parcels {
			s.count("at the end: " + string(p.Stage))
		}
	}
}

func (o *order) checkNotLost(status *carrierapp.OrderStatus) {
	current := o.now()
	disputed := len(o.reopened(current)) > 0 || slices.ContainsFunc(o.allBookings(), func(b *booking) bool { return b.tooLate })
	for _, p := range status.Parcels {
		b := o.lastBooking(bare(p.Key.PartID))
		switch live := b != nil && b.isLive(current); {
		case live && o.liveComplaint(current, b) != "":
			o.fail("%s", o.liveComplaint(current, b))
		case !live && p.Stage == carrierapp.StageDue && !disputed:
			o.fail("lost: part %q is not booked, and nobody was told", p.Key.PartID)
		}
	}
}

// complaint says what is wrong with an order's answers, or nothing.
func (v sight) complaint(status *carrierapp.OrderStatus, stuck *carrierapp.StuckOrder) string {
	parcels := map[carrierkit.ID]carrierapp.ParcelStatus{}
	for _, p := range status.Parcels {
		parcels[bare(p.Key.PartID)] = p
		if !v.isTrue(p) {
			return fmt.Sprintf("part %q is not %s", p.Key.PartID, p.Stage)
		}
		if p.Trouble != "" && !v.hasTrouble(p.Trouble) {
			return fmt.Sprintf("part %q does not have the trouble %s", p.Key.PartID, p.Trouble)
		}
	}
	for _, part := range v.at.Parts {
		if len(part.Lines) > 0 && parcels[part.ID].Stage == "" {
			return fmt.Sprintf("part %q has no answer", part.ID)
		}
	}
	for _, b := range v.bookings {
		if complaint := v.bookingComplaint(b, parcels[b.part]); complaint != "" {
			return complaint
		}
	}
	if complaint := v.stuckComplaint(status, stuck); complaint != "" || v.s.plain() {
		return complaint // the last release tells no driver what to collect
	}
	return v.cashComplaint(status)
}

// isTrue reports whether a parcel is at the stage that the app says.
func (v sight) isTrue(p carrierapp.ParcelStatus) bool {
	part := partOf(v.at, bare(p.Key.PartID))
	if b := v.lastBooking(part.ID); b != nil && b.isLive(v.at) {
		// Its day may be up, and the next pass yet to come.
		askedSoon := b.answer == carrierapp.StagePostponed && time.Since(b.asked) >= day && p.Stage == carrierapp.StageDue
		return p.BookingID == b.id && (p.Stage == b.answer || askedSoon)
	}
	ours, overruled := v.isOurs() || v.isClaimed(), v.isOverruled(part)
	switch p.Stage {
	case carrierapp.StageNotYours:
		// What was claimed and is gone may never have been asked about.
		return !v.isOurs() && !overruled && (!ours || len(part.Lines) == 0)
	case carrierapp.StageUnpaid:
		return canLeave(v.at, part) && !v.isPaidEnough() && !overruled && !v.paysLater()
	case carrierapp.StageHeld:
		return part.State == ship.Held
	case carrierapp.StageShipped:
		return part.State == ship.Shipped
	case carrierapp.StageCancelled:
		return v.at.Cancelled || v.at.Payment == ship.Refunded || len(part.Lines) == 0
	case carrierapp.StageBlocked:
		return len(part.Lines) > 0 && v.isBlockedBy(p.Trouble, part)
	default: // nothing fails any more but Book, so with no booking it is owed nothing
		return false
	}
}

// isOverruled reports whether a person had the part booked, and some of that has yet to leave.
func (v sight) isOverruled(part fake.Part) bool {
	return slices.ContainsFunc(v.overruled, func(b *booking) bool {
		sent := units{}
		for _, later := range v.bookings {
			if lines, _ := later.sent(v.at); !later.made.Before(b.made) {
				sent.add(lines)
			}
		}
		return b.part == part.ID && len(part.Lines) > 0 && len(b.units.minus(sent)) > 0
	})
}

func (v sight) isBlockedBy(kind carrierapp.TroubleKind, part fake.Part) bool {
	wanted := unitsOf(part.Lines)
	switch kind {
	case carrierapp.TroubleMaybeYours:
		return v.deaf && !v.isClaimed() && !v.isOverruled(part)
	case carrierapp.TroublePaysLater:
		return v.paysLater() && !v.isOverruled(part)
	case carrierapp.TroubleReopened:
		return len(wanted.minus(v.reopened(v.at))) == 0
	case carrierapp.TroubleTooLate:
		return slices.ContainsFunc(v.allBookings(), func(b *booking) bool {
			rest := b.rest(v.at)
			return b.tooLate && (wanted.overlaps(rest) || b.part == part.ID && len(rest) > 0)
		})
	default:
		return false
	}
}

// hasTrouble reports whether a trouble's cause is there, and a person knows.
func (v sight) hasTrouble(kind carrierapp.TroubleKind) bool {
	if v.told[string(kind)].IsZero() && !v.tried(dismiss, time.Time{}) {
		return false
	}
	anyPart := func(test func(fake.Part) bool) bool { return slices.ContainsFunc(v.at.Parts, test) }
	switch kind {
	case carrierapp.TroubleRejected:
		return v.hasLive(carrierapp.StageRejected)
	case carrierapp.TroubleOrderFailing:
		return v.hasLive(carrierapp.StageDue)
	case carrierapp.TroubleTooLate:
		return slices.ContainsFunc(v.allBookings(), v.cameTooLate)
	case carrierapp.TroubleReopened:
		return anyPart(func(p fake.Part) bool { return unitsOf(p.Lines).overlaps(v.reopened(v.at)) })
	default:
		return anyPart(func(p fake.Part) bool { return v.isBlockedBy(kind, p) })
	}
}

func (v sight) hasLive(answer carrierapp.Stage) bool {
	return slices.ContainsFunc(v.allBookings(), func(b *booking) bool { return b.isLive(v.at) && b.answer == answer })
}

func (v sight) bookingComplaint(b *booking, p carrierapp.ParcelStatus) string {
	switch {
	case b.tooLate && !v.overruledSince(b.ended) && p.Trouble == "":
		return "no trouble shows that it was too late for " + b.id
	case !b.isLive(v.at):
		return ""
	case p.BookingID != b.id:
		return "no answer names " + b.id
	case !v.mayBook() && !v.overruledSince(time.Time{}):
		return b.id + " should have been voided"
	case b.answer == carrierapp.StageRejected && p.Trouble == "":
		return b.id + " is rejected, and has no trouble"
	case b.answer == carrierapp.StageDue && p.Trouble == "" && time.Since(b.made) > 6*time.Hour:
		return b.id + " keeps failing, and has no trouble"
	case b.answer == carrierapp.StagePostponed && time.Since(b.asked) > day+2*v.s.syncEvery+time.Hour:
		return b.id + " has not been asked about for a day"
	case v.s.accountsOpen.Load() && b.answer != carrierapp.StageBooked && b.answer != carrierapp.StageRejected:
		return "RetryShop passed over " + b.id
	case p.Trouble == "" && !maps.Equal(b.rest(v.at), unitsOf(partOf(v.at, b.part).Lines)):
		return "no trouble shows that " + b.id + " leaves out reopened lines"
	}
	return v.liveComplaint(v.at, b)
}

func (v sight) stuckComplaint(status *carrierapp.OrderStatus, stuck *carrierapp.StuckOrder) string {
	var stages []carrierapp.Stage
	var troubled, dismissed bool
	for _, p := range status.Parcels {
		open := p.Trouble != "" && !p.Dismissed
		troubled, dismissed = troubled || open, dismissed || p.Dismissed
		switch b := v.bookings[p.BookingID]; {
		case b != nil && b.isLive(v.at) && b.answer != carrierapp.StageBooked:
			stages = append(stages, b.answer)
		case open:
			stages = append(stages, p.Stage)
		}
	}
	switch {
	case dismissed && !v.tried(dismiss, time.Time{}):
		return "nobody dismissed its trouble"
	case troubled && v.did(dismiss, v.told[""]):
		return "its trouble was dismissed"
	case stuck == nil && len(stages) > 0:
		return "it needs a person, and is not in Stuck"
	case stuck == nil:
		return ""
	case !slices.Contains(stages, stuck.Stage):
		return "it is in Stuck at a stage at which no parcel needs a person"
	case troubled != (stuck.Trouble != ""), troubled && !v.hasTrouble(stuck.Trouble):
		return "it is in Stuck with the wrong trouble"
	case stuck.Name == "" || stuck.Why == "" || stuck.Since.Before(v.placed.Add(-time.Minute)) || stuck.Since.After(time.Now().Add(time.Second)):
		return "it is in Stuck with no name, reason or time"
	}
	return ""
}
