package booking

import (
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

func TestCash(t *testing.T) { run(t, cashRows) }

// owes is a pending order of 50.00, with that much outstanding. No amount is an unknown one.
func owes(amount string, terms ship.Terms) step {
	return order(func(o *ship.Order) {
		o.Payment, o.Terms = ship.Pending, terms
		o.Total, o.Outstanding = carrierkit.MustMoney("50", "USD"), carrierkit.Money{}
		if amount != "" {
			o.Outstanding = carrierkit.MustMoney(amount, "USD")
		}
	})
}

func inCash(amount string) step {
	return all(owes(amount, ship.CashOnDelivery), payment(ship.OnDelivery))
}

var (
	paidUp     = all(owes("0", ""), payment(ship.Paid))
	noAmounts  = order(func(o *ship.Order) { o.Total, o.Outstanding = carrierkit.Money{}, carrierkit.Money{} })
	cashLeft   = all(inCash("50"), booked, youShip("A", "N1", "mug:2"))
	bothInCash = all(inCash("50"), withTea, booked)

	wrongCashLeft = all(is("A", WhyShippedByYou), tells("A", TroubleTooLate, errCashChanged))
)

var cashRows = table([]row{
	{"the driver collects what is outstanding", given{inCash("20")}, then{books("A", "mug:2 20.00 USD")}},
	{"or an unknown amount", given{inCash("")}, then{books("A", "mug:2 unknown")}},
	{"or nothing, if nothing is", given{inCash("0")}, then{books("A", "mug:2")}},
	{"ShouldBook's cash order collects too", given{owes("50", ship.CashOnDelivery), shouldBook(true)}, then{books("A", "mug:2 50.00 USD")}},
	{"of two parcels the first collects it all", given{inCash("50"), withTea}, then{books("A", "mug:2 50.00 USD"), books("B", "tea:1")}},
	{"also of an unknown amount", given{inCash(""), withTea}, then{books("A", "mug:2 unknown"), books("B", "tea:1")}},

	{"a payment voids the label", given{inCash("50"), booked, paidUp}, then{changed}},
	{"the next collects nothing", given{inCash("50"), booked, paidUp, voided}, then{books("A", "mug:2")}},
	{"after a partial payment it collects the rest", given{inCash("50"), booked, inCash("20"), voided}, then{books("A", "mug:2 20.00 USD")}},
	{"even if the shop does not say what that is", given{inCash("50"), booked, inCash(""), voided}, then{books("A", "mug:2 unknown")}},
	{"the same amount, spelt otherwise, voids nothing", given{inCash("50"), booked, inCash("50.00")}, then{is("A", WhyBooked)}},
	{"nor do amounts that are missing", given{inCash("50"), booked, noAmounts}, then{is("A", WhyBooked)}},
	{"nor does one that becomes known", given{inCash(""), booked, inCash("20")}, then{is("A", WhyBooked)}},
	{"a paid order that becomes one for cash is booked again", given{booked, inCash("20"), voided}, then{books("A", "mug:2 20.00 USD")}},
	{"a payment leaves alone the parcel that collects nothing", given{bothInCash, paidUp}, then{changed, is("B", WhyBooked)}},
	{"that parcel takes over from one on hold",
		given{bothInCash, held, voided, voided}, then{is("A", WhyHeld), books("B", "tea:1 50.00 USD")}},

	{"marking the order as paid after its box left is no trouble", given{cashLeft, paidUp}, then{is("A", WhyShippedByYou)}},
	{"another amount is", given{cashLeft, inCash("20")}, then{wrongCashLeft}},
	{"so is a partial payment of an unknown one", given{cashLeft, inCash("")}, then{wrongCashLeft}},
	{"so is cash that no driver is left to collect",
		given{bothInCash, youShip("B", "N1", "tea:1"), emptied("A"), inCash("6"), voided},
		then{is("A", WhyNothingToShip), is("B", WhyShippedByYou), tells("B", TroubleTooLate, errCashChanged)}},
	{"a later parcel collects only what was added", given{cashLeft, withTea, inCash("56")}, then{wrongCashLeft, books("B", "tea:1 6.00 USD")}},
	{"the trouble ends when the first driver's cash is recorded",
		given{cashLeft, withTea, inCash("56"), booked, inCash("6")}, then{is("A", WhyShippedByYou), is("B", WhyBooked)}},
	{"what is added to a paid order is collected in full",
		given{cashLeft, paidUp, planned, withTea, inCash("6")}, then{is("A", WhyShippedByYou), books("B", "tea:1 6.00 USD")}},
	{"the rest of a booking whose first box left collects nothing",
		given{inCash("50"), booked, youShip("A", "N1", "mug:1"), newAddress, voided}, then{books("A", "mug:1")}},
	{"a payment that came too late to void is told once", given{inCash("50"), booked, inCash("20"), voidIsTooLate}, then{isTooLate}},
	{"lines that a person has sent again collect again", given{cashLeft, shopCancels("A"), overruling}, then{books("A", "mug:2 50.00 USD")}},

	{"the upgrade voids nothing", given{bothInCash, ofSecondRelease, inCash("20")}, then{is("A", WhyBooked), is("B", WhyBooked)}},
	{"from then on the amount is watched", given{bothInCash, ofSecondRelease, planned, inCash("20")}, then{changed, is("B", WhyBooked)}},
})
