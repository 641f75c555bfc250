package parcels_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

var noon = time.Date(2026, 3, 4, 12, 0, 0, 0, time.UTC)

func event(status ship.Status, message string, at time.Time) ship.Event {
	return ship.Event{TrackingNumber: "A1", Status: status, Message: message, At: at}
}

func TestTrackAddsEachEventOnce(t *testing.T) {
	s, never := newShop(t, parcel("1", ship.Shipped, sent("A1"))), time.Time{}
	s.events = []parcels.Recorded{{Word: "MOVING", Message: "Left Reno", At: noon.Add(time.Millisecond)}}
	for _, step := range []struct {
		name  string
		event ship.Event
		want  carrierkit.Change
	}{
		{"the same", event(ship.InTransit, "Left Reno", noon), carrierkit.Unchanged},
		{"spelled otherwise", event(ship.InTransit, " Left\nReno ", noon.Add(time.Second/2).In(time.FixedZone("", 3600))), carrierkit.Unchanged},
		{"a zero At", event(ship.InTransit, "Left Reno", never), carrierkit.Unchanged},
		{"another time", event(ship.InTransit, "Left Reno", noon.Add(time.Second)), carrierkit.Created},
		{"another message", event(ship.InTransit, "", noon), carrierkit.Created},
		{"another status", event(ship.Failed, "", noon), carrierkit.Created},
		{"another status with the same word", event(ship.Lost, "", noon), carrierkit.Created},
		{"its repeat", event(ship.Lost, "", never), carrierkit.Unchanged},
		{"the delivery", event(ship.Delivered, "", noon.Add(time.Hour)), carrierkit.Created},
		{"a late scan", event(ship.InTransit, "At the hub", noon.Add(time.Minute)), carrierkit.Unchanged},
		{"a later scan", event(ship.InTransit, "At the hub", never), carrierkit.Unchanged},
		{"another delivery", event(ship.Delivered, "At the door", never), carrierkit.Unchanged},
	} {
		before := len(s.events)
		change, err := s.Track(t.Context(), key, step.event)
		if wrote := len(s.events) > before; err != nil || change != step.want || wrote != (change == carrierkit.Created) {
			t.Errorf("%s: got %v and %v, and that it wrote is %t", step.name, change, err, wrote)
		}
	}
}

func TestDefaultMessages(t *testing.T) {
	for needed, want := range map[bool][]string{false: {"", "Lost in transit", "In the river"}, true: {"In transit", "Lost in transit", "In the river"}} {
		s := newShop(t, parcel("1", ship.Shipped, sent("A1")))
		s.Events.NeedsMessage = needed
		for i, e := range []ship.Event{event(ship.InTransit, "", noon), event(ship.Lost, " ", noon), event(ship.Lost, "In the river", noon)} {
			outcome(t, carrierkit.Created, nil)(s.Track(t.Context(), key, e))
			wiretest.WantResult(t, s.events[i].Message, want[i])
		}
	}
}

func TestTrackNeedsItsBox(t *testing.T) {
	for says, parts := range map[string][]part{
		"call Ship first":         {parcel("1", ship.Open)},
		"has not been shipped":    {parcel("1", ship.Shipped, sent("B1"))},
		`with tracking number "A`: {parcel("0", ship.Shipped, sent("A1")), parcel("1", ship.Open)},
		"was cancelled":           {parcel("1", ship.Open, cancelled("A1"))},
	} {
		s := newShop(t, parts...)
		outcome(t, carrierkit.Unchanged, carrierkit.ErrConflict, says)(s.Track(t.Context(), key, event(ship.InTransit, "", noon)))
		s.Events = nil
		outcome(t, carrierkit.Unchanged, carrierkit.ErrConflict, says)(s.Track(t.Context(), key, event(ship.InTransit, "", noon)))
	}
	merged := newShop(t, parcel("2", ship.Shipped, sent("A1")))
	outcome(t, carrierkit.Created, nil)(merged.Track(t.Context(), key, event(ship.InTransit, "", noon)))
}

func TestThePlatformMayNeedNoEvent(t *testing.T) {
	for name, prepare := range map[string]func(*shop){
		"it has none":       func(s *shop) { s.Events = nil },
		"it says delivered": func(s *shop) { s.delivered = true },
		"it finds the event": func(s *shop) {
			s.Events.Add = func(context.Context, *part, *ship.Shipment, string, ship.Event) error { return parcels.ErrDuplicate }
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newShop(t, parcel("1", ship.Shipped, sent("A1")))
			prepare(s)
			outcome(t, carrierkit.Unchanged, nil)(s.Track(t.Context(), key, event(ship.InTransit, "", noon)))
			wiretest.WantResult(t, len(s.events), 0)
		})
	}
}

func TestABadEventIsNotSent(t *testing.T) {
	s := newShop(t, parcel("1", ship.Shipped, sent("A1")))
	for says, e := range map[string]ship.Event{
		"not one of":     event("moving", "", noon),
		"UTF-8":          event(ship.InTransit, "\xff", noon),
		"41 characters":  event(ship.InTransit, strings.Repeat("é", 41), noon),
		"TrackingNumber": {Status: ship.InTransit},
		"Coordinates":    {TrackingNumber: "A1", Status: ship.InTransit, Place: quote.Address{Coordinates: &quote.Coordinates{Latitude: 91}}},
	} {
		outcome(t, carrierkit.Unchanged, carrierkit.ErrInvalid, says)(s.Track(t.Context(), key, e))
	}
	wiretest.WantResult(t, s.reads, 0)
}
