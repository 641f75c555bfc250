// Package orders holds what the platforms' orders and fulfillments have in common.
package orders

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// Malformed returns the error for a body that is not an order.
func Malformed(platform carrierkit.Platform, cause error) error {
	return transport.Invalid(platform, "decode order", cause)
}

// restOrder is the order of Shopify's REST API, which SHOPLINE's follows.
type restOrder struct {
	ID          carrierkit.ID `json:"id"`
	PartOf      carrierkit.ID `json:"order_id"`
	Name        string        `json:"name"`
	Email       string        `json:"email"`
	Currency    string        `json:"currency"`
	CancelledAt string        `json:"cancelled_at"`
	Address     wire.Raw      `json:"shipping_address"`
	Lines       []restLine    `json:"line_items"`
	Shipping    []struct {
		ID      carrierkit.ID `json:"id"`
		Source  string        `json:"source"`
		Code    string        `json:"code"`
		Title   string        `json:"title"`
		Price   string        `json:"price"`
		Removed bool          `json:"is_removed"`
	} `json:"shipping_lines"`
}

// restLine is a line of a REST order.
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
	Price            string        `json:"price"`
	RequiresShipping *bool         `json:"requires_shipping"`
	Taxable          bool          `json:"taxable"`
	Service          string        `json:"fulfillment_service"`
	Properties       wire.Raw      `json:"properties"`
}

// DecodeREST decodes a Shopify or SHOPLINE order.
func DecodeREST(platform carrierkit.Platform, body []byte) (*ship.Order, error) {
	order, err := decodeREST(body)
	if err != nil {
		return nil, Malformed(platform, err)
	}
	return order, nil
}

func decodeREST(body []byte) (*ship.Order, error) {
	if err := CheckSize(body); err != nil {
		return nil, err
	}
	if wrapped, _ := wire.Member(body, "order"); !wire.IsNull(wrapped) {
		body = wrapped // as the API returns it
	}
	var w restOrder
	if err := wire.Unmarshal(body, &w); err != nil {
		return nil, err
	}
	if w.ID == "" {
		return nil, errors.New("id: is missing")
	}
	if w.PartOf != "" && w.PartOf != w.ID {
		return nil, fmt.Errorf("the body is a part of order %.60q, such as a fulfillment, and not the order", w.PartOf)
	}
	currency, _ := carrierkit.ParseCurrency(w.Currency)
	order := &ship.Order{ID: w.ID, Name: w.Name, Currency: currency, Cancelled: w.CancelledAt != "", Destination: callback.Address(w.Address), Raw: body}
	order.Destination.Email = cmp.Or(order.Destination.Email, w.Email)
	var err error
	if order.Lines, err = convertLines(w.Lines, currency); err != nil {
		return nil, err
	}
	for i, s := range w.Shipping {
		price, err := parsePrice(s.Price, currency)
		if err != nil {
			return nil, fmt.Errorf("shipping_lines[%d].price: %w", i, err)
		}
		order.ShippingLines = append(order.ShippingLines, ship.ShippingLine{ID: s.ID, Source: s.Source, Code: s.Code, Name: s.Title, Price: price, Removed: s.Removed})
	}
	return order, nil
}

// convertLines converts REST lines. Without a currency their prices are unknown.
func convertLines(lines []restLine, currency string) (converted []ship.Line, _ error) {
	for i, l := range lines {
		price, err := parsePrice(l.Price, currency)
		quantity := cmp.Or(l.CurrentQuantity, l.Quantity)
		switch {
		case err != nil:
			return nil, fmt.Errorf("line_items[%d].price: %w", i, err)
		case quantity == nil:
			return nil, fmt.Errorf("line_items[%d].quantity: is missing", i)
		case *quantity < 0:
			return nil, fmt.Errorf("line_items[%d].quantity: is negative", i)
		case l.Grams != nil && *l.Grams < 0:
			return nil, fmt.Errorf("line_items[%d].grams: is negative", i)
		case price.Amount.Sign() < 0:
			return nil, fmt.Errorf("line_items[%d].price: is negative", i)
		}
		item := quote.Item{
			Name: cmp.Or(l.Name, l.Title), SKU: l.SKU, Vendor: l.Vendor, ProductID: l.ProductID, VariantID: l.VariantID,
			Quantity: *quantity, Price: price, PriceUnknown: price.IsZero(), GramsUnknown: l.Grams == nil,
			NoShipping: l.RequiresShipping != nil && !*l.RequiresShipping, Taxable: l.Taxable, FulfillmentService: l.Service,
		}
		if !wire.IsNull(l.Properties) {
			_ = wire.ReadValue(l.Properties, func(r *wire.Reader) { item.Properties = callback.ReadProperties(r) }) // it is valid JSON
		}
		if l.Grams != nil {
			item.Grams = *l.Grams
		}
		converted = append(converted, ship.Line{ID: l.ID, Item: item})
	}
	return converted, nil
}

// parsePrice reads an amount in major units. Without an amount or a currency it is
// the zero Money.
func parsePrice(amount, currency string) (carrierkit.Money, error) {
	if amount == "" || currency == "" {
		return carrierkit.Money{}, nil
	}
	return carrierkit.ParseMoney(amount, currency)
}
