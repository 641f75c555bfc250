package carrierservice

import (
	"context"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// FulfillmentOrder is the part of an order that leaves from one location.
type FulfillmentOrder struct {
	ID, OrderID carrierkit.ID
	Status      FulfillmentOrderStatus
	// Fulfillable says that Shopify would accept a fulfillment for it now.
	Fulfillable           bool
	DeliveryMethod        DeliveryMethod
	ServiceCode, RateName string
	LocationID            carrierkit.ID
	LocationName          string
	Lines                 []FulfillmentOrderLine
	Raw                   []byte // the JSON that Shopify sent, with the first page of lines
}

// FulfillmentOrderLine is a line of a fulfillment order. Its ID, not the order
// line's, goes into [FulfillmentCreate.Lines].
type FulfillmentOrderLine struct {
	ID, OrderLineID carrierkit.ID
	SKU             string
	Quantity        int
	Remaining       int // not yet fulfilled
}

// FulfillmentOrderStatus is how far a fulfillment order has come. Shopify may add more.
type FulfillmentOrderStatus string

// The statuses of a fulfillment order.
const (
	FulfillmentOrderOpen       FulfillmentOrderStatus = "OPEN"
	FulfillmentOrderInProgress FulfillmentOrderStatus = "IN_PROGRESS"
	FulfillmentOrderScheduled  FulfillmentOrderStatus = "SCHEDULED"
	FulfillmentOrderOnHold     FulfillmentOrderStatus = "ON_HOLD"
	FulfillmentOrderIncomplete FulfillmentOrderStatus = "INCOMPLETE"
	FulfillmentOrderClosed     FulfillmentOrderStatus = "CLOSED"
	FulfillmentOrderCancelled  FulfillmentOrderStatus = "CANCELLED"
)

// DeliveryMethod is how goods reach the buyer. Shopify may add more.
type DeliveryMethod string

// The delivery methods.
const (
	DeliveryShipping    DeliveryMethod = "SHIPPING"
	DeliveryLocal       DeliveryMethod = "LOCAL"
	DeliveryLocalPickup DeliveryMethod = "PICK_UP"
	DeliveryPickupPoint DeliveryMethod = "PICKUP_POINT"
	DeliveryRetail      DeliveryMethod = "RETAIL"
	DeliveryNone        DeliveryMethod = "NONE"
)

// FulfillmentOrders reads an order's parts. Shopify silently leaves out those that
// the app's fulfillment order scopes do not cover. Reading a location's id needs
// the read_locations scope.
type FulfillmentOrders struct{ api *shopify.Client }

const (
	orderType            = "Order"
	fulfillmentOrderType = "FulfillmentOrder"
	lineFields           = `nodes { id sku totalQuantity remainingQuantity lineItem { id } } ` + pageInfo

	// The page sizes keep the cost under the cap even if it were their product.
	listFulfillmentOrdersQuery = `query ListFulfillmentOrders($id: ID!, $after: String) { order(id: $id) { fulfillmentOrders(first: 7, after: $after) { nodes { ` +
		`id orderId status supportedActions { action } deliveryMethod { methodType serviceCode presentedName } assignedLocation { name location { id } } ` +
		`lineItems(first: 50) { ` + lineFields + ` } } ` + pageInfo + ` } } }`
	orderOfPartQuery = `query GetOrderOfFulfillmentOrder($id: ID!) { fulfillmentOrder(id: $id) { orderId } }`
	listLinesQuery   = `query ListFulfillmentOrderLines($id: ID!, $after: String) { fulfillmentOrder(id: $id) { lineItems(first: 250, after: $after) { ` + lineFields + ` } } }`
)

type reference struct {
	ID carrierkit.ID `json:"id"`
}

type actionNodes []struct {
	Action string `json:"action"`
}

func (w actionNodes) canFulfill() bool {
	for _, a := range w {
		if a.Action == "CREATE_FULFILLMENT" {
			return true
		}
	}
	return false
}

type methodNode struct {
	Type DeliveryMethod `json:"methodType"`
	Code string         `json:"serviceCode"`
	Name string         `json:"presentedName"`
}

// partialFulfillmentOrder may still lack the lines after a cursor.
type partialFulfillmentOrder struct {
	FulfillmentOrder
	moreLines string
}

func decodeFulfillmentOrder(raw []byte) (partialFulfillmentOrder, error) {
	var w struct {
		ID       carrierkit.ID `json:"id"`
		OrderID  carrierkit.ID `json:"orderId"`
		Status   string        `json:"status"`
		Actions  actionNodes   `json:"supportedActions"`
		Method   methodNode    `json:"deliveryMethod"`
		Assigned struct {
			Name     string    `json:"name"`
			Location reference `json:"location"`
		} `json:"assignedLocation"`
		Lines shopify.Connection `json:"lineItems"`
	}
	err := shopify.Node(raw, &w, &w.ID)
	part := partialFulfillmentOrder{FulfillmentOrder: FulfillmentOrder{
		ID: w.ID, OrderID: shopify.Bare(w.OrderID), Status: FulfillmentOrderStatus(w.Status), Fulfillable: w.Actions.canFulfill(),
		DeliveryMethod: w.Method.Type, ServiceCode: w.Method.Code, RateName: w.Method.Name,
		LocationID: shopify.Bare(w.Assigned.Location.ID), LocationName: w.Assigned.Name, Raw: raw,
	}}
	if err == nil {
		part.Lines, err = transport.DecodeEach(w.Lines.Nodes, decodeFulfillmentOrderLine)
	}
	if err == nil {
		part.moreLines, err = w.Lines.PageInfo.Next()
	}
	return part, err
}

func decodeFulfillmentOrderLine(raw []byte) (FulfillmentOrderLine, error) {
	var w struct {
		ID        carrierkit.ID `json:"id"`
		SKU       string        `json:"sku"`
		Quantity  int           `json:"totalQuantity"`
		Remaining int           `json:"remainingQuantity"`
		OrderLine reference     `json:"lineItem"`
	}
	err := shopify.Node(raw, &w, &w.ID)
	return FulfillmentOrderLine{w.ID, shopify.Bare(w.OrderLine.ID), w.SKU, w.Quantity, w.Remaining}, err
}

// List returns an order's fulfillment orders with all their lines. Shopify makes
// them a moment after the order, so none may mean "not yet".
func (s FulfillmentOrders) List(ctx context.Context, orderID carrierkit.ID) ([]FulfillmentOrder, error) {
	const op = "list fulfillment orders"
	gid, err := shopify.GID(orderType, orderID)
	if err != nil {
		return nil, s.api.Invalid(op, "%w", err)
	}
	partials, err := shopify.List(ctx, s.api, op, listFulfillmentOrdersQuery, shopify.Variables{"id": gid}, decodeFulfillmentOrder, "order", "fulfillmentOrders")
	if err != nil {
		return nil, err
	}
	parts := make([]FulfillmentOrder, len(partials))
	for i, p := range partials {
		if p.moreLines != "" {
			from := shopify.Variables{"id": shopify.Global(fulfillmentOrderType, p.ID), "after": p.moreLines}
			more, err := shopify.List(ctx, s.api, op, listLinesQuery, from, decodeFulfillmentOrderLine, "fulfillmentOrder", "lineItems")
			if err != nil {
				return nil, err
			}
			p.Lines = append(p.Lines, more...)
		}
		parts[i] = p.FulfillmentOrder
	}
	return parts, nil
}

// OrderID returns the id of a fulfillment order's order, which the
// fulfillment_orders/… webhooks do not give. A fulfillment order that is unknown,
// or that the app's scopes do not cover, is [carrierkit.ErrNotFound].
func (s FulfillmentOrders) OrderID(ctx context.Context, id carrierkit.ID) (carrierkit.ID, error) {
	op := shopify.ByID("get fulfillment order", orderOfPartQuery, fulfillmentOrderType, id)
	orderID, err := shopify.One(ctx, s.api, op, func(raw []byte) (carrierkit.ID, error) {
		var w struct {
			OrderID carrierkit.ID `json:"orderId"`
		}
		err := shopify.Node(raw, &w, &w.OrderID)
		return w.OrderID, err
	}, "fulfillmentOrder")
	if err != nil {
		return "", err
	}
	return *orderID, nil
}
