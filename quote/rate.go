package quote

import (
	"errors"
	"fmt"
	"time"

	"github.com/carrierkit/carrierkit"
)

// Rate is one way to ship a cart. Code, Name and Price are required. A platform
// that has no place for one of the other fields does without it, except that a
// Discount is always honoured and a Pickup is never sent as a delivery.
type Rate struct {
	// Code comes back on the order. Keep it the same for one service across
	// requests; on Nuvemshop it must be the code of one of the carrier's options.
	Code        string
	Name        string
	Description string
	// Price is what the buyer pays, before Discount. It must not be finer than
	// its currency's minor unit.
	Price    carrierkit.Money
	Discount Discount
	// MerchantPrice is what the merchant pays, if that differs (Nuvemshop).
	MerchantPrice carrierkit.Money

	Earliest, Latest time.Time // the delivery window; either may be zero

	Pickup           *Pickup // makes this a pickup point (Nuvemshop only)
	PhoneRequired    bool
	IDRequired       bool        // Nuvemshop
	NoCashOnDelivery bool        // Nuvemshop, which otherwise allows it
	Reference        string      // Nuvemshop keeps it on the order
	Metafields       []Metafield // Shopify
}

// Discount lowers a rate's price by a percentage or an amount, not both. The
// zero value is no discount.
type Discount struct {
	Percent     carrierkit.Decimal // 0 to 100
	Amount      carrierkit.Money   // in the price's currency, and at most the price
	Description string             // SHOPLINE shows it beside the rate
}

// Pickup is a place where the buyer collects the parcel.
type Pickup struct {
	Address     Address
	Hours       []Hours
	Unavailable bool // not every item can be had here
}

// Hours is a time when a pickup point is open.
type Hours struct {
	Day        time.Weekday
	Start, End string // HHMM, such as "0900"
}

var hundred = carrierkit.MustDecimal("100")

// Net returns what the buyer pays: Price less Discount. The amount that a
// percentage takes off is rounded half up to the currency's minor unit.
func (r Rate) Net() (carrierkit.Money, error) {
	off, percent := r.Discount.Amount, r.Discount.Percent
	switch {
	case percent.IsZero() && off.IsZero():
		return r.Price, nil
	case percent.Sign() < 0 || percent.Cmp(hundred) > 0:
		return carrierkit.Money{}, fmt.Errorf("a discount of %v%% is not between 0 and 100", percent)
	case off.Amount.Sign() < 0:
		return carrierkit.Money{}, fmt.Errorf("the discount of %v is negative", off)
	case !percent.IsZero() && !off.IsZero():
		return carrierkit.Money{}, errors.New("the discount has both a percentage and an amount")
	case !percent.IsZero():
		share, err := r.Price.Amount.Mul(percent)
		if err == nil {
			share, err = share.Div(hundred, carrierkit.CurrencyPlaces(r.Price.Currency), carrierkit.RoundHalfUp)
		}
		if err != nil {
			return carrierkit.Money{}, fmt.Errorf("discount: %w", err)
		}
		off = carrierkit.Money{Amount: share, Currency: r.Price.Currency}
	}
	net, err := r.Price.Sub(off)
	if err != nil {
		return carrierkit.Money{}, fmt.Errorf("discount: %w", err)
	}
	if net.Amount.Sign() < 0 {
		return carrierkit.Money{}, fmt.Errorf("the discount of %v is more than the price of %v", off, r.Price)
	}
	return net, nil
}
