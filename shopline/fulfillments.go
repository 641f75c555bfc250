package shopline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/ship"
)

// Fulfillment is a shipment of some or all of an order.
type Fulfillment struct {
	ID, OrderID carrierkit.ID
	Status      FulfillmentStatus
	// ShipmentStatus is where the parcel is, if SHOPLINE says.
	ShipmentStatus EventStatus
	Tracking       []ship.Tracking
	// Lines are what it shipped, under the order's line ids. They are nil where
	// SHOPLINE does not say, as in its reply to a change of tracking.
	Lines     []ship.Quantity
	CreatedAt time.Time
	Raw       []byte // the JSON that SHOPLINE sent
}

// Ref returns what later calls name the fulfillment by.
func (f *Fulfillment) Ref() ship.Ref { return ship.Ref{OrderID: f.OrderID, FulfillmentID: f.ID} }

// FulfillmentStatus says whether a fulfillment stands. SHOPLINE may add more.
type FulfillmentStatus string

// The statuses of a fulfillment.
const (
	FulfillmentSuccess   FulfillmentStatus = "success"
	FulfillmentCancelled FulfillmentStatus = "cancelled"
)

// FulfillmentCreate describes a shipment.
type FulfillmentCreate struct {
	OrderID carrierkit.ID
	// FulfillmentOrderID, if set, ships from that part of the order, and Lines are
	// then its lines rather than the order's.
	FulfillmentOrderID carrierkit.ID
	Lines              []ship.Quantity // nil is assumed to ship all that remains
	Tracking           []ship.Tracking // at most 10
	NotifyCustomer     bool
}

// TrackingUpdate replaces a fulfillment's tracking.
type TrackingUpdate struct {
	Tracking       []ship.Tracking // 1 to 10
	NotifyCustomer bool
}

// Fulfillments ships orders. It needs the write_orders and
// write_assigned_fulfillment_orders scopes.
type Fulfillments struct{ api *transport.Client }

const (
	fulfillmentsPath = "orders/{}/fulfillments.json"
	fulfillmentKey   = "fulfillment"
	maxTracking      = 10
)

type wireTracking struct {
	Company string `json:"tracking_company,omitzero"`
	Number  string `json:"tracking_number"`
	URL     string `json:"tracking_url,omitzero"`
}

type wireFulfillment struct {
	ID             carrierkit.ID `json:"id"`
	OrderID        carrierkit.ID `json:"order_id"`
	Status         string        `json:"status"`
	ShipmentStatus string        `json:"shipment_status"`
	Tracking       wire.Raw      `json:"tracking_info_list"`
	Numbers        []string      `json:"tracking_numbers"`
	CreatedAt      time.Time     `json:"created_at"`
	Lines          []struct {
		ID      carrierkit.ID `json:"id"`
		Shipped *int          `json:"fulfillment_quantity"` // its "quantity" is what was ordered
	} `json:"line_items"`
	wireTracking // in the reply to a cancel
}

// fulfillmentOf decodes the fulfillments of one order.
func fulfillmentOf(orderID carrierkit.ID) transport.Decoder[Fulfillment] {
	return func(raw []byte) (Fulfillment, error) {
		var w wireFulfillment
		if err := orders.Decode(raw, &w, &w.ID); err != nil {
			return Fulfillment{}, err
		}
		f := Fulfillment{
			ID: w.ID, OrderID: cmp.Or(w.OrderID, orderID), Status: FulfillmentStatus(orders.Word(w.Status)), ShipmentStatus: EventStatus(w.ShipmentStatus),
			Tracking: w.tracking(), CreatedAt: w.CreatedAt, Raw: raw,
		}
		if f.ShipmentStatus == "faliure" { // so spelled on a fulfillment, but not on an event
			f.ShipmentStatus = EventFailure
		}
		lines := make([]orders.SentQuantity, len(w.Lines))
		for i, line := range w.Lines {
			lines[i] = orders.SentQuantity{LineID: line.ID, Quantity: line.Shipped}
		}
		var err error
		f.Lines, err = orders.ShippedLines(lines)
		return f, err
	}
}

// tracking reads whichever of the three forms has a number.
func (w *wireFulfillment) tracking() (tracking []ship.Tracking) {
	var list []wireTracking
	_ = wire.UnmarshalForgiving(w.Tracking, &list) // what is not a list has no entries
	for _, t := range list {
		tracking = append(tracking, orders.UsableTracking(ship.Tracking(t))...)
	}
	if tracking != nil {
		return tracking
	}
	tracking = orders.UsableTracking(ship.Tracking(w.wireTracking))
	for _, number := range w.Numbers {
		if number != w.Number {
			tracking = append(tracking, orders.UsableTracking(ship.Tracking{Number: number})...)
		}
	}
	return tracking
}

type fulfillmentInput struct {
	Lines    []numberedLine `json:"line_items,omitzero"`
	Parts    []partInput    `json:"line_items_by_fulfillment_order,omitzero"`
	Tracking []wireTracking `json:"tracking_info_list,omitzero"`
	Notify   bool           `json:"notify_customer"`
}

// numberedLine has its id as a JSON number, though orders give it as a string.
type numberedLine struct {
	ID       wire.Raw `json:"id"`
	Quantity int      `json:"quantity"`
}

type partInput struct {
	ID    carrierkit.ID     `json:"fulfillment_order_id"`
	Lines []orders.Quantity `json:"fulfillment_order_line_items,omitzero"`
}

type fulfillmentBody struct {
	OrderID     carrierkit.ID    `json:"order_id,omitzero"`
	Fulfillment fulfillmentInput `json:"fulfillment"`
}

func newFulfillmentBody(tracking []ship.Tracking, notify bool) *fulfillmentBody {
	body := &fulfillmentBody{Fulfillment: fulfillmentInput{Notify: notify}}
	for _, t := range tracking {
		body.Fulfillment.Tracking = append(body.Fulfillment.Tracking, wireTracking(t))
	}
	return body
}

// Create ships some or all of an order. SHOPLINE does not deduplicate, so a lost
// reply is [carrierkit.ErrOutcomeUnknown]: look for the tracking number with
// [Fulfillments.List] before trying again.
func (s Fulfillments) Create(ctx context.Context, in FulfillmentCreate) (*Fulfillment, error) {
	body := newFulfillmentBody(in.Tracking, in.NotifyCustomer)
	call := transport.Call{Op: "create fulfillment", Method: http.MethodPost, Body: body, NamesObject: true}
	call.Invalid = errors.Join(orders.CheckOrderID(in.OrderID), orders.CheckLines(in.Lines), orders.CheckTracking(in.Tracking, maxTracking))
	if in.FulfillmentOrderID != "" {
		call.Path, body.OrderID = "fulfillments/fulfillments.json", in.OrderID
		body.Fulfillment.Parts = []partInput{{in.FulfillmentOrderID, orders.WireQuantities(in.Lines)}}
	} else if call.Invalid == nil {
		call.Path, call.IDs = fulfillmentsPath, []carrierkit.ID{in.OrderID}
		body.Fulfillment.Lines, call.Invalid = numberLines(in.Lines)
	}
	return transport.One(ctx, s.api, call, fulfillmentOf(in.OrderID), fulfillmentKey)
}

func numberLines(lines []ship.Quantity) (numbered []numberedLine, _ error) {
	for i, line := range lines {
		id, ok := wire.IDNumber(line.LineID)
		if !ok {
			return nil, fmt.Errorf("Lines[%d].LineID %.60q is not all digits", i, line.LineID)
		}
		numbered = append(numbered, numberedLine{id, line.Quantity})
	}
	return numbered, nil
}

// List returns an order's fulfillments, cancelled ones too.
func (s Fulfillments) List(ctx context.Context, orderID carrierkit.ID) ([]Fulfillment, error) {
	call := transport.Call{Op: "list fulfillments", Method: http.MethodGet, Path: fulfillmentsPath, IDs: []carrierkit.ID{orderID}}
	return transport.List(ctx, s.api, call, fulfillmentOf(orderID), "fulfillments")
}

// UpdateTracking replaces a fulfillment's tracking.
func (s Fulfillments) UpdateTracking(ctx context.Context, ref ship.Ref, in TrackingUpdate) (*Fulfillment, error) {
	call := transport.Call{
		// Of SHOPLINE's two paths, this one is documented to overwrite and to notify.
		Op: "update tracking", Method: http.MethodPost, Path: "fulfillments/{}/{}/update_tracking.json", IDs: orders.IDs(ref),
		Body: newFulfillmentBody(in.Tracking, in.NotifyCustomer), Idempotent: true,
	}
	call.Invalid = errors.Join(orders.CheckRef(ref), orders.RequireTracking(in.Tracking), orders.CheckTracking(in.Tracking, maxTracking))
	return transport.One(ctx, s.api, call, fulfillmentOf(ref.OrderID), fulfillmentKey)
}

// Cancel cancels a fulfillment, so that its items can be shipped again.
func (s Fulfillments) Cancel(ctx context.Context, ref ship.Ref) (*Fulfillment, error) {
	call := transport.Call{Op: "cancel fulfillment", Method: http.MethodPost, Path: "orders/{}/fulfillments/{}/cancel.json", IDs: orders.IDs(ref), Idempotent: true}
	call.Invalid = orders.CheckRef(ref)
	return ensure.Confirm(s.api, call.Op, func(alreadyDone func(*carrierkit.Error) bool) (*Fulfillment, error) {
		call.AlreadyDone = alreadyDone
		return transport.One(ctx, s.api, call, fulfillmentOf(ref.OrderID), fulfillmentKey)
	}, func() (*Fulfillment, error) {
		all, err := s.List(ctx, ref.OrderID)
		return ensure.Last(all, err, func(f *Fulfillment) bool { return f.ID == ref.FulfillmentID && f.Status == FulfillmentCancelled })
	})
}
