package nuvemshop

import (
	"context"
	"errors"
	"math"
	"net/http"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/valid"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// TrackingEvent is a step in a fulfillment order's journey.
type TrackingEvent struct {
	ID                              carrierkit.ID
	Status                          EventStatus
	Message                         string
	HappenedAt, EstimatedDeliveryAt time.Time
	Address                         string
	Coordinates                     *quote.Coordinates
	Raw                             []byte // the JSON that Nuvemshop sent
}

// TrackingEventCreate describes a step. Status and Message are required.
type TrackingEventCreate struct {
	Status                          EventStatus
	Message                         string
	HappenedAt, EstimatedDeliveryAt time.Time // a zero HappenedAt is now
	Address                         string    // one line of free text
	Coordinates                     *quote.Coordinates
}

// TrackingEvents reports a fulfillment order's progress once it is dispatched, in at
// most 100 events. A delivered event marks the fulfillment order delivered, after
// which its events cannot change.
type TrackingEvents struct{ api *transport.Client }

const (
	trackingEventsPath = fulfillmentOrderPath + "/tracking-events"
	trackingEventPath  = trackingEventsPath + "/{}"
)

type geolocation struct {
	Latitude  *float64 `json:"latitude"`
	Longitude *float64 `json:"longitude"`
}

func decodeTrackingEvent(raw []byte) (e TrackingEvent, err error) {
	var w struct {
		ID      carrierkit.ID `json:"id"`
		Status  EventStatus   `json:"status"`
		Message string        `json:"description"`
		Address string        `json:"address"`
		At      struct {
			Latitude  string `json:"latitude"`
			Longitude string `json:"longitude"`
		} `json:"geolocation"`
		eventTimes
	}
	if err = orders.Decode(raw, &w, &w.ID); err == nil {
		e = TrackingEvent{ID: w.ID, Status: w.Status, Message: w.Message, Address: w.Address, Coordinates: orders.ParseCoordinates(w.At.Latitude, w.At.Longitude), Raw: raw}
		e.HappenedAt, e.EstimatedDeliveryAt, err = w.parse()
	}
	return e, err
}

// trackingEventInput sends null for what is not set, since every member is required.
type trackingEventInput struct {
	Status              EventStatus  `json:"status"`
	Message             string       `json:"description"`
	Address             *string      `json:"address"`
	At                  *geolocation `json:"geolocation"`
	HappenedAt          *string      `json:"happened_at"`
	EstimatedDeliveryAt *string      `json:"estimated_delivery_at"`
}

func (in TrackingEventCreate) input() (trackingEventInput, error) {
	w := trackingEventInput{
		Status: in.Status, Message: in.Message, Address: wire.OrNull(in.Address),
		HappenedAt: wire.OrNull(wire.RFC3339(in.HappenedAt)), EstimatedDeliveryAt: wire.OrNull(wire.RFC3339(in.EstimatedDeliveryAt)),
	}
	if at := in.Coordinates; at != nil {
		w.At = &geolocation{&at.Latitude, &at.Longitude}
	}
	return w, errors.Join(orders.CheckEvent(string(in.Status), in.Coordinates), valid.Text("Message", in.Message), valid.UTF8("Address", in.Address))
}

// matches compares as Nuvemshop does when it looks for a duplicate, with the times
// that the two happened at most window apart.
func (in TrackingEventCreate) matches(e *TrackingEvent, window time.Duration) bool {
	near := func(sent, stored time.Time, within time.Duration) bool {
		return sent.IsZero() || sent.Truncate(time.Second).Sub(stored).Abs() <= within
	}
	return e.Status == in.Status && ensure.SameName(e.Message, in.Message) && ensure.SameName(e.Address, in.Address) &&
		near(in.HappenedAt, e.HappenedAt, window) && near(in.EstimatedDeliveryAt, e.EstimatedDeliveryAt, 0) && samePlace(in.Coordinates, e.Coordinates)
}

// samePlace allows about ten metres, in case Nuvemshop rounds what it stores.
func samePlace(a, b *quote.Coordinates) bool {
	if a == nil || b == nil {
		return a == b
	}
	return max(math.Abs(a.Latitude-b.Latitude), math.Abs(a.Longitude-b.Longitude)) < 1e-4
}

// write makes a call that Nuvemshop may refuse to repeat, because the event is now
// a duplicate or has closed the fulfillment order. isResult finds it in the list.
func (s TrackingEvents) write(ctx context.Context, call transport.Call, ref ship.Ref, in TrackingEventCreate, isResult func(*TrackingEvent) bool) (*TrackingEvent, error) {
	call.Body, call.Invalid = in.input()
	return ensure.Confirm(s.api, call.Op, func(alreadyDone func(*carrierkit.Error) bool) (*TrackingEvent, error) {
		call.AlreadyDone = alreadyDone
		return transport.One(ctx, s.api, call, decodeTrackingEvent)
	}, func() (*TrackingEvent, error) {
		all, err := s.List(ctx, ref)
		return ensure.Last(all, err, isResult)
	})
}

// Create adds an event. Nuvemshop refuses duplicates, so it is repeated after a
// lost reply, and that refusal then counts as success. An event that was there
// before this call is [carrierkit.ErrConflict].
func (s TrackingEvents) Create(ctx context.Context, ref ship.Ref, in TrackingEventCreate) (*TrackingEvent, error) {
	return s.create(ctx, ref, in, true)
}

// create leaves a lost reply to its caller, unless repeat is set.
func (s TrackingEvents) create(ctx context.Context, ref ship.Ref, in TrackingEventCreate, repeat bool) (*TrackingEvent, error) {
	call := transport.Call{Op: "create tracking event", Method: http.MethodPost, Path: trackingEventsPath, IDs: orders.IDs(ref), Idempotent: repeat}
	return s.write(ctx, call, ref, in, func(e *TrackingEvent) bool { return in.matches(e, time.Minute) })
}

// Get returns one event.
func (s TrackingEvents) Get(ctx context.Context, ref ship.Ref, id carrierkit.ID) (*TrackingEvent, error) {
	call := transport.Call{Op: "get tracking event", Method: http.MethodGet, Path: trackingEventPath, IDs: orders.IDs(ref, id)}
	return transport.One(ctx, s.api, call, decodeTrackingEvent)
}

// List returns a fulfillment order's events.
func (s TrackingEvents) List(ctx context.Context, ref ship.Ref) ([]TrackingEvent, error) {
	call := transport.Call{Op: "list tracking events", Method: http.MethodGet, Path: trackingEventsPath, IDs: orders.IDs(ref)}
	return transport.List(ctx, s.api, call, decodeTrackingEvent)
}

// Update replaces the whole of an event: Nuvemshop has no partial update, which is
// why it takes what Create takes.
func (s TrackingEvents) Update(ctx context.Context, ref ship.Ref, id carrierkit.ID, in TrackingEventCreate) (*TrackingEvent, error) {
	call := transport.Call{Op: "update tracking event", Method: http.MethodPut, Path: trackingEventPath, IDs: orders.IDs(ref, id)}
	return s.write(ctx, call, ref, in, func(e *TrackingEvent) bool { return e.ID == id && in.matches(e, 0) })
}

// Delete removes an event.
func (s TrackingEvents) Delete(ctx context.Context, ref ship.Ref, id carrierkit.ID) error {
	return s.api.Send(ctx, transport.Call{Op: "delete tracking event", Method: http.MethodDelete, Path: trackingEventPath, IDs: orders.IDs(ref, id)})
}
