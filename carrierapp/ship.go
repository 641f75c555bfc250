package carrierapp

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/ship"
)

const (
	opShip = "ship booking"
	// shipTimeout bounds a Ship, so that the others know how long its write may land.
	shipTimeout = 2 * time.Minute
)

// Ship tells the shop that a box of a booking has left. It is safe to repeat, from any
// process: the same tracking number again is [carrierkit.Unchanged]. For several boxes,
// call it once for each with its Lines.
//
// A booking that is voided, or whose parcel has changed so that it is about to be, is
// [carrierkit.ErrConflict]: an old label never ships to a new address. Do not send that
// box. One that the app does not know is [carrierkit.ErrNotFound]. After any other
// error, call Ship again.
func (a *App) Ship(ctx context.Context, booking string, d ship.Dispatch) (carrierkit.Change, error) {
	key, nonce, err := parseBookingID(booking)
	if err != nil {
		return carrierkit.Unchanged, err
	}
	if d, err = parcels.CleanDispatch(d); err != nil {
		return carrierkit.Unchanged, transport.Invalid(key.Platform, opShip, err)
	}
	s, err := a.shops.connect(Shop{key.Platform, key.Shop})
	if err != nil {
		return carrierkit.Unchanged, err
	}
	ctx, cancel := context.WithTimeout(ctx, shipTimeout)
	defer cancel()
	sh := &shipping{app: a, shop: s, key: key, nonce: nonce, number: d.Tracking.Number}
	if err := sh.checkRecord(ctx); err != nil {
		return carrierkit.Unchanged, err
	}
	change, err := s.api.Ship(ctx, key, d, sh.guard)
	sh.finish(context.WithoutCancel(ctx), err)
	return change, err
}

// Track reports a step on a box's way. It is safe to repeat, and needs nothing from
// State but the shop's token, so it works for as long as the shop has the order.
func (a *App) Track(ctx context.Context, booking string, e ship.Event) (carrierkit.Change, error) {
	key, _, err := parseBookingID(booking)
	if err != nil {
		return carrierkit.Unchanged, err
	}
	s, err := a.shops.connect(Shop{key.Platform, key.Shop})
	if err != nil {
		return carrierkit.Unchanged, err
	}
	return s.api.Track(ctx, key, e)
}

// shipping is one call of Ship. It meets the voiding of its booking only in the order's
// record: whichever is saved there first keeps the other from happening.
type shipping struct {
	app           *App
	shop          *shopSession
	key           ship.Key
	nonce, number string

	until time.Time // as noted for the box, if it was
	stale bool      // the parcel is no longer what was booked
}

func (sh *shipping) recordKey() string { return sh.shop.key("order", string(sh.key.OrderID)) }

func (sh *shipping) fail(kind error, format string, args ...any) error {
	return &carrierkit.Error{Platform: sh.key.Platform, Op: opShip, Kind: kind, Message: fmt.Sprintf(format, args...)}
}

func (sh *shipping) voided(b *bookingRecord) error {
	return sh.fail(carrierkit.ErrConflict, "the booking is voided (%s)", b.Reason)
}

// checkRecord refuses what the shop would take for a repeat and is none. It lets through
// the repeat of a box that left before the rest was voided.
func (sh *shipping) checkRecord(ctx context.Context) error {
	rec, err := load[orderRecord](ctx, sh.app.cfg.State, sh.recordKey())
	switch b := rec.booking(sh.nonce); {
	case b == nil, b.sent(sh.number):
		return err
	case b.withdrawn():
		return sh.voided(b)
	case b.box(sh.number) == nil && slices.ContainsFunc(rec.bookingsOf(b.Part), func(other *bookingRecord) bool { return other.sent(sh.number) }):
		return sh.fail(carrierkit.ErrConflict, "a box of another booking of the parcel has tracking number %.60q; use a new number", sh.number)
	}
	return nil
}

// guard checks the booking against the parcel as it is now, and notes the box.
func (sh *shipping) guard(ctx context.Context, all []ship.Parcel, d *ship.Dispatch) error {
	current := &all[slices.IndexFunc(all, func(p ship.Parcel) bool { return p.Key.PartID == sh.key.PartID })]
	deadline, _ := ctx.Deadline()
	sh.until = deadline.Add(ensure.Doubt).UTC()
	asked := d.Lines
	return update(ctx, sh.app.cfg.State, sh.recordKey(), func(rec *orderRecord) error {
		b := rec.booking(sh.nonce)
		switch {
		case b == nil || b.Part != sh.key.PartID:
			return sh.fail(carrierkit.ErrNotFound, "the app has no such booking; a finished order is forgotten after 90 days")
		case b.withdrawn():
			return sh.voided(b)
		}
		if err := sh.checkParcel(rec, b, *current); err != nil {
			return err
		}
		lines, err := sh.pack(b, current, asked)
		if err != nil {
			return err
		}
		box := b.box(sh.number)
		if box == nil {
			box = &boxRecord{Number: sh.number}
			b.Boxes = append(b.Boxes, box)
		}
		box.Lines, box.Until, d.Lines = lines, sh.until, lines.list()
		rec.Ships++
		return nil
	})
}

func (sh *shipping) checkParcel(rec *orderRecord, b *bookingRecord, parcel ship.Parcel) error {
	// Neither the parcel's route nor ShouldBook counts here.
	parcel.Route = ship.Route{}
	var shouldBook func(*ship.Parcel) bool
	if sh.app.cfg.ShouldBook != nil {
		shouldBook = func(*ship.Parcel) bool { return true }
	}
	rec.complete(parcel.Order, nil)
	// The other parcels are not at hand, so only the boxes of this one's bookings are weighed.
	e := weigh(&orderRecord{Bookings: rec.bookingsOf(b.Part)}, parcel.Order, []ship.Parcel{parcel}, shouldBook)
	if b.sent(sh.number) {
		return sh.fail(carrierkit.ErrConflict, "a box was shipped with tracking number %.60q, and the shop no longer shows it", sh.number)
	}
	if len(b.rest()) == 0 {
		return sh.fail(carrierkit.ErrConflict, "all of the booking is already shipped under another tracking number")
	}
	if b.TooLate {
		return nil
	}
	reason, err := e.judge(b)
	if err != nil {
		return sh.fail(carrierkit.ErrConflict, "%v", err)
	}
	if sh.stale = reason != ""; sh.stale {
		return sh.fail(carrierkit.ErrConflict, "the order no longer matches the booking (%s), which is about to be voided; do not send the box", reason)
	}
	return nil
}

// pack returns what goes into the box, which is never more than was booked.
func (sh *shipping) pack(b *bookingRecord, parcel *ship.Parcel, asked []ship.Quantity) (quantities, error) {
	rest, has := b.rest(), remainingOf(parcel)
	if asked == nil {
		lines := quantities{}
		for id, n := range rest {
			if has[id] > 0 {
				lines[id] = min(n, has[id])
			}
		}
		if len(lines) == 0 {
			return nil, sh.fail(carrierkit.ErrConflict, "the parcel has none of the booking's lines left")
		}
		return lines, nil
	}
	for _, line := range asked {
		switch {
		case b.Lines[line.LineID] == 0:
			return nil, sh.fail(carrierkit.ErrInvalid, "the booking has no line %.60q; use the ids in Booking.Lines", line.LineID)
		case line.Quantity > rest[line.LineID]:
			return nil, sh.fail(carrierkit.ErrConflict, "the booking has %d of line %.60q left to ship, not %d", rest[line.LineID], line.LineID, line.Quantity)
		}
	}
	return quantitiesOf(asked), nil
}

// finish notes how the write ended. If that cannot be saved, the next reading of the
// order finds the box in the shop.
func (sh *shipping) finish(ctx context.Context, failure error) {
	a := sh.app
	if sh.stale {
		_ = a.postpone(ctx, sh.shop, string(sh.key.OrderID), true) // failing that, Sync finds the change
	}
	if failure != nil && sh.until.IsZero() {
		return
	}
	err := update(ctx, a.cfg.State, sh.recordKey(), func(rec *orderRecord) error {
		if b := rec.booking(sh.nonce); b != nil && sh.note(b, failure) {
			rec.Ships++
		}
		return nil
	})
	if err != nil {
		a.reporter.log(sh.shop.Shop).WarnContext(ctx, "carrierapp: the result of Ship was not saved", "order", sh.key.OrderID, "error", err)
	}
}

func (sh *shipping) note(b *bookingRecord, failure error) (changed bool) {
	box := b.box(sh.number)
	switch {
	case box == nil && failure == nil && !b.withdrawn():
		// Someone typed the label's number into the shop first. It is the app's box.
		b.Boxes = append(b.Boxes, &boxRecord{Number: sh.number})
	case box == nil:
		return false
	case failure == nil:
		if !box.Sent.IsZero() && box.Until.IsZero() {
			return false
		}
		if box.Until = (time.Time{}); box.Sent.IsZero() && box.Lines != nil {
			box.Sent = now()
		}
	case !box.Until.Equal(sh.until):
		return false // another Ship has taken over
	case errors.Is(failure, carrierkit.ErrOutcomeUnknown):
		box.Until = now().Add(ensure.Doubt)
	default:
		box.Until = time.Time{}
	}
	return true
}
