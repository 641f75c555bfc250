package carrierservice

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// partBuilder makes parcels of all that was read about one order.
type partBuilder struct {
	partsNode
	orderNode orderNode
	order     *ship.Order
	shop      string
}

func (b *partBuilder) build() (_ []part, err error) {
	labelLines := b.labelLines()
	parts := make([]part, len(b.Parts.Nodes))
	for i := range parts {
		if parts[i], err = b.part(&b.Parts.Nodes[i], labelLines); err != nil {
			return nil, unreadable{fmt.Errorf("fulfillmentOrders[%d].%w", i, err)}
		}
	}
	addShipments(parts, b.Fulfillments)
	for i := range parts {
		parts[i].State = stateOf(&parts[i], b.Parts.Nodes[i].Actions)
		parcels.Complete(&parts[i].Parcel)
	}
	return parts, nil
}

// labelLines returns the order's lines by id, as a customs form wants them.
func (b *partBuilder) labelLines() map[carrierkit.ID]ship.Line {
	lines := make(map[carrierkit.ID]ship.Line, len(b.order.Lines))
	for i, line := range b.order.Lines {
		w := &b.orderNode.Lines.Nodes[i]
		if paid := w.Discounted.Shop.money(); !paid.IsZero() {
			line.Price, line.PriceUnknown = paid, false
		}
		line.HSCode, line.OriginCountry = w.Variant.Customs.HSCode, w.Variant.Customs.Country
		lines[line.ID] = line
	}
	return lines
}

func (b *partBuilder) part(w *partNode, labelLines map[carrierkit.ID]ship.Line) (p part, _ error) {
	if w.ID == "" {
		return p, errors.New("id: is missing")
	}
	p.Key = ship.Key{Platform: carrierkit.Shopify, Shop: b.shop, OrderID: b.order.ID, PartID: shopify.Bare(w.ID)}
	p.Order, p.From, p.To = b.order, w.origin(), b.destination(w)
	p.Incoterm = w.Duties.Incoterm
	p.Native.FulfillmentOrder = FulfillmentOrder{
		ID: p.Key.PartID, OrderID: p.Key.OrderID, Status: w.Status, DeliveryMethod: w.Method.Type,
		ServiceCode: w.Method.Code, RateName: w.Method.Name, LocationID: p.From.LocationID, LocationName: p.From.Name,
	}
	at := map[carrierkit.ID]int{} // a part can hold one of the order's lines more than once
	for i := range w.Lines.Nodes {
		l := &w.Lines.Nodes[i]
		line, err := l.line(labelLines)
		if err != nil {
			return p, fmt.Errorf("lineItems[%d].%w", i, err)
		}
		p.Native.Lines = append(p.Native.Lines, FulfillmentOrderLine{shopify.Bare(l.ID), line.ID, l.SKU, l.Quantity, line.Quantity})
		if l.Rate != nil && l.Quantity > 0 && !line.NoShipping {
			p.Native.rates = append(p.Native.rates, l.Rate.line())
		}
		if j, seen := at[line.ID]; seen {
			p.Lines[j].Quantity += line.Quantity
		} else {
			at[line.ID], p.Lines = len(p.Lines), append(p.Lines, line)
		}
	}
	return p, nil
}

// line returns what remains of a part's line.
func (w *partLineNode) line(labelLines map[carrierkit.ID]ship.Line) (ship.Line, error) {
	id := shopify.Bare(w.OrderLine.ID)
	if id == "" {
		return ship.Line{}, errors.New("lineItem: is missing")
	}
	line, known := labelLines[id]
	if !known { // added by an edit between two pages
		line = ship.Line{ID: id, Item: quote.Item{Name: w.Title, SKU: w.SKU, GramsUnknown: true}}
	}
	if w.RequiresShipping != nil {
		line.NoShipping = !*w.RequiresShipping
	}
	figures := orders.Figures{Quantity: w.Remaining, Price: line.Price, Grams: w.Weight.grams()}
	if figures.Grams == nil && !line.GramsUnknown {
		figures.Grams = new(line.Grams)
	}
	err := figures.Fill(&line.Item)
	return line, err
}

func (w *partNode) origin() quote.Address {
	from := withRegionOf(w.Origin.address(), w.Origin.Location.Address.address())
	from.LocationID = shopify.Bare(w.Origin.Location.ID)
	return from
}

func (b *partBuilder) destination(w *partNode) quote.Address {
	ordered := b.order.Destination
	if w.Destination == nil {
		return ordered
	}
	to := withRegionOf(w.Destination.address(), ordered)
	if sameText(to.Address1, ordered.Address1) && sameText(to.PostalCode, ordered.PostalCode) && sameText(to.City, ordered.City) && to.Country == ordered.Country {
		to.Coordinates, to.Phone = ordered.Coordinates, cmp.Or(to.Phone, ordered.Phone)
	}
	orders.FillContact(&to, b.orderNode.contact())
	return to
}

// withRegionOf adds what a part's addresses lack, the country's name and the
// province's code, as far as a fuller address lies in the same ones.
func withRegionOf(a, fuller quote.Address) quote.Address {
	if a.Country == fuller.Country {
		if a.CountryName = fuller.CountryName; sameText(a.Province, fuller.Province) {
			a.ProvinceCode = fuller.ProvinceCode
		}
	}
	return a
}

func sameText(a, b string) bool { return strings.EqualFold(strings.TrimSpace(a), strings.TrimSpace(b)) }

func stateOf(p *part, actions actionNodes) ship.State {
	switch p.Native.Status {
	case FulfillmentOrderOpen, FulfillmentOrderInProgress:
		if actions != nil && !actions.canFulfill() {
			return ship.OtherService
		}
		return ship.Open
	case FulfillmentOrderOnHold, FulfillmentOrderScheduled, FulfillmentOrderIncomplete:
		return ship.Held
	case FulfillmentOrderCancelled:
		return ship.Cancelled
	case FulfillmentOrderClosed:
		// Its remaining quantities say nothing: after a cancelled fulfillment it shows
		// them again, though a new part holds them.
		if slices.ContainsFunc(p.Shipments, func(s ship.Shipment) bool { return !s.Cancelled }) {
			return ship.Shipped
		}
		return ship.Cancelled
	}
	return ""
}
