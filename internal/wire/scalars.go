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
	// ParseFloat alone would also take "NaN", "Inf" and hexadecimal.
	notDecimal := func(r rune) bool { return (r < '0' || r > '9') && !strings.ContainsRune("+-.eE", r) }
	if len(text) <= 100 && !strings.ContainsFunc(text, notDecimal) {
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

func parseInt(text string) (int, error) {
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
	if strings.ContainsAny(number, ".eE") {
		return "", false
	}
	return number, true
}
