package booking

import "github.com/carrierkit/carrierkit/ship"

// payment adds to an order's payment from the API what only its webhook said.
func (d *decision) payment(order *ship.Order) ship.Payment {
	if d.record.OnDelivery && (order.Payment == ship.Pending || order.Payment == "") {
		return ship.OnDelivery
	}
	return order.Payment
}

// mayLeave reports whether a parcel passes the test of payment. It returns a verdict instead
// if that waits for a hook.
func (d *decision) mayLeave(p *ship.Parcel) (bool, *Verdict) {
	if d.in.Policy.HasShouldBook {
		answer, waiting := d.ask(ShouldBook, p)
		return answer.Yes, waiting
	}
	payment := d.order.Payment
	return payment == ship.Paid || payment == ship.Authorized || payment == ship.OnDelivery, nil
}

// unpaid is the verdict of a parcel that may not leave.
func (d *decision) unpaid(p *ship.Parcel) Verdict {
	switch {
	case d.order.Payment == "":
		return d.blocked(p, WhyUnknownPayment, TroubleUnknownPayment, nil)
	case d.order.Payment == ship.Refunded:
		return Verdict{Why: WhyRefunded}
	case d.in.Policy.HasShouldBook:
		return Verdict{Why: WhyShouldNot}
	}
	return Verdict{Why: WhyUnpaid}
}
