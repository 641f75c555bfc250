package shopline

import (
	"context"
	"net/http"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// FulfillmentOrder is the part of an order that leaves from one location.
type FulfillmentOrder struct {
	ID, OrderID           carrierkit.ID
	Status                FulfillmentOrderStatus
	ServiceCode, RateName string
	Lines                 []FulfillmentOrderLine
	Raw                   []byte // the JSON that SHOPLINE sent
}

// FulfillmentOrderStatus is how far a fulfillment order has come. SHOPLINE does
// not list its values.
type FulfillmentOrderStatus string

// FulfillmentOrderLine is a line of a fulfillment order. Its ID, not the order
// line's, goes into [FulfillmentCreate.Lines] beside a FulfillmentOrderID.
type FulfillmentOrderLine struct {
	ID, OrderLineID carrierkit.ID
	Quantity        int
}

// FulfillmentOrders reads an order's parts.
type FulfillmentOrders struct{ api *transport.Client }

func decodeFulfillmentOrder(raw []byte) (FulfillmentOrder, error) {
	var w struct {
		ID      carrierkit.ID `json:"id"`
		OrderID carrierkit.ID `json:"order_id"`
		Status  string        `json:"status"`
		Method  wire.Raw      `json:"delivery_method"` // an object, or in places a string
		Lines   []struct {
			ID          carrierkit.ID `json:"id"`
			OrderLineID carrierkit.ID `json:"line_item_id"`
			Quantity    int           `json:"quantity"`
		} `json:"line_items"`
	}
	err := transport.Identified(raw, &w, &w.ID)
	part := FulfillmentOrder{ID: w.ID, OrderID: w.OrderID, Status: FulfillmentOrderStatus(w.Status), Raw: raw}
	if err == nil && w.Method.Kind() == '{' {
		var method struct {
			Code string `json:"service_code"`
			Name string `json:"shipping_rate_name"`
		}
		err = wire.Unmarshal(w.Method, &method)
		part.ServiceCode, part.RateName = method.Code, method.Name
	}
	for _, line := range w.Lines {
		part.Lines = append(part.Lines, FulfillmentOrderLine(line))
	}
	return part, err
}

// List returns an order's fulfillment orders.
func (s FulfillmentOrders) List(ctx context.Context, orderID carrierkit.ID) ([]FulfillmentOrder, error) {
	call := transport.Call{Op: "list fulfillment orders", Method: http.MethodGet, Path: "fulfillment_orders/{}/fulfillment_orders.json", IDs: []carrierkit.ID{orderID}}
	return transport.List(ctx, s.api, call, decodeFulfillmentOrder, "fulfillment_orders")
}
