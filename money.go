package carrierkit

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

// Money is an exact amount in a currency's major unit: dollars, never cents.
// The zero value has no currency and stands for "no amount".
type Money struct {
	Amount   Decimal `json:"amount"`
	Currency string  `json:"currency"` // ISO 4217, in upper case
}

// ParseMoney reads an amount in major units, such as "12.95", and a
// three-letter currency code in either case. A point is always the decimal point:
// "7.200" in COP is seven pesos twenty.
func ParseMoney(amount, currency string) (Money, error) {
	d, err := ParseDecimal(amount)
	if err != nil {
		return Money{}, fmt.Errorf("amount %w", err)
	}
	return newMoney(d, currency)
}

// MustMoney is [ParseMoney] for constants. It panics on an error.
func MustMoney(amount, currency string) Money {
	m, err := ParseMoney(amount, currency)
	if err != nil {
		panic("carrierkit: " + err.Error())
	}
	return m
}

func newMoney(amount Decimal, currency string) (Money, error) {
	currency, err := ParseCurrency(currency)
	if err != nil {
		return Money{}, err
	}
	return Money{amount, currency}, nil
}

// ParseCurrency returns a three-letter currency code in upper case. It checks
// the form alone, so that a new currency needs no new release.
func ParseCurrency(code string) (string, error) {
	capital := func(c byte) bool { return 'A' <= c && c <= 'Z' }
	if len(code) == 3 && capital(code[0]) && capital(code[1]) && capital(code[2]) {
		return code, nil
	}
	notLetter := func(r rune) bool { return r|0x20 < 'a' || r|0x20 > 'z' }
	if len(code) != 3 || strings.ContainsFunc(code, notLetter) {
		return "", fmt.Errorf("currency %.20q is not a three-letter ISO 4217 code such as USD", code)
	}
	return strings.ToUpper(code), nil
}

// CurrencyPlaces returns the decimal places of a currency's minor unit under
// ISO 4217: 0 for JPY, 3 for KWD, and 2 for most, unknown ones included.
func CurrencyPlaces(currency string) int {
	switch currency {
	case "BIF", "CLP", "DJF", "GNF", "ISK", "JPY", "KMF", "KRW", "PYG",
		"RWF", "UGX", "UYI", "VND", "VUV", "XAF", "XOF", "XPF":
		return 0
	case "BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND":
		return 3
	case "CLF", "UYW":
		return 4
	}
	return 2
}

// Add returns m + n. Currencies are never converted, so they must agree; the
// zero Money agrees with all, which lets it start a sum.
func (m Money) Add(n Money) (Money, error) { return m.combine(n, Decimal.Add) }

// Sub returns m - n. The currencies must agree as for [Money.Add].
func (m Money) Sub(n Money) (Money, error) { return m.combine(n, Decimal.Sub) }

func (m Money) combine(n Money, op func(Decimal, Decimal) (Decimal, error)) (Money, error) {
	if err := m.agrees(n); err != nil {
		return Money{}, err
	}
	amount, err := op(m.Amount, n.Amount)
	if err != nil {
		return Money{}, err
	}
	return Money{amount, cmp.Or(m.Currency, n.Currency)}, nil
}

func (m Money) agrees(n Money) error {
	if m.Currency != n.Currency && !m.IsZero() && !n.IsZero() {
		return fmt.Errorf("%v and %v are in different currencies", m, n)
	}
	return nil
}

// Mul returns m × factor, unrounded. Call [Money.Round] before quoting it.
func (m Money) Mul(factor Decimal) (Money, error) {
	amount, err := m.Amount.Mul(factor)
	if err != nil {
		return Money{}, err
	}
	return Money{amount, m.Currency}, nil
}

// Times returns m × n, for a quantity.
func (m Money) Times(n int) (Money, error) {
	factor, err := NewDecimal(int64(n), 0)
	if err != nil {
		return Money{}, err
	}
	return m.Mul(factor)
}

// Round returns m rounded to its currency's minor unit.
func (m Money) Round(mode Rounding) Money {
	return Money{m.Amount.Round(CurrencyPlaces(m.Currency), mode), m.Currency}
}

// Cmp returns -1, 0 or +1 as m is less than, equal to or greater than n. The
// currencies must agree as for [Money.Add].
func (m Money) Cmp(n Money) (int, error) {
	if err := m.agrees(n); err != nil {
		return 0, err
	}
	return m.Amount.Cmp(n.Amount), nil
}

// Equal reports whether m and n are the same amount of the same currency.
func (m Money) Equal(n Money) bool {
	return m.Currency == n.Currency && m.Amount.Equal(n.Amount)
}

// IsZero reports whether m is the zero value, "no amount". A price of 0 USD is
// an amount: test for it with m.Amount.IsZero.
func (m Money) IsZero() bool { return m.Currency == "" && m.Amount.IsZero() }

// String returns text such as "12.50 CAD", with the currency's decimal places
// or as many more as the amount needs.
func (m Money) String() string {
	if m.Currency == "" {
		return m.Amount.String()
	}
	places := max(m.Amount.Places(), CurrencyPlaces(m.Currency))
	return m.Amount.Round(places, RoundDown).String() + " " + m.Currency
}

// UnmarshalJSON reads {"amount":"12.95","currency":"CAD"}, where the amount may
// also be a number. A missing amount is an error, not 0. Null leaves m alone.
func (m *Money) UnmarshalJSON(data []byte) error {
	var fields *struct {
		Amount   *Decimal `json:"amount"`
		Currency string   `json:"currency"`
	}
	if err := json.Unmarshal(data, &fields); err != nil || fields == nil {
		return err
	}
	if fields.Amount == nil {
		return errors.New("money has no amount")
	}
	if fields.Currency == "" && fields.Amount.IsZero() {
		*m = Money{}
		return nil
	}
	parsed, err := newMoney(*fields.Amount, fields.Currency)
	if err == nil {
		*m = parsed
	}
	return err
}
