package shopline

import (
	"errors"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
)

// Details is what only SHOPLINE's rate request has.
type Details struct {
	ShopID carrierkit.ID // from a header that the signature does not cover
	// Probe says that no item has an id, which marks the admin asking what services
	// there are. Answer with all of them, for the merchant to choose from.
	Probe bool
	Items []ItemDetails // one for each of the request's items, in the same order
}

// ItemDetails is what only SHOPLINE says of a line.
type ItemDetails struct {
	// ShopPrice is the selling price in the shop's currency. quote.Item's Price is
	// the one in the buyer's.
	ShopPrice carrierkit.Money
	// RawPrice is the line's "price" as it was written. Its unit is not documented.
	RawPrice                  string
	ActivityType, BenefitType string // codes that SHOPLINE does not document
	Properties                []Property
}

// Property is a line's custom field, with what quote.Item's Properties leave out.
type Property struct {
	Name, Value, Type string
	Show              bool
	URLs              []string
}

// DetailsOf returns the details of a request from SHOPLINE, or nil for any other.
func DetailsOf(req *quote.Request) *Details {
	details, _ := req.Details.(*Details)
	return details
}

func decodeRequest(body []byte) (*quote.Request, error) {
	details := new(Details)
	req := &quote.Request{Platform: carrierkit.Shopline, Prices: quote.AfterDiscounts, Raw: body, Details: details}
	err := wire.ReadInOnePass(body, func(r *wire.Reader) {
		r.RequireObject()
		for name := range r.Names() {
			switch string(name) {
			case "items":
				req.Items, details.Items = readItems(r, callback.Lines(r))
			case "is_express_checkout":
				req.Express = r.Bool(false)
			case "rate":
				if r.Kind() == '{' {
					r.Fail(errors.New("is Shopify's wrapper, which SHOPLINE's request does not have; serve Shopify's callback with package carrierservice"))
				}
			default:
				callback.ReadCommon(r, req, name)
			}
		}
	})
	if err == nil {
		err = callback.CheckNotWebhook(req)
	}
	if err != nil {
		return nil, callback.Malformed(carrierkit.Shopline, err)
	}
	details.Probe = len(req.Items) > 0
	for i := range req.Items {
		details.Probe = details.Probe && req.Items[i].ProductID == "" && req.Items[i].VariantID == ""
	}
	return req, nil
}

func readItems(r *wire.Reader, expected int) ([]quote.Item, []ItemDetails) {
	details := make([]ItemDetails, 0, expected)
	growTo := func(n int) {
		for len(details) < n {
			details = append(details, ItemDetails{})
		}
	}
	items := callback.ReadItems(r, expected, func(i int, item *quote.Item, name []byte) {
		growTo(i + 1)
		switch d := &details[i]; string(name) {
		case "price":
			d.RawPrice = r.Text()
		case "activity_type":
			d.ActivityType = r.Text()
		case "benefit_type":
			d.BenefitType = r.Text()
		case "variant_metafield":
			item.Metafields = callback.ReadMetafields(r)
		case "properties":
			readProperties(r, item, d)
		case "selling_price":
			readSellingPrice(r, item, d)
		}
	})
	growTo(len(items))
	return items, slices.Clip(details)
}

func readSellingPrice(r *wire.Reader, item *quote.Item, d *ItemDetails) {
	if !r.Require('{') {
		return
	}
	for name := range r.Names() {
		switch {
		case string(name) == "shop_money":
			d.ShopPrice = callback.ReadOptionalMoney(r)
		case string(name) == "presentment_money" && r.Require('{'):
			for name := range r.Names() {
				switch string(name) {
				case "amount":
					callback.ReadPrice(r, item)
				case "currency", "currency_code":
					item.Price.Currency = callback.ReadCurrency(r)
				}
			}
		}
	}
	// The request's currency may differ from the price's, so it cannot stand in.
	if item.PriceUnknown || item.Price.Currency == "" {
		item.Price, item.PriceUnknown = carrierkit.Money{}, true
	}
}

func readProperties(r *wire.Reader, item *quote.Item, d *ItemDetails) {
	if r.Kind() != '[' {
		item.Properties = callback.ReadProperties(r)
		return
	}
	for range r.Elements() {
		var p Property
		for name := range r.Members() {
			switch name {
			case "name":
				p.Name = r.Text()
			case "value":
				p.Value = r.TextOrJSON()
			case "type":
				p.Type = r.Text()
			case "show":
				p.Show = r.Bool(false)
			case "urls":
				p.URLs = readURLs(r)
			}
		}
		if p.Name == "" {
			continue
		}
		if item.Properties == nil {
			item.Properties = map[string]string{}
		}
		item.Properties[p.Name], d.Properties = p.Value, append(d.Properties, p)
	}
}

// readURLs takes a list, or one URL, which may itself hold commas.
func readURLs(r *wire.Reader) []string {
	if r.Kind() == '[' {
		return callback.ReadList(r)
	}
	if url := r.Text(); url != "" {
		return []string{url}
	}
	return nil
}
