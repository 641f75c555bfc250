package fakenuvemshop

import (
	"cmp"
	"encoding/json"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

const callbackTimeout = 5 * time.Second

// storeAddress is the origin of a cart that names none.
var storeAddress = quote.Address{
	Country: "BR", PostalCode: "13010001", Province: "São Paulo", ProvinceCode: "SP", City: "Campinas",
	Locality: "Centro", Address1: "Rua do Depósito", Number: "100",
}

// origin returns where a part of a cart leaves from, with a location id.
func origin(part quote.Request) quote.Address {
	from := cmp.Or(part.Origin, storeAddress)
	from.LocationID = cmp.Or(from.LocationID, ulid(sim.MadeUpID(from.Country, from.PostalCode, from.Address1)))
	return from
}

func number(m carrierkit.Money) json.Number { return json.Number(sim.Major(m)) }

// rateRequest returns the callback for one part of a cart, and its cache key.
// The key leaves out prices, the currency, free shipping and the options.
func (c *carrier) rateRequest(cart sim.Cart, part quote.Request, cartID carrierkit.ID) (post sim.Post, key string) {
	from, to, items := callbackAddress(origin(part)), callbackAddress(part.Destination), sim.Shippable(part.Items)
	from["location_id"] = origin(part).LocationID
	language, _, _ := strings.Cut(part.Locale, "-")
	request := sim.Object{
		"store_id": sim.NumberID(c.app.store.id), "cart_id": cartID, "currency": part.Currency, "language": language,
		"origin": from, "destination": to, "items": sim.Map(items, callbackItem),
		"carrier": sim.Object{"id": c.id, "name": c.name, "options": sim.Map(c.options, func(o option) sim.Object {
			return sim.Object{
				"id": o.id, "name": o.name, "code": o.code,
				"allow_free_shipping": o.AllowFreeShipping, "additional_days": o.AdditionalDays,
				"additional_cost": sim.Object{"amount": json.Number(o.AdditionalCost.String()), "currency": part.Currency},
			}
		})},
	}
	if c.app.opts.OmitCarrier {
		delete(request, "carrier")
	}
	if total, err := sim.Subtotal(cart.Items); err == nil && total.Currency == cart.Currency {
		request["total_price"] = number(total)
	}
	contents := sim.Map(items, func(item quote.Item) any {
		return []any{item.VariantID, item.Quantity, sim.NullIf(item.GramsUnknown, item.Grams), item.Dimensions}
	})
	return sim.Post{URL: c.callbackURL, Body: sim.Marshal(request), Timeout: callbackTimeout}, string(sim.Marshal([]any{c.id, from, to, contents}))
}

func callbackAddress(a quote.Address) sim.Object {
	return sim.Object{
		"name": sim.OrNull(a.Name), "phone": sim.OrNull(a.Phone),
		"address": sim.OrNull(a.Address1), "number": sim.OrNull(a.Number), "floor": sim.OrNull(a.Floor),
		"locality": sim.OrNull(a.Locality), "city": sim.OrNull(a.City), "province": sim.OrNull(a.Province),
		"country": sim.OrNull(a.Country), "postal_code": sim.OrNull(a.PostalCode),
	}
}

func callbackItem(item quote.Item) sim.Object {
	return sim.Object{
		"id": sim.NumberID(item.VariantID), "product_id": sim.NumberID(item.ProductID),
		"name": item.Name, "sku": sim.OrNull(item.SKU), "quantity": item.Quantity, "free_shipping": item.FreeShipping,
		"grams": sim.NullIf(item.GramsUnknown, item.Grams), "price": sim.NullIf(item.PriceUnknown, number(item.Price)),
		"dimensions": sides(item.Dimensions),
	}
}

func sides(d quote.Dimensions) sim.Object {
	return sim.Object{"width": sim.OrNull(d.Width), "height": sim.OrNull(d.Height), "depth": sim.OrNull(d.Depth)}
}
