package wire

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/carrierkit/carrierkit"
)

// maxFloat is far beyond any weight or size, and keeps every sum finite.
const maxFloat = 1e15

func parseFloat(text string) (float64, error) {
	if value, ok := parseShortFloat(text); ok {
		return value, nil
	}
	// ParseFloat alone would also take "NaN", "Inf" and hexadecimal.
	if len(text) <= 100 && hasOnlyDecimalCharacters(text) {
		value, err := strconv.ParseFloat(text, 64)
		if math.Abs(value) > maxFloat {
			return 0, fmt.Errorf("%.40q is beyond the limit of 1e15", text)
		}
		if err == nil {
			return value, nil
		}
	}
	return 0, fmt.Errorf("%.40q is not a number such as 12.5", text)
}

// parseShortFloat reads the likes of 250 and 3.5, which are most of a cart. With so
// few digits both sides of the division are exact, so it rounds as ParseFloat does.
func parseShortFloat(text string) (float64, bool) {
	if len(text) > 15 || text == "" || text == "." {
		return 0, false
	}
	var digits, divisor int64
	for _, c := range []byte(text) {
		switch {
		case '0' <= c && c <= '9':
			digits, divisor = digits*10+int64(c-'0'), divisor*10
		case c == '.' && divisor == 0:
			divisor = 1
		default:
			return 0, false
		}
	}
	return float64(digits) / float64(max(divisor, 1)), true
}

func hasOnlyDecimalCharacters(text string) bool {
	for _, c := range []byte(text) {
		if (c < '0' || c > '9') && c != '.' && c != '-' && c != '+' && c != 'e' && c != 'E' {
			return false
		}
	}
	return true
}

func parseInt(text string) (int, error) {
	if n, err := strconv.Atoi(text); err == nil && len(text) < 10 {
		return n, nil
	}
	d, err := carrierkit.ParseDecimal(text)
	if err != nil {
		return 0, err
	}
	n, whole := d.Scaled(0)
	if !whole || n > math.MaxInt32 || n < math.MinInt32 {
		return 0, fmt.Errorf("%.40q is not a whole number that fits in 32 bits", text)
	}
	return int(n), nil
}

var errNotBool = errors.New("is neither true nor false")

func parseBool(text string) (bool, error) {
	switch text = strings.TrimSpace(text); {
	case text == "true" || text == "1" || strings.EqualFold(text, "true"):
		return true, nil
	case text == "false" || text == "0" || strings.EqualFold(text, "false"):
		return false, nil
	}
	return false, errNotBool
}

// wholeDigits returns a JSON number's digits if they are surely an id's: 42 and
// 42.0 are, while 4.2e25 and a long number ending in .0 have been through a float.
func wholeDigits(number string) (string, bool) {
	if short, ok := strings.CutSuffix(number, ".0"); ok && len(short) <= 15 {
		number = short
	}
	for _, c := range []byte(number) {
		if c == '.' || c == 'e' || c == 'E' {
			return "", false
		}
	}
	return number, true
}
