package ratecard

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/carrierkit/carrierkit/internal/placename"
	"github.com/carrierkit/carrierkit/quote"
)

const (
	maxGrams = 1e12     // a heavier cart counts as this
	maxGoods = 1e18 - 1 // in millionths, so that it fits a Decimal
)

// missing is a fact that could change a price. Its text holds nothing of the buyer's.
type missing string

func (m missing) Error() string { return "ratecard: " + string(m) }
func (missing) Unwrap() []error { return []error{quote.ErrUseBackup, quote.ErrUnknown} }

const (
	errItems    missing = "the cart's items were not sent"
	errCountry  missing = "the country is missing or not known"
	errProvince missing = "the province is missing or not known, and could change the price"
	errPostal   missing = "the postal code is missing, partial or malformed, and could change the price"
	errPrice    missing = "an item's price is missing or out of range, and the goods' value counts"
	errCurrency missing = "the goods are in another currency than the card, and their value counts"
	errMismatch missing = "the table has the postal code in another province than the address does"
)

// cart is a request in a card's terms. An error counts only if a price needs that fact.
type cart struct {
	cfg       *Config
	req       *quote.Request
	country   string
	grams     float64
	weight    measure
	weightErr error
	goods     int64 // in millionths
	goodsErr  error
}

func newCart(cfg *Config, req *quote.Request) cart {
	c := cart{cfg: cfg, req: req, country: req.Destination.Country}
	isCode := len(c.country) == 2 && c.country == strings.ToUpper(c.country) && c.country != "UK"
	if !isCode {
		c.country, _ = placename.Country(cmp.Or(c.country, req.Destination.CountryName))
	}
	c.weightErr, c.goodsErr = c.weigh(), c.appraise()
	if req.Items == nil && req.Raw != nil {
		c.weightErr, c.goodsErr = errItems, errItems
	}
	return c
}

func (c *cart) weigh() error {
	var grams, units float64
	for i := range c.req.Items {
		item := &c.req.Items[i]
		if item.NoShipping || item.Quantity == 0 {
			continue
		}
		each := item.Grams
		if item.GramsUnknown || each == 0 {
			each = c.cfg.DefaultGrams
		}
		if each <= 0 || math.IsNaN(each) || item.Quantity < 0 {
			return missing(fmt.Sprintf("items[%d] has no weight; give the product one, or set Config.DefaultGrams", i))
		}
		grams += each * float64(item.Quantity)
		units += float64(item.Quantity)
	}
	// Float noise below a milligram must not tip a cart into the next gram.
	c.grams = math.Round(min(grams, maxGrams)*1000) / 1000
	perUnit, slack := gramsPer[c.cfg.WeightUnit], 0.0
	if c.cfg.WeightUnit == Pounds {
		slack = min(units, c.grams) / 2 // platforms round each unit to a gram, and 454 g is over 1 lb
	} else {
		c.grams = math.Ceil(c.grams)
	}
	convert := func(grams float64) int64 { return int64(math.Round(grams * (million / perUnit))) }
	c.weight = measure{convert(c.grams - slack), convert(c.grams), convert(c.grams + slack)}
	return nil
}

// appraise sums the prices of the items that need shipping.
func (c *cart) appraise() error {
	for i := range c.req.Items {
		item := &c.req.Items[i]
		each, quantity := millionths(item.Price.Amount), int64(item.Quantity)
		switch {
		case item.NoShipping || quantity == 0:
		case item.PriceUnknown || item.Price.IsZero():
			return errPrice
		case item.Price.Currency != c.cfg.Currency:
			return errCurrency
		case each < 0 || quantity < 0 || each > (maxGoods-c.goods)/quantity:
			return errPrice
		default:
			c.goods += each * quantity
		}
	}
	return nil
}
