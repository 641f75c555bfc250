package fakeshopify

import (
	"math/big"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

// Prices are worked out as fractions, which cannot overflow on the way.

func exact(m carrierkit.Money) *big.Rat {
	r, _ := new(big.Rat).SetString(m.Amount.String())
	return r
}

func times(m carrierkit.Money, n int) *big.Rat {
	return new(big.Rat).Mul(exact(m), big.NewRat(int64(n), 1))
}

// rounded gives the zero Money, which GraphQL refuses to send, for an amount that
// is too large.
func rounded(r *big.Rat, currency string) carrierkit.Money {
	m, _ := carrierkit.ParseMoney(r.FloatString(carrierkit.CurrencyPlaces(currency)), currency)
	return m
}

// allocate shares a discount among lines by their value, so that the shares add up.
func allocate(discount carrierkit.Money, lines []sim.Line) []carrierkit.Money {
	subtotal := new(big.Rat)
	for _, line := range lines {
		subtotal.Add(subtotal, times(line.Item.Price, line.Item.Quantity))
	}
	rate := big.NewRat(1, 1)
	if subtotal.Sign() > 0 && exact(discount).Cmp(subtotal) < 0 {
		rate.Quo(exact(discount), subtotal)
	}
	owed := new(big.Rat)
	return sim.Map(lines, func(line sim.Line) carrierkit.Money {
		value := times(line.Item.Price, line.Item.Quantity)
		share := rounded(owed.Add(owed, value.Mul(value, rate)), discount.Currency)
		owed.Sub(owed, exact(share))
		return share
	})
}

// ordered is a line's quantity with what edits removed.
func ordered(line sim.Line) int { return line.Item.Quantity + line.Removed }

// netPrice is the price of one unit of a line after its share of the discount.
func (o *order) netPrice(i int) *big.Rat {
	each := new(big.Rat).Quo(exact(o.discounts[i]), big.NewRat(int64(ordered(o.Lines[i])), 1))
	return each.Sub(exact(o.Lines[i].Item.Price), each)
}

func (o *order) discountedPrice(i int) carrierkit.Money {
	if o.discounts[i].Amount.IsZero() {
		return o.Lines[i].Item.Price
	}
	return rounded(o.netPrice(i), o.Cart.Currency)
}

// currentSubtotal is the price of the lines after discounts, edits and refunds.
func (o *order) currentSubtotal() carrierkit.Money {
	sum := new(big.Rat)
	for i, line := range o.Lines {
		net := o.netPrice(i)
		sum.Add(sum, net.Mul(net, big.NewRat(int64(line.Current()), 1)))
	}
	return rounded(sum, o.Cart.Currency)
}

// withShipping adds the price of shipping, unless that is in another currency.
func (o *order) withShipping(items carrierkit.Money) carrierkit.Money {
	if total, err := items.Add(o.shippingPrice()); err == nil {
		return total
	}
	return items
}

func (o *order) total() carrierkit.Money { return o.withShipping(o.Cart.Totals.Total) }

// price is the total of the order's ledger, or of the copy on which a change is tried.
func (o *order) price(l *ledger) carrierkit.Money {
	if !l.Repriced {
		return o.total()
	}
	tried := order{Order: l, discounts: o.discounts}
	return o.withShipping(tried.currentSubtotal())
}
