package booking

import (
	"testing"

	"github.com/carrierkit/carrierkit/ship"
)

// These are the cases in which two rules cross, as the stepwise simulation of carrierapp draws them.

func TestCrossingRules(t *testing.T) { run(t, crossingRows) }

var (
	// splitAsYouShip takes a mug out of the parcel between Ship's reading and its write.
	splitAsYouShip = all(wholeParcels, booked, boxCleared("A", "N1", ""), holds("A", "mug:1"), holds("B", "mug:1"),
		shopShows("A", "N1", "mug:1"), shipReturns("A", "N1"), after(day))

	// teaLeftFirst is a cash order whose mugs were to collect, and whose tea has left without.
	teaLeftFirst = all(withTea, owes("30", ship.CashOnDelivery), overruled, youShip("B", "N1", "tea:1"))
)

var crossingRows = table([]row{
	{"lines that were split off as they left are not booked again", given{splitAsYouShip},
		then{is("A", WhyShippedByYou), flags("A", TroubleTooLate), is("B", WhyTooLate), tells("B", TroubleTooLate), disputed}},
	{"a person can have them booked", given{splitAsYouShip, told, overruling},
		then{is("A", WhyShippedByYou), flags("A", TroubleTooLate), books("B", "mug:1")}},

	{"a person's word for one parcel outlasts another's box of the same line",
		given{ordered("mug:3"), holds("B", "mug:1"), rate(ship.Merchant), overruled, youShip("A", "N1", "mug:2")},
		then{is("A", WhyShippedByYou), is("B", WhyBooked)}},
	{"it outlasts a part of a parcel that has grown",
		given{rate(ship.Merchant), overruled, ordered("mug:3"), holds("A", "mug:3"), voided, booked, youShip("A", "N1", "mug:2")},
		then{is("A", WhyBooked)}},
	{"it ends when the parcel has left inside another",
		given{ordered("mug:3"), holds("B", "mug:1"), rate(ship.Merchant), overruled, emptied("B"), holds("A", "mug:3"), voided, booked,
			youShip("A", "N1", "mug:3"), carriedOut, ordered("mug:4"), holds("C", "mug:1")},
		then{is("A", WhyShippedByYou), is("B", WhyNothingToShip), because("C", WhyOtherRate, ship.Merchant)}},
	{"a held parcel before an open one is no refusal", given{withTea, held, overruling}, then{is("A", WhyHeld), books("B", "tea:1")}},
	{"a person is asked to wait for the late parcels of another's order", given{rate(ship.OtherApp), vanished("A"), overruling},
		then{because("", WhyOtherRate, ship.OtherApp), nothingToBook(WhyNoParcelsYet)}},

	{"cash that no booking is left to collect is trouble", given{teaLeftFirst, ordered("tea:1"), emptied("A"), voided},
		then{is("A", WhyNothingToShip), is("B", WhyShippedByYou), tells("B", TroubleTooLate, errCashChanged)}},
	{"it is not while a parcel may still collect it", given{teaLeftFirst, held, voided},
		then{is("A", WhyHeld), is("B", WhyShippedByYou)}},
})
