package orders

import (
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/ship"
)

// SumOf reads an order's total or the like, in major units. One that is odd or negative is
// unknown, and no error, since most orders can be shipped without it.
func SumOf(raw wire.Raw, currency string) carrierkit.Money {
	var amount wire.Amount
	if err := wire.UnmarshalForgiving(raw, &amount); err != nil || amount.Value.Sign() < 0 {
		return carrierkit.Money{}
	}
	return MoneyOf(amount, currency)
}

// OutstandingByStatus returns what a payment's status alone shows to be outstanding: nothing,
// all of total, or else the zero Money. currency is the buyer's.
func OutstandingByStatus(status string, total carrierkit.Money, currency string) carrierkit.Money {
	switch payment := PaymentOf(status); {
	case payment == ship.Paid || payment == ship.Authorized:
		return carrierkit.Money{Currency: currency}
	case payment == ship.Pending && Word(status) != "partially_paid":
		return total
	}
	return carrierkit.Money{}
}

// UnlessContradicted returns outstanding, or the zero Money if it says that nothing is owed of
// a total of which the status says that nothing is paid. A shop may count a pending payment as
// made, and a driver would then collect nothing.
func UnlessContradicted(outstanding carrierkit.Money, status string, total carrierkit.Money) carrierkit.Money {
	byStatus := OutstandingByStatus(status, total, total.Currency)
	if byStatus.Amount.Sign() > 0 && outstanding.Amount.IsZero() {
		return carrierkit.Money{}
	}
	return outstanding
}

// TermsFor returns how the rest of an order is paid, from its Payment and Gateways. invoiced
// says that it has payment terms.
func TermsFor(order *ship.Order, invoiced bool) ship.Terms {
	switch {
	case order.Payment == ship.Paid || order.Payment == ship.Authorized || order.Payment == ship.Refunded:
		return ""
	case slices.ContainsFunc(order.Gateways, IsCashGateway):
		return ship.CashOnDelivery
	case invoiced:
		return ship.Invoice
	}
	return ""
}
