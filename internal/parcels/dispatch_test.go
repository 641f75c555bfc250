package parcels_test

import (
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

func boxes(first string, more ...string) ship.Dispatch {
	d := box(first)
	for _, number := range more {
		d.Also = append(d.Also, ship.Tracking{Number: number})
	}
	return d
}

func TestTextThatIsNotUTF8CostsNoCall(t *testing.T) {
	s := newShop(t, parcel("1", ship.Open, sent("A1")))
	s.MaxNumbers = 3
	for field, d := range map[string]ship.Dispatch{
		"Tracking.Number":  box("KP123\xa0"),
		"Tracking.Company": {Tracking: ship.Tracking{Number: "B1", Company: "Env\xedos"}},
		"Tracking.URL":     {Tracking: ship.Tracking{Number: "B1", URL: "https://t.example/\xe9"}},
		"Also[1].Number":   boxes("B1", "B2", "\xa0B3"),
		"Lines[0].LineID":  box("B1", units("mug\xa0", 1)),
	} {
		outcome(t, carrierkit.Unchanged, carrierkit.ErrInvalid, field+" is not UTF-8")(s.Ship(t.Context(), key, d, nil))
	}
	for field, e := range map[string]ship.Event{
		"TrackingNumber": {TrackingNumber: "A1\xa0"},
		"Message":        {TrackingNumber: "A1", Message: "En tr\xe1nsito"},
		"Place.City":     {TrackingNumber: "A1", Place: quote.Address{City: "S\xe3o Paulo"}},
	} {
		e.Status = ship.InTransit
		outcome(t, carrierkit.Unchanged, carrierkit.ErrInvalid, field+" is not UTF-8")(s.Track(t.Context(), key, e))
	}
	wiretest.WantResult(t, s.reads, 0)
}

func TestSeveralBoxesAreOneShipment(t *testing.T) {
	s := newShop(t, parcel("1", ship.Open, cancelled("X1")))
	try := func(d ship.Dispatch) (carrierkit.Change, error) { return s.Ship(t.Context(), key, d, nil) }
	outcome(t, carrierkit.Unchanged, carrierkit.ErrUnsupported, "one tracking number")(try(boxes("A1", "A2")))
	s.MaxNumbers = 3
	outcome(t, carrierkit.Unchanged, carrierkit.ErrInvalid, "at most 3")(try(boxes("A1", "A2", "A3", "A4")))
	outcome(t, carrierkit.Unchanged, carrierkit.ErrInvalid, "Also[0].Number is required")(try(boxes("A1", " ")))
	outcome(t, carrierkit.Unchanged, carrierkit.ErrInvalid, `Also[0] repeats "A1"`)(try(boxes("A1", " A1")))
	outcome(t, carrierkit.Unchanged, carrierkit.ErrInvalid, `Also[1] repeats "A2"`)(try(boxes("A1", "A2", "A2")))
	wiretest.WantResult(t, s.reads, 0)
	outcome(t, carrierkit.Unchanged, carrierkit.ErrConflict, `"X1" was cancelled`)(try(boxes("A1", "X1")))

	pasted := boxes("A1", " A2\n", "A3")
	outcome(t, carrierkit.Created, nil)(try(pasted))
	wiretest.WantResult(t, pasted.Also[0].Number, " A2\n")
	for _, repeat := range []ship.Dispatch{pasted, boxes("A3", "A1", "A2"), box("A2")} {
		outcome(t, carrierkit.Unchanged, nil)(try(repeat))
	}
	outcome(t, carrierkit.Unchanged, carrierkit.ErrConflict, `without "A4"`)(try(boxes("A1", "A4")))
	outcome(t, carrierkit.Unchanged, carrierkit.ErrConflict, `without "A4"`)(try(boxes("A4", "A2")))
	wiretest.WantResult(t, len(s.boxes), 1)
	wiretest.WantResult(t, s.boxes[0].AllTracking(), []ship.Tracking{{Number: "A1"}, {Number: "A2"}, {Number: "A3"}})
	outcome(t, carrierkit.Created, nil)(s.Track(t.Context(), key, ship.Event{TrackingNumber: "A3", Status: ship.InTransit}))
}

func TestAnotherServicesParcelIsForbidden(t *testing.T) {
	s := newShop(t, parcel("1", ship.OtherService))
	outcome(t, carrierkit.Unchanged, carrierkit.ErrForbidden, "another app's")(s.Ship(t.Context(), key, box("A1"), nil))
	wiretest.WantResult(t, len(s.boxes), 0)
}
