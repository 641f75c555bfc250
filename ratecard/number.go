package ratecard

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/carrierkit/carrierkit"
)

var unitNames = byWord(map[Unit]string{
	Grams: "g gr grs gm gms gram grams grama gramas gramo gramos gramm gramme grammes grammi 克",
	Kilograms: "kg kgs kilo kilos kilogram kilograms kilogramo kilogramos kilogramm kilogramme kilogrammes " +
		"quilo quilos quilograma quilogramas 千克 公斤",
	Pounds: "lb lbs pound pounds libra libras 磅",
	"oz":   "oz ounce ounces onza onzas",
	"t":    "ton tons tonne tonnes tonelada toneladas",
})

// signs has the currencies that each sign may stand for.
var signs = map[string]string{
	"$":  "USD CAD AUD NZD MXN ARS CLP COP UYU BRL SGD HKD TWD DOP",
	"r$": "BRL", "us$": "USD", "c$": "CAD", "ca$": "CAD", "a$": "AUD", "au$": "AUD", "nz$": "NZD", "mx$": "MXN", "hk$": "HKD",
	"s$": "SGD", "nt$": "TWD", "€": "EUR", "£": "GBP EGP", "¥": "JPY CNY", "￥": "JPY CNY", "円": "JPY", "元": "CNY TWD", "₩": "KRW",
	"₹": "INR", "rs": "INR PKR LKR", "zł": "PLN", "kr": "SEK NOK DKK ISK", "fr": "CHF", "s/": "PEN", "rm": "MYR", "rp": "IDR",
	"฿": "THB", "₫": "VND", "₱": "PHP", "₺": "TRY", "₪": "ILS", "kč": "CZK",
	"美元": "USD", "欧元": "EUR", "歐元": "EUR", "日元": "JPY", "港元": "HKD", "澳元": "AUD", "加元": "CAD", "新元": "SGD", "韩元": "KRW", "韓元": "KRW",
}

var signedCurrencies = byWord(signs)

func (l *loader) isOurCurrency(sign string) bool {
	return strings.EqualFold(sign, l.cfg.Currency) || strings.Contains(signs[sign], l.cfg.Currency)
}

func (l *loader) namesCurrency(word string) bool {
	return l.isOurCurrency(word) || signs[word] != "" || signedCurrencies[strings.ToUpper(word)] != ""
}

// numeral is a cell that holds a number, taken apart.
type numeral struct{ before, digits, after string }

func cutNumeral(cell string) numeral {
	start, end := strings.IndexFunc(cell, isDigit), strings.LastIndexFunc(cell, isDigit)+1
	if start < 0 {
		return numeral{before: cell}
	}
	label := func(text string) string { return strings.TrimSuffix(strings.ToLower(clean(text)), ".") }
	before := cell[:start]
	switch {
	case abbreviation.MatchString(before) && signs[label(before)] == "":
		return numeral{before: cell} // USD.50 may be 50 or 0.50
	case abbreviation.MatchString(before): // Rs.50 is 50
	case strings.HasSuffix(before, ".") || strings.HasSuffix(before, ","):
		start-- // as in $.50
	}
	return numeral{label(cell[:start]), cell[start:end], label(cell[end:])}
}

var abbreviation = regexp.MustCompile(`[\pL/]\.$`)

func startsNumber(cell string) bool {
	n := cutNumeral(cell)
	return n.digits != "" && (n.before == "" || signs[n.before] != "")
}

// marks is a set of decimal marks.
type marks uint8

const (
	point marks = 1 << iota
	comma
)

// Thousands come in threes, or in India in twos before the last three.
var grammar = map[marks]*regexp.Regexp{
	point: regexp.MustCompile(`^(\d*|[1-9]\d{0,2}(?:[,'’\p{Zs}]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.(\d+))?$`),
	comma: regexp.MustCompile(`^(\d*|[1-9]\d{0,2}(?:[.'’\p{Zs}]\d{3})+)(?:,(\d+))?$`),
}

// reading returns digits in plain notation, or "" if they cannot have that decimal mark.
func reading(digits string, mark marks) string {
	parts := grammar[mark].FindStringSubmatch(digits)
	if parts == nil || digits == "" {
		return ""
	}
	// A spreadsheet's floats have noise in their last digits, which do not all fit a Decimal.
	whole := cmp.Or(keep(parts[1], isDigit), "0")
	fraction := parts[2][:min(len(parts[2]), max(18-len(whole), 0))]
	return strings.TrimSuffix(whole+"."+fraction, ".")
}

// family names the columns that surely write their numbers alike, or is "" for text.
func family(column string) string {
	switch {
	case slices.Contains(weightColumns, column):
		return "weight"
	case slices.Contains(moneyColumns, column), column == "value_percent":
		return column
	}
	return ""
}

// survey gathers what the whole table tells about how its numbers and codes are written.
func (s *sheet) survey() {
	s.marks = map[string]marks{}
	look := func(column string, i int) {
		numeric, postal := family(column), strings.HasPrefix(column, "postal")
		for _, row := range s.rows {
			switch {
			case i >= len(row):
			case postal:
				s.keptZeros = s.keptZeros || allDigits(row[i]) && row[i][0] == '0' && row[i] != "0"
				for digits := range strings.FieldsFuncSeq(row[i], func(r rune) bool { return !isDigit(r) }) {
					s.longestCode = max(s.longestCode, len(digits))
				}
			case numeric != "" && strings.ContainsAny(row[i], ".,"):
				s.marks[numeric] |= provenMark(cutNumeral(row[i]).digits)
				s.marks[""] |= s.marks[numeric]
			}
		}
	}
	for column, i := range s.index {
		look(column, i)
	}
	for _, i := range s.zones {
		look("price", i)
	}
}

func provenMark(digits string) marks {
	withPoint, withComma := grammar[point].MatchString(digits), grammar[comma].MatchString(digits)
	switch {
	case withPoint == withComma:
		return 0
	case withPoint:
		return point
	}
	return comma
}

// plain returns digits in plain notation. A number such as 7.200 is read as the others of
// its family are. Sheets are pasted together, so another family is followed only to the
// likely reading: whole grams and prices, and fractions of the rest.
func (s *sheet) plain(column, digits string) (string, error) {
	if allDigits(digits) {
		return digits, nil
	}
	read := map[marks]string{point: reading(digits, point), comma: reading(digits, comma)}
	declared := map[rune]marks{'.': point, ',': comma}[s.cfg.DecimalMark]
	own, table := s.marks[family(column)], s.marks[""]
	likelyWhole := column != "extra_price" && column != "value_percent" && carrierkit.CurrencyPlaces(s.cfg.Currency) < 3
	if family(column) == "weight" {
		likelyWhole = s.cfg.WeightUnit == Grams
	}
	switch {
	case read[point] == "" && read[comma] == "":
		return "", errors.New("is not a plain number; write it like 12.95")
	case declared != 0 && read[declared] == "":
		return "", fmt.Errorf("is not a number with the decimal mark %q; change it, or Config.DecimalMark", s.cfg.DecimalMark)
	case declared != 0:
		return read[declared], nil
	case read[point] == "" || read[comma] == "" || read[point] == read[comma]:
		return cmp.Or(read[point], read[comma]), nil
	case read[own] != "":
		return read[own], nil
	case read[table] != "" && allDigits(read[table]) == likelyWhole:
		return read[table], nil
	}
	return "", fmt.Errorf("may be %s or %s; set Config.DecimalMark", read[point], read[comma])
}

// parseNumber reads a cell of a column to eight places, without trailing zeros, so that
// equal numbers are ==.
func (s *sheet) parseNumber(column, cell string) (value carrierkit.Decimal, _ error) {
	n := cutNumeral(cell)
	text, err := s.plain(column, n.digits)
	if err != nil {
		return value, err
	}
	for _, label := range []string{n.before, n.after} {
		switch {
		case label == "", column == "value_percent" && label == "%":
		case strings.ContainsAny(label, "-−("):
			return value, errors.New("is negative, or has a dash or a bracket; write a plain number, 0 or more")
		case family(column) == "weight" && unitNames[label] != s.cfg.WeightUnit:
			return value, fmt.Errorf("is not a weight in %s, which is Config.WeightUnit; write the number alone, in that unit", s.cfg.WeightUnit)
		case column == "value_percent":
			return value, errors.New("is not a percentage; write 1.5 for 1.5%")
		case family(column) != "weight" && !s.isOurCurrency(label):
			return value, fmt.Errorf("is not an amount of %s, which is Config.Currency; write the number alone, in that currency", s.cfg.Currency)
		}
	}
	value, err = carrierkit.ParseDecimal(text)
	if err != nil || value.Cmp(maxNumber) > 0 {
		return carrierkit.Decimal{}, fmt.Errorf("is above %v; for no limit, leave the cell empty", maxNumber)
	}
	if column == "price_cents" && (value.Places() > 0 || n.before+n.after != "") {
		return value, errors.New("is not a bare, whole number of cents; if it is in whole units, call the column price")
	}
	if column == "price_cents" {
		value, _ = value.Mul(hundredth) // a whole number up to maxNumber fits
	}
	value = value.Round(min(value.Places(), 8), carrierkit.RoundHalfUp)
	return value.Round(value.Places(), carrierkit.RoundDown), nil
}

var (
	maxNumber = carrierkit.MustDecimal("1e12") // whose millionths fit an int64

	dayRange = regexp.MustCompile(`(?i)^(\d{1,3})(?:[.,]0+)?(?:\s*(?:-|–|to|a)\s*(\d{1,3}))?` +
		`\s*(?:(?:business |working )?days?|d[ií]as?(?: úteis| hábiles)?)?$`)
	timeSpan = regexp.MustCompile(`^(?:(\d{1,3})\.)?((?:[01]?\d|2[0-3]):\d\d:\d\d)$`) // VTEX's
)

func parseDays(cell string) (transit, error) {
	if !hasValue(cell) {
		return transit{}, nil
	}
	least, most := 0, -1
	days, clock := dayRange.FindStringSubmatch(cell), timeSpan.FindStringSubmatch(cell)
	if days != nil {
		least, _ = strconv.Atoi(days[1])
		most, _ = strconv.Atoi(cmp.Or(days[2], days[1]))
	} else if clock != nil {
		least, _ = strconv.Atoi(cmp.Or(clock[1], "0"))
		if strings.Trim(clock[2], "0:") != "" {
			least++ // a started day counts
		}
		most = least
	}
	if least > most || most > maxDays {
		return transit{}, fmt.Errorf("is not a number of days up to %d; write it like 3 or 2-4, in a column formatted as text", maxDays)
	}
	return transit{int16(least), int16(most), true}, nil
}
