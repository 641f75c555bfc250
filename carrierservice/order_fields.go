package carrierservice

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// The rules here make an order mean the same from a webhook and from GraphQL.

var payments = map[string]ship.Payment{
	"paid": ship.Paid, "partially_refunded": ship.Paid,
	"authorized": ship.Authorized,
	"pending":    ship.Pending, "partially_paid": ship.Pending,
	"refunded": ship.Refunded, "voided": ship.Refunded, "expired": ship.Refunded,
}

func paymentOf(financialStatus string) ship.Payment {
	return payments[strings.ToLower(strings.TrimSpace(financialStatus))]
}

// withContact gives an address the order's phone and email where it has none.
func withContact(a quote.Address, phone, email string) quote.Address {
	a.Phone, a.Email = cmp.Or(strings.TrimSpace(a.Phone), phone), cmp.Or(strings.TrimSpace(a.Email), email)
	return a
}

// parsePrice reads an amount in major units. Without an amount or a currency it is
// the zero Money.
func parsePrice(amount, currency string) (carrierkit.Money, error) {
	if amount == "" || currency == "" {
		return carrierkit.Money{}, nil
	}
	return carrierkit.ParseMoney(amount, currency)
}

// negativeMember names the first of an item's numbers that is below zero, if any.
func negativeMember(item *quote.Item) string {
	switch {
	case item.Quantity < 0:
		return "quantity"
	case item.Grams < 0:
		return "grams"
	case item.Price.Amount.Sign() < 0:
		return "price"
	}
	return ""
}

func checkItem(item *quote.Item) error {
	if name := negativeMember(item); name != "" {
		return fmt.Errorf("%s: is negative", name)
	}
	return nil
}

// saysCancelled takes a date in any form for a cancellation, since to ship a
// cancelled order is the worse mistake. The usual ways to write "never" are not one.
func saysCancelled(at string) bool {
	return strings.EqualFold(at, "true") || strings.ContainsAny(at, "123456789") && !strings.HasPrefix(at, "0001-01-01")
}
