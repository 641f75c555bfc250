package launchmystore

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// DecodeOrder reads the body of an orders/… webhook or an order from the API, with
// or without an envelope. The units of a webhook's amounts and weights are not
// documented, so its prices and weights are marked unknown and are only in Raw. Its
// lines' Quantity is 0 if not sent, and its destination usually has a CountryName
// and no Country.
func DecodeOrder(body []byte) (*ship.Order, error) {
	order, err := decodeOrder(unwrapOrder(body))
	if err != nil {
		return nil, orders.Malformed(platform.Name, err)
	}
	order.Raw = body
	return &order, nil
}

// unwrapOrder takes off an envelope, and tells the API's form of an order from a webhook's.
func unwrapOrder(body []byte) (data []byte, fromAPI bool) {
	var envelope struct {
		Topic string `json:"topic"`
	}
	_ = wire.UnmarshalForgiving(body, &envelope) // a broken body fails when it is decoded
	data = orders.Unwrap(body, "data")
	number, _ := wire.Member(orders.Unwrap(data, "order"), "order_number")
	return data, number != nil && envelope.Topic == ""
}

func decodeAPIOrder(raw []byte) (ship.Order, error) { return decodeOrder(raw, true) }

func decodeOrder(data []byte, fromAPI bool) (ship.Order, error) {
	var w wireOrderEvent
	err := orders.CheckSize(data)
	if err == nil {
		err = wire.UnmarshalForgiving(data, &w)
	}
	if err == nil && cmp.Or(w.Order.OrderID, w.Order.ID) == "" { // the API's order is bare, and so is a test event
		err = wire.UnmarshalForgiving(data, &w.Order)
	}
	if err == nil && cmp.Or(w.Order.OrderID, w.Order.ID) == "" {
		err = errors.New("order.orderId: is missing")
	}
	if err != nil {
		return ship.Order{}, err
	}
	order := w.Order.order(fromAPI)
	order.Raw = data
	for i, p := range firstOf(w.Products, w.Order.Products, w.Order.Lines) {
		line, err := p.line(order.Currency, fromAPI)
		if err != nil {
			return ship.Order{}, fmt.Errorf("line_items[%d].%w", i, err)
		}
		order.Lines = append(order.Lines, line)
	}
	order.ShippingLines = w.shippingLines()
	return order, nil
}

type wireOrderEvent struct {
	Order    wireOrder     `json:"order"`
	Products []wireProduct `json:"orderProducts"`
	Shipping wire.Raw      `json:"shipping_lines,case:ignore"`
	wirePickup
}

type wirePickup struct {
	LocationID   carrierkit.ID `json:"pickupLocationId"`
	LocationName string        `json:"pickupLocationName"`
}

type wireOrder struct {
	OrderID  carrierkit.ID `json:"orderId"`
	ID       carrierkit.ID `json:"id"`
	Invoice  string        `json:"invoiceId,case:ignore"`
	Number   string        `json:"order_number"`
	Status   string        `json:"status"`
	Currency string        `json:"currency"`
	Total    wire.Raw      `json:"total_price"`

	Payment     string    `json:"financial_status,case:ignore"`
	Gateway     string    `json:"paymentMethod,case:ignore"`
	Gateways    []string  `json:"payment_gateway_names"`
	CreatedAt   time.Time `json:"createdAt,case:ignore"`
	UpdatedAt   time.Time `json:"updatedAt,case:ignore"`
	CancelledAt wire.Raw  `json:"cancelledAt,case:ignore"`

	// The API has the address here, and a webhook in the members that follow.
	Address    wire.Raw `json:"shipping_address,case:ignore"`
	OrderPhone string   `json:"phone"`

	Name     string `json:"name"` // the buyer's, but in a bare order the order's
	Email    string `json:"email"`
	Phone    string `json:"mobileNumber"`
	Address1 string `json:"address"`
	Address2 string `json:"addressLine2"`
	City     string `json:"city"`
	State    string `json:"state"`
	Country  string `json:"country"`
	PinCode  string `json:"pinCode"`

	Products []wireProduct `json:"orderProducts"`
	Lines    []wireProduct `json:"line_items"`
	Shipping wire.Raw      `json:"shipping_lines,case:ignore"`
	Method   wireMethod    `json:"shippingMethod,case:ignore"`
	wirePickup
}

type wireMethod struct {
	Source string `json:"source"`
	Handle string `json:"appHandle,case:ignore"`
	Code   string `json:"serviceCode,case:ignore"`
	Name   string `json:"serviceName,case:ignore"`
	wirePickup
}

type wireProduct struct {
	OrderProductID   carrierkit.ID `json:"orderProductId"`
	ID               carrierkit.ID `json:"id"`
	ProductID        carrierkit.ID `json:"productId,case:ignore"`
	VariantID        carrierkit.ID `json:"variantId,case:ignore"`
	Name             string        `json:"name"`
	Title            string        `json:"title"`
	SKU              string        `json:"sku"`
	Quantity         *int          `json:"quantity"`
	Price            wire.Raw      `json:"price"`
	Grams            wire.Raw      `json:"grams"`
	RequiresShipping *bool         `json:"requires_shipping,case:ignore"`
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

func (w *wireOrder) order(fromAPI bool) ship.Order {
	currency := orders.Currency(w.Currency)
	status := orders.Word(w.Status)
	order := ship.Order{
		ID: cmp.Or(w.OrderID, w.ID), Name: cmp.Or(w.Invoice, w.Number), Currency: currency, Cancelled: status == "cancelled" || orders.Happened(w.CancelledAt),
		Destination: w.destination(), Gateways: append([]string(nil), w.Gateways...), CreatedAt: w.CreatedAt, UpdatedAt: w.UpdatedAt,
	}
	if w.OrderID == "" {
		order.Name = cmp.Or(w.Invoice, w.Name, w.Number)
	}
	if w.Gateway != "" && !slices.Contains(order.Gateways, w.Gateway) {
		order.Gateways = append(order.Gateways, w.Gateway)
	}
	payment := w.Payment
	if status == "refunded" || status == "paid" && payment == "" { // an order that is "pending" may well be paid
		payment = status
	}
	order.Payment = orders.PaymentOrCOD(payment, order.Gateways)
	if fromAPI {
		total, err := fromCents(w.Total, currency)
		if err == nil && total.Amount.Sign() >= 0 { // an odd total is unknown
			order.Total = total
		}
	}
	order.Outstanding = orders.OutstandingByStatus(payment, order.Total, currency)
	order.Terms = orders.TermsFor(&order, false)
	return order
}

func (w *wireOrder) destination() quote.Address {
	to := quote.Address{Address1: w.Address1, Address2: w.Address2, City: w.City, Province: w.State, PostalCode: w.PinCode}
	callback.SetCountry(&to, w.Country)
	if w.Address.Kind() == '{' {
		var more struct {
			First string `json:"first_name"`
			Last  string `json:"last_name"`
			State string `json:"state"`
		}
		_ = wire.UnmarshalForgiving(w.Address, &more) // it has been decoded once
		to = callback.Address(w.Address)
		to.Name, to.Province = cmp.Or(to.Name, strings.TrimSpace(more.First+" "+more.Last)), cmp.Or(to.Province, more.State)
	}
	settleProvince(&to)
	contact := quote.Address{Email: w.Email, Phone: cmp.Or(w.Phone, w.OrderPhone)}
	if w.OrderID != "" {
		contact.Name = w.Name
	}
	orders.FillContact(&to, contact)
	return to
}

func (p *wireProduct) line(currency string, fromAPI bool) (ship.Line, error) {
	line := ship.Line{ID: cmp.Or(p.OrderProductID, p.ID), Item: quote.Item{
		Name: cmp.Or(p.Name, p.Title), SKU: p.SKU, ProductID: p.ProductID, VariantID: p.VariantID,
		NoShipping: orders.IsFalse(p.RequiresShipping),
	}}
	figures := orders.Figures{Quantity: cmp.Or(p.Quantity, new(0))}
	if fromAPI {
		price, err := fromCents(p.Price, currency)
		if err != nil {
			return line, fmt.Errorf("price: %w", err)
		}
		if err := wire.UnmarshalForgiving(p.Grams, &figures.Grams); p.Grams != nil && err != nil {
			return line, fmt.Errorf("grams: %w", err)
		}
		figures.Quantity, figures.Price = p.Quantity, price
	}
	err := figures.Fill(&line.Item)
	return line, err
}

// fromCents reads an amount from the API. It is the zero Money if it is missing, or if its unit
// is in doubt: after a decimal point, and in a currency that has no hundredths.
func fromCents(raw wire.Raw, currency string) (carrierkit.Money, error) {
	var cents wire.Amount
	if err := wire.UnmarshalForgiving(raw, &cents); raw != nil && err != nil {
		return carrierkit.Money{}, err
	}
	if !cents.Sent || bytes.Contains(raw, []byte(".")) || carrierkit.CurrencyPlaces(currency) != 2 {
		return carrierkit.Money{}, nil
	}
	n, whole := cents.Value.Scaled(0)
	amount, err := carrierkit.NewDecimal(n, 2)
	return orders.MoneyOf(wire.Amount{Value: amount, Sent: whole && err == nil}, currency), nil
}

// namesNoRate reports whether a webhook's order has an empty list of shipping lines and a
// null method. The API is not known to give the lines, so an empty list from it proves nothing.
func namesNoRate(order *ship.Order) bool {
	var w wireOrderEvent
	data, fromAPI := unwrapOrder(order.Raw)
	if fromAPI || wire.UnmarshalForgiving(data, &w) != nil {
		return false
	}
	method, _ := wire.Member(orders.Unwrap(data, "order"), "shippingMethod") // it may be missing
	listed := w.Shipping.Kind() == '[' || w.Order.Shipping.Kind() == '['
	return method.Kind() == 'n' && listed && len(w.sentLines()) == 0
}

func (w *wireOrderEvent) sentLines() []wireShippingLine {
	var outer, inner []wireShippingLine
	_ = wire.UnmarshalForgiving(w.Shipping, &outer) // what is not a list has no lines
	_ = wire.UnmarshalForgiving(w.Order.Shipping, &inner)
	return firstOf(outer, inner)
}

// shippingLines gives an empty Source only to a null one, and only in an order that
// shows no sign of another carrier: such a line may be auto-pushed. Lines in doubt
// are left out.
func (w *wireOrderEvent) shippingLines() (lines []ship.ShippingLine) {
	method := w.Order.Method
	doubt := method.Source == sourceLocalPickup || method.Handle != ""
	for _, s := range w.sentLines() {
		line := ship.ShippingLine{Code: s.Code, Name: s.Title}
		_ = wire.UnmarshalForgiving(s.Source, &line.Source) // it may be missing
		if line.Source == "" && s.Source.Kind() != 'n' {
			doubt = true
			continue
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
	if len(lines) == 0 && method.Handle != "" {
		lines = []ship.ShippingLine{{Source: method.Handle, Code: method.Code, Name: method.Name}}
	}
	pickup := cmp.Or(method.wirePickup, w.Order.wirePickup, w.wirePickup)
	for i := range lines {
		if lines[i].Source == sourceLocalPickup {
			lines[i].LocationID, lines[i].LocationName = pickup.LocationID, pickup.LocationName
		}
	}
	return lines
}
