package booking

import (
	"testing"

	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

func TestParcel(t *testing.T) { run(t, parcelRows) }

var noAddress = all(is("A", WhyNoAddress), tells("A", TroubleNoAddress))

var parcelRows = table([]row{
	{"an open, paid parcel of yours is booked", given{}, then{books("A", "mug:2")}},
	{"each parcel has a booking of its own", given{withTea}, then{books("A", "mug:2"), books("B", "tea:1")}},
	{"a test order is booked like any other", given{order(func(o *ship.Order) { o.Test = true })}, then{books("A", "mug:2")}},
	{"a line that is listed twice is booked in full", given{holds("A", "mug:1 mug:1")}, then{books("A", "mug:1 mug:1")}},
	{"a line of no units is left out", given{holds("A", "mug:2 tea:0")}, then{books("A", "mug:2")}},
	{"what someone else has left of a parcel is booked", given{shopShows("A", "X1", "mug:1")}, then{books("A", "mug:1")}},
	{"Book is called until it returns nil", given{planned}, then{books("A", "mug:2")}},
	{"Book is not called once it has", given{booked}, then{is("A", WhyBooked)}},
	{"Book is not called once the booking has shipped", given{planned, youShip("A", "N1", "mug:2")}, then{is("A", WhyShippedByYou)}},
	{"Book is called again with only what has not shipped", given{planned, youShip("A", "N1", "mug:1")}, then{books("A", "mug:1")}},

	{"a parcel on hold waits", given{held}, then{is("A", WhyHeld)}},
	{"a parcel in an unknown state fails the order", given{state("A", "")}, then{doubts("A", WhyUnknownState)}},
	{"a parcel that someone else shipped is done", given{shopShows("A", "X1", "mug:2")}, then{is("A", WhyShipped)}},
	{"a parcel that you shipped is done", given{booked, youShip("A", "N1", "mug:2")}, then{is("A", WhyShippedByYou)}},
	{"you did not ship what another sent after your shipment was cancelled",
		given{booked, youShip("A", "N1", "mug:2"), shopCancels("A"), shopShows("A", "X1", "mug:2")}, then{is("A", WhyShipped)}},
	{"a cancelled order is not booked", given{cancelled}, then{is("A", WhyCancelled)}},
	{"an empty parcel has nothing to ship", given{emptied("A")}, then{is("A", WhyNothingToShip)}},
	{"a parcel of no units has nothing to ship", given{holds("A", "mug:0")}, then{is("A", WhyNothingToShip)}},

	{"a missing address is trouble", given{blankAddress}, then{noAddress}},
	{"a withheld address is trouble, and each Sync looks again", given{withheld(ship.Withheld{Address: true})}, then{noAddress, atNextSync}},
	{"a withheld recipient is too", given{withheld(ship.Withheld{Name: true})}, then{noAddress, atNextSync}},
	{"a street with no name is not", given{to(func(a *quote.Address) { a.Name = "" })}, then{books("A", "mug:2")}},
	{"a withheld phone is not", given{withheld(ship.Withheld{Phone: true, Email: true})}, then{books("A", "mug:2")}},
	{"a pickup point's code is an address",
		given{to(func(a *quote.Address) { *a = quote.Address{Name: "Ann Lee", StoreCode: "7"} })}, then{books("A", "mug:2")}},
	{"it is booked once the address is given", given{withheld(ship.Withheld{Address: true}), told, withheld(ship.Withheld{})}, then{books("A", "mug:2")}},
	{"Book is not called again without an address", given{planned, withheld(ship.Withheld{Address: true})}, then{noAddress, atNextSync}},

	{"lines that still show after you shipped them are not booked again",
		given{booked, youShip("A", "N1", "mug:2"), holds("A", "mug:2"), state("A", ship.Open)}, then{doubts("A", WhyExceedsOrder)}},
	{"they never are if the shop does not say what the box held",
		given{booked, youShip("A", "N1", "mug:2"), holds("A", "mug:2"), state("A", ship.Open), shipment("A", func(s *ship.Shipment) { s.Lines = nil }), after(day)},
		then{doubts("A", WhyExceedsOrder)}},
	{"a unit that was shipped, refunded and added again is booked once the shop has had time",
		given{booked, youShip("A", "N1", "mug:2"), holds("B", "mug:1"), after(takenOffWithin)}, then{is("A", WhyShippedByYou), books("B", "mug:1")}},
	{"units that were added after you shipped are booked",
		given{booked, youShip("A", "N1", "mug:2"), ordered("mug:3"), holds("B", "mug:1")}, then{is("A", WhyShippedByYou), books("B", "mug:1")}},
	{"they are booked too if the order lists no lines",
		given{booked, youShip("A", "N1", "mug:2"), ordered(""), holds("B", "mug:1")}, then{is("A", WhyShippedByYou), books("B", "mug:1")}},
	{"before any box, the parcel is believed over the order", given{ordered("mug:1")}, then{books("A", "mug:2")}},
	{"a box that never left takes nothing from what is booked",
		given{booked, boxCleared("A", "N1", ""), after(mayLandFor), newAddress, voided}, then{books("A", "mug:2")}},

	{"where changes are not listed, each Sync reads a parcel on hold", given{unlistedChanges, held}, then{is("A", WhyHeld), atNextSync}},
	{"there the sooner of two rechecks counts",
		given{unlistedChanges, withTea, state("B", ship.Held), booked}, then{is("A", WhyBooked), is("B", WhyHeld), atNextSync}},
	{"there a shipped parcel is not read again", given{unlistedChanges, booked, youShip("A", "N1", "mug:2")}, then{is("A", WhyShippedByYou)}},
	{"there an unpaid parcel is not read again", given{unlistedChanges, payment(ship.Pending)}, then{is("A", WhyUnpaid)}},
})
