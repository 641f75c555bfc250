package nuvemshop

import (
	"context"
	"errors"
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

// FulfillmentOrder is one shipment of an order.
type FulfillmentOrder struct {
	ID, OrderID  carrierkit.ID
	Number       string
	Status       FulfillmentOrderStatus
	Origin       quote.Address // the assigned location's
	Destination  quote.Address // with the recipient's name, phone and email
	RecipientID  string        // the identity number that Rate.IDRequired asks for
	LocationID   carrierkit.ID
	LocationName string
	// Lines are under the order's line ids, where Nuvemshop gives those. Only the
	// order has their names and SKUs.
	Lines       []ship.Line
	Shipping    Shipping
	Tracking    ship.Tracking
	FulfilledAt time.Time
	Raw         []byte // the JSON that Nuvemshop sent
}

// Ref returns what later calls name the fulfillment order by.
func (f *FulfillmentOrder) Ref() ship.Ref { return ship.Ref{OrderID: f.OrderID, FulfillmentID: f.ID} }

// Shipping is the rate that the buyer chose.
type Shipping struct {
	Type                   ShippingType
	CarrierKind            string // "api" for an app's carrier
	CarrierID, AppID       carrierkit.ID
	CarrierName            string
	OptionCode, OptionName string
	Reference              string // the quoted rate's
	Price, MerchantPrice   carrierkit.Money
	Earliest, Latest       time.Time
	PickupLocationID       carrierkit.ID
	PickupLocationName     string
	PickupAddress          quote.Address
	// NotShippable marks a pickup from where the goods already are, which cannot be dispatched.
	NotShippable bool
}

// FulfillmentOrderStatus is how far a shipment has come. Nuvemshop may add more.
type FulfillmentOrderStatus string

// The statuses of a fulfillment order, which mostly moves forward only.
const (
	FulfillmentOrderUnpacked       FulfillmentOrderStatus = "UNPACKED"
	FulfillmentOrderInPreparation  FulfillmentOrderStatus = "IN_PREPARATION"
	FulfillmentOrderPacked         FulfillmentOrderStatus = "PACKED"
	FulfillmentOrderDispatched     FulfillmentOrderStatus = "DISPATCHED"
	FulfillmentOrderReadyForPickup FulfillmentOrderStatus = "READY_FOR_PICKUP"
	FulfillmentOrderDelivered      FulfillmentOrderStatus = "DELIVERED"
)

// FulfillmentOrderUpdate changes the fields that are set. To ship, set Status to
// [FulfillmentOrderDispatched] and give the Tracking.
type FulfillmentOrderUpdate struct {
	Status         FulfillmentOrderStatus
	Tracking       *ship.Tracking // an empty Number or URL clears it
	NotifyCustomer bool           // of the Tracking, which it needs
}

// FulfillmentOrders reads and dispatches an order's shipments. It needs the
// write_fulfillment_orders scope.
type FulfillmentOrders struct{ api *transport.Client }

const fulfillmentOrderPath = "orders/{}/fulfillment-orders/{}"

// List returns an order's fulfillment orders. Nuvemshop makes them a moment after
// the order, so none may mean "not yet".
func (s FulfillmentOrders) List(ctx context.Context, orderID carrierkit.ID) ([]FulfillmentOrder, error) {
	call := transport.Call{Op: "list fulfillment orders", Method: http.MethodGet, Path: "orders/{}/fulfillment-orders", IDs: []carrierkit.ID{orderID}}
	return transport.List(ctx, s.api, call, fulfillmentOrderOf(orderID))
}

// Get returns one fulfillment order.
func (s FulfillmentOrders) Get(ctx context.Context, ref ship.Ref) (*FulfillmentOrder, error) {
	call := transport.Call{Op: "get fulfillment order", Method: http.MethodGet, Path: fulfillmentOrderPath, IDs: orders.IDs(ref)}
	return transport.One(ctx, s.api, call, fulfillmentOrderOf(ref.OrderID))
}

type fulfillmentOrderInput struct {
	Status   FulfillmentOrderStatus `json:"status,omitzero"`
	Tracking *trackingInput         `json:"tracking_info,omitzero"`
}

type trackingInput struct {
	Code   *string `json:"code"`
	URL    *string `json:"url"`
	Notify bool    `json:"notify_customer"`
}

// Update changes a fulfillment order. It sets a state rather than adding a
// shipment, so it is repeated after a lost reply.
func (s FulfillmentOrders) Update(ctx context.Context, ref ship.Ref, in FulfillmentOrderUpdate) (*FulfillmentOrder, error) {
	return s.update(ctx, ref, in, true)
}

// update leaves a lost reply to its caller, unless repeat is set.
func (s FulfillmentOrders) update(ctx context.Context, ref ship.Ref, in FulfillmentOrderUpdate, repeat bool) (*FulfillmentOrder, error) {
	body := fulfillmentOrderInput{Status: in.Status}
	call := transport.Call{Op: "update fulfillment order", Method: http.MethodPatch, Path: fulfillmentOrderPath, IDs: orders.IDs(ref), Body: &body, Idempotent: repeat}
	if t := in.Tracking; t != nil {
		body.Tracking = &trackingInput{wire.OrNull(t.Number), wire.OrNull(t.URL), in.NotifyCustomer}
		call.Invalid = valid.UTF8("Tracking.Number", t.Number)
		if call.Invalid == nil && t.URL != "" {
			call.Invalid = valid.URL("Tracking.URL", t.URL, false)
		}
	} else if in.NotifyCustomer {
		call.Invalid = errors.New("NotifyCustomer needs Tracking, which is what Nuvemshop tells the customer of")
	}
	return ensure.Confirm(s.api, call.Op, func(alreadyDone func(*carrierkit.Error) bool) (*FulfillmentOrder, error) {
		call.AlreadyDone = alreadyDone
		return transport.One(ctx, s.api, call, fulfillmentOrderOf(ref.OrderID))
	}, func() (*FulfillmentOrder, error) {
		now, err := s.Get(ctx, ref)
		if err != nil || !in.appliedTo(now) {
			return nil, err
		}
		return now, nil
	})
}

func (in FulfillmentOrderUpdate) appliedTo(f *FulfillmentOrder) bool {
	t := in.Tracking
	return (in.Status == "" || in.Status == f.Status) && (t == nil || t.Number == f.Tracking.Number && t.URL == f.Tracking.URL)
}
