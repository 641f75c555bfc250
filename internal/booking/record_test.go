package booking

import (
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/ship"
)

func TestEachStateOfABooking(t *testing.T) {
	const forEver = 0
	shipAll := youShip("A", "N1", "mug:2")
	storedLineOfNoUnits := func(w *world) { w.Record.Bookings[0].Lines["tea"] = 0 }
	for _, c := range []struct {
		name  string
		given given
		state State
		kept  time.Duration
	}{
		{"it is saved before Book is called", given{planned}, Requested, forEver},
		{"Book returns nil", given{booked}, Booked, forEver},
		{"a box is on its way", given{boxOnItsWay}, Booked, forEver},
		{"some of its lines are in a box", given{booked, youShip("A", "N1", "mug:1")}, Booked, forEver},
		{"all of its lines are in boxes", given{booked, youShip("A", "N1", "mug:1"), youShip("A", "N2", "mug:1")}, Shipped, 90 * day},
		{"all but a line of no units are", given{booked, storedLineOfNoUnits, shipAll}, Shipped, 90 * day},
		{"Book calls Ship", given{planned, shipAll}, Shipped, 90 * day},
		{"its shipment is cancelled", given{reopened, planned}, Shipped, forEver},
		{"a reading shows a reason before Book returns", given{planned, held, planned}, Withdrawing, forEver},
		{"a reading shows a reason afterwards", given{booked, held, planned}, Withdrawing, forEver},
		{"Void returns nil", given{booked, held, voided}, Voided, 90 * day},
		{"its parcel is wanted again", given{booked, newAddress, voided, booked}, Voided, forEver},
		{"Void returns ErrTooLate", given{leftAlready, planned}, TooLate, forEver},
		{"it does so for a cancelled order", given{booked, cancelled, voidIsTooLate, planned}, TooLate, 90 * day},
		{"it ships after that", given{leftAlready, shipAll, planned}, Shipped, 90 * day},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newWorld(t, c.given...).Record
			if state := r.Bookings[0].State(); state != c.state || r.TTL() != c.kept {
				t.Errorf("it is in state %d and kept for %s, want %d and %s", state, r.TTL(), c.state, c.kept)
			}
		})
	}
}

func TestAnEventChangesOnlyACopyOfARecordThatHasItsBooking(t *testing.T) {
	w := newWorld(t, planned, boxCleared("A", "N1", ""))
	out := w.outgoing("A", "N1", "")
	for name, event := range map[string]func(Record) Record{
		"AfterBook":       func(r Record) Record { return r.AfterBook(out.Booking) },
		"AfterVoid":       func(r Record) Record { return r.AfterVoid(out.Booking) },
		"AfterTooLate":    func(r Record) Record { return r.AfterTooLate(out.Booking) },
		"AfterShip":       func(r Record) Record { return r.AfterShip(out, start) },
		"AfterFailedShip": func(r Record) Record { return r.AfterFailedShip(out, time.Time{}) },
	} {
		before := dump(w.Record)
		if dump(event(w.Record)) == before {
			t.Errorf("%s notes nothing", name)
		}
		if dump(w.Record) != before {
			t.Fatalf("%s changes its receiver", name)
		}
		if dump(event(Record{})) != dump(Record{}) {
			t.Errorf("%s brings back an erased record", name)
		}
	}
}

func TestAWebhooksCodeReachesBook(t *testing.T) {
	w := newWorld(t, routeInWebhook)
	w.Record = AfterWebhook(Input{Traits: w.Traits, Reading: Reading{Order: w.Reading.Order, Route: ship.Route{Outcome: ship.Mine, Code: "acme-fast"}}})
	if calls := w.decide().Books; len(calls) != 1 || calls[0].Parcel.Route.Code != "acme-fast" {
		t.Errorf("got %+v, want one call with the code", calls)
	}
}

func TestARecordHoldsNothingOfTheBuyer(t *testing.T) {
	w := newWorld(t, booked, youShip("A", "N1", "mug:1"), planned)
	stored, to := dump(w.Record), w.parcel("A").To
	for _, detail := range []string{to.Name, to.Phone, to.Address1, to.City, to.PostalCode} {
		if strings.Contains(stored, detail) {
			t.Errorf("it holds %q", detail)
		}
	}
}
