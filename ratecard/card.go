package ratecard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
)

// Card is a [quote.Quoter] that prices from tables. It never changes, so many goroutines
// may use it.
type Card struct {
	cfg      Config
	services []*service
	warnings []Warning
}

// Warnings returns what may be amiss in the tables, such as a gap between two bands.
func (c *Card) Warnings() []Warning { return slices.Clone(c.warnings) }

// Quote returns a rate, in the card's currency, for each service that has one for the cart.
//
// If a fact is missing that could change a price, or the goods are in another currency and
// their value counts, it logs the reason and returns an error that wraps
// [quote.ErrUseBackup] and [quote.ErrUnknown].
func (c *Card) Quote(ctx context.Context, req *quote.Request) ([]quote.Rate, error) {
	var rates []quote.Rate
	cart := newCart(&c.cfg, req)
	for i, s := range c.services {
		v := s.judge(&cart)
		if errors.Is(v.err, quote.ErrUseBackup) {
			cmp.Or(c.cfg.Logger, slog.Default()).WarnContext(ctx, "the rate card asks for the backup rates",
				"platform", req.Platform, "shop", req.Shop, "service", s.Code, "error", v.err)
		}
		if v.err != nil {
			return nil, v.err
		}
		if v.refusal != "" {
			continue
		}
		if rates == nil {
			rates = make([]quote.Rate, 0, len(c.services)-i)
		}
		rates = append(rates, c.rate(s, &v))
	}
	return rates, nil
}

func (c *Card) rate(s *service, v *verdict) quote.Rate {
	earliest, latest := c.cfg.Calendar.dates(v.days)
	return quote.Rate{Code: s.Code, Name: s.Name, Price: c.money(v.total), Earliest: earliest, Latest: latest}
}

func (c *Card) money(amount carrierkit.Decimal) carrierkit.Money {
	return carrierkit.Money{Amount: amount, Currency: c.cfg.Currency}
}

// Explanation says how one service prices a cart, or why it does not.
type Explanation struct {
	Service Service
	Rate    *quote.Rate // nil if there is none
	// Table and Line are the row that gave the price or, with no rate, the nearest one.
	// Line is 0 if there is none.
	Table   string
	Line    int
	Grams   float64  // the weight that counted; 0 if it is unknown
	Charges []Charge // their sum, rounded, is the price
	Why     string   // for people: why there is no rate, or why it is free
	Err     error    // what makes Quote fail, for every service
}

// Charge is one part of a price, before rounding.
type Charge struct {
	Name   string // "price", "extra weight", "value" or "surcharge"
	Amount carrierkit.Money
}

// Explain returns an Explanation for each service, in the order of their rates. It logs nothing.
func (c *Card) Explain(req *quote.Request) []Explanation {
	cart := newCart(&c.cfg, req)
	explanations := make([]Explanation, len(c.services))
	for i, s := range c.services {
		v := s.judge(&cart)
		e := Explanation{Service: s.Service, Grams: cart.grams, Why: v.refusal, Err: v.err}
		if v.band != nil {
			e.Table, e.Line = v.band.at.table, v.band.at.line
		}
		switch {
		case v.err != nil:
			e.Why = strings.TrimPrefix(v.err.Error(), "ratecard: ")
		case v.free:
			e.Rate, e.Why = new(c.rate(s, &v)), "free for goods of "+s.FreeOver.String()+" or more"
		case v.refusal == "":
			charges := []Charge{
				{"price", c.money(v.band.price)}, {"extra weight", c.money(v.extra)}, {"value", c.money(v.value)}, {"surcharge", c.money(v.surcharge)},
			}
			e.Rate = new(c.rate(s, &v))
			e.Charges = slices.DeleteFunc(charges, func(charge Charge) bool { return charge.Amount.Amount.IsZero() && charge.Name != "price" })
		}
		explanations[i] = e
	}
	return explanations
}

// String returns one line, such as
//
//	Standard: 17.52 BRL for 1200 g (prices.csv, line 3): price 13.32 BRL + extra weight 4.20 BRL
func (e Explanation) String() string {
	text := e.Service.Name + ": no rate"
	if e.Rate != nil {
		text = e.Service.Name + ": " + e.Rate.Price.String()
	}
	if e.Grams > 0 {
		text += " for " + strconv.FormatFloat(e.Grams, 'f', -1, 64) + " g"
	}
	if e.Line > 0 {
		text += fmt.Sprintf(" (%s, line %d)", e.Table, e.Line)
	}
	var parts []string
	for _, charge := range e.Charges {
		parts = append(parts, charge.Name+" "+charge.Amount.String())
	}
	return text + ": " + cmp.Or(e.Why, strings.Join(parts, " + "))
}
