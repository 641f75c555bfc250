package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/ship"
)

// PaymentOf checks an order's options, and returns the payment that it starts with.
// Of the options that only some platforms have, has names this platform's.
func PaymentOf(opts fake.OrderOptions, has ...string) (ship.Payment, error) {
	for _, option := range []struct {
		name string
		set  bool
	}{
		{"Invoice", opts.Invoice}, {"Gateway", opts.Gateway != ""}, {"Reference", opts.Reference != ""}, {"Note", opts.Note != ""},
		{"DutiesPaid", opts.DutiesPaid}, {"SecondCode", opts.SecondCode != ""}, {"Till", opts.Till},
	} {
		if option.set && !slices.Contains(has, option.name) {
			return "", fmt.Errorf("%w: an order on this platform has no %s", carrierkit.ErrUnsupported, option.name)
		}
	}
	later := opts.Unpaid || opts.OnDelivery || opts.Invoice
	switch {
	case opts.Authorized && later:
		return "", invalid("an order that is Authorized is not also Unpaid or OnDelivery, or on Invoice")
	case opts.Invoice && opts.OnDelivery:
		return "", invalid("an order on Invoice is not also OnDelivery")
	case !opts.Prepaid.IsZero() && !later:
		return "", invalid("Prepaid needs Unpaid, OnDelivery or Invoice, for the rest")
	case opts.Till && opts.Code != fake.NoRate:
		return "", invalid("a sale at the Till has the code fake.NoRate")
	case opts.Authorized:
		return ship.Authorized, nil
	case opts.OnDelivery:
		return ship.OnDelivery, nil
	case later:
		return ship.Pending, nil
	}
	return ship.Paid, nil
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", carrierkit.ErrInvalid, fmt.Sprintf(format, args...))
}

// restAfter returns what is left of a sum that is owed after a payment towards it.
func restAfter(payment, owed carrierkit.Money) (carrierkit.Money, error) {
	rest, err := owed.Sub(payment)
	if err != nil || payment.Currency != owed.Currency || payment.Amount.Sign() <= 0 || rest.Amount.Sign() < 0 {
		return rest, invalid("a payment of %s is no part of the %s to pay", payment, owed)
	}
	return rest, nil
}

// checkPrepaid makes sure that what is prepaid leaves something to pay.
func checkPrepaid(prepaid carrierkit.Money, cart Cart, rate fake.Rate) error {
	if prepaid.IsZero() {
		return nil
	}
	total, _ := cart.Price.Add(rate.Price) // no payment is a part of the zero Money
	rest, err := restAfter(prepaid, total)
	if err == nil && rest.Amount.IsZero() {
		return invalid("Prepaid is all of the %s to pay", total)
	}
	return err
}

// Total returns the price of the items and their shipping, after edits and refunds of
// lines, or the zero Money if they cannot be added up.
func (o *Order[S, E]) Total() carrierkit.Money {
	if o.Price != nil {
		return o.Price(o)
	}
	items := o.Items()
	for i, line := range o.Lines {
		items[i].Quantity = line.Current()
	}
	sum, err := Subtotal(items)
	if err == nil {
		sum, _ = sum.Add(o.Rate.Price)
	}
	return sum
}

func (o *Order[S, E]) settled() bool { return o.Payment == ship.Paid || o.Payment == ship.Refunded }

// PartlyPaid reports whether some of the money has been taken, and not all.
func (o *Order[S, E]) PartlyPaid() bool { return !o.settled() && !o.Received.IsZero() }

// PartlyRefunded reports whether lines of a paid order have been refunded.
func (o *Order[S, E]) PartlyRefunded() bool { return o.Payment == ship.Paid && o.refundedLines }

// Voided reports whether the order was refunded before any money was taken.
func (o *Order[S, E]) Voided() bool {
	return o.Payment == ship.Refunded && o.PaidAt.IsZero() && o.Received.IsZero()
}

// Outstanding returns what the buyer has yet to pay, which leaves out what is authorized.
func (o *Order[S, E]) Outstanding() carrierkit.Money {
	return o.restIf(o.Payment == ship.Pending || o.Payment == ship.OnDelivery)
}

// Capturable returns what is still authorized.
func (o *Order[S, E]) Capturable() carrierkit.Money { return o.restIf(o.Payment == ship.Authorized) }

// restIf returns the total less what has been received, if that is due, and else nothing.
func (o *Order[S, E]) restIf(due bool) carrierkit.Money {
	total := o.Total()
	rest, err := total.Sub(o.Received)
	if !due || err != nil || rest.Amount.Sign() < 0 {
		return carrierkit.Money{Currency: total.Currency}
	}
	return rest
}

// FinancialStatus returns the word that most platforms have for the payment.
func (o *Order[S, E]) FinancialStatus() string {
	switch {
	case o.PartlyPaid():
		return "partially_paid"
	case o.PartlyRefunded():
		return "partially_refunded"
	case o.Payment == ship.OnDelivery:
		return "pending"
	}
	return string(o.Payment)
}

func (ch changer[S, E]) pay() error {
	if ch.o.settled() {
		return conflict("it is %s", ch.o.Payment)
	}
	ch.o.Payment, ch.o.PaidAt = ship.Paid, time.Now()
	ch.done(Step[S, E]{Action: Pay})
	return nil
}

func (ch changer[S, E]) payPart() error {
	o := ch.o
	if o.settled() {
		return conflict("it is %s", o.Payment)
	}
	rest, err := restAfter(ch.c.PayPart, o.restIf(true))
	if err != nil {
		return err
	}
	if rest.Amount.IsZero() {
		return ch.pay()
	}
	o.Received, _ = o.Received.Add(ch.c.PayPart) // it is less than the total
	ch.done(Step[S, E]{Action: PayPart})
	return nil
}

func (ch changer[S, E]) refund() error {
	o, amount := ch.o, ch.o.Total()
	if o.PartlyPaid() {
		amount = o.Received
	} else if o.Payment != ship.Paid && o.Payment != ship.Authorized {
		return conflict("its payment is %s", o.Payment)
	}
	o.Payment = ship.Refunded
	ch.done(Step[S, E]{Action: Refund, Amount: amount})
	return nil
}

func (ch changer[S, E]) refundLines() error {
	o, before := ch.o, ch.o.Total()
	lines, err := ch.identify(ch.c.RefundLines, 1)
	if err != nil {
		return err
	}
	if o.Payment != ship.Paid {
		return conflict("its payment is %s", o.Payment)
	}
	index, left := o.LineIndex(), o.Remaining()
	for _, want := range lines {
		line := &o.Lines[index[want.ID]]
		if want.Quantity > line.Current() {
			return conflict("line %s has %d left to refund, not %d", line.ID, line.Current(), want.Quantity)
		}
		unshipped := min(want.Quantity, left[line.ID])
		if ch.c.RefundShipped {
			unshipped = 0
		}
		if line.Returned+want.Quantity-unshipped > line.Item.Quantity-left[line.ID] {
			return conflict("line %s has too few shipped units to refund", line.ID)
		}
		draws, err := ch.room(index[want.ID], -unshipped)
		if err != nil {
			return err
		}
		for _, d := range draws {
			o.add(o.Parts[d.Part], []Draw{d}, -1, ch.rules)
		}
		line.Item.Quantity -= unshipped
		line.Removed += unshipped
		line.Returned += want.Quantity - unshipped
	}
	o.refundedLines, o.Repriced = true, true
	amount, _ := before.Sub(o.Total()) // both are in the order's currency
	ch.done(Step[S, E]{Action: RefundLines, Deltas: lines, Amount: amount})
	return nil
}
