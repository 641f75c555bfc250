package booking

import "github.com/carrierkit/carrierkit/ship"

// withTermsFromWebhook adds to an order from the API what only its webhook said.
func (d *decision) withTermsFromWebhook(order ship.Order) *ship.Order {
	if d.record.OnDelivery && (order.Payment == ship.Pending || order.Payment == "") {
		order.Payment = ship.OnDelivery
		order.Terms = ship.CashOnDelivery
	}
	return &order
}

// standing is how an open parcel stands with the test of payment.
type standing struct {
	mayLeave bool
	forCash  bool // it leaves to be paid at the door
}

// payment is for an order that is not refunded. It returns a verdict instead if the answer
// waits for a hook.
func (d *decision) payment(p *ship.Parcel) (standing, *Verdict) {
	state := d.order.Payment
	result := standing{
		mayLeave: state == ship.Paid || state == ship.Authorized || state == ship.OnDelivery,
		forCash:  saysCash(d.order),
	}
	switch {
	case d.in.Policy.HasBookUnpaid && state == ship.Pending:
		answer, waiting := d.ask(BookUnpaid, p)
		if waiting != nil {
			return standing{}, waiting
		}
		if answer.Terms != "" {
			result = standing{mayLeave: true, forCash: answer.Terms == ship.CashOnDelivery}
		}
	case d.in.Policy.HasShouldBook && !d.isOverruled(p):
		answer, waiting := d.ask(ShouldBook, p)
		if waiting != nil {
			return standing{}, waiting
		}
		result.mayLeave = answer.Yes
	}
	result.mayLeave = result.mayLeave || d.isOverruled(p)
	return result, nil
}

// saysCash reports whether an order itself says that it is to be paid at the door.
func saysCash(order *ship.Order) bool {
	return order.Payment == ship.OnDelivery || order.Payment == ship.Pending && order.Terms == ship.CashOnDelivery
}

// unpaid is the verdict of a parcel that may not leave.
func (d *decision) unpaid(p *ship.Parcel) Verdict {
	switch {
	case d.order.Payment == "":
		return d.blocked(p, WhyUnknownPayment, TroubleUnknownPayment, nil)
	case d.in.Policy.HasShouldBook:
		return Verdict{Why: WhyShouldNot}
	case !d.in.Policy.HasBookUnpaid && (d.order.Terms != "" || isPartlyPaid(d.order)):
		// Nobody has decided what to do, and the payment may never come before the parcel does.
		return d.blocked(p, WhyPaysLater, TroublePaysLater, nil)
	}
	return Verdict{Why: WhyUnpaid}
}

// hidesWhatIsPaid reports whether some of an order has been paid, and the shop does not say how
// much. Until then all of its Total is outstanding.
func hidesWhatIsPaid(order *ship.Order) bool {
	isOwed := order.Payment == ship.Pending || order.Payment == ship.OnDelivery
	return isOwed && !order.Total.IsZero() && order.Outstanding.IsZero()
}

func isPartlyPaid(order *ship.Order) bool {
	if order.Total.IsZero() || order.Outstanding.IsZero() {
		return hidesWhatIsPaid(order)
	}
	paid, err := order.Total.Sub(order.Outstanding)
	return err == nil && paid.Amount.Sign() > 0
}
