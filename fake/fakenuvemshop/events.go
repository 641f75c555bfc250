package fakenuvemshop

import (
	"encoding/json"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const (
	maxEvents       = 100
	duplicateWindow = time.Minute
)

var eventStatuses = []string{
	"dispatched", "received_by_post_office", "in_transit", "out_for_delivery", "delivery_attempt_failed",
	"delayed", "ready_for_pickup", "delivered", "returned_to_sender", "lost", "failure",
}

type event = sim.Event[eventData]

// eventData is a tracking event or, if legacy is set, one of the older API's.
type eventData struct {
	eventText
	happened, estimated, created, updated time.Time
	legacy                                sim.Object // its wire form
}

type eventText struct {
	description, address string
	latitude, longitude  json.Number
}

// events returns the parcel's events of the older API, or of the newer one.
func (p *parcel) events(legacy bool) []*event {
	if p.shipment == nil {
		return nil
	}
	return sim.Keep(p.shipment.Events, func(e *event) bool { return (e.Data.legacy != nil) == legacy })
}

func eventWire(e *event) sim.Object {
	d := e.Data
	return sim.Object{
		"id": e.ID, "status": e.Status, "description": d.description, "address": sim.OrNull(d.address),
		"geolocation": sim.NullIf(d.latitude == "", sim.Object{"latitude": d.latitude, "longitude": d.longitude}),
		"happened_at": preciseTime(d.happened), "estimated_delivery_at": preciseTime(d.estimated),
		"created_at": preciseTime(d.created), "updated_at": preciseTime(d.updated),
	}
}

func readEvent(f sim.Fields) *event {
	f.Require("status", "description")
	for _, key := range []string{"address", "geolocation", "happened_at", "estimated_delivery_at"} {
		f.Check(f.Mentions(key), key, "is required, but may be null")
	}
	status, at := f.String("status"), f.Object("geolocation")
	custom := strings.HasPrefix(status, "custom_") && status != "custom_"
	f.Check(custom || slices.Contains(eventStatuses, status), "status", "is not a known status")
	if f.Has("geolocation") {
		for key, limit := range map[string]float64{"latitude": 90, "longitude": 180} {
			degrees, err := at.Number(key).Float64()
			at.Check(err == nil && math.Abs(degrees) <= limit, key, "must be a number of degrees")
		}
	}
	return &event{Status: status, Data: eventData{
		eventText: eventText{f.String("description"), f.String("address"), at.Number("latitude"), at.Number("longitude")},
		happened:  f.Time("happened_at"), estimated: f.Time("estimated_delivery_at"),
	}}
}

// repeats reports whether a new event is the same as a stored one. A date that the
// new one does not give is not compared.
func repeats(e, stored *event) bool {
	d := e.Data
	return e.Status == stored.Status && d.eventText == stored.Data.eventText &&
		(d.estimated.IsZero() || d.estimated.Equal(stored.Data.estimated)) &&
		(d.happened.IsZero() || d.happened.Sub(stored.Data.happened).Abs() <= duplicateWindow)
}

func (s *Shop) createEvent(c call, p *parcel) sim.Reply {
	e, stored := readEvent(c.body), p.events(false)
	if reply, bad := c.invalidForParcel(); bad {
		return reply
	}
	switch {
	case p.stage < dispatched:
		return parcelFailure(http.StatusBadRequest, "The fulfillment order must be dispatched before it has tracking events")
	case slices.ContainsFunc(stored, func(other *event) bool { return repeats(e, other) }):
		return identicalEvent()
	case len(stored) > maxEvents, len(stored) == maxEvents && e.Status != "delivered":
		return parcelFailure(http.StatusBadRequest, "Tracking events has reached the limit")
	}
	e.ID, e.Data.created = s.store.newULID(), time.Now()
	p.shipment.Events = append(p.shipment.Events, e)
	p.recorded("created", e)
	return sim.JSON(http.StatusCreated, eventWire(e))
}

func identicalEvent() sim.Reply {
	return parcelFailure(http.StatusBadRequest, "The tracking event must not be identical to an existing tracking event")
}

// recorded completes an event that has been stored, and acts on it.
func (p *parcel) recorded(change string, e *event) {
	e.Data.updated = time.Now()
	if e.Data.happened.IsZero() {
		e.Data.happened = e.Data.updated
	}
	p.announceEvent(change, e)
	if e.Status == "delivered" {
		p.move(delivered, e.Data.happened)
	}
}

func (p *parcel) announceEvent(change string, e *event) {
	p.announce("fulfillment_order/tracking_event_"+change, sim.Object{"tracking_event_id": e.ID, "status": e.Status})
}

func (*Shop) listEvents(_ call, p *parcel) sim.Reply {
	return sim.JSON(http.StatusOK, sim.Map(p.events(false), eventWire))
}

func onEvent(handle func(*Shop, call, *parcel, *event) sim.Reply) func(*Shop, call) sim.Reply {
	return onParcel(func(s *Shop, c call, p *parcel) sim.Reply {
		e := sim.First(p.events(false), func(e *event) bool { return e.ID == c.ids[2] })
		switch {
		case e == nil:
			return parcelFailure(http.StatusNotFound, "The tracking event was not found")
		case c.Method != http.MethodGet && p.stage == delivered:
			return parcelFailure(http.StatusBadRequest, "The tracking events of a delivered fulfillment order cannot change")
		}
		return handle(s, c, p, e)
	})
}

func (*Shop) getEvent(_ call, _ *parcel, e *event) sim.Reply {
	return sim.JSON(http.StatusOK, eventWire(e))
}

func (*Shop) updateEvent(c call, p *parcel, e *event) sim.Reply {
	next := readEvent(c.body)
	if reply, bad := c.invalidForParcel(); bad {
		return reply
	}
	if slices.ContainsFunc(p.events(false), func(other *event) bool { return other != e && repeats(next, other) }) {
		return identicalEvent()
	}
	next.ID, next.Data.created = e.ID, e.Data.created
	*e = *next
	p.recorded("updated", e)
	return sim.JSON(http.StatusOK, eventWire(e))
}

func (*Shop) deleteEvent(_ call, p *parcel, e *event) sim.Reply {
	p.shipment.Events = sim.Without(p.shipment.Events, e)
	p.announceEvent("deleted", e)
	return sim.Reply{Status: http.StatusNoContent}
}
