package carrierkit

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// maxDecimalText bounds the work that one number can cause.
const maxDecimalText = 100

var errNotDecimal = errors.New("is not a decimal number such as 12.95")

// ParseDecimal reads a number such as "12.95", "-3" or "1.5e3", of at most 100
// characters. Spaces and digit separators are refused, since "1,234" means
// different things in different places.
func ParseDecimal(text string) (Decimal, error) {
	d, err := parseDecimal(text)
	if err != nil {
		return Decimal{}, fmt.Errorf("%.40q %w", text, err)
	}
	return d, nil
}

// MustDecimal is [ParseDecimal] for constants. It panics on an error.
func MustDecimal(text string) Decimal {
	d, err := ParseDecimal(text)
	if err != nil {
		panic("carrierkit: " + err.Error())
	}
	return d
}

// parseDecimal does not use the underlying library's parser, which rounds
// what does not fit.
func parseDecimal(text string) (Decimal, error) {
	if len(text) > maxDecimalText {
		return Decimal{}, fmt.Errorf("is longer than %d characters", maxDecimalText)
	}
	sign := int64(1)
	if rest, negative := strings.CutPrefix(text, "-"); negative {
		sign, text = -1, rest
	} else {
		text = strings.TrimPrefix(text, "+")
	}
	exponent := 0
	if i := max(strings.IndexByte(text, 'e'), strings.IndexByte(text, 'E')); i >= 0 {
		n, err := strconv.ParseInt(text[i+1:], 10, 16)
		if err != nil && !errors.Is(err, strconv.ErrRange) {
			return Decimal{}, errNotDecimal
		}
		exponent, text = int(n), text[:i]
	}
	whole, fraction, _ := strings.Cut(text, ".")
	coefficient, digits, zeros, err := readDigits(whole, fraction)
	if err != nil {
		return Decimal{}, err
	}
	written := len(fraction) - exponent
	if coefficient == 0 {
		return NewDecimal(0, min(max(written, 0), maxDigits))
	}
	// Give back the trailing zeros: those before the point must fit, the
	// others are kept while they do.
	places := written - zeros
	for places < 0 || places < min(written, maxDigits) && digits < maxDigits {
		if digits++; digits > maxDigits {
			return Decimal{}, errDigits
		}
		coefficient *= 10
		places++
	}
	if places > maxDigits {
		return Decimal{}, errDigits
	}
	return NewDecimal(sign*coefficient, places)
}

// readDigits returns the significant digits as a number, their count, and how
// many zeros follow them.
func readDigits(whole, fraction string) (coefficient int64, digits, zeros int, err error) {
	if whole == "" && fraction == "" {
		return 0, 0, 0, errNotDecimal
	}
	for _, part := range [...]string{whole, fraction} {
		for _, c := range []byte(part) {
			switch {
			case c < '0' || c > '9':
				return 0, 0, 0, errNotDecimal
			case c != '0':
				if digits += zeros + 1; digits > maxDigits {
					return 0, 0, 0, errDigits
				}
				for ; zeros > 0; zeros-- {
					coefficient *= 10
				}
				coefficient = coefficient*10 + int64(c-'0')
			case coefficient != 0:
				zeros++
			}
		}
	}
	return coefficient, digits, zeros, nil
}

// String returns d in plain notation, such as "12.50".
func (d Decimal) String() string { return d.value.String() }

// MarshalText returns [Decimal.String], which makes d a string in JSON, where
// no reader takes it for a float.
func (d Decimal) MarshalText() ([]byte, error) { return d.value.MarshalText() }

// UnmarshalText reads what [ParseDecimal] reads.
func (d *Decimal) UnmarshalText(text []byte) error {
	parsed, err := ParseDecimal(string(text))
	if err == nil {
		*d = parsed
	}
	return err
}

// UnmarshalJSON reads a JSON string or number. Null leaves d alone.
func (d *Decimal) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	if last := len(data) - 1; last > 0 && data[0] == '"' && data[last] == '"' {
		data = data[1:last]
	}
	return d.UnmarshalText(data)
}
