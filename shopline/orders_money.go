package shopline

import (
	"cmp"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/orders"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/ship"
)

// wireSums are what an order says of its price. Total and Outstanding are in the shop's currency.
type wireSums struct {
	Total    wire.Raw `json:"current_total_price"`
	TotalSet struct {
		Buyer struct {
			Amount   wire.Raw `json:"amount"`
			Currency string   `json:"currency_code"`
		} `json:"presentment_money"`
	} `json:"current_total_price_set"`
	BuyerCurrency string   `json:"presentment_currency"`
	Outstanding   wire.Raw `json:"total_outstanding"`
	Terms         wire.Raw `json:"payment_terms"`
}

// fill gives an order its amounts, in the buyer's currency, and its terms.
func (w *wireSums) fill(order *ship.Order, status string) {
	buyer := w.TotalSet.Buyer
	currency := cmp.Or(orders.Currency(buyer.Currency), orders.Currency(w.BuyerCurrency), order.Currency)
	shopTotal, shopOwed := orders.SumOf(w.Total, order.Currency), orders.SumOf(w.Outstanding, order.Currency)
	order.Total = orders.SumOf(buyer.Amount, currency)
	if currency == order.Currency {
		order.Total = cmp.Or(shopTotal, order.Total)
	}

	nothingOwed := !shopOwed.IsZero() && shopOwed.Amount.IsZero()
	partlyPaid := orders.Word(status) == "partially_paid"
	if nothingOwed && partlyPaid && order.Payment == ship.Pending {
		order.Payment = ship.Authorized // what has not been captured is not owed either
	}
	switch {
	case order.Payment == ship.Paid || order.Payment == ship.Authorized || nothingOwed:
		order.Outstanding = carrierkit.Money{Currency: currency}
	case wire.IsNull(w.Outstanding):
		order.Outstanding = orders.OutstandingByStatus(status, order.Total, currency)
	case currency == order.Currency:
		order.Outstanding = shopOwed
	case !shopOwed.IsZero() && shopOwed.Amount.Equal(shopTotal.Amount): // a part would need a rate of exchange
		order.Outstanding = order.Total
	}
	order.Outstanding = orders.UnlessContradicted(order.Outstanding, status, order.Total)
	order.Terms = orders.TermsFor(order, w.hasTerms())
}

// hasTerms takes an object whose members are all blank for none, since SHOPLINE sends such
// objects elsewhere.
func (w *wireSums) hasTerms() (has bool) {
	_ = wire.Read(w.Terms, func(r *wire.Reader, _ string) { // what is not an object is none
		text := strings.Trim(r.TextOrJSON(), "[]{} \t\r\n")
		has = has || text != "" && text != "0" && text != "false"
	})
	return has
}
