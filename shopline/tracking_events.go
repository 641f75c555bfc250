package shopline

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"
	"unicode/utf8"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/valid"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// TrackingEvent is a step in a parcel's journey. SHOPLINE calls it a fulfillment event.
type TrackingEvent struct {
	ID                                           carrierkit.ID
	Status                                       EventStatus
	Message                                      string
	HappenedAt, EstimatedDeliveryAt              time.Time
	Address, City, Province, Country, PostalCode string
	Coordinates                                  *quote.Coordinates
	Raw                                          []byte // the JSON that SHOPLINE sent
}

// TrackingEventCreate describes a step. Only Status is required.
type TrackingEventCreate struct {
	Status                                       EventStatus
	Message                                      string // at most 512 characters
	HappenedAt, EstimatedDeliveryAt              time.Time
	Address, City, Province, Country, PostalCode string
	Coordinates                                  *quote.Coordinates
}

// EventStatus is what happened to a parcel. SHOPLINE may add more.
type EventStatus string

// The statuses of a tracking event.
const (
	EventLabelPurchased    EventStatus = "label_purchased"
	EventLabelPrinted      EventStatus = "label_printed"
	EventConfirmed         EventStatus = "confirmed"
	EventPickedUp          EventStatus = "picked_up"
	EventInTransit         EventStatus = "in_transit"
	EventOutForDelivery    EventStatus = "out_for_delivery"
	EventAttemptedDelivery EventStatus = "attempted_delivery"
	EventReadyForPickup    EventStatus = "ready_for_pickup"
	EventDelivered         EventStatus = "delivered"
	EventFailure           EventStatus = "failure"
)

// TrackingEvents reports a fulfillment's progress. It needs the
// write_assigned_fulfillment_orders scope.
type TrackingEvents struct{ api *transport.Client }

const maxEventMessage = 512

// wireEvent serves both directions. Every member is a string, the degrees too.
type wireEvent struct {
	ID                  carrierkit.ID `json:"id,omitzero"`
	Status              EventStatus   `json:"status"`
	Message             string        `json:"message,omitzero"`
	HappenedAt          string        `json:"happened_at,omitzero"`
	EstimatedDeliveryAt string        `json:"estimated_delivery_at,omitzero"`
	Address             string        `json:"address,omitzero"`
	City                string        `json:"city,omitzero"`
	Province            string        `json:"province,omitzero"`
	Country             string        `json:"country,omitzero"`
	PostalCode          string        `json:"zip,omitzero"`
	Latitude            string        `json:"latitude,omitzero"`
	Longitude           string        `json:"longitude,omitzero"`
}

func decodeEvent(raw []byte) (TrackingEvent, error) {
	var w wireEvent
	err := orders.Decode(raw, &w, &w.ID)
	return TrackingEvent{
		w.ID, w.Status, w.Message, wire.OptionalTime(w.HappenedAt), wire.OptionalTime(w.EstimatedDeliveryAt),
		w.Address, w.City, w.Province, w.Country, w.PostalCode, orders.ParseCoordinates(w.Latitude, w.Longitude), raw,
	}, err
}

// Create adds an event. SHOPLINE does not deduplicate, so a lost reply is
// [carrierkit.ErrOutcomeUnknown].
func (s TrackingEvents) Create(ctx context.Context, ref ship.Ref, in TrackingEventCreate) (*TrackingEvent, error) {
	call := transport.Call{Op: "create tracking event", Method: http.MethodPost, Path: "fulfillments/{}/{}/events/create.json", IDs: orders.IDs(ref)}
	call.Invalid = errors.Join(orders.CheckRef(ref), orders.CheckEvent(string(in.Status), in.Coordinates), valid.FieldsUTF8("", in))
	if n := utf8.RuneCountInString(in.Message); n > maxEventMessage {
		call.Invalid = fmt.Errorf("the Message has %d characters, and SHOPLINE takes at most %d", n, maxEventMessage)
	}
	latitude, longitude := callback.Degrees(in.Coordinates)
	call.Body = wireEvent{
		"", in.Status, in.Message, wire.RFC3339(in.HappenedAt), wire.RFC3339(in.EstimatedDeliveryAt),
		in.Address, in.City, in.Province, in.Country, in.PostalCode, latitude, longitude,
	}
	return transport.One(ctx, s.api, call, decodeEvent, "fulfillment_event")
}

// List returns a fulfillment's events.
func (s TrackingEvents) List(ctx context.Context, ref ship.Ref) ([]TrackingEvent, error) {
	return s.search(ctx, "list tracking events", ref, nil)
}

// Get returns one event.
func (s TrackingEvents) Get(ctx context.Context, ref ship.Ref, id carrierkit.ID) (*TrackingEvent, error) {
	const op = "get tracking event"
	if err := transport.CheckID(id); err != nil {
		return nil, s.api.Invalid(op, "%w", err)
	}
	all, err := s.search(ctx, op, ref, url.Values{"event_id": {string(id)}})
	found, err := ensure.Last(all, err, func(e *TrackingEvent) bool { return e.ID == id })
	if found == nil && err == nil {
		return nil, s.api.Fail(op, carrierkit.ErrNotFound, "the fulfillment has no event %s", id)
	}
	return found, err
}

func (s TrackingEvents) search(ctx context.Context, op string, ref ship.Ref, query url.Values) ([]TrackingEvent, error) {
	call := transport.Call{Op: op, Method: http.MethodGet, Path: "fulfillments/{}/{}/events/search.json", IDs: orders.IDs(ref), Query: query}
	call.Invalid = orders.CheckRef(ref)
	return transport.List(ctx, s.api, call, decodeEvent, "fulfillment_events")
}

// Delete removes an event.
func (s TrackingEvents) Delete(ctx context.Context, ref ship.Ref, id carrierkit.ID) error {
	call := transport.Call{Op: "delete tracking event", Method: http.MethodDelete, Path: "fulfillments/{}/{}/events/{}.json", IDs: orders.IDs(ref, id)}
	call.Invalid = orders.CheckRef(ref)
	return s.api.Send(ctx, call)
}
