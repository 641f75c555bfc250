package carrierservice

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// TrackingEvent is a step in a parcel's journey. Shopify calls it a fulfillment event.
type TrackingEvent struct {
	ID                                           carrierkit.ID
	Status                                       EventStatus
	Message                                      string
	HappenedAt, EstimatedDeliveryAt              time.Time
	Address, City, Province, Country, PostalCode string
	Coordinates                                  *quote.Coordinates
	Raw                                          []byte // the JSON that Shopify sent
}

// TrackingEventCreate describes a step. Only Status is required.
type TrackingEventCreate struct {
	Status                                       EventStatus
	Message                                      string
	HappenedAt, EstimatedDeliveryAt              time.Time // a zero HappenedAt is now
	Address, City, Province, Country, PostalCode string
	Coordinates                                  *quote.Coordinates
}

// EventStatus is what happened to a parcel. Shopify may add more.
type EventStatus string

// The statuses of a tracking event.
const (
	EventLabelPurchased    EventStatus = "LABEL_PURCHASED"
	EventLabelPrinted      EventStatus = "LABEL_PRINTED"
	EventConfirmed         EventStatus = "CONFIRMED"
	EventPickedUp          EventStatus = "CARRIER_PICKED_UP"
	EventInTransit         EventStatus = "IN_TRANSIT"
	EventOutForDelivery    EventStatus = "OUT_FOR_DELIVERY"
	EventAttemptedDelivery EventStatus = "ATTEMPTED_DELIVERY"
	EventReadyForPickup    EventStatus = "READY_FOR_PICKUP"
	EventDelayed           EventStatus = "DELAYED"
	EventDelivered         EventStatus = "DELIVERED"
	EventFailure           EventStatus = "FAILURE"
)

// TrackingEvents reports a fulfillment's progress. It needs the write_fulfillments
// scope. Unless the app is approved for buyers' addresses, an event comes back without
// its Address, City, PostalCode and Coordinates.
type TrackingEvents struct{ api *shopify.Client }

const (
	eventType   = "FulfillmentEvent"
	eventFields = `{ id status message happenedAt estimatedDeliveryAt address1 city province country zip latitude longitude }`

	createEventQuery = `mutation CreateEvent($input: FulfillmentEventInput!) { fulfillmentEventCreate(fulfillmentEvent: $input) { fulfillmentEvent ` + eventFields + ` ` + userErrors + ` } }`
	listEventsQuery  = `query ListEvents($id: ID!, $after: String) { fulfillment(id: $id) { events(first: 250, after: $after) { nodes ` + eventFields + ` ` + pageInfo + ` } } }`
)

// wireEvent serves both directions.
type wireEvent struct {
	ID                  carrierkit.ID `json:"id,omitzero"`
	FulfillmentID       string        `json:"fulfillmentId,omitzero"`
	Status              string        `json:"status"`
	Message             string        `json:"message,omitzero"`
	HappenedAt          string        `json:"happenedAt,omitzero"`
	EstimatedDeliveryAt string        `json:"estimatedDeliveryAt,omitzero"`
	Address             string        `json:"address1,omitzero"`
	City                string        `json:"city,omitzero"`
	Province            string        `json:"province,omitzero"`
	Country             string        `json:"country,omitzero"`
	PostalCode          string        `json:"zip,omitzero"`
	Latitude            *float64      `json:"latitude,omitzero"`
	Longitude           *float64      `json:"longitude,omitzero"`
}

func decodeEvent(raw []byte) (TrackingEvent, error) {
	var w wireEvent
	err := shopify.Node(raw, &w, &w.ID)
	return TrackingEvent{
		ID: w.ID, Status: EventStatus(w.Status), Message: w.Message,
		HappenedAt: wire.OptionalTime(w.HappenedAt), EstimatedDeliveryAt: wire.OptionalTime(w.EstimatedDeliveryAt),
		Address: w.Address, City: w.City, Province: w.Province, Country: w.Country, PostalCode: w.PostalCode,
		Coordinates: orders.Coordinates(w.Latitude, w.Longitude), Raw: raw,
	}, err
}

// Create adds an event. Shopify does not deduplicate, so a lost reply is
// [carrierkit.ErrOutcomeUnknown].
func (s TrackingEvents) Create(ctx context.Context, ref ship.Ref, in TrackingEventCreate) (*TrackingEvent, error) {
	op := shopify.Operation{Op: "create tracking event", Query: createEventQuery}
	gid, err := shopify.GID(fulfillmentType, ref.FulfillmentID)
	op.Invalid = errors.Join(err, orders.CheckEvent(string(in.Status), in.Coordinates))
	input := wireEvent{
		FulfillmentID: gid, Status: strings.ToUpper(string(in.Status)), Message: in.Message,
		HappenedAt: wire.RFC3339(in.HappenedAt), EstimatedDeliveryAt: wire.RFC3339(in.EstimatedDeliveryAt),
		Address: in.Address, City: in.City, Province: in.Province, Country: in.Country, PostalCode: in.PostalCode,
	}
	if at := in.Coordinates; at != nil {
		input.Latitude, input.Longitude = &at.Latitude, &at.Longitude
	}
	op.Variables = shopify.Variables{"input": input}
	return shopify.One(ctx, s.api, op, decodeEvent, "fulfillmentEventCreate", "fulfillmentEvent")
}

// List returns a fulfillment's events, in the order in which they happened.
func (s TrackingEvents) List(ctx context.Context, ref ship.Ref) ([]TrackingEvent, error) {
	const op = "list tracking events"
	gid, err := shopify.GID(fulfillmentType, ref.FulfillmentID)
	if err != nil {
		return nil, s.api.Invalid(op, "%w", err)
	}
	return shopify.List(ctx, s.api, op, listEventsQuery, shopify.Variables{"id": gid}, decodeEvent, "fulfillment", "events")
}

// Get returns one event. GraphQL has no query for that, so it reads the list.
func (s TrackingEvents) Get(ctx context.Context, ref ship.Ref, id carrierkit.ID) (*TrackingEvent, error) {
	const op = "get tracking event"
	id, err := shopify.Digits(eventType, id)
	if err != nil {
		return nil, s.api.Invalid(op, "%w", err)
	}
	all, err := s.List(ctx, ref)
	found, err := ensure.Last(all, err, func(e *TrackingEvent) bool { return e.ID == id })
	if found == nil && err == nil {
		return nil, s.api.Fail(op, carrierkit.ErrNotFound, "the fulfillment has no event %s", id)
	}
	return found, err
}

// Delete removes an event. Only the REST API can, so an app that is barred from
// REST cannot.
func (s TrackingEvents) Delete(ctx context.Context, ref ship.Ref, id carrierkit.ID) error {
	orderID, orderErr := shopify.Digits(orderType, ref.OrderID)
	fulfillmentID, fulfillmentErr := shopify.Digits(fulfillmentType, ref.FulfillmentID)
	id, err := shopify.Digits(eventType, id)
	return s.api.Send(ctx, transport.Call{
		Op: "delete tracking event", Method: http.MethodDelete, Path: "orders/{}/fulfillments/{}/events/{}.json",
		IDs: []carrierkit.ID{orderID, fulfillmentID, id}, Invalid: errors.Join(orderErr, fulfillmentErr, err),
	})
}
