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
	if n, ok := parsePlain([]byte(text)); ok {
		return n.float(), nil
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

// plainNumber is the likes of 250 and 19.99, which are most of a cart's numbers: at most
// 15 characters, with no sign or exponent.
type plainNumber struct {
	digits int64
	places int // how many of them follow the point
}

func parsePlain(text []byte) (n plainNumber, ok bool) {
	if len(text) == 0 || len(text) > 15 {
		return n, false
	}
	hasPoint := false
	for i, c := range text {
		switch {
		case '0' <= c && c <= '9':
			n.digits = n.digits*10 + int64(c-'0')
		case c == '.' && !hasPoint && len(text) > 1:
			hasPoint, n.places = true, len(text)-i-1
		default:
			return n, false
		}
	}
	return n, true
}

// float rounds as ParseFloat does, because with so few digits both sides of the
// division are exact.
func (n plainNumber) float() float64 { return float64(n.digits) / math.Pow10(n.places) }

func (n plainNumber) decimal() carrierkit.Decimal {
	d, _ := carrierkit.NewDecimal(n.digits, n.places) // it has room for 18 digits
	return d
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

var (
	errNotNumber = errors.New("is not a number")
	errNotBool   = errors.New("is neither true nor false")
)

func parseBool(text string) (bool, error) {
	switch text = strings.TrimSpace(text); {
	case text == "1" || strings.EqualFold(text, "true"):
		return true, nil
	case text == "0" || strings.EqualFold(text, "false"):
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
