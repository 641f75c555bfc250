package deliveryprofile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/carrierkit/carrierkit"
)

// Tier is a price, and the carts that it is for. Each of several tiers has one
// range, all of the same kind and unit. A tier on its own needs none.
type Tier struct {
	ID        carrierkit.ID // ignored in a write
	Price     carrierkit.Money
	Weight    *WeightRange
	CartValue *ValueRange
	// MinTransit and MaxTransit are whole seconds, and zero if not set. In a profile,
	// only the version "unstable" reads or writes them.
	MinTransit, MaxTransit time.Duration
}

// WeightRange includes both of its bounds, so the tier after one that ends at 10
// starts at 10.0001.
type WeightRange struct {
	Min  carrierkit.Decimal
	Max  *carrierkit.Decimal // nil is no limit
	Unit WeightUnit
}

// ValueRange includes both of its bounds, so the tier after one that ends at
// 49.99 starts at 50.00.
type ValueRange struct {
	Min carrierkit.Money // the zero Money is 0
	Max carrierkit.Money // the zero Money is no limit
}

// WeightUnit is the unit of a [WeightRange].
type WeightUnit string

// The units that can be written.
const (
	Grams     WeightUnit = "GRAMS"
	Kilograms WeightUnit = "KILOGRAMS"
	Ounces    WeightUnit = "OUNCES"
	Pounds    WeightUnit = "POUNDS"
)

// weightUnits has each unit's spelling in a tiered write, and its exact size.
var weightUnits = map[WeightUnit]struct {
	symbol string
	grams  carrierkit.Decimal
}{
	Grams:     {"g", carrierkit.MustDecimal("1")},
	Kilograms: {"kg", carrierkit.MustDecimal("1000")},
	Ounces:    {"oz", carrierkit.MustDecimal("28.349523125")},
	Pounds:    {"lb", carrierkit.MustDecimal("453.59237")},
}

// span is either kind of range. The zero span is no range.
type span struct {
	byWeight bool
	unit     string // a WeightUnit or a currency
	min      carrierkit.Decimal
	max      *carrierkit.Decimal
}

func (t Tier) span() span { return spanOf(t.Weight, t.CartValue, t.Price.Currency) }

// spanOf takes a value range with no currency to be in the given one.
func spanOf(w *WeightRange, v *ValueRange, currency string) span {
	switch {
	case w != nil:
		return span{byWeight: true, unit: string(w.Unit), min: w.Min, max: w.Max}
	case v == nil:
		return span{}
	}
	s := span{unit: cmp.Or(v.Min.Currency, v.Max.Currency, currency), min: v.Min.Amount}
	if !v.Max.IsZero() {
		s.max = &v.Max.Amount
	}
	return s
}

// String is the same for equal spans, however their numbers were written.
func (s span) String() string {
	plain := func(d carrierkit.Decimal) string { return d.Round(d.Places(), carrierkit.RoundDown).String() }
	switch {
	case s.unit == "":
		return "any cart"
	case s.max == nil:
		return plain(s.min) + " " + s.unit + " and up"
	}
	return plain(s.min) + " to " + plain(*s.max) + " " + s.unit
}

func byLowerBound(a, b Tier) int { return a.span().min.Cmp(b.span().min) }

func (t Tier) hasTransit() bool { return t.MinTransit != 0 || t.MaxTransit != 0 }

// label names a tier by its id, or else by its place, counting from 1.
func label(tiers []Tier, i int) string {
	name := strconv.Itoa(i + 1)
	if id := tiers[i].ID; id != "" {
		name += fmt.Sprintf(" [%.100s]", id)
	}
	return fmt.Sprintf("tier %s (%.100v)", name, tiers[i].span())
}

// checkTiers refuses tiers that cannot make up one method.
func checkTiers(tiers []Tier) error {
	switch {
	case len(tiers) == 0:
		return errors.New("there is no tier; give at least one")
	case len(tiers) > maxList:
		return fmt.Errorf("there are %d tiers, and the limit is %d", len(tiers), maxList)
	}
	for i, t := range tiers {
		if err := cmp.Or(t.check(), t.checkBeside(tiers)); err != nil {
			return fmt.Errorf("%s: %w", label(tiers, i), err)
		}
	}
	order := make([]int, len(tiers))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return byLowerBound(tiers[a], tiers[b]) })
	for i := 1; i < len(order); i++ {
		lower, upper := order[i-1], order[i]
		if end := tiers[lower].span().max; end == nil || end.Cmp(tiers[upper].span().min) >= 0 {
			return fmt.Errorf("%s overlaps %s, since a range includes both of its bounds", label(tiers, upper), label(tiers, lower))
		}
	}
	return nil
}

func (t Tier) check() error {
	return cmp.Or(checkMoney("price", t.Price), checkRange(t.Weight, t.CartValue),
		checkTransit(t.MinTransit), checkTransit(t.MaxTransit), t.checkAgreement())
}

// checkAgreement refuses fields that are sound alone and not together.
func (t Tier) checkAgreement() error {
	if t.MaxTransit != 0 && t.MinTransit > t.MaxTransit {
		return fmt.Errorf("MinTransit %v is above MaxTransit %v", t.MinTransit, t.MaxTransit)
	}
	if s := t.span(); t.Weight == nil && t.CartValue != nil && s.unit != t.Price.Currency {
		return fmt.Errorf("mixed currencies: the range is in %s and the price in %s", s.unit, t.Price.Currency)
	}
	return nil
}

func (t Tier) checkBeside(tiers []Tier) error {
	own, first := t.span(), tiers[0].span()
	switch {
	case t.Price.Currency != tiers[0].Price.Currency:
		return fmt.Errorf("mixed currencies: it costs %v, and tier 1 %v", t.Price, tiers[0].Price)
	case len(tiers) > 1 && own.unit == "":
		return errors.New("it has no range, so it overlaps the other tiers")
	case own.unit != first.unit:
		return fmt.Errorf("mixed units: it is in %s, and tier 1 in %s", own.unit, first.unit)
	}
	return nil
}

func checkRange(w *WeightRange, v *ValueRange) error {
	switch {
	case w != nil && v != nil:
		return errors.New("it has both a Weight and a CartValue")
	case w != nil:
		if _, known := weightUnits[w.Unit]; !known {
			return fmt.Errorf("the unit %.20q is not Grams, Kilograms, Ounces or Pounds", w.Unit)
		}
	case v != nil:
		if err := cmp.Or(checkOptionalMoney("lower bound", v.Min), checkOptionalMoney("upper bound", v.Max)); err != nil {
			return err
		}
		if _, err := v.Min.Cmp(v.Max); err != nil {
			return fmt.Errorf("mixed currencies: %w", err)
		}
	}
	s := spanOf(w, v, "")
	if err := checkFloat("lower bound", s.min); err != nil || s.max == nil {
		return err
	}
	if s.max.Cmp(s.min) < 0 {
		return errors.New("the range ends below its start")
	}
	return checkFloat("upper bound", *s.max)
}

func checkMoney(what string, m carrierkit.Money) error {
	switch code, err := carrierkit.ParseCurrency(m.Currency); {
	case err != nil || code != m.Currency:
		return fmt.Errorf("the %s needs a currency such as USD, and has %.20q", what, m.Currency)
	case m.Amount.Sign() < 0:
		return fmt.Errorf("the %s %v is negative", what, m)
	case m.Amount.Places() > carrierkit.CurrencyPlaces(code):
		return fmt.Errorf("the %s %v has more decimal places than its currency", what, m)
	}
	return nil
}

func checkOptionalMoney(what string, m carrierkit.Money) error {
	if m.IsZero() {
		return nil
	}
	return checkMoney(what, m)
}

// checkFloat refuses a number that would not survive GraphQL's Float.
func checkFloat(what string, d carrierkit.Decimal) error {
	if d.Sign() < 0 {
		return fmt.Errorf("the %s %v is negative", what, d)
	}
	f, _ := strconv.ParseFloat(d.String(), 64) // a Decimal always parses
	if back, err := carrierkit.ParseDecimal(strconv.FormatFloat(f, 'g', -1, 64)); err != nil || !back.Equal(d) {
		return fmt.Errorf("the %s %v has more digits than Shopify keeps", what, d)
	}
	return nil
}

func checkTransit(d time.Duration) error {
	if d < 0 || d%time.Second != 0 || d/time.Second > math.MaxInt32 {
		return fmt.Errorf("the transit time %v must be a whole number of seconds, from 0 to 68 years", d)
	}
	return nil
}
