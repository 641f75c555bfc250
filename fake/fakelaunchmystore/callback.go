package fakelaunchmystore

import (
	"cmp"
	"fmt"
	"net/http"

	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

// signed returns the signature header, as documented unless the options choose one.
func (s *Shop) signed(body []byte, documented Signature) http.Header {
	header := http.Header{}
	if cmp.Or(s.opts.Signature, documented) == HexSignatures {
		header.Set("X-LMS-Signature", sim.HexMAC(s.opts.Secret, body))
	} else {
		header.Set("X-LMS-Hmac-SHA256", sim.Base64MAC(s.opts.Secret, body))
	}
	return header
}

// quoteRequest returns the assumed body, and the part of it that the cache goes by.
func (s *Shop) quoteRequest(cart sim.Cart) (body []byte, fingerprint string, err error) {
	var items []sim.Object
	for _, item := range sim.Shippable(cart.Items) {
		price, err := sim.Hundredths(item.Price)
		if err != nil {
			return nil, "", fmt.Errorf("cart: the price of %q: %w", item.Name, err)
		}
		items = append(items, sim.Object{
			"name": item.Name, "sku": sim.OrNull(item.SKU), "vendor": sim.OrNull(item.Vendor),
			"product_id": item.ProductID, "variant_id": item.VariantID, "quantity": item.Quantity,
			"grams": sim.NullIf(item.GramsUnknown, item.Grams), "price": sim.NullIf(item.PriceUnknown, price),
			"requires_shipping": true, "taxable": item.Taxable, "properties": item.Properties,
		})
	}
	destination := quoteAddress(cart.Destination)
	request := sim.Object{
		"origin": quoteAddress(cart.Origin), "destination": destination, "items": items,
		"currency": cart.Currency, "locale": cart.Locale,
	}
	if !s.opts.BareQuotes {
		request = sim.Object{"rate": request}
	}
	request["shop"] = sim.Object{"domainSlug": s.store.slug}
	return sim.Marshal(request), string(sim.Marshal([]any{destination, items})), nil
}

func quoteAddress(a quote.Address) sim.Object {
	return sim.Object{
		"country": sim.OrNull(a.Country), "postal_code": sim.OrNull(a.PostalCode), "province": sim.OrNull(a.ProvinceCode),
		"city": sim.OrNull(a.City), "address1": sim.OrNull(a.Address1), "address2": sim.OrNull(a.Address2),
		"name": sim.OrNull(a.Name), "company_name": sim.OrNull(a.Company), "phone": sim.OrNull(a.Phone), "email": sim.OrNull(a.Email),
	}
}
