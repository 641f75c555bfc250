package parcels_test

import (
	"context"
	"errors"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/ship"
)

func box(number string, lines ...ship.Quantity) ship.Dispatch {
	return ship.Dispatch{Tracking: ship.Tracking{Number: number}, Lines: lines}
}

func units(id carrierkit.ID, n int) ship.Quantity { return ship.Quantity{LineID: id, Quantity: n} }

func TestShipLooksBeforeItWrites(t *testing.T) {
	nothingToShip := parcel("1", ship.Open)
	nothingToShip.Lines = nil
	for name, tc := range map[string]struct {
		parts []part
		kind  error
		says  string
	}{
		"a repeat":                  {parts: []part{parcel("1", ship.Shipped, sent("A1"))}},
		"a repeat with more left":   {parts: []part{parcel("1", ship.Open, sent(" A1\n"))}},
		"a repeat after a hold":     {parts: []part{parcel("1", ship.Held, sent("A1"))}},
		"a repeat of a lost part":   {parts: []part{parcel("2", ship.Open, sent("A1"))}},
		"sent again after a cancel": {parts: []part{parcel("1", ship.Shipped, cancelled("A1"), sent("A1"))}},

		"held":                       {[]part{parcel("1", ship.Held)}, carrierkit.ErrConflict, "is held"},
		"cancelled":                  {[]part{parcel("1", ship.Cancelled)}, carrierkit.ErrConflict, "is cancelled"},
		"another number":             {[]part{parcel("1", ship.Shipped, sent("B1"), sent("B2"))}, carrierkit.ErrConflict, `another tracking number, "B1, B2"`},
		"no number":                  {[]part{parcel("1", ship.Shipped, ship.Shipment{})}, carrierkit.ErrConflict, "with no tracking number"},
		"a cancelled number":         {[]part{parcel("1", ship.Open, cancelled("A1"))}, carrierkit.ErrConflict, `"A1" was cancelled`},
		"cancelled on an older part": {[]part{parcel("0", ship.Cancelled, cancelled("A1")), parcel("1", ship.Open)}, carrierkit.ErrConflict, `"A1" was cancelled`},
		"a new status":               {[]part{parcel("1", "")}, carrierkit.ErrConflict, "does not know"},
		"nothing to ship":            {[]part{nothingToShip}, carrierkit.ErrConflict, "nothing that needs shipping"},
		"no such part":               {[]part{parcel("2", ship.Open, sent("B1"))}, carrierkit.ErrNotFound, "no fulfillment order 1"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newShop(t, tc.parts...)
			outcome(t, carrierkit.Unchanged, tc.kind, tc.says)(s.Ship(t.Context(), key, box("A1"), nil))
			wiretest.WantResult(t, len(s.boxes), 0)
		})
	}
}

func TestTwoPartsMayShareANumber(t *testing.T) {
	s := newShop(t, parcel("0", ship.Shipped, sent("A1")), parcel("1", ship.Open))
	outcome(t, carrierkit.Created, nil)(s.Ship(t.Context(), key, box("A1"), nil))
}

func TestABoxMustFitItsParcel(t *testing.T) {
	s, all := newShop(t, parcel("1", ship.Open)), []ship.Quantity{units("mug", 3), units("pot", 1)}
	outcome(t, carrierkit.Unchanged, carrierkit.ErrConflict, `has 3 of line "mug"`)(s.Ship(t.Context(), key, box("A0", units("mug", 4)), nil))
	outcome(t, carrierkit.Unchanged, carrierkit.ErrConflict, `has 0 of line "lid"`)(s.Ship(t.Context(), key, box("A0", units("lid", 1)), nil))
	outcome(t, carrierkit.Unchanged, carrierkit.ErrInvalid, `no line "cup"`)(s.Ship(t.Context(), key, box("A0", units("cup", 1)), nil))
	for _, d := range []ship.Dispatch{box(" A1\n"), box("A1"), box("A2", all...), box("A3", all[0]), box("A4", units("mug", 2), all[1])} {
		_, err := s.Ship(t.Context(), key, d, nil)
		wiretest.WantResult(t, err, nil)
	}
	wiretest.WantResult(t, s.boxes, []parcels.Box{
		{Dispatch: box("A1", all...), Whole: true}, {Dispatch: box("A2", all...), Whole: true}, {Dispatch: box("A3", all[0])}, {Dispatch: box("A4", units("mug", 2), all[1])},
	})
}

func TestABadDispatchIsNotSent(t *testing.T) {
	s := newShop(t, parcel("1", ship.Open))
	for says, d := range map[string]ship.Dispatch{
		"Tracking.Number": box("\n"),
		"Tracking.URL":    {Tracking: ship.Tracking{Number: "A1", URL: "acme.example/A1"}},
		"leave it nil":    box("A1", []ship.Quantity{}...),
		"at least 1":      box("A1", units("mug", 0)),
		"repeats line":    box("A1", units("mug", 1), units("mug", 1)),
	} {
		outcome(t, carrierkit.Unchanged, carrierkit.ErrInvalid, says)(s.Ship(t.Context(), key, d, nil))
	}
	wiretest.WantResult(t, s.reads, 0)
}

func TestAGuardMayRefuseOrNarrow(t *testing.T) {
	s, stale := newShop(t, parcel("1", ship.Open)), errors.New("the address has changed")
	refuse := func(context.Context, []ship.Parcel, *ship.Dispatch) error { return stale }
	narrow := func(_ context.Context, _ []ship.Parcel, d *ship.Dispatch) error {
		d.Lines = []ship.Quantity{units("pot", 1)}
		return nil
	}
	if _, err := s.Ship(t.Context(), key, box("A1"), refuse); !errors.Is(err, stale) {
		t.Errorf("got %v", err)
	}
	outcome(t, carrierkit.Created, nil)(s.Ship(t.Context(), key, box("A1"), narrow))
	outcome(t, carrierkit.Unchanged, nil)(s.Ship(t.Context(), key, box("A1"), refuse))
	wiretest.WantResult(t, s.boxes, []parcels.Box{{Dispatch: box("A1", units("pot", 1))}})
}

func TestCompleteDerivesTheState(t *testing.T) {
	download, off := line("ebook", 1), &ship.Order{Cancelled: true}
	download.NoShipping = true
	for name, tc := range map[string]struct {
		in             ship.Parcel
		state          ship.State
		lines, numbers int
	}{
		"partly shipped":       {ship.Parcel{Order: order, State: ship.Open, Lines: []ship.Line{line("mug", 0), line("pot", 1), download}, Shipments: []ship.Shipment{cancelled("A0"), sent("A1")}}, ship.Open, 1, 1},
		"all but a download":   {ship.Parcel{Order: order, State: ship.Open, Lines: []ship.Line{line("mug", 0), download}, Shipments: []ship.Shipment{sent("A1")}}, ship.Shipped, 0, 1},
		"only a download":      {ship.Parcel{Order: order, State: ship.Open, Lines: []ship.Line{download}}, ship.Open, 0, 0},
		"emptied":              {ship.Parcel{Order: order, State: ship.Held, Lines: []ship.Line{line("mug", 0)}}, ship.Cancelled, 0, 0},
		"of a cancelled order": {ship.Parcel{Order: off, State: ship.Open, Lines: []ship.Line{line("mug", 1)}}, ship.Cancelled, 0, 0},
		"shipped before that":  {ship.Parcel{Order: off, State: ship.Shipped, Lines: []ship.Line{line("mug", 1)}, Shipments: []ship.Shipment{sent("A1")}}, ship.Shipped, 0, 1},
	} {
		if parcels.Complete(&tc.in); tc.in.State != tc.state || len(tc.in.Lines) != tc.lines || len(tc.in.Tracking) != tc.numbers {
			t.Errorf("%s: got %+v", name, tc.in)
		}
	}
}
