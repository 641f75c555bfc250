package ratecard

import (
	"regexp"
	"slices"
	"strings"
)

// checkUnits refuses a header that names another unit or currency than its column is read in.
func (s *sheet) checkUnits() {
	for ours, i := range s.index {
		at := s.at(s.line, i)
		said := words(at.column)
		proRata := ours == "extra_price" && s.anyRow(chargesProRata)
		weighs, costs := proRata || slices.Contains(weightColumns, ours), slices.Contains(moneyColumns, ours)
		mayBeCents := costs && ours != "price_cents" && s.has("price_cents") && !slices.ContainsFunc(said, s.namesCurrency)
		switch {
		case costs && strings.Contains(at.column, "%"):
			s.fault(at, "the header says %%, and %s is an amount; for a percentage of the goods, call it value_percent", ours)
		case proRata && namesStep(at.column):
			s.fault(at, "the header has a step; put that in a column extra_step")
		case mayBeCents && s.anyRow(func(r *row) bool { return isAboveZero(r.cell(ours)) }):
			s.fault(at, "this may be in cents, as the price is; write it in whole units, and add (%s) to its header", s.cfg.Currency)
		}
		for _, word := range said {
			switch {
			case weighs && unitNames[word] != "" && unitNames[word] != s.cfg.WeightUnit:
				s.fault(at, "the header says %s, and Config.WeightUnit is %s; change one", word, s.cfg.WeightUnit)
			case costs && s.namesCurrency(word) && !s.isOurCurrency(word):
				s.fault(at, "the header says %s, and Config.Currency is %s; change one", strings.ToUpper(word), s.cfg.Currency)
			case costs && ours != "price_cents" && slices.Contains(cents, word):
				s.fault(at, "the header says %s; map a price to price_cents in Config.Columns, or write whole units", word)
			}
		}
	}
}

func (s *sheet) anyRow(test func(*row) bool) bool {
	return slices.ContainsFunc(s.rows, func(cells []string) bool { return test(&row{sheet: s, cells: cells}) })
}

func chargesProRata(r *row) bool {
	return isAboveZero(r.cell("extra_price")) && !hasValue(r.cell("extra_step")) && !hasValue(r.cell("slab"))
}

// afterNumber finds what follows each number in a header.
var afterNumber = regexp.MustCompile(`\pN[^\pL\pN]*(\pL+)`)

// namesStep reports whether a header has a number and then a unit, as in "each 500 g" or "each 500 (g)".
func namesStep(header string) bool {
	return slices.ContainsFunc(afterNumber.FindAllStringSubmatch(header, -1), func(match []string) bool {
		return unitNames[words(match[1])[0]] != ""
	})
}
