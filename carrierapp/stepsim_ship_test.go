package carrierapp

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/ship"
)

func simConflict(text string) error { return fmt.Errorf("%w: %s", carrierkit.ErrConflict, text) }

// Ship does as parcels.Backend.Ship, whose lock and waits are not for a scheduler to step through.
func (s simShop) Ship(ctx context.Context, key ship.Key, d ship.Dispatch, guard parcels.Guard) (carrierkit.Change, error) {
	r, o := s.r, s.r.w.order(key.OrderID)
	if o.shipper != nil || slices.ContainsFunc(r.w.landings, func(l simLanding) bool { return l.box.label.order == o }) {
		return carrierkit.Unchanged, fmt.Errorf("the order's lock is %w", carrierkit.ErrUnavailable)
	}
	o.shipper = r
	defer func() { o.shipper = nil }()

	list, err := s.ListParcels(ctx, key.OrderID)
	if err != nil {
		return carrierkit.Unchanged, err
	}
	var parcel *ship.Parcel
	for i, p := range list {
		for _, sent := range p.Shipments {
			switch {
			case sent.Tracking[0].Number != d.Tracking.Number:
			case sent.Cancelled:
				return carrierkit.Unchanged, cmp.Or(guard(ctx, list, nil), simConflict("the shipment was cancelled"))
			default:
				return carrierkit.Unchanged, nil
			}
		}
		if p.Key == key {
			parcel = &list[i]
		}
	}
	if parcel == nil || parcel.State != ship.Open {
		return carrierkit.Unchanged, cmp.Or(guard(ctx, list, nil), simConflict("the parcel is not open"))
	}
	if err := guard(ctx, list, &d); err != nil {
		return carrierkit.Unchanged, err
	}
	r.w.checkClearance(r.box, parcel, unitsIn(d.Lines))
	return s.write(ctx, r.box, unitsIn(parcels.Remaining(parcel)))
}

// simLanding is a write whose reply was lost before it had its effect.
type simLanding struct {
	at  time.Time
	box *simBox
}

func (s simShop) write(ctx context.Context, box *simBox, remaining units) (carrierkit.Change, error) {
	r, w := s.r, s.r.w
	switch {
	case !box.lines.within(remaining):
		return carrierkit.Unchanged, simConflict("the parcel has less left to ship")
	case w.traits.ShipsWholeParcels && box.lines != remaining:
		return carrierkit.Unchanged, fmt.Errorf("a part of a parcel is %w", carrierkit.ErrUnsupported)
	}
	if err := s.call(ctx); err != nil {
		return carrierkit.Unchanged, err
	}
	if w.hookFault() {
		if w.chance(2) {
			w.landings = append(w.landings, simLanding{time.Now().Add(ensure.Doubt / 2), box})
		}
		return carrierkit.Unchanged, carrierkit.ErrOutcomeUnknown
	}
	if !w.accept(box) {
		return carrierkit.Unchanged, simConflict("the shop refuses the shipment")
	}
	if r.reply() != nil {
		return carrierkit.Unchanged, carrierkit.ErrOutcomeUnknown
	}
	return carrierkit.Created, nil
}

func (w *simWorld) land() {
	w.landings = slices.DeleteFunc(w.landings, func(l simLanding) bool {
		isDue := !l.at.After(time.Now())
		if isDue {
			w.accept(l.box)
		}
		return isDue
	})
}

// accept makes a shipment of a box, if the shop can.
func (w *simWorld) accept(box *simBox) bool {
	o, part, lines := box.label.order, box.label.part, box.lines
	if w.traits.ShipsWholeParcels {
		lines = part.lines
	}
	if o.cancelled || part.held || lines.none() || !lines.within(part.lines) {
		return false
	}
	part.lines = part.lines.minus(lines)
	box.shipment = &simShipment{id: w.newID(), part: part, number: box.number, lines: lines, box: box}
	o.shipments = append(o.shipments, box.shipment)
	w.checkLeaving(box)
	w.changed(o, true, "the shop records box %s as %v of part %s", box.number, lines, part.id)
	return true
}
