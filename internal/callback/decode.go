package callback

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
)

// MaxItems bounds a cart's lines, since a line takes far more memory than the
// few bytes that can make one.
const MaxItems = 20_000

var errNegative = errors.New("is negative")

// Malformed returns the error for a body that cannot be decoded.
func Malformed(platform carrierkit.Platform, cause error) error {
	return transport.Invalid(platform, "decode rate request", cause)
}

// Lines estimates a body's lines, so that slices are made once.
func Lines(r *wire.Reader) int { return min(r.Estimate(`quantity"`), MaxItems) }

// ReadItems reads a cart's lines. It reads the members that all platforms name
// alike and passes the others to member. A line's weight and price are unknown
// until read.
func ReadItems(r *wire.Reader, expected int, member func(i int, item *quote.Item, name []byte)) []quote.Item {
	if !r.Require('[') {
		return nil
	}
	items := make([]quote.Item, 0, expected)
	for i := range r.Elements() {
		if i == MaxItems {
			r.Fail(fmt.Errorf("the cart has more than the limit of %d lines", MaxItems))
			break
		}
		items = slices.Grow(items, 1)[:i+1]
		item, hasQuantity := &items[i], false
		item.GramsUnknown, item.PriceUnknown = true, true
		if r.Require('{') {
			for name := range r.Names() {
				if string(name) == "quantity" {
					if item.Quantity, hasQuantity = r.Int(); item.Quantity < 0 {
						r.Fail(errNegative)
					}
				} else if !readItemMember(r, item, name) {
					member(i, item, name)
				}
			}
		}
		if !hasQuantity {
			r.FailMember("quantity", errors.New("is missing"))
		}
	}
	return items
}

func readItemMember(r *wire.Reader, item *quote.Item, name []byte) (known bool) {
	switch string(name) {
	case "name":
		item.Name = r.Text()
	case "sku":
		item.SKU = r.Text()
	case "vendor":
		item.Vendor = r.Text()
	case "product_id":
		item.ProductID = r.ID()
	case "variant_id":
		item.VariantID = r.ID()
	case "grams":
		readWeight(r, item)
	case "requires_shipping":
		item.NoShipping = !r.Bool(true)
	case "taxable":
		item.Taxable = r.Bool(false)
	case "fulfillment_service":
		item.FulfillmentService = r.Text()
	default:
		return false
	}
	return true
}

// readWeight reads a line's weight. Null leaves one that came under another name.
func readWeight(r *wire.Reader, item *quote.Item) {
	if grams, sent := r.Float(); grams < 0 {
		r.Fail(errNegative)
	} else if sent {
		item.Grams, item.GramsUnknown = grams, false
	}
}

// ReadPrice reads a line's price in the platform's unit. The currency may come
// later in the body, so [SettlePrices] finishes the job.
func ReadPrice(r *wire.Reader, item *quote.Item) {
	amount, sent := r.Decimal()
	if item.Price.Amount, item.PriceUnknown = amount, !sent; amount.Sign() < 0 {
		r.Fail(errNegative)
	}
}

// ToMoney turns an amount in the platform's unit into Money.
type ToMoney func(amount carrierkit.Decimal, currency string) (carrierkit.Money, error)

// MajorUnits is the [ToMoney] of a platform that sends major units.
func MajorUnits(amount carrierkit.Decimal, currency string) (carrierkit.Money, error) {
	return carrierkit.Money{Amount: amount, Currency: currency}, nil
}

// SettlePrices gives the prices the request's currency. Without one they are
// unknown. path is where the items are in the body.
func SettlePrices(req *quote.Request, path string, toMoney ToMoney) error {
	for i := range req.Items {
		item := &req.Items[i]
		if item.PriceUnknown || req.Currency == "" {
			item.Price, item.PriceUnknown = carrierkit.Money{}, true
			continue
		}
		var err error
		if item.Price, err = toMoney(item.Price.Amount, req.Currency); err != nil {
			return fmt.Errorf("%s[%d].price: %w", path, i, err)
		}
	}
	return nil
}

// OptionalAmount is an amount that a quote can do without.
type OptionalAmount struct {
	amount carrierkit.Decimal
	sent   bool
}

// Read reads the amount.
func (o *OptionalAmount) Read(r *wire.Reader) { o.amount, o.sent = r.OptionalDecimal() }

// Money returns the zero Money if the amount was not sent or makes no sense.
func (o *OptionalAmount) Money(currency string, toMoney ToMoney) carrierkit.Money {
	if !o.sent || currency == "" {
		return carrierkit.Money{}
	}
	m, err := toMoney(o.amount, currency)
	if err != nil {
		return carrierkit.Money{}
	}
	return m
}

// ReadCurrency reads a currency code, or "" if it is not one.
func ReadCurrency(r *wire.Reader) string {
	currency, _ := carrierkit.ParseCurrency(strings.TrimSpace(r.Text()))
	return currency
}

// ReadProperties reads an object, or a list of names and values.
func ReadProperties(r *wire.Reader) map[string]string {
	var properties map[string]string
	set := func(name, value string) {
		if properties == nil {
			properties = map[string]string{}
		}
		properties[name] = value
	}
	if r.Kind() != '[' {
		for name := range r.Members() {
			set(name, r.TextOrJSON())
		}
		return properties
	}
	for _, pair := range ReadMetafields(r) {
		set(pair.Key, pair.Value)
	}
	return properties
}

// ReadMetafields reads a list of objects that each have a key or name, and a value.
func ReadMetafields(r *wire.Reader) (fields []quote.Metafield) {
	for range r.Elements() {
		var f quote.Metafield
		for name := range r.Members() {
			switch name {
			case "key", "name":
				f.Key = r.Text()
			case "namespace":
				f.Namespace = r.Text()
			case "type":
				f.Type = r.Text()
			case "value":
				f.Value = r.TextOrJSON()
			}
		}
		if f.Key != "" {
			fields = append(fields, f)
		}
	}
	return fields
}

// readCustomer reads a customer, or returns nil for anything but an object.
func readCustomer(r *wire.Reader) *quote.Customer {
	if r.Kind() != '{' {
		return nil
	}
	c := new(quote.Customer)
	for name := range r.Members() {
		switch name {
		case "id":
			c.ID = r.ID()
		case "email":
			c.Email = r.Text()
		case "phone":
			c.Phone = r.Text()
		case "tags":
			c.Tags = ReadList(r)
		case "metafield", "metafields":
			c.Metafields = ReadMetafields(r)
		}
	}
	return c
}

// ReadList reads a list of strings, or one string of them separated by commas.
func ReadList(r *wire.Reader) (list []string) {
	add := func(text string) {
		if text = strings.TrimSpace(text); text != "" {
			list = append(list, text)
		}
	}
	if r.Kind() == '[' {
		for range r.Elements() {
			add(r.Text())
		}
		return list
	}
	for text := range strings.SplitSeq(r.Text(), ",") {
		add(text)
	}
	return list
}

// ReadOptionalMoney reads an amount in major units with its currency, or returns
// the zero Money.
func ReadOptionalMoney(r *wire.Reader) carrierkit.Money {
	var (
		amount   OptionalAmount
		currency string
	)
	for name := range r.Names() {
		switch string(name) {
		case "amount":
			amount.Read(r)
		case "currency", "currency_code":
			currency = ReadCurrency(r)
		}
	}
	return amount.Money(currency, MajorUnits)
}
