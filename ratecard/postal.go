package ratecard

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// A format has a character for each of a postal code's: 9 is a digit, 0 a digit that may be
// a leading zero, A a letter, a a letter or none, X either kind, and x either kind or none.
const (
	british   = "Aa99a9AA" // with the district as two digits
	anyFormat = "xxxxxxxxxx"
)

var formats = byWord(map[string]string{
	"9999":     "AR AT BE BG CH HU LU SI",
	"0999":     "AU DK NZ PH ZA",
	"0009":     "NO",
	"99999":    "CZ GR HR ID MA SE TH UY",
	"09999":    "DE EE ES FR KR LT MX MY PE SK TR UA",
	"00999":    "FI IT PL PR US",
	"999999":   "IN RU",
	"099999":   "CN CO RO SG",
	"9999999":  "CL PT",
	"0099999":  "JP",
	"09999999": "BR",
	"9999AA":   "NL",
	"A9A9A9":   "CA",
	"XXXXXXX":  "IE",
	british:    "GB GG IM JE",
})

func formatOf(country string) string { return cmp.Or(formats[country], anyFormat) }

func alphabet(kind byte) string {
	switch kind {
	case 'A':
		return "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
	case 'a':
		return " ABCDEFGHIJKLMNOPQRSTUVWXYZ"
	case 'X':
		return "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
	case 'x':
		return " 0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
	}
	return "0123456789"
}

// span is a range of postal codes, with both ends, numbered in their format's order.
type span struct{ low, high uint64 }

// completions returns the codes that start with prefix.
func completions(format, prefix string) (s span, ok bool) {
	for i := range len(format) {
		symbols := alphabet(format[i])
		low, high := 0, len(symbols)-1
		if i < len(prefix) {
			low = strings.IndexByte(symbols, prefix[i])
			high = low
		}
		if low < 0 {
			return s, false
		}
		s = span{s.low*uint64(len(symbols)) + uint64(low), s.high*uint64(len(symbols)) + uint64(high)}
	}
	return s, len(prefix) <= len(format)
}

var britishCode = regexp.MustCompile(`^([A-Z]{1,2})(?:(\d\d?)([A-Z])?(?:[\s\p{Zs}-]*(\d(?:[A-Z]{2})?))?)?$`)

// compact writes a code, or its start, in its country's format. What does not fit is left
// for completions to refuse.
func compact(country, format, code string) string {
	code = strings.ToUpper(code)
	if format == british {
		// The parts are lined up, so that PH1 is no prefix of PH15, nor E of EH.
		parts := britishCode.FindStringSubmatch(strings.TrimSpace(code))
		switch {
		case parts == nil:
			return "?"
		case parts[2] == "":
			return fmt.Sprintf("%-2s", parts[1])
		case parts[4] == "":
			return fmt.Sprintf("%-2s%02s%s", parts[1], parts[2], parts[3])
		}
		return fmt.Sprintf("%-2s%02s%1s%s", parts[1], parts[2], parts[3], parts[4])
	}
	code = keep(code, func(r rune) bool { return !isSeparator(r) })
	if country == "AR" {
		return strings.TrimFunc(code, unicode.IsLetter) // C1425ABC is within 1425
	}
	if format[0] <= '9' {
		return strings.TrimPrefix(code, country)
	}
	return code
}

func isSeparator(r rune) bool {
	switch r {
	case '-', '‐', '‑', '–', '.', ',':
		return true
	}
	return unicode.IsSpace(r)
}

// buyerCodes returns the codes that a buyer's may be: all, if it is missing or malformed.
func buyerCodes(country, format, text string) span {
	code := compact(country, format, text)
	switch {
	case len(code) == 9 && (country == "US" || country == "PR"):
		code = code[:5] // ZIP+4
	case format == anyFormat && code != "":
		code = fmt.Sprintf("%-*s", len(format), code)
	case format[0] == '0' && len(code) == len(format)-1 && code[0] != '0':
		code = "" // it may lack its first digit or its last
	}
	codes, ok := completions(format, code)
	if !ok {
		codes, _ = completions(format, "")
	}
	return codes
}

var (
	rangeMark = regexp.MustCompile(`(?i)\s*(?:\.{2,3}|…)\s*|\s+(?:[-–—]|to|a|até)\s+`)
	asFloat   = regexp.MustCompile(`^(\d+)[.,]00?$`)
)

// ends splits a range that is written in one cell. A single code is both of its ends.
func ends(country, text string) (from, to string) {
	parts := rangeMark.Split(text, 2)
	if len(parts) == 2 {
		return parts[0], parts[1]
	}
	parts = strings.Split(strings.ReplaceAll(text, "–", "-"), "-")
	if len(parts)%2 != 0 {
		return text, text
	}
	from, to = strings.Join(parts[:len(parts)/2], "-"), strings.Join(parts[len(parts)/2:], "-")
	// The hyphen may be the code's own, as in 01000-000, 604-8005 and K1A-0B1.
	format := formatOf(country)
	code := compact(country, format, strings.TrimSuffix(text, "*"))
	_, valid := completions(format, code)
	whole := valid && len(code) == len(format) && format != anyFormat
	if allDigits(code) && len(from) > len(to) || whole && (len(from) == earlyHyphen[country] || !allDigits(code)) {
		return text, text
	}
	return from, to
}

// earlyHyphen has the digits before a code's hyphen, where they are fewer than those after
// it. In another country, 0-999 is a range.
var earlyHyphen = map[string]int{"CL": 3, "JP": 3, "PL": 2}

// written is a range as a card has it. Either end is a prefix if it ends in a star.
type written struct {
	country, from, to string
	// ownCells says that each end fills a cell. Only then can a spreadsheet take it for a number.
	ownCells bool
}

func (s *sheet) parseRange(w written) (span, error) {
	format := formatOf(w.country)
	var codes [2]span
	var lengths [2]int
	for i, text := range []string{w.from, w.to} {
		text, starred := strings.CutSuffix(asFloat.ReplaceAllString(text, "$1"), "*")
		code := compact(w.country, format, text)
		lengths[i] = len(code)
		var err error
		switch {
		case code == "":
			err = errors.New("lacks one end of its range; write both")
		case starred:
		case s.has("postal_prefix"):
			err = s.checkPrefix(w, code)
		case format == anyFormat && w.from == w.to:
			code = fmt.Sprintf("%-*s", len(format), code)
		case len(code) < len(format) && allDigits(format) && allDigits(code):
			code, err = s.restoreZeros(w, code, i == 0)
		}
		if err != nil {
			return span{}, err
		}
		var ok bool
		codes[i], ok = completions(format, code)
		if !ok {
			return span{}, fmt.Errorf("is not a postal code of %s; write a code, a prefix with *, or a range", w.country)
		}
	}
	if lengths[0] != lengths[1] && (format == anyFormat || s.has("postal_prefix") && allDigits(format)) {
		return span{}, errors.New("has ends of different lengths; put back any leading zeros")
	}
	if codes[0].low > codes[1].high {
		return span{}, errors.New("ends before it starts; put the lower code first")
	}
	return span{codes[0].low, codes[1].high}, nil
}

// restoreZeros pads a short code, unless it may be a prefix.
func (s *sheet) restoreZeros(w written, code string, isStart bool) (string, error) {
	format := formatOf(w.country)
	lost := len(format) - len(code)
	padded := strings.Repeat("0", lost) + code
	// Zeros are lost all at once, and several are put back only beside longer codes.
	// A range's end speaks for its start.
	couldLose := code[0] != '0' && lost <= strings.Count(format, "0")
	switch {
	case isStart && (couldLose || code == "1" || strings.Trim(code, "0") == ""), couldLose && lost == 1:
		return padded, nil
	case couldLose && w.ownCells && s.longestCode >= len(format)-1:
		s.warn(position{table: s.name}, "codes of %d digits are taken to have lost zeros; if they are prefixes, end them with *", len(code))
		return padded, nil
	}
	return "", fmt.Errorf("may be a prefix, or have lost zeros; "+
		"write all %d digits, end a prefix with *, or call the column postal_prefix", len(format))
}

// checkPrefix refuses 21 beside 902, since it may have been 021.
func (s *sheet) checkPrefix(w written, code string) error {
	if w.ownCells && !s.keptZeros && allDigits(code) && len(code) < s.longestCode && formatOf(w.country)[0] == '0' {
		return errors.New("is shorter than other prefixes, and may have lost zeros; put them back, or end it with *")
	}
	return nil
}
