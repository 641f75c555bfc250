package carrierservice

import (
	"cmp"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/ship"
)

// balance is what Shopify says of an order's payment. Its amounts are in the buyer's
// currency, and each is the zero Money if unknown.
type balance struct {
	status, currency               string
	total, outstanding, capturable carrierkit.Money
	onTerms                        bool
}

// fill sets the payment, amounts and terms of an order that has its Gateways.
func (b balance) fill(order *ship.Order) {
	cash := slices.ContainsFunc(order.Gateways, orders.IsCashGateway)
	order.Payment = orders.PaymentOf(b.status)
	order.Outstanding = orders.UnlessContradicted(b.owed(cash), b.status, b.total)
	if b.total.Amount.Sign() >= 0 {
		order.Total = b.total
	}
	// A capture for each shipment leaves an order partly paid, with the rest authorized.
	if b.partlyPaid() && !cash && isNothing(order.Outstanding) && !isNothing(b.capturable) {
		order.Payment = ship.Authorized
	}
	order.Terms = orders.TermsFor(order, b.onTerms)
}

func (b balance) partlyPaid() bool { return orders.Word(b.status) == "partially_paid" }

// owed returns what is neither paid nor authorized. Cash is never authorized, even if
// the shop counts it as capturable.
func (b balance) owed(cash bool) carrierkit.Money {
	nothing := carrierkit.Money{Currency: b.currency}
	owed := b.outstanding
	switch payment := orders.PaymentOf(b.status); {
	case payment == ship.Paid, payment == ship.Authorized && (owed.IsZero() || b.capturable.IsZero()):
		return nothing
	case owed.IsZero() || b.capturable.IsZero():
	case payment == ship.Authorized, b.partlyPaid() && !cash:
		rest, err := owed.Sub(b.capturable)
		if err != nil {
			return carrierkit.Money{}
		}
		owed = rest
	}
	if owed.Amount.Sign() < 0 { // the merchant owes a refund
		return nothing
	}
	return owed
}

// isNothing reports whether an amount is known to be zero.
func isNothing(m carrierkit.Money) bool { return !m.IsZero() && m.Amount.IsZero() }

const (
	buyersMoneyFields = `{ presentmentMoney { amount currencyCode } }`
	balanceFields     = `displayFinancialStatus currentTotalPriceSet ` + buyersMoneyFields +
		` totalOutstandingSet ` + buyersMoneyFields + ` totalCapturableSet ` + buyersMoneyFields
)

// balanceNode has the members of an order that say how far it is paid.
type balanceNode struct {
	Status      string    `json:"displayFinancialStatus"`
	Total       moneyNode `json:"currentTotalPriceSet"`
	Outstanding moneyNode `json:"totalOutstandingSet"`
	Capturable  moneyNode `json:"totalCapturableSet"`
	Terms       wire.Raw  `json:"paymentTerms"`
}

func (w *balanceNode) balance(shopCurrency string) balance {
	total, outstanding := w.Total.Buyer.money(), w.Outstanding.Buyer.money()
	return balance{
		status: w.Status, currency: cmp.Or(total.Currency, outstanding.Currency, shopCurrency),
		total: total, outstanding: outstanding, capturable: w.Capturable.Buyer.money(), onTerms: w.Terms.Kind() == '{',
	}
}

// restBalance is [balanceNode] in a webhook, which does not say what is capturable.
type restBalance struct {
	BuyersCurrency string   `json:"presentment_currency"`
	Total          wire.Raw `json:"current_total_price"`
	TotalSet       wire.Raw `json:"current_total_price_set"`
	Outstanding    wire.Raw `json:"total_outstanding"`
	Terms          wire.Raw `json:"payment_terms"`
}

func (w *restBalance) balance(status, shopCurrency string) balance {
	var buyers struct {
		Amount   wire.Raw `json:"amount"`
		Currency string   `json:"currency_code"`
	}
	raw, _ := wire.Member(w.TotalSet, "presentment_money")
	_ = wire.UnmarshalForgiving(raw, &buyers) // an order can do without it
	b := balance{
		status: status, currency: cmp.Or(orders.Currency(buyers.Currency), orders.Currency(w.BuyersCurrency), shopCurrency),
		total: optionalMoney(buyers.Amount, buyers.Currency), onTerms: w.Terms.Kind() == '{',
	}
	shopTotal, outstanding := optionalMoney(w.Total, shopCurrency), optionalMoney(w.Outstanding, shopCurrency)
	// total_outstanding names no currency. Where there are two, only none and all of
	// the total are sure.
	isAll := func(total carrierkit.Money) bool { return outstanding.Amount.Equal(total.Amount) }
	switch {
	case b.currency == shopCurrency:
		b.total, b.outstanding = cmp.Or(b.total, shopTotal), outstanding
	case outstanding.IsZero():
	case outstanding.Amount.Sign() <= 0:
		b.outstanding = carrierkit.Money{Currency: b.currency}
	case orders.Word(status) == "pending" && (isAll(shopTotal) || isAll(b.total)):
		b.outstanding = b.total
	}
	return b
}

// optionalMoney is the zero Money if raw is not an amount. It may be negative, which
// says that a refund is owed.
func optionalMoney(raw wire.Raw, currency string) carrierkit.Money {
	var amount wire.Amount
	if wire.UnmarshalForgiving(raw, &amount) != nil {
		return carrierkit.Money{}
	}
	return orders.MoneyOf(amount, currency)
}
