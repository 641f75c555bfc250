package carrierservice

import (
	"cmp"
	"fmt"
	"time"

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
	if wrapped, _ := wire.Member(body, "order"); wrapped.Kind() == '{' {
		body = wrapped // as the REST API returns it
	}
	order, err := decodeRESTOrder(body)
	if err != nil {
		return nil, orders.Malformed(carrierkit.Shopify, err)
	}
	return order, nil
}

// restOrder is an order as a webhook and the REST API send it.
type restOrder struct {
	ID          carrierkit.ID `json:"id"`
	PartOf      carrierkit.ID `json:"order_id"`
	Name        string        `json:"name"`
	Email       string        `json:"email"`
	Phone       string        `json:"phone"`
	Currency    string        `json:"currency"`
	Test        bool          `json:"test"`
	CreatedAt   time.Time     `json:"created_at"`
	UpdatedAt   time.Time     `json:"updated_at"`
	CancelledAt wire.Raw      `json:"cancelled_at"`
	Financial   string        `json:"financial_status"`
	Gateways    []string      `json:"payment_gateway_names"`
	Address     wire.Raw      `json:"shipping_address"`
	Lines       []restLine    `json:"line_items"`
	Shipping    wire.Raw      `json:"shipping_lines"`
}

type restLine struct {
	ID               carrierkit.ID `json:"id"`
	Name             string        `json:"name"`
	Title            string        `json:"title"`
	SKU              string        `json:"sku"`
	Vendor           string        `json:"vendor"`
	ProductID        carrierkit.ID `json:"product_id"`
	VariantID        carrierkit.ID `json:"variant_id"`
	Quantity         *int          `json:"quantity"`
	CurrentQuantity  *int          `json:"current_quantity"` // after edits and refunds
	Grams            *float64      `json:"grams"`
	Price            wire.Amount   `json:"price"`
	RequiresShipping *bool         `json:"requires_shipping"`
	Taxable          bool          `json:"taxable"`
	Service          string        `json:"fulfillment_service"`
	Properties       wire.Raw      `json:"properties"`
}

func decodeRESTOrder(body []byte) (_ *ship.Order, err error) {
	var w restOrder
	if err := orders.Decode(body, &w, &w.ID); err != nil {
		return nil, err
	}
	if w.PartOf != "" && w.PartOf != w.ID {
		return nil, fmt.Errorf("the body is not an order, but something that belongs to order %.60q, such as a fulfillment; check the webhook's topic", w.PartOf)
	}
	currency, _ := carrierkit.ParseCurrency(w.Currency)
	order := &ship.Order{
		ID: w.ID, Name: w.Name, Currency: currency, Cancelled: orders.Happened(w.CancelledAt), Destination: callback.Address(w.Address), Raw: body,
		Payment: orders.PaymentOf(w.Financial), Gateways: append([]string(nil), w.Gateways...), Test: w.Test, CreatedAt: w.CreatedAt.UTC(), UpdatedAt: w.UpdatedAt.UTC(),
	}
	orders.FillContact(&order.Destination, quote.Address{Phone: w.Phone, Email: w.Email})
	for i := range w.Lines {
		line, err := w.Lines[i].line(currency)
		if err != nil {
			return nil, fmt.Errorf("line_items[%d].%w", i, err)
		}
		order.Lines = append(order.Lines, line)
	}
	if w.Shipping.Kind() == '[' { // without them an order routes as CannotTell, which is safe
		if order.ShippingLines, err = decodeRESTShipping(body, currency); err != nil {
			return nil, err
		}
	}
	return order, nil
}

func (w *restLine) line(currency string) (ship.Line, error) {
	line := ship.Line{ID: w.ID, Item: quote.Item{
		Name: cmp.Or(w.Name, w.Title), SKU: w.SKU, Vendor: w.Vendor, ProductID: w.ProductID, VariantID: w.VariantID,
		NoShipping: isFalse(w.RequiresShipping), Taxable: w.Taxable, FulfillmentService: w.Service, Properties: decodeProperties(w.Properties),
	}}
	err := orders.Figures{Quantity: cmp.Or(w.CurrentQuantity, w.Quantity), Price: orders.MoneyOf(w.Price, currency), Grams: w.Grams}.Fill(&line.Item)
	return line, err
}

// decodeRESTShipping takes the whole order, so that an error has its member's path.
func decodeRESTShipping(body []byte, currency string) (lines []ship.ShippingLine, _ error) {
	var w struct {
		Lines []struct {
			ID      carrierkit.ID `json:"id"`
			Source  string        `json:"source"`
			Code    string        `json:"code"`
			Title   string        `json:"title"`
			Price   wire.Amount   `json:"price"`
			Removed bool          `json:"is_removed"`
		} `json:"shipping_lines"`
	}
	err := wire.UnmarshalForgiving(body, &w)
	for _, s := range w.Lines {
		lines = append(lines, ship.ShippingLine{ID: s.ID, Source: s.Source, Code: s.Code, Name: s.Title, Price: orders.MoneyOf(s.Price, currency), Removed: s.Removed})
	}
	return lines, err
}

func isFalse(flag *bool) bool { return flag != nil && !*flag }

func decodeProperties(raw wire.Raw) (properties map[string]string) {
	if !wire.IsNull(raw) {
		_ = wire.ReadValue(raw, func(r *wire.Reader) { properties = callback.ReadProperties(r) }) // it is valid JSON
	}
	return properties
}
