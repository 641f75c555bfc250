package carrierkit

import (
	"fmt"
	"math/big"

	"github.com/govalues/decimal"
)

// maxDigits bounds both the significant digits and the decimal places, so that
// every coefficient fits in an int64.
const maxDigits = 18

const maxCoefficient = 1e18 - 1

var errDigits = fmt.Errorf("needs more than %d digits", maxDigits)

// Decimal is an exact decimal number of at most 18 digits, of which any may
// follow the point. An operation whose result does not fit returns an error;
// nothing is rounded unless asked for. The zero value is 0.
//
// Compare with [Decimal.Equal], not ==: 1.5 and 1.50 are equal but print
// differently.
type Decimal struct{ value decimal.Decimal }

// Rounding says which way to go when digits are dropped.
type Rounding int

// The ways to round. Each treats a negative number like its magnitude.
const (
	RoundHalfUp   Rounding = iota // to the nearest; a tie goes away from zero
	RoundHalfEven                 // to the nearest; a tie goes to the even digit
	RoundUp                       // away from zero
	RoundDown                     // towards zero
)

// NewDecimal returns coefficient divided by 10 to the power of places:
// NewDecimal(1295, 2) is 12.95.
func NewDecimal(coefficient int64, places int) (Decimal, error) {
	value, err := decimal.New(coefficient, places)
	if err == nil && value.Coef() <= maxCoefficient && places <= maxDigits {
		return Decimal{value}, nil
	}
	d, err := exact(value, err)
	if err != nil {
		return Decimal{}, fmt.Errorf("decimal %d with %d places: %w", coefficient, places, err)
	}
	return d, nil
}

// exact admits a result of the underlying library, dropping trailing zeros
// where that makes it fit.
func exact(value decimal.Decimal, err error) (Decimal, error) {
	if err != nil {
		return Decimal{}, errDigits
	}
	if excess := max(value.Prec(), value.Scale()) - maxDigits; excess > 0 {
		value = value.Trim(max(0, value.Scale()-excess))
		if max(value.Prec(), value.Scale()) > maxDigits {
			return Decimal{}, errDigits
		}
	}
	return Decimal{value}, nil
}

// Add returns d + e.
func (d Decimal) Add(e Decimal) (Decimal, error) {
	sum, err := exact(d.value.AddExact(e.value, max(d.Places(), e.Places())))
	if err != nil {
		return Decimal{}, fmt.Errorf("%v + %v %w", d, e, err)
	}
	return sum, nil
}

// Sub returns d - e.
func (d Decimal) Sub(e Decimal) (Decimal, error) {
	return d.Add(Decimal{e.value.Neg()})
}

// Mul returns d × e.
func (d Decimal) Mul(e Decimal) (Decimal, error) {
	product, err := exact(d.value.MulExact(e.value, d.Places()+e.Places()))
	if err != nil {
		return Decimal{}, fmt.Errorf("%v × %v %w", d, e, err)
	}
	return product, nil
}

// Div returns d ÷ e, rounded to the given number of decimal places.
func (d Decimal) Div(e Decimal, places int, mode Rounding) (Decimal, error) {
	if e.IsZero() {
		return Decimal{}, fmt.Errorf("%v ÷ 0 is undefined", d)
	}
	if places < 0 || places > maxDigits {
		return Decimal{}, fmt.Errorf("cannot divide to %d places: want 0 to %d", places, maxDigits)
	}
	dividend := shifted(d.value.Coef(), e.value.Scale()+places)
	divisor := shifted(e.value.Coef(), d.value.Scale())
	quotient, rest := dividend.QuoRem(dividend, divisor, new(big.Int))
	if rest.Sign() != 0 && mode.goesUp(rest.Lsh(rest, 1).Cmp(divisor), quotient.Bit(0) == 1) {
		quotient.Add(quotient, big.NewInt(1))
	}
	if !quotient.IsInt64() {
		return Decimal{}, fmt.Errorf("%v ÷ %v %w", d, e, errDigits)
	}
	return NewDecimal(quotient.Int64()*int64(d.Sign()*e.Sign()), places)
}

func shifted(coefficient uint64, zeros int) *big.Int {
	power := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(zeros)), nil)
	return power.Mul(power, new(big.Int).SetUint64(coefficient))
}

// goesUp decides an inexact result. againstHalf compares what is dropped with
// half a unit, and odd describes the last digit that is kept.
func (r Rounding) goesUp(againstHalf int, odd bool) bool {
	switch r {
	case RoundUp:
		return true
	case RoundDown:
		return false
	case RoundHalfEven:
		return againstHalf > 0 || againstHalf == 0 && odd
	default:
		return againstHalf >= 0
	}
}

// Round returns d with the given number of decimal places, padding with zeros
// as far as 18 digits allow. A negative number of places counts as none.
func (d Decimal) Round(places int, mode Rounding) Decimal {
	places = min(max(places, 0), maxDigits)
	if d.value.Scale() == places {
		return d
	}
	if d.Places() <= places {
		// Only zeros come and go, and exact drops those that do not fit.
		padded, _ := exact(d.value.Rescale(places), nil)
		return padded
	}
	// At least one digit goes, so even a carry fits.
	rounded, _ := d.Div(Decimal{decimal.One}, places, mode)
	return rounded
}

// Scaled returns d multiplied by 10 to the power of places, and whether that is
// a whole number that fits: 12.95 at 2 places is 1295. It undoes [NewDecimal].
func (d Decimal) Scaled(places int) (int64, bool) {
	value := d.value
	if value.Scale() != places {
		losesDigits := places < value.Scale() && places < d.Places()
		if losesDigits || places > maxDigits {
			return 0, false
		}
		value = value.Rescale(places)
		if value.Scale() != places || value.Coef() > maxCoefficient {
			return 0, false
		}
	}
	return int64(value.Coef()) * int64(value.Sign()), true
}

// Places returns how many decimal places d needs: 1 for 12.50.
func (d Decimal) Places() int { return d.value.MinScale() }

// Cmp returns -1, 0 or +1 as d is less than, equal to or greater than e.
func (d Decimal) Cmp(e Decimal) int { return d.value.Cmp(e.value) }

// Equal reports whether d and e are the same number.
func (d Decimal) Equal(e Decimal) bool { return d.Cmp(e) == 0 }

// Sign returns -1, 0 or +1.
func (d Decimal) Sign() int { return d.value.Sign() }

// IsZero reports whether d is 0.
func (d Decimal) IsZero() bool { return d.value.IsZero() }
