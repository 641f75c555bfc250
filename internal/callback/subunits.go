package callback

import (
	"fmt"
	"strconv"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/quote"
)

// Subunits is how many decimal places a platform's whole-number amounts have, by
// currency. Those not listed have two, whatever their minor unit.
type Subunits map[string]int

// NewSubunits checks and copies a Callback's overrides.
func NewSubunits(platform carrierkit.Platform, overrides map[string]int) (Subunits, error) {
	if len(overrides) == 0 {
		return nil, nil
	}
	s := make(Subunits, len(overrides))
	for key, places := range overrides {
		currency := pasted.Trim(key)
		if parsed, err := carrierkit.ParseCurrency(currency); err != nil || parsed != currency || places < 0 || places > 4 {
			return nil, Misconfigured(platform, fmt.Errorf("PricePlaces[%.20q] = %d: want an upper-case currency code and 0 to 4", key, places))
		}
		if other, repeated := s[currency]; repeated && other != places {
			return nil, Misconfigured(platform, fmt.Errorf("PricePlaces has %s twice, with different places", currency))
		}
		s[currency] = places
	}
	return s, nil
}

// Places returns the currency's decimal places on the wire.
func (s Subunits) Places(currency string) int {
	if places, ok := s[currency]; ok {
		return places
	}
	return 2
}

// Format writes m as a whole number of subunits.
func (s Subunits) Format(m carrierkit.Money) (string, *quote.Problem) {
	places := s.Places(m.Currency)
	n, ok := m.Amount.Scaled(places)
	switch {
	case ok:
		return strconv.FormatInt(n, 10), nil
	case m.Amount.Places() > places:
		return "", Faultf("Price", "%v has more than the %d decimal places that this platform's prices carry; round it, or see Callback.PricePlaces", m, places)
	}
	return "", Faultf("Price", "%v is too large", m)
}

// Parse reads a whole number of subunits. A fraction is refused, since it
// suggests that the sender meant major units.
func (s Subunits) Parse(subunits carrierkit.Decimal, currency string) (carrierkit.Money, error) {
	n, whole := subunits.Scaled(0)
	if !whole {
		return carrierkit.Money{}, fmt.Errorf("%v is not a whole number, so it may not be in hundredths as expected; see Callback.PricePlaces", subunits)
	}
	amount, err := carrierkit.NewDecimal(n, s.Places(currency))
	return carrierkit.Money{Amount: amount, Currency: currency}, err
}
