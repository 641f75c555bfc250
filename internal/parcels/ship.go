package parcels

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/ship"
)

const opShip = "ship parcel"

// Ship ships a box of a parcel, unless the parcel has its tracking number already.
// guard may be nil.
func (b Backend[N]) Ship(ctx context.Context, key ship.Key, d ship.Dispatch, guard Guard) (carrierkit.Change, error) {
	d, err := CleanDispatch(d)
	if err = errors.Join(b.checkKey(key), err); err != nil {
		return carrierkit.Unchanged, b.API.Invalid(opShip, "%w", err)
	}
	if err := b.checkAlso(d); err != nil {
		return carrierkit.Unchanged, err
	}
	var parts []Part[N]
	var part *Part[N]
	_, change, err := ensure.Run(ctx, b.API, ensure.Plan[done]{
		Op: opShip, Resource: resource("ship", key), Subject: d.Tracking.Number, Strict: true,
		Find: func(ctx context.Context) (_ *done, err error) {
			parts, err = b.Read(ctx, key.OrderID)
			if err != nil {
				return nil, err
			}
			part = findPart(parts, key)
			switch repeat, err := b.isRepeat(parts, key, d); {
			case err != nil:
				return nil, err
			case repeat:
				return &done{}, nil
			}
			refusal := b.checkShippable(parts, part, key, d)
			if refusal != nil && guard != nil {
				refusal = cmp.Or(guard(ctx, parcelsOf(parts), nil), refusal)
			}
			return nil, refusal
		},
		Create: func(ctx context.Context) (*done, error) {
			d := d
			if guard != nil {
				if err := guard(ctx, parcelsOf(parts), &d); err != nil {
					return nil, err
				}
			}
			box, err := b.pack(&part.Parcel, d)
			if err == nil {
				err = b.unlessClosed(ctx, key, b.Create(ctx, part, box))
			}
			if err != nil {
				return nil, err
			}
			return &done{}, nil
		},
	})
	return change, err
}

func (b Backend[N]) checkShippable(parts []Part[N], part *Part[N], key ship.Key, d ship.Dispatch) error {
	conflict := func(format string, args ...any) error {
		return b.API.Fail(opShip, carrierkit.ErrConflict, format, args...)
	}
	for _, t := range allTracking(d) {
		if _, cancelled := findShipment(parts, t.Number, true); cancelled != nil {
			return conflict("the shipment with tracking number %.60q was cancelled or has failed; use a new number", t.Number)
		}
	}
	switch {
	case part == nil:
		return b.API.Fail(opShip, carrierkit.ErrNotFound, "order %s has no fulfillment order %s", key.OrderID, key.PartID)
	case part.State == ship.Held:
		return conflict("the parcel is held: it is on hold or scheduled for later")
	case part.State == ship.OtherService:
		return b.API.Fail(opShip, carrierkit.ErrForbidden, "the parcel is at another app's fulfillment service, and only that app can ship it")
	case part.State == ship.Cancelled:
		return conflict("the parcel is cancelled")
	case part.State == ship.Shipped:
		var numbers []string
		for _, t := range part.Tracking {
			numbers = append(numbers, t.Number)
		}
		if len(numbers) == 0 {
			return conflict("the parcel is already shipped, with no tracking number")
		}
		return conflict("the parcel is already shipped under another tracking number, %.200q", strings.Join(numbers, ", "))
	case part.State != ship.Open:
		return conflict("the parcel has a status that this release does not know")
	case len(part.Lines) == 0:
		return conflict("the parcel has nothing that needs shipping")
	}
	return nil
}

// pack checks a dispatch's lines against what remains of the parcel.
func (b Backend[N]) pack(parcel *ship.Parcel, d ship.Dispatch) (Box, error) {
	all := Remaining(parcel)
	if d.Lines == nil {
		d.Lines = all
		return Box{d, true}, nil
	}
	left := make(map[carrierkit.ID]int, len(all))
	for _, line := range all {
		left[line.LineID] = line.Quantity
	}
	whole := len(d.Lines) == len(all)
	for _, line := range d.Lines {
		switch n := left[line.LineID]; {
		case n == 0 && !slices.ContainsFunc(parcel.Order.Lines, func(l ship.Line) bool { return l.ID == line.LineID }) && len(parcel.Order.Lines) > 0:
			return Box{}, b.API.Invalid(opShip, "the order has no line %.60q; use the ids in Parcel.Lines", line.LineID)
		case line.Quantity > n:
			return Box{}, b.API.Fail(opShip, carrierkit.ErrConflict, "the parcel has %d of line %.60q left to ship, not %d", n, line.LineID, line.Quantity)
		case line.Quantity < n:
			whole = false
		}
	}
	return Box{d, whole}, nil
}

// Remaining returns what is still to ship of a parcel, with each line once.
func Remaining(parcel *ship.Parcel) []ship.Quantity {
	var all []ship.Quantity
	at := make(map[carrierkit.ID]int, len(parcel.Lines))
	for _, line := range parcel.Lines {
		i, seen := at[line.ID]
		if !seen {
			i, at[line.ID], all = len(all), len(all), append(all, ship.Quantity{LineID: line.ID})
		}
		all[i].Quantity += line.Quantity
	}
	return all
}
