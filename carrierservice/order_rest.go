package carrierservice

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// DecodeOrder reads the body of an orders/… webhook. An odd value in a member that
// an order can do without counts as not sent. An odd price, weight or quantity is
// [carrierkit.ErrInvalid].
//
// A webhook does not say which of the buyer's details were withheld, so the
// order's Withheld is zero. [Orders.Get] knows.
func DecodeOrder(body []byte) (*ship.Order, error) {
	order, err := decodeRESTOrder(body)
	if err != nil {
		return nil, orders.Malformed(carrierkit.Shopify, err)
	}
	return order, nil
}

func decodeRESTOrder(body []byte) (*ship.Order, error) {
	if err := orders.CheckSize(body); err != nil {
		return nil, err
	}
	if wrapped, _ := wire.Member(body, "order"); len(wrapped) > 0 && wrapped[0] == '{' {
		body = wrapped // as the REST API returns it
	}
	w := restOrder{Order: ship.Order{Raw: body}}
	// The prices need the currency, which may come after them.
	_ = wire.Read(body, func(r *wire.Reader, name string) { // the next reading reports any fault
		if name == "currency" {
			w.Currency, _ = carrierkit.ParseCurrency(r.Text())
		}
	})
	switch err := wire.Read(body, w.member); {
	case err != nil:
		return nil, err
	case w.ID == "":
		return nil, errors.New("id: is missing, is not an id, or has been through a float")
	case w.partOf != "" && w.partOf != w.ID:
		return nil, fmt.Errorf("the body is a part of order %.60q, such as a fulfillment, and not the order", w.partOf)
	}
	w.Destination = withContact(w.Destination, w.phone, w.email)
	return &w.Order, nil
}

// restOrder is an order as a webhook and the REST API send it.
type restOrder struct {
	ship.Order
	partOf       carrierkit.ID
	phone, email string
}

func (w *restOrder) member(r *wire.Reader, name string) {
	switch name {
	case "id":
		w.ID = r.ID()
	case "order_id":
		w.partOf = r.ID()
	case "name":
		w.Name = readText(r)
	case "email":
		w.email = readText(r)
	case "phone":
		w.phone = readText(r)
	case "test":
		w.Test = r.Bool(false)
	case "created_at":
		w.CreatedAt = wire.OptionalTime(r.Text()).UTC()
	case "updated_at":
		w.UpdatedAt = wire.OptionalTime(r.Text()).UTC()
	case "cancelled_at":
		w.Cancelled = saysCancelled(r.Text())
	case "financial_status":
		w.Payment = paymentOf(r.Text())
	case "payment_gateway_names":
		w.Gateways = nil
		for range r.Elements() {
			if gateway := readText(r); gateway != "" {
				w.Gateways = append(w.Gateways, gateway)
			}
		}
	case "shipping_address":
		if r.Kind() == '{' {
			w.Destination = callback.Address(wire.Raw(r.TextOrJSON()))
		}
	case "line_items":
		w.Lines = nil
		r.Require('[') // anything else would read as an order with nothing to ship
		for range r.Elements() {
			w.Lines = append(w.Lines, w.readLine(r))
		}
	case "shipping_lines":
		w.ShippingLines = nil
		for range r.Elements() {
			w.ShippingLines = append(w.ShippingLines, w.readShippingLine(r))
		}
	}
}

// readText reads a string or a number. A boolean is some program's word for "none".
func readText(r *wire.Reader) string {
	if kind := r.Kind(); kind != '"' && kind != '0' {
		return ""
	}
	return r.Text()
}

func (w *restOrder) readLine(r *wire.Reader) ship.Line {
	line := ship.Line{Item: quote.Item{GramsUnknown: true}}
	var ordered int
	var hasOrdered, hasCurrent bool
	for name := range r.Members() {
		switch name {
		case "id":
			line.ID = r.ID()
		case "name":
			line.Name = cmp.Or(readText(r), line.Name)
		case "title":
			line.Name = cmp.Or(line.Name, readText(r))
		case "sku":
			line.SKU = readText(r)
		case "vendor":
			line.Vendor = readText(r)
		case "product_id":
			line.ProductID = r.ID()
		case "variant_id":
			line.VariantID = r.ID()
		case "quantity":
			ordered, hasOrdered = r.Int()
		case "current_quantity": // after edits and refunds
			line.Quantity, hasCurrent = r.Int()
		case "grams":
			grams, sent := r.Float()
			line.Grams, line.GramsUnknown = grams, !sent
		case "price":
			line.Price = w.readPrice(r)
		case "requires_shipping":
			line.NoShipping = !r.Bool(true)
		case "taxable":
			line.Taxable = r.Bool(false)
		case "fulfillment_service":
			line.FulfillmentService = readText(r)
		case "properties":
			line.Properties = callback.ReadProperties(r)
		}
	}
	if line.PriceUnknown = line.Price.IsZero(); !hasCurrent {
		line.Quantity = ordered
	}
	if !hasCurrent && !hasOrdered {
		r.FailMember("quantity", errors.New("is missing"))
	} else if name := negativeMember(&line.Item); name != "" {
		r.FailMember(name, errors.New("is negative"))
	}
	return line
}

func (w *restOrder) readShippingLine(r *wire.Reader) (line ship.ShippingLine) {
	for name := range r.Members() {
		switch name {
		case "id":
			line.ID = r.ID()
		case "source":
			line.Source = readText(r)
		case "code":
			line.Code = readText(r)
		case "title":
			line.Name = readText(r)
		case "price":
			line.Price = w.readPrice(r)
		case "is_removed":
			line.Removed = r.Bool(false)
		}
	}
	return line
}

func (w *restOrder) readPrice(r *wire.Reader) carrierkit.Money {
	price, err := parsePrice(r.TextOrJSON(), w.Currency)
	if err != nil {
		r.Fail(err)
	}
	return price
}
