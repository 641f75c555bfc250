package sim

import (
	"cmp"
	"errors"
	"fmt"
	"hash/fnv"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/internal/split"
	"github.com/carrierkit/carrierkit/quote"
)

// Cart is a checked copy of a test's cart. It has a currency and a locale, and
// each item has ids and a price with a currency.
type Cart struct {
	quote.Request
	// Parts are the cart once for each origin, with that origin's items alone.
	Parts []quote.Request
	// Price is what the items cost the buyer, or the zero Money if they cannot be added up.
	Price carrierkit.Money
}

// NewCart checks a cart and fills its gaps. The cart's own currency wins.
func NewCart(req quote.Request, currency string) (Cart, error) {
	var err error
	if req.Currency, err = carrierkit.ParseCurrency(cmp.Or(req.Currency, currency)); err != nil {
		return Cart{}, fmt.Errorf("cart: %w", err)
	}
	if len(req.Items) == 0 {
		return Cart{}, errors.New("cart: it has no items")
	}
	req.Locale = cmp.Or(req.Locale, "en")
	if req.Customer != nil {
		req.Customer = new(*req.Customer)
	}
	req.Items = slices.Clone(req.Items)
	for i := range req.Items {
		if err := complete(&req.Items[i], req.Currency); err != nil {
			return Cart{}, fmt.Errorf("cart: item %d: %w", i, err)
		}
	}

	cart, parts, total := Cart{Request: req}, split.Of(req), 0
	for _, part := range parts {
		total += part.Items
	}
	if total != len(req.Items) {
		return Cart{}, fmt.Errorf("cart: it was split with %d items and now has %d", total, len(req.Items))
	}
	cart.Price, _ = Subtotal(req.Items)
	rest := req.Items
	for _, part := range parts {
		if part.Items > 0 {
			req.Origin, req.Items, rest = part.Origin, rest[:part.Items:part.Items], rest[part.Items:]
			req.Details = nil
			cart.Parts = append(cart.Parts, req)
		}
	}
	return cart, nil
}

func complete(item *quote.Item, currency string) error {
	if item.Quantity < 1 {
		return fmt.Errorf("its quantity is %d, not at least 1", item.Quantity)
	}
	for _, measure := range []float64{item.Grams, item.Dimensions.Width, item.Dimensions.Height, item.Dimensions.Depth} {
		if measure < 0 || math.IsNaN(measure) || math.IsInf(measure, 0) {
			return fmt.Errorf("%v is not a weight or a size", measure)
		}
	}
	item.Price.Currency = cmp.Or(item.Price.Currency, currency)
	item.Properties = maps.Clone(item.Properties)
	item.ProductID = cmp.Or(item.ProductID, MadeUpID("product", item.Name, item.SKU))
	item.VariantID = cmp.Or(item.VariantID, MadeUpID("variant", item.Name, item.SKU, item.Price.String()))
	return nil
}

// MadeUpID returns thirteen digits that depend on the words alone.
func MadeUpID(words ...string) carrierkit.ID {
	h := fnv.New64a()
	_, _ = fmt.Fprintf(h, "%q", words)
	return carrierkit.ID(strconv.FormatUint(1e12+h.Sum64()%9e12, 10))
}

// Shippable returns the items that need shipping.
func Shippable(items []quote.Item) []quote.Item {
	return slices.DeleteFunc(slices.Clone(items), func(item quote.Item) bool { return item.NoShipping })
}

// Grams returns what the items weigh, as far as that is known.
func Grams(items []quote.Item) (sum float64) {
	for _, item := range items {
		sum += item.Grams * float64(item.Quantity)
	}
	return sum
}

// CountryNames has the common countries, for platforms that give one by name.
var CountryNames = map[string]string{
	"AE": "United Arab Emirates", "AU": "Australia", "BR": "Brazil", "CA": "Canada", "DE": "Germany", "FR": "France",
	"GB": "United Kingdom", "HK": "Hong Kong", "IN": "India", "JP": "Japan", "SG": "Singapore", "US": "United States",
}

// Subtotal returns the price of the items, which must share a currency.
func Subtotal(items []quote.Item) (sum carrierkit.Money, err error) {
	for _, item := range items {
		line, err := item.Price.Times(item.Quantity)
		if err == nil {
			sum, err = sum.Add(line)
		}
		if err != nil {
			return carrierkit.Money{}, fmt.Errorf("cart: %w", err)
		}
	}
	return sum, nil
}
