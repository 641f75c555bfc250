package fake

import (
	"strconv"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/internal/split"
	"github.com/carrierkit/carrierkit/quote"
)

// Split returns one cart that ships from several origins. Its Items are those of
// all the parts, each leaving from its part's Origin, and everything else comes
// from the first part. Shopify and Nuvemshop then make one callback per origin.
//
// The division is kept in Details, so do not add or remove items afterwards.
func Split(parts ...quote.Request) quote.Request {
	if len(parts) == 0 {
		return quote.Request{}
	}
	cart := parts[0]
	cart.Items = nil
	var division split.Parts
	for _, part := range parts {
		cart.Items = append(cart.Items, part.Items...)
		division = append(division, split.Of(part)...)
	}
	cart.Details = division
	return cart
}

// Cart is a cart to check out, with a name for its subtest.
type Cart struct {
	Name    string
	Request quote.Request
}

// Carts returns an ordinary cart, followed by awkward ones that real shops send
// and Quoters tend to get wrong. Each call returns new copies. Later versions
// may add carts.
func Carts() []Cart {
	vary := func(name string, change func(*quote.Request)) Cart {
		cart := ordinaryCart()
		change(&cart)
		return Cart{name, cart}
	}
	return []Cart{
		{"ordinary", ordinaryCart()},
		vary("wallet address", func(c *quote.Request) {
			c.Destination = quote.Address{Country: "CA", ProvinceCode: "BC", PostalCode: "V6B"}
			c.Express = true
		}),
		vary("zero weight", func(c *quote.Request) { c.Items[0].Grams, c.Items[1].Grams = 0, 0 }),
		vary("unknown weight", func(c *quote.Request) {
			c.Items[0].Grams, c.Items[0].GramsUnknown, c.Items[0].Dimensions = 0, true, quote.Dimensions{}
		}),
		vary("JPY", func(c *quote.Request) {
			c.Currency, c.Locale = "JPY", "ja"
			c.Destination = quote.Address{Country: "JP", PostalCode: "604-8005", Province: "京都府", ProvinceCode: "JP-26", City: "京都市", Address1: "中京区1-2-3"}
			c.Items[0].Price, c.Items[1].Price = carrierkit.MustMoney("2800", "JPY"), carrierkit.MustMoney("6300", "JPY")
		}),
		vary("several origins", func(c *quote.Request) {
			first := *c
			first.Items = c.Items[:1]
			*c = Split(first, quote.Request{
				Origin: quote.Address{Country: "US", PostalCode: "43215", Province: "Ohio", ProvinceCode: "OH", City: "Columbus", Address1: "9 Depot Road"},
				Items:  c.Items[1:],
			})
		}),
		vary("mixed free shipping", func(c *quote.Request) { c.Items[0].FreeShipping = true }),
		vary("all free shipping", func(c *quote.Request) { c.Items[0].FreeShipping, c.Items[1].FreeShipping = true, true }),
		vary("gift card", func(c *quote.Request) {
			c.Items = append(c.Items, quote.Item{Name: "Gift card", Quantity: 1, Price: carrierkit.MustMoney("25", "USD"), NoShipping: true})
		}),
		vary("no postal code", func(c *quote.Request) {
			c.Destination = quote.Address{Country: "HK", Province: "Kowloon", City: "Mong Kok", Address1: "8 Market Street"}
		}),
		vary("awkward text", func(c *quote.Request) {
			c.Destination.Address1 = `12 "Côte" d'Or <rear> & \ annex`
			c.Items[0].Name, c.Items[0].SKU = "Mug ☕ 🎁\n(boxed)", ""
			c.Items[0].Properties = map[string]string{"engraving": "¡Olé!"}
		}),
		vary("heavy", func(c *quote.Request) { c.Items[1].Quantity, c.Items[1].Grams = 400, 31500 }),
		vary("500 lines", func(c *quote.Request) {
			item := c.Items[0]
			c.Items = make([]quote.Item, 500)
			for i := range c.Items {
				item.SKU = "MUG-" + strconv.Itoa(i+1)
				c.Items[i] = item
			}
		}),
	}
}

func ordinaryCart() quote.Request {
	return quote.Request{
		Currency:    "USD",
		Locale:      "en",
		Origin:      quote.Address{Country: "US", PostalCode: "89501", Province: "Nevada", ProvinceCode: "NV", City: "Reno", Address1: "1 Warehouse Way"},
		Destination: quote.Address{Country: "US", PostalCode: "97205", Province: "Oregon", ProvinceCode: "OR", City: "Portland", Address1: "20 Alder Court", Name: "Test Buyer", Phone: "+15035550100"},
		Items: []quote.Item{
			{Name: "Mug", SKU: "MUG", Quantity: 2, Grams: 350, Price: carrierkit.MustMoney("18.50", "USD"), Taxable: true, Dimensions: quote.Dimensions{Width: 12, Height: 10, Depth: 9}},
			{Name: "Teapot", SKU: "POT", Quantity: 1, Grams: 900, Price: carrierkit.MustMoney("42", "USD"), Taxable: true, Dimensions: quote.Dimensions{Width: 24, Height: 16, Depth: 15}},
		},
	}
}
