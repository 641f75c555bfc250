package launchmystore

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// DecodeOrder reads the body of an orders/… webhook, with or without its older
// envelope. The units of its amounts and weights are not documented, so prices and
// weights are marked unknown and are only in Raw. A line's Quantity is 0 if not
// sent. The destination usually has a CountryName and no Country.
func DecodeOrder(body []byte) (*ship.Order, error) {
	if err := orders.CheckSize(body); err != nil {
		return nil, orders.Malformed(platform.Name, err)
	}
	var w wireOrderEvent
	data := within(body, "data")
	err := wire.Unmarshal(data, &w)
	if err == nil && w.Order == nil { // the command-line tool's test event is a bare order
		err = wire.Unmarshal(data, &w.Order)
	}
	if err == nil && (w.Order == nil || cmp.Or(w.Order.OrderID, w.Order.ID) == "") {
		err = errors.New("order.orderId: is missing")
	}
	if err != nil {
		return nil, orders.Malformed(platform.Name, err)
	}
	order := w.Order.order()
	order.Raw = body
	for _, p := range firstOf(w.Products, w.Order.Products, w.Order.Lines) {
		order.Lines = append(order.Lines, p.line())
	}
	if order.ShippingLines, err = w.shippingLines(); err != nil {
		return nil, orders.Malformed(platform.Name, err)
	}
	return order, nil
}

type wireOrderEvent struct {
	Order    *wireOrder         `json:"order"`
	Products []wireProduct      `json:"orderProducts"`
	Shipping []wireShippingLine `json:"shipping_lines,case:ignore"`
	wirePickup
}

type wirePickup struct {
	LocationID   carrierkit.ID `json:"pickupLocationId"`
	LocationName string        `json:"pickupLocationName"`
}

type wireOrder struct {
	OrderID  carrierkit.ID `json:"orderId"`
	ID       carrierkit.ID `json:"id"`
	Invoice  string        `json:"invoiceId"`
	Status   string        `json:"status"`
	Currency string        `json:"currency"`

	Name     string `json:"name"` // the buyer's, but in a bare order the order's
	Email    string `json:"email"`
	Phone    string `json:"mobileNumber"`
	Address1 string `json:"address"`
	Address2 string `json:"addressLine2"`
	City     string `json:"city"`
	State    string `json:"state"`
	Country  string `json:"country"`
	PinCode  string `json:"pinCode"`

	Products []wireProduct      `json:"orderProducts"`
	Lines    []wireProduct      `json:"line_items"`
	Shipping []wireShippingLine `json:"shipping_lines,case:ignore"`
	Method   wire.Raw           `json:"shippingMethod"`
	wirePickup
}

type wireMethod struct {
	Source string `json:"source"`
	Code   string `json:"serviceCode"`
	Name   string `json:"serviceName"`
	wirePickup
}

type wireProduct struct {
	OrderProductID carrierkit.ID `json:"orderProductId"`
	ID             carrierkit.ID `json:"id"`
	ProductID      carrierkit.ID `json:"productId,case:ignore"`
	VariantID      carrierkit.ID `json:"variantId,case:ignore"`
	Name           string        `json:"name"`
	Title          string        `json:"title"`
	SKU            string        `json:"sku"`
	Quantity       int           `json:"quantity"`
}

type wireShippingLine struct {
	Source wire.Raw `json:"source"` // null has a meaning that absence does not
	Code   string   `json:"code"`
	Title  string   `json:"title"`
}

func firstOf[T any](lists ...[]T) []T {
	for _, list := range lists {
		if len(list) > 0 {
			return list
		}
	}
	return nil
}

func (w *wireOrder) order() *ship.Order {
	currency, _ := carrierkit.ParseCurrency(w.Currency)
	order := &ship.Order{
		ID: cmp.Or(w.OrderID, w.ID), Name: w.Invoice, Currency: currency, Cancelled: w.Status == "canceled" || w.Status == "cancelled",
		Destination: quote.Address{
			Name: w.Name, Email: w.Email, Phone: w.Phone, Address1: w.Address1, Address2: w.Address2,
			City: w.City, Province: w.State, PostalCode: w.PinCode,
		},
	}
	callback.SetCountry(&order.Destination, w.Country)
	settleProvince(&order.Destination)
	if w.OrderID == "" {
		order.Name, order.Destination.Name = w.Name, ""
	}
	return order
}

func (p wireProduct) line() ship.Line {
	return ship.Line{ID: cmp.Or(p.OrderProductID, p.ID), Item: quote.Item{
		Name: cmp.Or(p.Name, p.Title), SKU: p.SKU, ProductID: p.ProductID, VariantID: p.VariantID,
		Quantity: p.Quantity, GramsUnknown: true, PriceUnknown: true,
	}}
}

// shippingLines gives an empty Source only to a null one, and only in an order that
// shows no sign of another carrier: such a line may be auto-pushed. Lines in doubt
// are left out.
func (w *wireOrderEvent) shippingLines() (lines []ship.ShippingLine, _ error) {
	var method wireMethod
	_ = wire.Unmarshal(w.Order.Method, &method) // its form for a merchant's rate is not documented
	doubt := method.Source == sourceLocalPickup
	for i, s := range firstOf(w.Shipping, w.Order.Shipping) {
		if s.Source == nil || string(s.Source) == `""` {
			doubt = true
			continue
		}
		line := ship.ShippingLine{Code: s.Code, Name: s.Title}
		if err := wire.Unmarshal(s.Source, &line.Source); err != nil {
			return nil, fmt.Errorf("shipping_lines[%d].source: is neither a string nor null", i)
		}
		if line.Name == "" && line.Code == method.Code {
			line.Name = method.Name
		}
		lines = append(lines, line)
	}
	if doubt {
		lines = slices.DeleteFunc(lines, func(l ship.ShippingLine) bool { return l.Source == "" })
	}
	if len(lines) == 0 && method.Source == sourceLocalPickup {
		lines = []ship.ShippingLine{{Source: sourceLocalPickup, Name: method.Name}}
	}
	pickup := cmp.Or(method.wirePickup, w.Order.wirePickup, w.wirePickup)
	for i := range lines {
		if lines[i].Source == sourceLocalPickup {
			lines[i].LocationID, lines[i].LocationName = pickup.LocationID, pickup.LocationName
		}
	}
	return lines, nil
}
