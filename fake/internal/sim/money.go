package sim

import (
	"encoding/json"

	"github.com/carrierkit/carrierkit"
)

var (
	hundred   = carrierkit.MustDecimal("100")
	hundredth = carrierkit.MustDecimal("0.01")
)

// Major writes an amount in major units, with its currency's decimal places or
// as many more as it needs.
func Major(m carrierkit.Money) string {
	return m.Amount.Round(max(m.Amount.Places(), carrierkit.CurrencyPlaces(m.Currency)), carrierkit.RoundDown).String()
}

// Hundredths writes an amount times 100, with a fraction only if it has one.
func Hundredths(m carrierkit.Money) (json.Number, error) {
	d, err := m.Amount.Mul(hundred)
	return json.Number(d.Round(d.Places(), carrierkit.RoundDown).String()), err
}

// FromHundredths returns d divided by 100.
func FromHundredths(d carrierkit.Decimal) (carrierkit.Decimal, error) { return d.Mul(hundredth) }

// Percent returns a percentage of m, rounded half up to the currency's minor unit.
func Percent(m carrierkit.Money, percent carrierkit.Decimal) (carrierkit.Money, error) {
	share, err := m.Amount.Mul(percent)
	if err == nil {
		share, err = share.Div(hundred, carrierkit.CurrencyPlaces(m.Currency), carrierkit.RoundHalfUp)
	}
	return carrierkit.Money{Amount: share, Currency: m.Currency}, err
}
