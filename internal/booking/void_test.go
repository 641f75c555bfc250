package booking

import (
	"testing"

	"github.com/carrierkit/carrierkit/ship"
)

func TestVoid(t *testing.T) { run(t, voidRows) }

var voidRows = table([]row{
	{"a cancelled order is voided", given{booked, cancelled}, then{voids("A", Cancelled, "mug:2")}},
	{"it is not booked again", given{booked, cancelled, voided}, then{is("A", WhyCancelled)}},
	{"a booking whose Book never finished is voided too", given{planned, cancelled}, then{voids("A", Cancelled, "mug:2")}},
	{"a cancelled order that shows no parcels is voided", given{booked, cancelled, vanished("A")}, then{voids("A", Cancelled, "mug:2")}},

	{"a refunded order is voided", given{booked, payment(ship.Refunded)}, then{voids("A", Refunded, "mug:2")}},
	{"a refund is the reason though it emptied the parcel", given{booked, payment(ship.Refunded), emptied("A")}, then{voids("A", Refunded, "mug:2")}},
	{"a refund is the reason though the parcel vanished", given{booked, payment(ship.Refunded), vanished("A")}, then{voids("A", Refunded, "mug:2")}},
	{"it is booked if it is paid again", given{booked, payment(ship.Refunded), voided, payment(ship.Paid)}, then{books("A", "mug:2")}},
	{"whatever ShouldBook says", given{booked, payment(ship.Refunded), shouldBook(true)}, then{voids("A", Refunded, "mug:2")}},

	{"an order for which more is owed is voided", given{booked, payment(ship.Pending)}, then{voids("A", Unpaid, "mug:2")}},
	{"so is one for which ShouldBook has turned false", given{booked, shouldBook(false)}, then{voids("A", Unpaid, "mug:2")}},
	{"it is booked once it passes again", given{booked, shouldBook(false), voided, shouldBook(true)}, then{books("A", "mug:2")}},

	{"a parcel that is put on hold is voided", given{booked, held}, then{voids("A", Held, "mug:2")}},
	{"it is booked when it is released", given{booked, held, voided, state("A", ship.Open)}, then{books("A", "mug:2")}},

	{"more units are a change", given{booked, ordered("mug:3"), holds("A", "mug:3")}, then{voids("A", Changed, "mug:2")}},
	{"fewer units are a change", given{booked, ordered("mug:1"), holds("A", "mug:1")}, then{voids("A", Changed, "mug:2")}},
	{"a change comes before what is owed for it", given{booked, holds("A", "mug:2 tea:1"), payment(ship.Pending)}, then{voids("A", Changed, "mug:2")}},
	{"another's rate is a change", given{booked, rate(ship.Merchant)}, then{voids("A", Changed, "mug:2")}},
	{"a changed parcel is booked again", given{booked, newAddress, voided}, then{books("A", "mug:2")}},
	{"a split is voided first", given{booked, holds("A", "mug:1"), holds("B", "mug:1")}, then{voids("A", Changed, "mug:2"), is("B", WhyAfterVoid)}},
	{"then both halves are booked", given{booked, holds("A", "mug:1"), holds("B", "mug:1"), voided}, then{books("A", "mug:1"), books("B", "mug:1")}},
	{"a merge voids both parcels",
		given{withTea, booked, holds("A", "mug:2 tea:1"), emptied("B")}, then{voids("A", Changed, "mug:2"), voids("B", Changed, "tea:1")}},
	{"a parcel whose lines are all in another was moved",
		given{booked, vanished("A"), holds("B", "mug:2")}, then{voids("A", Changed, "mug:2"), is("B", WhyAfterVoid)}},
	{"so was one whose lines another has shipped",
		given{booked, vanished("A"), holds("B", "mug:2"), shopShows("B", "X1", "mug:2")}, then{voids("A", Changed, "mug:2"), is("B", WhyShipped)}},

	{"someone else's shipment voids the booking, and is named",
		given{booked, shopShows("A", "X1", "mug:1"), shopShows("A", "X2", "mug:1")}, then{voids("A", ShippedElsewhere, "mug:2"), naming("X1", "X2")}},
	{"what it leaves is booked", given{booked, shopShows("A", "X1", "mug:1"), voided}, then{books("A", "mug:1")}},
	{"if it leaves nothing, the parcel is shipped", given{booked, shopShows("A", "X1", "mug:2"), voided}, then{is("A", WhyShipped)}},
	{"its Void is repeated after the parcel has vanished",
		given{booked, shopShows("A", "X1", "mug:2"), planned, vanished("A")}, then{voids("A", ShippedElsewhere, "mug:2")}},
	{"it is the reason though the order was refunded too",
		given{booked, shopShows("A", "X1", "mug:2"), payment(ship.Refunded)}, then{voids("A", ShippedElsewhere, "mug:2"), naming("X1")}},
	{"it is not taken for a box of yours",
		given{booked, youShip("A", "N1", "mug:1"), planned, shopShows("A", "X1", "mug:1")}, then{voids("A", ShippedElsewhere, "mug:1"), naming("X1")}},
	{"even if it has no id",
		given{boxOnItsWay, after(mayLandFor), shopShows("A", "X1", "mug:2"), shipment("A", func(s *ship.Shipment) { s.ID = "" })},
		then{voids("A", ShippedElsewhere, "mug:2"), naming("X1")}},
	{"no other reason names it", given{booked, shopShows("A", "X1", "mug:1"), cancelled}, then{voids("A", Cancelled, "mug:2")}},
	{"a shipment from before the booking is no reason",
		given{shopShows("A", "X1", "mug:1"), booked, holds("A", "mug:3")}, then{voids("A", Changed, "mug:1")}},
	{"a cancelled shipment is no reason",
		given{booked, shopShows("A", "X1", "mug:1"), shopCancels("A"), holds("A", "mug:3")}, then{voids("A", Changed, "mug:2")}},
	{"a shipment of other lines voids nothing", given{booked, shopShows("A", "X1", "ebook:1")}, then{is("A", WhyBooked)}},

	{"your own shipment voids nothing", given{booked, youShip("A", "N1", "mug:1")}, then{is("A", WhyBooked)}},
	{"after it, a change voids only the rest", given{booked, youShip("A", "N1", "mug:1"), holds("A", "mug:2")}, then{voids("A", Changed, "mug:1")}},
	{"and only the rest is booked again", given{booked, youShip("A", "N1", "mug:1"), newAddress, voided}, then{books("A", "mug:1")}},
	{"a shipped booking is never voided", given{booked, youShip("A", "N1", "mug:2"), cancelled}, then{is("A", WhyCancelled)}},

	{"Void is called until it returns nil, even if its reason has passed",
		given{booked, held, planned, state("A", ship.Open)}, then{voids("A", Held, "mug:2")}},
	{"a Void comes before the Book of any other parcel", given{booked, withTea, held}, then{voids("A", Held, "mug:2"), is("B", WhyAfterVoid)}},
	{"it comes before a Book that was owed already", given{withTea, planned, state("B", ship.Held)}, then{is("A", WhyBookOwed), voids("B", Held, "tea:1")}},

	{"an order that cannot be read voids nothing", given{booked, notShown}, then{doubts("A", WhyOrderNotShown)}},
	{"a parcel that has vanished voids nothing", given{booked, vanished("A")}, then{doubts("A", WhyParcelMissing)}},
	{"nor does it if the order lists no lines",
		given{withTea, booked, vanished("A"), ordered("")}, then{doubts("A", WhyParcelMissing), is("B", WhyBooked)}},
	{"it does if the order has none of its lines left", given{booked, vanished("A"), ordered("mug:0")}, then{voids("A", Changed, "mug:2")}},
	{"or is refunded", given{booked, vanished("A"), payment(ship.Refunded), shouldBook(false)}, then{voids("A", Refunded, "mug:2")}},
	{"lines that may be a vanished parcel's are not booked",
		given{booked, vanished("A"), holds("B", "mug:1")}, then{doubts("A", WhyParcelMissing), is("B", WhyLinesInDoubt)}},
	{"a cancelled shipment does not account for them",
		given{booked, vanished("A"), holds("B", "mug:1"), shopShows("B", "X1", "mug:1"), shopCancels("B")},
		then{doubts("A", WhyParcelMissing), is("B", WhyLinesInDoubt)}},
	{"other lines are booked meanwhile", given{booked, vanished("A"), withTea}, then{doubts("A", WhyParcelMissing), books("B", "tea:1")}},
	{"an unknown state voids nothing", given{booked, state("A", ""), newAddress}, then{doubts("A", WhyUnknownState)}},
	{"an unknown payment voids nothing", given{booked, payment("")}, then{is("A", WhyBooked)}},
	{"a rate that can no longer be told voids nothing", given{booked, rate(ship.CannotTell)}, then{is("A", WhyBooked)}},
})
