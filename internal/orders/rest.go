package orders

import (
	"cmp"
	"fmt"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// RESTOrder has the members that an order has in both Shopify's and SHOPLINE's webhooks.
type RESTOrder struct {
	ID          carrierkit.ID `json:"id"`
	PartOf      carrierkit.ID `json:"order_id"`
	Name        string        `json:"name"`
	Email       string        `json:"email"`
	Phone       string        `json:"phone"`
	Currency    string        `json:"currency"`
	CreatedAt   time.Time     `json:"created_at"`
	UpdatedAt   time.Time     `json:"updated_at"`
	CancelledAt wire.Raw      `json:"cancelled_at"`
	Payment     string        `json:"financial_status"`
	Gateways    []string      `json:"payment_gateway_names"`
	Shipping    wire.Raw      `json:"shipping_lines"`
}

// Decode reads raw into whole, the wire struct that embeds w.
func (w *RESTOrder) Decode(raw []byte, whole any) error {
	err := Decode(raw, whole, &w.ID)
	if err == nil && w.PartOf != "" && w.PartOf != w.ID {
		return fmt.Errorf("the body is not an order, but something that belongs to order %.60q, such as a fulfillment; check the webhook's topic", w.PartOf)
	}
	return err
}

// RESTLine is a line of a [RESTOrder].
type RESTLine struct {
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

// Line converts a line of an order in the given currency.
func (w *RESTLine) Line(currency string) (ship.Line, error) {
	line := ship.Line{ID: w.ID, Item: quote.Item{
		Name: cmp.Or(w.Name, w.Title), SKU: w.SKU, Vendor: w.Vendor, ProductID: w.ProductID, VariantID: w.VariantID,
		NoShipping: IsFalse(w.RequiresShipping), Taxable: w.Taxable, FulfillmentService: w.Service, Properties: Properties(w.Properties),
	}}
	err := Figures{Quantity: cmp.Or(w.CurrentQuantity, w.Quantity), Price: MoneyOf(w.Price, currency), Grams: w.Grams}.Fill(&line.Item)
	return line, err
}

// IsFalse reports whether a flag was sent, and is false.
func IsFalse(flag *bool) bool { return flag != nil && !*flag }

// Properties reads what the buyer added to a line.
func Properties(raw wire.Raw) (properties map[string]string) {
	if !wire.IsNull(raw) {
		_ = wire.ReadValue(raw, func(r *wire.Reader) { properties = callback.ReadProperties(r) }) // it is valid JSON
	}
	return properties
}
