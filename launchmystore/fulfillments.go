package launchmystore

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/ship"
)

// Fulfillment is one package of an order.
type Fulfillment struct {
	ID, OrderID carrierkit.ID
	Status      FulfillmentStatus
	Tracking    []ship.Tracking
	Lines       []ship.Quantity // nil where LaunchMyStore does not repeat them
	ServiceID   carrierkit.ID
	CreatedAt   time.Time
	Raw         []byte // the JSON that LaunchMyStore sent
}

// Ref returns what later calls name the fulfillment by.
func (f *Fulfillment) Ref() ship.Ref { return ship.Ref{OrderID: f.OrderID, FulfillmentID: f.ID} }

// FulfillmentStatus is how far a package has come. LaunchMyStore may have more.
type FulfillmentStatus string

// The statuses of a fulfillment.
const (
	FulfillmentPending   FulfillmentStatus = "pending"
	FulfillmentSuccess   FulfillmentStatus = "success"
	FulfillmentInTransit FulfillmentStatus = "in_transit"
	FulfillmentDelivered FulfillmentStatus = "delivered"
	FulfillmentFailed    FulfillmentStatus = "failed"
	FulfillmentCancelled FulfillmentStatus = "cancelled"
)

// FulfillmentCreate describes a package. An order is partial until its packages
// cover all of its lines, and shipped after that.
type FulfillmentCreate struct {
	OrderID        carrierkit.ID
	Lines          []ship.Quantity // nil ships the whole order
	Tracking       []ship.Tracking // at most one
	NotifyCustomer bool
	Status         FulfillmentStatus // empty is FulfillmentSuccess, which counts as shipped
	ServiceID      carrierkit.ID     // optional: a [FulfillmentService]'s
}

// Fulfillments ships orders. It is assumed to need the write_orders scope.
type Fulfillments struct{ api *transport.Client }

const fulfillmentsPath = "orders/{}/fulfillments.json"

// fulfillmentFields are in snake case in requests and older replies, and in camel
// case in newer replies.
type fulfillmentFields struct {
	Status    FulfillmentStatus `json:"status"`
	Number    string            `json:"tracking_number,omitzero,case:ignore"`
	Company   string            `json:"tracking_company,omitzero,case:ignore"`
	URL       string            `json:"tracking_url,omitzero,case:ignore"`
	ServiceID carrierkit.ID     `json:"service_id,omitzero,case:ignore"`
}

// fulfillmentOf decodes the fulfillments of one order.
func fulfillmentOf(orderID carrierkit.ID) transport.Decoder[Fulfillment] {
	return func(raw []byte) (Fulfillment, error) {
		var w struct {
			ID            carrierkit.ID         `json:"id"`
			FulfillmentID carrierkit.ID         `json:"fulfillmentId"`
			CreatedAt     time.Time             `json:"created_at,case:ignore"`
			Lines         []orders.SentQuantity `json:"line_items,case:ignore"`
			fulfillmentFields
		}
		if err := orders.Decode(raw, &w, &w.FulfillmentID, &w.ID); err != nil {
			return Fulfillment{}, err
		}
		lines, err := orders.ShippedLines(w.Lines)
		return Fulfillment{
			ID: w.FulfillmentID, OrderID: orderID, Status: w.Status, Lines: lines, ServiceID: w.ServiceID, CreatedAt: w.CreatedAt, Raw: raw,
			Tracking: orders.UsableTracking(ship.Tracking{Company: w.Company, Number: w.Number, URL: w.URL}),
		}, err
	}
}

func (f *Fulfillment) cancelled() bool { return orders.Word(f.Status) == string(FulfillmentCancelled) }

// shippedNothing is false for a pending fulfillment, since one that was just made may be so.
func (f *Fulfillment) shippedNothing() bool {
	return f.cancelled() || slices.Contains([]string{string(FulfillmentFailed), "failure", "error"}, orders.Word(f.Status))
}

// Create ships a package. LaunchMyStore deduplicates by tracking number within an
// order, so with one the call is repeated after a lost reply and then confirmed by
// listing. Without one, a lost reply is [carrierkit.ErrOutcomeUnknown].
//
// Give each package its own number: one that repeats another's ships nothing more,
// and may return that other package.
func (s Fulfillments) Create(ctx context.Context, in FulfillmentCreate) (*Fulfillment, error) {
	return s.create(ctx, in, true)
}

// create leaves a lost reply to its caller, unless repeat is set.
func (s Fulfillments) create(ctx context.Context, in FulfillmentCreate, repeat bool) (*Fulfillment, error) {
	call := transport.Call{Op: "create fulfillment", Method: http.MethodPost, Path: fulfillmentsPath, IDs: []carrierkit.ID{in.OrderID}}
	call.Invalid = errors.Join(orders.CheckOrderID(in.OrderID), orders.CheckLines(in.Lines), orders.CheckTracking(in.Tracking, 1))
	tracking := cmp.Or(in.Tracking...)
	call.Idempotent = repeat && tracking.Number != ""
	call.Body = struct {
		fulfillmentFields
		Lines  []orders.Quantity `json:"line_items,omitzero"`
		Notify bool              `json:"notify_customer"`
	}{
		fulfillmentFields{cmp.Or(in.Status, FulfillmentSuccess), tracking.Number, tracking.Company, tracking.URL, in.ServiceID},
		orders.WireQuantities(in.Lines), in.NotifyCustomer,
	}
	return ensure.Confirm(s.api, call.Op, func(alreadyDone func(*carrierkit.Error) bool) (created *Fulfillment, err error) {
		call.AlreadyDone = alreadyDone
		call.Read = func(r *transport.Reply) (err error) {
			if !r.Repeated { // what a repeat answers is not documented
				created, err = transport.Object(r.Body, named(fulfillmentOf(in.OrderID), "fulfillment"), "data")
			}
			return err
		}
		err = s.api.Send(ctx, call)
		return created, err
	}, func() (*Fulfillment, error) {
		all, err := s.List(ctx, in.OrderID)
		return ensure.Last(all, err, func(f *Fulfillment) bool {
			stands := !f.shippedNothing() || f.Status == in.Status
			return stands && cmp.Or(f.Tracking...).Number == pasted.Trim(tracking.Number)
		})
	})
}

// List returns an order's fulfillments.
func (s Fulfillments) List(ctx context.Context, orderID carrierkit.ID) ([]Fulfillment, error) {
	call := transport.Call{Op: "list fulfillments", Method: http.MethodGet, Path: fulfillmentsPath, IDs: []carrierkit.ID{orderID}}
	return transport.Collect(all(ctx, s.api, call, fulfillmentOf(orderID), "fulfillments"))
}

// Cancel cancels a fulfillment that has not been delivered, so that its items can
// be shipped again.
func (s Fulfillments) Cancel(ctx context.Context, ref ship.Ref) (*Fulfillment, error) {
	call := transport.Call{Op: "cancel fulfillment", Method: http.MethodPost, Path: "fulfillments/{}/cancel.json", IDs: []carrierkit.ID{ref.FulfillmentID}, Idempotent: true}
	return ensure.Confirm(s.api, call.Op, func(alreadyDone func(*carrierkit.Error) bool) (*Fulfillment, error) {
		call.AlreadyDone = alreadyDone
		return transport.One(ctx, s.api, call, named(fulfillmentOf(ref.OrderID), "fulfillment"), "data")
	}, func() (*Fulfillment, error) {
		all, err := s.List(ctx, ref.OrderID)
		return ensure.Last(all, err, func(f *Fulfillment) bool { return f.ID == ref.FulfillmentID && f.cancelled() })
	})
}
