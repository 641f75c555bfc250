package verify

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/carrierkit/carrierkit"
)

// reading is one way in which a number that a platform sent agrees with the known product.
type reading[Unit comparable] struct {
	unit      Unit
	wholeLine bool // it is for the line's quantity, and not for one unit
}

// readings are all such ways. An assumption is settled only if they agree on it.
type readings[Unit comparable] []reading[Unit]

func (all readings[Unit]) unit() (unit Unit, settled bool) {
	if len(all) == 0 {
		return unit, false
	}
	return all[0].unit, !slices.ContainsFunc(all, func(r reading[Unit]) bool { return r.unit != all[0].unit })
}

func (all readings[Unit]) wholeLine() (wholeLine, settled bool) {
	if len(all) == 0 {
		return false, false
	}
	return all[0].wholeLine, !slices.ContainsFunc(all, func(r reading[Unit]) bool { return r.wholeLine != all[0].wholeLine })
}

// priceUnits names a price's unit by its decimal places.
var priceUnits = []string{"major units", "tenths", "hundredths", "thousandths", "ten-thousandths"}

// placesOf returns the decimal places with which sent means amount.
func placesOf(sent, amount carrierkit.Decimal) (places int, ok bool) {
	for places := range priceUnits {
		subunit, _ := carrierkit.NewDecimal(1, places) // places is small
		if meant, err := sent.Mul(subunit); err == nil && meant.Equal(amount) {
			return places, true
		}
	}
	return 0, false
}

func priceReadings(sent carrierkit.Decimal, p Product) (all readings[int]) {
	if places, ok := placesOf(sent, p.Price); ok {
		all = append(all, reading[int]{places, false})
	}
	total, err := p.Price.Mul(carrierkit.MustDecimal(strconv.Itoa(p.Quantity)))
	if places, ok := placesOf(sent, total); ok && err == nil {
		all = append(all, reading[int]{places, true})
	}
	return all
}

type weightUnit struct {
	name, symbol string
	grams        float64
}

var weightUnits = []weightUnit{{"grams", "g", 1}, {"kilograms", "kg", 1000}, {"ounces", "oz", 28.349523125}, {"pounds", "lb", 453.59237}}

// sameWeight allows for a shop that rounds when it converts.
func sameWeight(grams float64, known int) bool {
	return math.Abs(grams-float64(known)) <= float64(known)/100
}

func weightReadings(sent carrierkit.Decimal, p Product) (all readings[weightUnit]) {
	weight, _ := strconv.ParseFloat(sent.String(), 64) // a Decimal prints as a number
	for _, unit := range weightUnits {
		if sameWeight(weight*unit.grams, p.Grams) {
			all = append(all, reading[weightUnit]{unit, false})
		}
		if sameWeight(weight*unit.grams, p.Grams*p.Quantity) {
			all = append(all, reading[weightUnit]{unit, true})
		}
	}
	return all
}

const (
	noSetting = "No setting mends this: convert it in your Quoter, and please report it."
	twoWays   = "the %s %v can be read in two ways; buy 3 to tell them apart"
)

func (s *Session) judgeUnits(r *Report, c *cart) {
	bought := s.cfg.Product
	bought.Quantity = max(c.quantity, 1)
	var prices readings[int]
	var weights readings[weightUnit]
	r.set("price_unit", notSeen("carrierkit finds no price in the request"))
	r.set("weight_unit", notSeen("carrierkit finds no weight in the request"))
	if c.price != nil {
		prices = priceReadings(*c.price, bought)
		r.set("price_unit", s.judgePrice(c, prices))
	}
	if c.weight != nil {
		weights = weightReadings(*c.weight, bought)
		r.set("weight_unit", s.judgeWeight(c, weights))
	}
	r.set("per_unit", judgePerUnit(c, prices, weights))
}

func (s *Session) judgePrice(c *cart, all readings[int]) Check {
	known := carrierkit.Money{Amount: s.cfg.Product.Price, Currency: c.currency}
	places, settled := all.unit()
	switch {
	case len(all) == 0 && known.Amount.Places() > carrierkit.CurrencyPlaces(c.currency):
		return notSeen("no product can cost %v; give its price as -price", known)
	case len(all) == 0:
		return broken("Check that -price is the product's price in that currency, with no discount. If it is, please report this.",
			"the price came as %v, which is not %v in any unit", c.price, known)
	case !settled:
		return notSeen(twoWays, "price", c.price)
	case places == s.platform.pricePlaces && !c.priceRefused:
		return held("%v came as %v, in %s", known, c.price, priceUnits[places])
	}
	remedy := noSetting
	switch {
	case places == 0 && s.platform.majorUnits != "":
		remedy = "Set " + s.platform.majorUnits + "."
	case s.platform.requestPlaces != "" && c.price.Places() == 0:
		remedy = setPlaces(s.platform.requestPlaces, c.currency, places)
	case c.priceRefused:
		remedy = "No setting mends this: serve the callback with a handler of your own, and please report it."
	}
	return broken(remedy, "%v came as %v, in %s, and carrierkit expects %s", known, c.price, priceUnits[places], s.expectedPrice())
}

func (s *Session) expectedPrice() string {
	if s.platform.pricePlaces == 0 {
		return priceUnits[0]
	}
	return "a whole number of " + priceUnits[s.platform.pricePlaces]
}

func setPlaces(setting, currency string, places int) string {
	return fmt.Sprintf("Set %s to {%q: %d}.", setting, currency, places)
}

func (s *Session) judgeWeight(c *cart, all readings[weightUnit]) Check {
	known := s.cfg.Product.Grams
	unit, settled := all.unit()
	switch {
	case len(all) == 0:
		return broken("Check that -grams is the product's weight. If it is, please report this.",
			"the weight came as %v, which is not %d g in any unit", c.weight, known)
	case !settled:
		return notSeen(twoWays, "weight", c.weight)
	case unit.grams == 1 && c.weightName == "grams":
		return held("%d g came as %v, in grams", known, c.weight)
	}
	remedy := noSetting
	if s.platform.weightUnit != "" {
		remedy = fmt.Sprintf("Set %s to %q.", s.platform.weightUnit, unit.symbol)
	}
	return broken(remedy, "%d g came as %v, in %s, in the member %q", known, c.weight, unit.name, c.weightName)
}

func judgePerUnit(c *cart, prices readings[int], weights readings[weightUnit]) Check {
	const remedy = "No setting mends this: divide by the item's quantity in your Quoter, and please report it."
	linePrice, priceSettled := prices.wholeLine()
	lineWeight, weightSettled := weights.wholeLine()
	linePrice = linePrice && priceSettled
	lineWeight = lineWeight && weightSettled
	switch {
	case linePrice && lineWeight:
		return broken(remedy, "the price and the weight are those of all %d units", c.quantity)
	case linePrice:
		return broken(remedy, "the price is that of all %d units", c.quantity)
	case lineWeight:
		return broken(remedy, "the weight is that of all %d units", c.quantity)
	case priceSettled && weightSettled:
		return held("the price and the weight are those of one unit of %d", c.quantity)
	case len(prices) == 0 || len(weights) == 0:
		return notSeen("it takes both a price and a weight that agree with the product")
	}
	return notSeen("with a quantity of %d, one unit cannot be told from the whole line; buy 3", c.quantity)
}
