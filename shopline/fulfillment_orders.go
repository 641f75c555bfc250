package shopline

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
)

// FulfillmentOrder is the part of an order that leaves from one location.
type FulfillmentOrder struct {
	ID, OrderID           carrierkit.ID
	Status                FulfillmentOrderStatus
	ServiceCode, RateName string
	Lines                 []FulfillmentOrderLine
	Raw                   []byte // the JSON that SHOPLINE sent

	Fulfillable    bool // a fulfillment can be created for it now
	DeliveryMethod DeliveryMethod
	LocationID     carrierkit.ID
	LocationName   string
	// Origin is the location's address, which SHOPLINE may leave empty here.
	Origin, Destination quote.Address
}

// FulfillmentOrderStatus is how far a fulfillment order has come. SHOPLINE may add more.
type FulfillmentOrderStatus string

// The statuses of a fulfillment order.
const (
	FulfillmentOrderOpen       FulfillmentOrderStatus = "open"
	FulfillmentOrderInProgress FulfillmentOrderStatus = "in_progress"
	FulfillmentOrderOnHold     FulfillmentOrderStatus = "on_hold"
	FulfillmentOrderScheduled  FulfillmentOrderStatus = "scheduled"
	FulfillmentOrderIncomplete FulfillmentOrderStatus = "incomplete"
	FulfillmentOrderClosed     FulfillmentOrderStatus = "closed"
	FulfillmentOrderCancelled  FulfillmentOrderStatus = "cancelled"
)

// DeliveryMethod is how goods reach the buyer. SHOPLINE may add more.
type DeliveryMethod string

// The delivery methods.
const (
	DeliveryShipping    DeliveryMethod = "shipping"
	DeliveryLocalPickup DeliveryMethod = "pick_up"
	DeliveryLocal       DeliveryMethod = "local"
	DeliveryRetail      DeliveryMethod = "retail"
	DeliveryNone        DeliveryMethod = "none"
)

// FulfillmentOrderLine is a line of a fulfillment order. Its ID, not the order
// line's, goes into [FulfillmentCreate.Lines] beside a FulfillmentOrderID.
type FulfillmentOrderLine struct {
	ID, OrderLineID carrierkit.ID
	Quantity        int
	Remaining       int // of Quantity, still to ship

	HSCode, OriginCountry string
}

// FulfillmentOrders reads an order's parts.
type FulfillmentOrders struct{ api *transport.Client }

type wireFulfillmentOrder struct {
	ID          carrierkit.ID `json:"id"`
	OrderID     carrierkit.ID `json:"order_id"`
	Status      string        `json:"status"`
	Actions     []string      `json:"supported_actions"`
	Method      wire.Raw      `json:"delivery_method"` // an object, or in places a string
	LocationID  carrierkit.ID `json:"assigned_location_id"`
	Location    wireAddress   `json:"assigned_location"`
	Destination wireAddress   `json:"destination"`
	Lines       []struct {
		ID          carrierkit.ID `json:"id"`
		OrderLineID carrierkit.ID `json:"line_item_id"`
		Quantity    *int          `json:"quantity"`
		Remaining   *int          `json:"fulfillable_quantity"`
		wireCustoms
	} `json:"line_items"`
}

// part is a fulfillment order, with what [FulfillmentOrder] has no place for.
type part struct {
	FulfillmentOrder
	uncounted bool                   // SHOPLINE did not say what remains of its lines
	delivered map[carrierkit.ID]bool // of the order's fulfillments
}

func decodePart(raw []byte) (part, error) {
	var w wireFulfillmentOrder
	if err := orders.Decode(raw, &w, &w.ID); err != nil {
		return part{}, err
	}
	var method struct {
		Type string `json:"method_type"`
		Code string `json:"service_code"`
		Name string `json:"shipping_rate_name"`
	}
	_ = wire.UnmarshalForgiving(w.Method, &method.Type) // either may be missing
	_ = wire.UnmarshalForgiving(w.Method, &method)
	status := FulfillmentOrderStatus(orders.Word(w.Status))
	open := status == FulfillmentOrderOpen || status == FulfillmentOrderInProgress
	p := part{FulfillmentOrder: FulfillmentOrder{
		ID: w.ID, OrderID: w.OrderID, Status: status, ServiceCode: method.Code, RateName: method.Name, DeliveryMethod: DeliveryMethod(orders.Word(method.Type)),
		Fulfillable: slices.Contains(w.Actions, "create_fulfillment") || w.Actions == nil && open,
		LocationID:  cmp.Or(w.LocationID, w.Location.LocationID), LocationName: w.Location.Name,
		Origin: w.Location.address(), Destination: w.Destination.address(), Raw: raw,
	}}
	p.Origin.LocationID = p.LocationID
	for i, l := range w.Lines {
		quantity := cmp.Or(l.Quantity, l.Remaining)
		if quantity == nil || *quantity < 0 || l.Remaining != nil && *l.Remaining < 0 {
			return part{}, fmt.Errorf("line_items[%d].quantity: is missing or negative", i)
		}
		line := FulfillmentOrderLine{ID: l.ID, OrderLineID: l.OrderLineID, Quantity: *quantity, HSCode: l.HSCode, OriginCountry: l.OriginCountry}
		if l.Remaining != nil {
			line.Remaining = *l.Remaining
		} else if p.uncounted = true; status == FulfillmentOrderOpen {
			line.Remaining = line.Quantity
		}
		p.Lines = append(p.Lines, line)
	}
	return p, nil
}

func listParts(orderID carrierkit.ID) transport.Call {
	return transport.Call{Op: "list fulfillment orders", Method: http.MethodGet, Path: "fulfillment_orders/{}/fulfillment_orders.json", IDs: []carrierkit.ID{orderID}}
}

// List returns an order's fulfillment orders.
func (s FulfillmentOrders) List(ctx context.Context, orderID carrierkit.ID) ([]FulfillmentOrder, error) {
	return transport.List(ctx, s.api, listParts(orderID), func(raw []byte) (FulfillmentOrder, error) {
		p, err := decodePart(raw)
		return p.FulfillmentOrder, err
	}, "fulfillment_orders")
}
