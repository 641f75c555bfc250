package parcels

import (
	"errors"
	"fmt"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/ship"
)

// Box is a dispatch that fits its parcel. Its Lines are never nil.
type Box struct {
	ship.Dispatch
	Whole bool // Lines are all that remains
}

// AllTracking returns the box's Tracking, and then Also.
func (b Box) AllTracking() []ship.Tracking { return allTracking(b.Dispatch) }

func allTracking(d ship.Dispatch) []ship.Tracking {
	return append([]ship.Tracking{d.Tracking}, d.Also...)
}

// CleanDispatch trims a dispatch, and refuses one that no platform would take.
func CleanDispatch(d ship.Dispatch) (ship.Dispatch, error) {
	d.Tracking, d.Also = trimTracking(d.Tracking), slices.Clone(d.Also)
	err := errors.Join(orders.CheckOneTracking("Tracking", d.Tracking), orders.CheckLines(d.Lines))
	seen := map[string]bool{d.Tracking.Number: true}
	for i := 0; i < len(d.Also) && err == nil; i++ {
		t := trimTracking(d.Also[i])
		err = orders.CheckOneTracking(fmt.Sprintf("Also[%d]", i), t)
		if err == nil && seen[t.Number] {
			err = fmt.Errorf("each box needs a number of its own, and Also[%d] repeats %.60q", i, t.Number)
		}
		d.Also[i], seen[t.Number] = t, true
	}
	return d, err
}

func trimTracking(t ship.Tracking) ship.Tracking {
	return ship.Tracking{Company: pasted.Trim(t.Company), Number: pasted.Trim(t.Number), URL: pasted.Trim(t.URL)}
}

// checkAlso refuses more numbers than the platform takes for one shipment.
func (b Backend[N]) checkAlso(d ship.Dispatch) error {
	switch n := 1 + len(d.Also); {
	case n == 1 || n <= b.MaxNumbers:
		return nil
	case b.MaxNumbers <= 1:
		return b.API.Fail(opShip, carrierkit.ErrUnsupported, "the platform takes one tracking number for a shipment; leave Dispatch.Also empty")
	default:
		return b.API.Invalid(opShip, "Tracking and Also have %d numbers, and the platform takes at most %d", n, b.MaxNumbers)
	}
}

// isRepeat reports whether the parcel has all of a dispatch's numbers. To have only some
// is a conflict: a write would double those, and none would lose the rest.
func (b Backend[N]) isRepeat(parts []Part[N], key ship.Key, d ship.Dispatch) (bool, error) {
	var has, lacks []string
	for _, t := range allTracking(d) {
		if _, box := findShipment(holders(parts, key), t.Number, false); box != nil {
			has = append(has, t.Number)
		} else {
			lacks = append(lacks, t.Number)
		}
	}
	if len(has) > 0 && len(lacks) > 0 {
		return false, b.API.Fail(opShip, carrierkit.ErrConflict,
			"the parcel was shipped with tracking number %.60q but without %.60q; to add a number to a shipment, update its fulfillment's tracking", has[0], lacks[0])
	}
	return len(has) > 0, nil
}
