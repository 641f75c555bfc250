package callback

import (
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
)

// Cart reads the request that Shopify defined and LaunchMyStore says it follows.
type Cart struct {
	Request *quote.Request
	// HasWeight makes an item's "weight" stand in for a missing "grams".
	HasWeight bool

	subtotal, discount, total OptionalAmount
}

// Member reads one member of the request.
func (c *Cart) Member(r *wire.Reader, name []byte) {
	req := c.Request
	switch string(name) {
	case "items":
		req.Items = ReadItems(r, Lines(r), func(_ int, item *quote.Item, name []byte) {
			switch string(name) {
			case "price":
				ReadPrice(r, item)
			case "weight":
				if c.HasWeight && item.GramsUnknown {
					readWeight(r, item)
				}
			case "properties":
				item.Properties = ReadProperties(r)
			}
		})
	case "order_totals":
		for name := range r.Names() {
			switch string(name) {
			case "subtotal_price":
				c.subtotal.Read(r)
			case "discount_amount":
				c.discount.Read(r)
			case "total_price":
				c.total.Read(r)
			}
		}
	default:
		ReadCommon(r, req, name)
	}
}

// Settle converts the amounts, once the currency is known.
func (c *Cart) Settle(itemsPath string, toMoney ToMoney) error {
	req := c.Request
	req.Totals = quote.Totals{
		Subtotal: c.subtotal.Money(req.Currency, toMoney),
		Discount: c.discount.Money(req.Currency, toMoney),
		Total:    c.total.Money(req.Currency, toMoney),
	}
	return SettlePrices(req, itemsPath, toMoney)
}

// ReadCommon reads a member of a request that all platforms name alike.
func ReadCommon(r *wire.Reader, req *quote.Request, name []byte) {
	switch string(name) {
	case "origin":
		req.Origin = readAddress(r)
	case "destination":
		if r.Require('{') { // to quote without it would be to guess
			req.Destination = readAddress(r)
		}
	case "currency":
		req.Currency = ReadCurrency(r)
	case "locale", "language":
		req.Locale = r.Text()
	case "customer":
		req.Customer = readCustomer(r)
	}
}
