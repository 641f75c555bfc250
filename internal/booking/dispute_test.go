package booking

import (
	"testing"

	"github.com/carrierkit/carrierkit/ship"
)

func TestDispute(t *testing.T) { run(t, disputeRows) }

var (
	reopened    = all(booked, youShip("A", "N1", "mug:2"), shopCancels("A"))
	leftAlready = all(booked, newAddress, voidIsTooLate)
	// Each of two parcels has a mug, and a reading has seen that B's is the reopened one.
	besideReopened = all(holds("A", "mug:1"), holds("B", "mug:1"), booked, youShip("B", "N1", "mug:1"), shopCancels("B"), told)
	isReopened     = all(is("A", WhyReopened), tells("A", TroubleReopened), disputed)
	isTooLate      = all(is("A", WhyTooLate), tells("A", TroubleTooLate), disputed)
)

func shopRecords(list string) step {
	return all(booked, youShip("A", "N1", "mug:2"), shipment("A", func(s *ship.Shipment) { s.Lines = quantities(list) }))
}

var disputeRows = table([]row{
	{"a Void that is too late is trouble, and the parcel is not booked again", given{leftAlready}, then{isTooLate}},
	{"it stays blocked on hold", given{leftAlready, held}, then{isTooLate}},
	{"it stays blocked with other lines", given{leftAlready, holds("A", "tea:1")}, then{is("A", WhyTooLate), tells("A", TroubleTooLate)}},
	{"its lines are not booked in another parcel",
		given{leftAlready, emptied("A"), holds("B", "mug:2")},
		then{is("A", WhyNothingToShip), flags("A", TroubleTooLate), is("B", WhyTooLate), tells("B", TroubleTooLate), disputed}},
	{"other lines are booked", given{leftAlready, withTea}, then{isTooLate, books("B", "tea:1")}},
	{"it is trouble for a cancelled order too", given{booked, cancelled, voidIsTooLate}, then{is("A", WhyCancelled), tells("A", TroubleTooLate)}},
	{"a shipment that is cancelled when its record has expired is not booked again",
		given{reopened, after(91 * day), forgotten}, then{is("A", WhyForgotten), tells("A", TroubleReopened)}},
	{"it is trouble though no parcel shows",
		given{booked, cancelled, voidIsTooLate, vanished("A")}, then{is("", WhyCancelled), is("A", WhyNothingToShip), tells("A", TroubleTooLate)}},
	{"shipping it ends the dispute",
		given{leftAlready, told, youShip("A", "N1", "mug:2")}, then{is("A", WhyShippedByYou), flags("A", TroubleTooLate)}},

	{"quantities that changed as you shipped are trouble",
		given{wholeParcels, shopRecords("mug:3")}, then{is("A", WhyShippedByYou), tells("A", TroubleTooLate, errMisrecorded)}},
	{"the same quantities are not", given{wholeParcels, shopRecords("mug:2")}, then{is("A", WhyShippedByYou)}},
	{"nor are none", given{wholeParcels, shopRecords("")}, then{is("A", WhyShippedByYou)}},
	{"nor is a line that needs no shipping", given{wholeParcels, ordered("mug:2 ebook:1"), shopRecords("mug:2 ebook:1")}, then{is("A", WhyShippedByYou)}},
	{"nor is such a line that the box held",
		given{wholeParcels, ordered("mug:2 ebook:1"), holds("A", "mug:2 ebook:1"), booked, youShip("A", "N1", "mug:2 ebook:1")},
		then{is("A", WhyShippedByYou)}},
	{"one that needs shipping is",
		given{wholeParcels, ordered("mug:2 tea:1"), shopRecords("mug:2 tea:1")}, then{is("A", WhyShippedByYou), tells("A", TroubleTooLate, errMisrecorded)}},
	{"they are not compared where Ship names them", given{shopRecords("mug:3")}, then{is("A", WhyShippedByYou)}},
	{"they are not compared in an unsteady reading", given{wholeParcels, shopRecords("mug:3"), unsteady}, then{is("A", WhyShippedByYou)}},
	{"they are not compared for a box that never left",
		given{wholeParcels, booked, boxCleared("A", "N1", ""), after(mayLandFor)}, then{is("A", WhyBooked)}},

	{"a cancelled shipment of yours is trouble, and is not booked again", given{reopened}, then{isReopened}},
	{"its lines are not booked in another parcel either",
		given{reopened, emptied("A"), holds("B", "mug:2")}, then{is("A", WhyNothingToShip), is("B", WhyReopened), tells("B", TroubleReopened), disputed}},
	{"it is no trouble if the order is cancelled too", given{reopened, cancelled}, then{is("A", WhyCancelled)}},
	{"the rest of its booking holds",
		given{booked, youShip("A", "N1", "mug:1"), shopCancels("A")}, then{is("A", WhyBooked), tells("A", TroubleReopened), disputed}},
	{"Book is not given what was reopened",
		given{planned, youShip("A", "N1", "mug:1"), shopCancels("A"), holds("A", "mug:1 mug:1")},
		then{books("A", "mug:1"), tells("A", TroubleReopened), disputed}},
	{"it is no trouble if the shop wants only the rest",
		given{booked, youShip("A", "N1", "mug:1"), shopCancels("A"), holds("A", "mug:1")}, then{is("A", WhyBooked), disputed}},
	{"a voided booking does not account for its lines",
		given{booked, youShip("A", "N1", "mug:1"), newAddress, voided, shopCancels("A"), holds("A", "mug:1")}, then{isReopened}},
	{"it is told while a Void is owed too",
		given{withTea, reopened, state("B", ship.Held)}, then{is("A", WhyReopened), tells("A", TroubleReopened), voids("B", Held, "tea:1"), disputed}},
	{"a second cancelled shipment is told too",
		given{booked, youShip("A", "N1", "mug:1"), shopCancels("A"), told, youShip("A", "N2", "mug:1"), shopCancels("A")}, then{isReopened}},
	{"what was not reopened is booked again after a change",
		given{booked, youShip("A", "N1", "mug:1"), shopCancels("A"), told, newAddress, voided}, then{books("A", "mug:1"), flags("A", TroubleReopened), disputed}},
	{"a unit that is added to one parcel is not taken for another's reopened one",
		given{ordered("mug:3"), holds("B", "mug:1"), booked, youShip("B", "N1", "mug:1"), shopCancels("B"), ordered("mug:4"), holds("A", "mug:3")},
		then{voids("A", Changed, "mug:2"), is("B", WhyReopened), tells("B", TroubleReopened), disputed}},
	{"a parcel keeps its own unit when the reopened one is gone",
		given{besideReopened, emptied("B"), newAddress, voided}, then{books("A", "mug:1"), is("B", WhyNothingToShip), disputed}},
	{"so does one that was on hold",
		given{besideReopened, state("A", ship.Held), voided, emptied("B"), planned, state("A", ship.Open)},
		then{books("A", "mug:1"), is("B", WhyNothingToShip), disputed}},
	{"but not a reopened one that joins it",
		given{besideReopened, state("A", ship.Held), voided, emptied("B"), holds("A", "mug:2"), state("A", ship.Open)},
		then{books("A", "mug:1"), flags("A", TroubleReopened), is("B", WhyNothingToShip), disputed}},
	{"it still has its own at the next reading, when only some of the reopened ones have joined it",
		given{ordered("mug:3"), holds("A", "mug:1"), holds("B", "mug:2"), booked, youShip("B", "N1", "mug:2"), shopCancels("B"), told,
			shopShows("B", "M1", "mug:1"), emptied("B"), holds("A", "mug:2"), newAddress, voided},
		then{books("A", "mug:1"), flags("A", TroubleReopened), is("B", WhyNothingToShip), disputed}},
	{"nor one that takes the place of a unit that the merchant shipped",
		given{besideReopened, shopShows("A", "M1", "mug:1"), emptied("B"), holds("A", "mug:1"), state("A", ship.Held), voided, state("A", ship.Open)},
		then{is("A", WhyReopened), flags("A", TroubleReopened), is("B", WhyNothingToShip), disputed}},
	{"nor one that left too late, and was then shipped in place of a cancelled box",
		given{booked, holds("A", "mug:1"), holds("B", "mug:1"), voidIsTooLate, youShip("A", "N1", "mug:1"), shopCancels("A"), told,
			youShip("A", "N2", "mug:1"), after(day)},
		then{is("A", WhyShipped), flags("A", TroubleTooLate), is("B", WhyReopened), flags("B", TroubleReopened), disputed}},
	{"though no reading came between the Void and that box",
		given{ordered("mug:3"), holds("A", "mug:3"), booked, youShip("A", "N1", "mug:1"), shopCancels("A"), told,
			holds("A", "mug:1"), holds("B", "mug:1"), holds("C", "mug:1"), voidIsTooLate,
			emptied("C"), holds("A", "mug:2"), youShip("A", "N2", "mug:2"), after(day)},
		then{is("A", WhyShipped), tells("A", TroubleTooLate), is("B", WhyReopened), flags("B", TroubleReopened), is("C", WhyNothingToShip), disputed}},
	{"what left too late takes nothing from another parcel while its own holds it",
		given{ordered("mug:3"), holds("B", "mug:1"), state("B", ship.Held), booked, youShip("A", "N1", "mug:1"), shopCancels("A"), told,
			newAddress, voidIsTooLate, told, youShip("A", "N2", "mug:1"), shopShows("A", "M1", "mug:1"), state("B", ship.Open), after(day)},
		then{is("A", WhyShipped), flags("A", TroubleTooLate), books("B", "mug:1"), disputed}},
	{"nothing has strayed into a parcel that its booking fills",
		given{ordered("mug:4"), holds("B", "mug:1"), holds("C", "mug:1"), booked, youShip("A", "N1", "mug:1"), shopCancels("A"),
			emptied("A"), holds("B", "mug:3"), state("C", ship.Held), voided},
		then{is("A", WhyNothingToShip), books("B", "mug:2"), flags("B", TroubleReopened), is("C", WhyHeld), disputed}},
	{"a dispute ends when no parcel shows", given{reopened, told, cancelled, vanished("A")}, then{is("", WhyCancelled)}},

	{"where changes are not listed, a reopened parcel is read daily", given{unlistedChanges, reopened}, then{isReopened, tomorrow}},
	{"so is one that was too late", given{unlistedChanges, leftAlready}, then{isTooLate, tomorrow}},
})
