package shopline

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// read returns an order's parcels, without their routes.
func (s Parcels) read(ctx context.Context, orderID carrierkit.ID, c claim) ([]parcel, error) {
	return parcels.ReadWhole(func() ([]parcel, error) { return s.readOnce(ctx, orderID, c) })
}

// readOnce reads the parts first, so that no shipment that they count can be missing
// from the fulfillments.
func (s Parcels) readOnce(ctx context.Context, orderID carrierkit.ID, c claim) ([]parcel, error) {
	parts, err := transport.List(ctx, s.api, listParts(orderID), decodePart, "fulfillment_orders")
	if err != nil && !errors.Is(err, carrierkit.ErrNotFound) { // whether the order exists is Get's to say
		return nil, err
	}
	order, err := Orders{s.api}.Get(ctx, orderID)
	if err != nil || len(parts) == 0 {
		return nil, err
	}
	for _, p := range parts {
		if err := orders.CheckPart(order, p.OrderID); err != nil {
			return nil, s.api.Fail(opListParcels, carrierkit.ErrUnavailable, "%v", err)
		}
		if slices.ContainsFunc(p.Lines, func(l FulfillmentOrderLine) bool { return l.OrderLineID == "" }) {
			return nil, s.api.Fail(opListParcels, carrierkit.ErrUnavailable, "fulfillment order %.60q has a line with no line_item_id", p.ID)
		}
	}
	fulfillments, err := s.fulfillments(ctx, order, parts)
	if err != nil {
		return nil, err
	}
	delivered := map[carrierkit.ID]bool{}
	for _, f := range fulfillments {
		delivered[f.ID] = f.ShipmentStatus == EventDelivered
	}
	list, lines, origins := make([]parcel, len(parts)), orders.LinesByID(order), originsOf(order)
	for i, shipments := range attribute(parts, fulfillments, c) {
		parts[i].delivered = delivered
		parts[i].leaveFrom(origins)
		list[i] = s.parcel(order, lines, parts[i], shipments)
	}
	return list, nil
}

// leaveFrom gives a part that has no address for its origin the one that the order has.
func (p *part) leaveFrom(origins map[carrierkit.ID]quote.Address) {
	from, found := origins[p.LocationID]
	if found && p.Origin.Address1 == "" {
		orders.FillContact(&from, p.Origin)
		p.Origin, p.LocationName = from, cmp.Or(p.LocationName, from.Name)
	}
}

// fulfillments returns an order's fulfillments, the oldest first. The order's own
// list saves a call, if it accounts for all that has left the parts.
func (s Parcels) fulfillments(ctx context.Context, order *ship.Order, parts []part) ([]Fulfillment, error) {
	list, err := transport.Array(order.Raw, fulfillmentOf(order.ID), "fulfillments")
	if err != nil || !accountsFor(list, parts, order) {
		list, err = Fulfillments{s.api}.List(ctx, order.ID)
	}
	slices.SortStableFunc(list, func(a, b Fulfillment) int { return a.CreatedAt.Compare(b.CreatedAt) })
	return list, Orders{s.api}.unlessClosed(ctx, err)
}

func accountsFor(fulfillments []Fulfillment, parts []part, order *ship.Order) bool {
	unexplained := newLedger(parts, fulfillments).unexplained
	return !slices.ContainsFunc(order.Lines, func(l ship.Line) bool { return !l.NoShipping && unexplained[l.ID] > 0 })
}

var states = map[FulfillmentOrderStatus]ship.State{
	FulfillmentOrderOpen: ship.Open, FulfillmentOrderInProgress: ship.Open,
	FulfillmentOrderOnHold: ship.Held, FulfillmentOrderScheduled: ship.Held, FulfillmentOrderIncomplete: ship.Held,
	FulfillmentOrderClosed: ship.Shipped, FulfillmentOrderCancelled: ship.Cancelled,
}

// counted reports whether Remaining is what is left of the part's lines. While a
// part is held, nothing of it may count as fulfillable.
func (p *part) counted() bool {
	return !p.uncounted && (states[p.Status] != ship.Held || slices.ContainsFunc(p.Lines, func(l FulfillmentOrderLine) bool { return l.Remaining > 0 }))
}

func (s Parcels) parcel(order *ship.Order, lines map[carrierkit.ID]ship.Line, p part, shipments []ship.Shipment) parcel {
	out := ship.Parcel{
		Key:   ship.Key{Platform: platform.Name, Shop: s.api.Shop, OrderID: order.ID, PartID: p.ID},
		Order: order, State: states[p.Status], From: p.Origin, To: order.Destination, Shipments: shipments,
	}
	if out.To.Address1 == "" && out.To.StoreCode == "" && p.Destination.Address1 != "" { // otherwise the order's says more
		out.To = p.Destination
		orders.FillContact(&out.To, order.Destination)
	}
	orders.FillContact(&out.To, p.Destination)
	if out.State == ship.Shipped && !slices.ContainsFunc(shipments, func(s ship.Shipment) bool { return !s.Cancelled }) {
		out.State = ship.Cancelled // it was closed because its lines went elsewhere
	}
	counted, shipped := p.counted(), orders.Shipped(shipments)
	for i := range p.Lines {
		l := &p.Lines[i]
		if !counted {
			gone := min(l.Quantity, shipped[l.OrderLineID])
			l.Remaining, shipped[l.OrderLineID] = l.Quantity-gone, shipped[l.OrderLineID]-gone
		}
		line, known := lines[l.OrderLineID]
		if !known {
			line = ship.Line{ID: l.OrderLineID, Item: quote.Item{GramsUnknown: true, PriceUnknown: true}}
		}
		line.Quantity, line.HSCode, line.OriginCountry = l.Remaining, cmp.Or(l.HSCode, line.HSCode), cmp.Or(l.OriginCountry, line.OriginCountry)
		out.Lines = append(out.Lines, line)
	}
	parcels.Complete(&out)
	return parcel{Parcel: out, Native: p}
}
