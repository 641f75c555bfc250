package nuvemshop

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/valid"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// FulfillmentEvent is a step in an order's journey, in the older API.
type FulfillmentEvent struct {
	ID, OrderID                     carrierkit.ID
	Status                          EventStatus
	Message                         string
	HappenedAt, EstimatedDeliveryAt time.Time
	City, Province, Country         string
	CreatedAt, UpdatedAt            time.Time
	Raw                             []byte // the JSON that Nuvemshop sent
}

// FulfillmentEventCreate describes a step. Only Status is required.
type FulfillmentEventCreate struct {
	Status                          EventStatus
	Message                         string
	HappenedAt, EstimatedDeliveryAt time.Time
	City, Province                  string
	Country                         string // ISO 3166-1
}

// FulfillmentEvents is the older API for tracking, which reaches only an order's
// first fulfillment order. New apps use [TrackingEvents].
type FulfillmentEvents struct{ api *transport.Client }

const (
	fulfillmentEventsPath = "orders/{}/fulfillments"
	fulfillmentEventPath  = fulfillmentEventsPath + "/{}"
)

// fulfillmentEventFields are what both directions have.
type fulfillmentEventFields struct {
	Status   EventStatus `json:"status"`
	Message  string      `json:"description,omitzero"`
	City     string      `json:"city,omitzero"`
	Province string      `json:"province,omitzero"`
	Country  string      `json:"country,omitzero"`
	eventTimes
}

func decodeFulfillmentEvent(raw []byte) (e FulfillmentEvent, err error) {
	var w struct {
		ID        carrierkit.ID `json:"id"`
		OrderID   carrierkit.ID `json:"order_id"`
		CreatedAt time.Time     `json:"created_at"`
		UpdatedAt time.Time     `json:"updated_at"`
		fulfillmentEventFields
	}
	if err = orders.Decode(raw, &w, &w.ID); err == nil {
		e = FulfillmentEvent{
			ID: w.ID, OrderID: w.OrderID, Status: w.Status, Message: w.Message,
			City: w.City, Province: w.Province, Country: w.Country, CreatedAt: w.CreatedAt, UpdatedAt: w.UpdatedAt, Raw: raw,
		}
		e.HappenedAt, e.EstimatedDeliveryAt, err = w.parse()
	}
	return e, err
}

// Create adds an event. This API is not known to deduplicate, so a lost reply is
// [carrierkit.ErrOutcomeUnknown].
func (s FulfillmentEvents) Create(ctx context.Context, orderID carrierkit.ID, in FulfillmentEventCreate) (*FulfillmentEvent, error) {
	call := transport.Call{Op: "create fulfillment event", Method: http.MethodPost, Path: fulfillmentEventsPath, IDs: []carrierkit.ID{orderID}}
	call.Invalid = cmp.Or(orders.CheckEvent(string(in.Status), nil), valid.FieldsUTF8("", in))
	times := eventTimes{wire.RFC3339(in.HappenedAt), wire.RFC3339(in.EstimatedDeliveryAt)}
	call.Body = fulfillmentEventFields{in.Status, in.Message, in.City, in.Province, in.Country, times}
	return transport.One(ctx, s.api, call, decodeFulfillmentEvent)
}

// Get returns one event.
func (s FulfillmentEvents) Get(ctx context.Context, orderID, id carrierkit.ID) (*FulfillmentEvent, error) {
	call := transport.Call{Op: "get fulfillment event", Method: http.MethodGet, Path: fulfillmentEventPath, IDs: []carrierkit.ID{orderID, id}}
	return transport.One(ctx, s.api, call, decodeFulfillmentEvent)
}

// List returns an order's events.
func (s FulfillmentEvents) List(ctx context.Context, orderID carrierkit.ID) ([]FulfillmentEvent, error) {
	call := transport.Call{Op: "list fulfillment events", Method: http.MethodGet, Path: fulfillmentEventsPath, IDs: []carrierkit.ID{orderID}}
	return transport.List(ctx, s.api, call, decodeFulfillmentEvent)
}

// Delete removes an event.
func (s FulfillmentEvents) Delete(ctx context.Context, orderID, id carrierkit.ID) error {
	return s.api.Send(ctx, transport.Call{Op: "delete fulfillment event", Method: http.MethodDelete, Path: fulfillmentEventPath, IDs: []carrierkit.ID{orderID, id}})
}
