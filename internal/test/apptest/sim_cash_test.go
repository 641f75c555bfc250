package apptest

import (
	"fmt"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/ship"
)

// sight is an order at some moment, with what the app can know of it.
type sight struct {
	*order
	at *fake.Order
	// deaf says that the app has had none of the order's webhooks, which on LaunchMyStore
	// alone say whose it is and that it is paid on delivery.
	deaf bool
}

// sights returns two if a webhook may or may not have arrived.
func (o *order) sights(at *fake.Order, since time.Time) []sight {
	heard := o.heard.Load()
	if o.platform == carrierkit.LaunchMyStore && (heard == nil || !heard.Before(since)) {
		return []sight{{o, at, false}, {o, at, true}}
	}
	return []sight{{o, at, false}}
}

func (v sight) isOurs() bool { return v.at.Rate.Code == rate && !v.deaf }

func (v sight) isClaimed() bool {
	return v.s.hasClaim() && v.claims && (v.deaf || v.at.Rate.Code != fake.LocalPickup)
}

func owes(at *fake.Order) bool { return at.Payment == ship.Pending || at.Payment == ship.OnDelivery }

func isPartlyPaid(at *fake.Order) bool { return owes(at) && !at.Outstanding.Equal(at.Total) }

func (v sight) ownTerms() ship.Terms {
	switch {
	case owes(v.at) && v.options.OnDelivery && !v.deaf:
		return ship.CashOnDelivery
	case owes(v.at) && v.options.Invoice:
		return ship.Invoice
	}
	return ""
}

// agreedTerms are those on which an order that is not paid may leave.
func (v sight) agreedTerms() ship.Terms {
	if v.ownTerms() == ship.CashOnDelivery && (v.platform == carrierkit.Shopline || v.platform == carrierkit.LaunchMyStore) {
		return ship.CashOnDelivery // elsewhere a cash order is Pending
	}
	return v.termsFor(v.ownTerms())
}

func (v sight) isPaidEnough() bool {
	return v.at.Payment == ship.Paid || v.at.Payment == ship.Authorized || owes(v.at) && v.agreedTerms() != ""
}

func (v sight) paysLater() bool {
	return !v.s.hasBookUnpaid() && !v.isPaidEnough() && (v.ownTerms() != "" || isPartlyPaid(v.at))
}

func (v sight) isForCash() bool {
	terms := v.agreedTerms()
	return owes(v.at) && (terms == ship.CashOnDelivery || terms == "" && v.ownTerms() == ship.CashOnDelivery)
}

// hidesAmount reports whether the shop does not say what is outstanding.
func (v sight) hidesAmount() bool {
	return isPartlyPaid(v.at) && (v.platform == carrierkit.Nuvemshop || v.platform == carrierkit.LaunchMyStore)
}

func (b *booking) collects() bool { return !b.collect.IsZero() || b.collectUnknown }

// cashMayHaveChanged reports whether a booking's share of the cash may be another than it was given.
func (o *order) cashMayHaveChanged(b *booking) bool {
	since := b.made.Add(-staleness)
	forCash := b.collects() || o.wasSeen(since, sight.isForCash) // BookUnpaid may name other terms by now
	otherEnded := false
	for _, other := range o.bookings {
		otherEnded = otherEnded || other != b && other.ended.After(since)
	}
	amountChanged := o.edited(since, func(e edit) bool { return !e.before.Outstanding.Equal(e.after.Outstanding) })
	return forCash && (amountChanged || otherEnded || o.termsMayHaveChanged(b) || o.overruledSince(since))
}

// termsMayHaveChanged reports whether a webhook or BookUnpaid may have said only after a booking
// that its order is for cash.
func (o *order) termsMayHaveChanged(b *booking) bool {
	return o.heardSince(b.made.Add(-staleness)) || o.waits && o.s.accountsOpen.Load()
}

// cashComplaint holds what the drivers collect against what the buyer owes.
func (v sight) cashComplaint(status *carrierapp.OrderStatus) (complaint string) {
	var waiting, left, perhapsReplaced []*booking
	for _, b := range v.bookings {
		sent, _ := b.sent(v.at)
		switch {
		case len(sent) == 0 && b.voided:
		case len(sent) == 0 && !b.tooLate:
			waiting = append(waiting, b)
		case len(v.mayBeReplaced(b)) > 0:
			perhapsReplaced = append(perhapsReplaced, b)
		default:
			left = append(left, b)
		}
	}
	// A booking whose lines a person had booked again no longer counts. Only the app knows which.
	for choice := range 1 << len(perhapsReplaced) {
		counted := slices.Clone(left)
		for i, b := range perhapsReplaced {
			if choice>>i&1 == 1 {
				counted = append(counted, b)
			}
		}
		if complaint = v.sumComplaint(status, waiting, counted); complaint == "" {
			break
		}
	}
	return complaint
}

// cash is what some bookings collect.
type cash struct {
	amount   carrierkit.Money
	unknown  bool
	bookings int // that collect anything
}

func cashOf(bookings []*booking) cash {
	sum := cash{amount: usd(0)}
	for _, b := range bookings {
		if b.collects() {
			sum.amount, _ = sum.amount.Add(b.collect) // all is in dollars
			sum.unknown = sum.unknown || b.collectUnknown
			sum.bookings++
		}
	}
	return sum
}

func (v sight) sumComplaint(status *carrierapp.OrderStatus, waiting, left []*booking) string {
	toLeave, gone, all := cashOf(waiting), cashOf(left), cashOf(slices.Concat(waiting, left))
	// A parcel shows one trouble, so another may hide this one.
	told := !v.told[string(carrierapp.TroubleTooLate)].IsZero() || v.tried(dismiss, time.Time{})
	told = told && slices.ContainsFunc(status.Parcels, func(p carrierapp.ParcelStatus) bool { return p.Trouble != "" })
	moreToBook := slices.ContainsFunc(v.at.Parts, func(p fake.Part) bool { return len(p.Lines) > 0 })
	rest, _ := v.at.Outstanding.Sub(gone.amount)
	if rest.Amount.Sign() < 0 {
		rest = usd(0)
	}

	switch {
	case !v.isForCash() && toLeave.bookings > 0:
		return "a driver is to collect cash that is not owed"
	case !v.isForCash(), len(waiting)+len(left) == 0, len(waiting) == 0 && v.at.Cancelled:
		return ""
	case all.bookings == 0 && len(waiting) == 0 && moreToBook:
		return "" // its next booking collects
	case all.bookings == 0 && len(waiting) == 0 && v.termsMayHaveChanged(left[0]):
		return "" // it left before anybody had said that it was for cash
	case all.bookings == 0 && (len(waiting) > 0 || !told):
		return "nobody collects the cash"
	case all.bookings == 0:
		return ""
	case v.hidesAmount() && toLeave.bookings > 0 && (!toLeave.unknown || all.bookings > 1):
		return fmt.Sprintf("a driver is to collect %+v of an amount that is unknown", toLeave)
	case v.hidesAmount() && gone.bookings > 0 && !gone.unknown && !told:
		return "nobody was told that the buyer paid a part after the box had left"
	case v.hidesAmount():
		return ""
	case all.unknown:
		return "a driver is not told an amount that is known"
	case len(waiting) > 0 && !toLeave.amount.Equal(rest):
		return fmt.Sprintf("drivers are to collect %v, and not %v", toLeave.amount, rest)
	case gone.bookings > 0 && !gone.amount.Equal(v.at.Outstanding) && !told:
		return fmt.Sprintf("nobody was told that %v is collected of %v", gone.amount, v.at.Outstanding)
	}
	v.s.count("cash orders checked")
	return ""
}

func usd(dollars int) carrierkit.Money { return carrierkit.MustMoney(fmt.Sprint(dollars), "USD") }
