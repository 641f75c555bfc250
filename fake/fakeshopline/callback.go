package fakeshopline

import (
	"cmp"
	"maps"
	"net/http"
	"slices"

	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

const signatureHeader = "X-Shopline-Hmac-Sha256"

// signed returns the headers that callbacks and webhooks have in common.
func (s *Shop) signed(body []byte) http.Header {
	sign := sim.HexMAC
	if s.opts.Base64Signatures {
		sign = sim.Base64MAC
	}
	return http.Header{
		signatureHeader:          {sign(s.opts.Secret, body)},
		"X-Shopline-Shop-Id":     {storeID},
		"X-Shopline-Shop-Domain": {s.store.domain},
	}
}

func (c *carrier) rateRequest(cart quote.Request) sim.Post {
	request := sim.Object{
		"origin":              callbackAddress(cmp.Or(cart.Origin, storeAddress)),
		"destination":         callbackAddress(cart.Destination),
		"items":               sim.Map(cart.Items, c.callbackItem),
		"currency":            cart.Currency,
		"locale":              cart.Locale,
		"is_express_checkout": cart.Express,
	}
	if buyer := cart.Customer; buyer != nil {
		request["customer"] = sim.Object{
			"id": sim.OrNull(buyer.ID), "email": sim.OrNull(buyer.Email), "phone": sim.OrNull(buyer.Phone),
			"metafield": c.passOn("Customer", buyer.Metafields),
		}
	}
	body := sim.Marshal(request)
	return sim.Post{URL: c.callbackURL, Header: c.app.signed(body), Body: body, Timeout: callbackTimeout}
}

func callbackAddress(a quote.Address) sim.Object {
	return sim.Object{
		"country": sim.OrNull(a.Country), "postal_code": sim.OrNull(a.PostalCode),
		"province": sim.OrNull(a.Province), "province_code": sim.OrNull(a.ProvinceCode), "city": sim.OrNull(a.City),
		"name": sim.OrNull(a.Name), "address1": sim.OrNull(a.Address1), "address2": a.Address2, "phone": sim.OrNull(a.Phone),
	}
}

func (c *carrier) callbackItem(item quote.Item) sim.Object {
	money := sim.Object{"amount": sim.Major(item.Price), "currency": item.Price.Currency}
	return sim.Object{
		"name": item.Name, "sku": item.SKU, "product_id": item.ProductID, "variant_id": item.VariantID,
		"quantity": item.Quantity, "grams": sim.NullIf(item.GramsUnknown, item.Grams),
		"price":             sim.NullIf(item.PriceUnknown, 0),
		"selling_price":     sim.NullIf(item.PriceUnknown, sim.Object{"presentment_money": money, "shop_money": money}),
		"requires_shipping": !item.NoShipping, "taxable": item.Taxable,
		"activity_type": "1", "benefit_type": "2",
		"properties": sim.Map(slices.Sorted(maps.Keys(item.Properties)), func(name string) sim.Object {
			return sim.Object{"name": name, "value": item.Properties[name], "show": "true", "type": "text", "urls": nil}
		}),
		"variant_metafield": c.passOn("ProductVariant", item.Metafields),
	}
}

// passOn returns the metafields that the carrier asked for, without namespaces.
func (c *carrier) passOn(resource string, metafields []quote.Metafield) (list []sim.Object) {
	for _, m := range metafields {
		if slices.ContainsFunc(c.metafields, func(want metafieldKey) bool {
			return want == metafieldKey{resource, cmp.Or(m.Namespace, want.namespace), m.Key}
		}) {
			list = append(list, sim.Object{"key": m.Key, "value": m.Value})
		}
	}
	return list
}
