package booking

import (
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/ship"
)

func TestObserve(t *testing.T) { run(t, observeRows) }

var (
	boxOnItsWay = all(booked, boxCleared("A", "N1", ""))
	boxNotShown = all(boxOnItsWay, shipReturns("A", "N1"))
	waits       = all(is("A", WhyUnsteady), soon)
)

func renumbered(number string) step {
	return shipment("A", func(s *ship.Shipment) { s.Tracking[0].Number = number })
}

// shipFails ends the Ship of box N1, whose write may land for as long as given.
func shipFails(mayLand time.Duration) step {
	return func(w *world) {
		var until time.Time
		if mayLand > 0 {
			until = w.Now.Add(mayLand)
		}
		w.Record = w.Record.AfterFailedShip(w.outgoing("A", "N1", ""), until)
	}
}

func clearedByAnotherCall(w *world) {
	out := w.outgoing("A", "N1", "")
	out.Call = "another"
	w.Record = w.clear(out).Record
}

var observeRows = table([]row{
	{"a box is known under a respelt number before any reading has shown it",
		given{booked, youShip("A", "N1", "mug:1"), renumbered("n-1"), after(time.Hour), newAddress, voided}, then{books("A", "mug:1")}},
	{"half of a shipment voids nothing", given{boxOnItsWay, holds("A", "")}, then{waits}},
	{"nor does a change while a box is on its way", given{boxOnItsWay, newAddress}, then{waits}},
	{"nor one during which a Ship began", given{booked, readingBegins, boxCleared("A", "N1", ""), newAddress}, then{waits}},
	{"nor one during which a Ship ended", given{boxOnItsWay, readingBegins, shipFails(0), newAddress}, then{waits}},
	{"nor one during which a box was found to be yours", given{booked, readingBegins, shipReturns("A", "N1"), newAddress}, then{waits}},
	{"a Ship that is repeated disturbs no reading",
		given{booked, youShip("A", "N1", "mug:1"), readingBegins, shipReturns("A", "N1"), newAddress}, then{voids("A", Changed, "mug:1")}},
	{"an unsteady reading books nothing new", given{boxOnItsWay, withTea}, then{is("A", WhyBooked), is("B", WhyUnsteady), soon}},
	{"it repeats a Book that was owed", given{planned, unsteady}, then{books("A", "mug:2")}},
	{"it repeats a Void that was owed", given{booked, held, planned, unsteady}, then{voids("A", Held, "mug:2")}},
	{"it is not taken again if it has nothing to decide", given{boxOnItsWay}, then{is("A", WhyBooked)}},
	{"it reports nothing as reopened", given{booked, youShip("A", "N1", "mug:1"), shopCancels("A"), unsteady}, then{is("A", WhyBooked), soon, disputed}},

	{"a Ship that failed keeps nothing waiting", given{boxOnItsWay, shipFails(0), newAddress}, then{changed}},
	{"one whose write may still land does", given{boxOnItsWay, shipFails(time.Hour), after(time.Hour - 1), newAddress}, then{waits}},
	{"a Ship that another has taken over from ends nothing", given{boxOnItsWay, after(time.Second), shipFails(0), newAddress}, then{waits}},
	{"though both have one deadline", given{booked, clearedByAnotherCall, shipFails(0), newAddress}, then{waits}},
	{"one that failed before it saved a box changes nothing", given{booked, readingBegins, shipFails(time.Hour), newAddress}, then{changed}},
	{"one that ends after its time still disturbs a reading",
		given{boxOnItsWay, after(mayLandFor), readingBegins, func(w *world) {
			w.Record = w.Record.AfterFailedShip(Outgoing{Booking: w.lastID("A"), Number: "N1", Until: w.Now}, time.Time{})
		}, newAddress},
		then{waits}},
	{"a Ship ends though a reading saw its box first",
		given{booked, boxCleared("A", "N1", "mug:1"), shopShows("A", "N1", "mug:1"), planned, shipReturns("A", "N1"), newAddress},
		then{voids("A", Changed, "mug:1")}},
	{"a box whose Ship returns after the booking was withdrawn is not voided",
		given{booked, boxCleared("A", "N1", "mug:1"), after(mayLandFor), held, planned, shipReturns("A", "N1")},
		then{voids("A", Held, "mug:1"), disputed, soon}},
	{"a Ship that died is not waited for once its write cannot land", given{boxOnItsWay, after(mayLandFor), newAddress}, then{changed}},
	{"its box is found by its number", given{boxOnItsWay, shopShows("A", " N1 ", "mug:2"), after(mayLandFor)}, then{is("A", WhyShippedByYou)}},

	{"the shop has a minute to show a box", given{boxNotShown, after(time.Minute - 1)}, then{waits, disputed}},
	{"after that its lines are reopened", given{boxNotShown, after(time.Minute)}, then{isReopened}},
	{"it has that minute too when a Ship that failed is repeated", given{boxOnItsWay, shipFails(0), shipReturns("A", "N1")}, then{waits, disputed}},
	{"the minute runs from when the box was first known",
		given{boxOnItsWay, shopShows("A", "N1", "mug:2"), planned, after(time.Minute), shipReturns("A", "N1"), vanished("A"), holds("A", "mug:2")},
		then{isReopened}},
	{"a reading that shows the box does not start that minute again",
		given{booked, youShip("A", "N1", "mug:2"), after(time.Minute), planned, vanished("A"), holds("A", "mug:2")}, then{isReopened}},

	{"a box is still yours when the merchant edits its number",
		given{booked, youShip("A", "N1", "mug:1"), planned, renumbered("Z9"), after(time.Hour)}, then{is("A", WhyBooked)}},
	{"your number, typed into the shop first, is your box", given{booked, shopShows("A", "N1", "mug:1"), shipReturns("A", "N1")}, then{is("A", WhyBooked)}},
	{"it holds all of the booking if the shop does not say",
		given{booked, shopShows("A", "N1", "mug:2"), shipment("A", func(s *ship.Shipment) { s.Lines = nil }), shipReturns("A", "N1")},
		then{is("A", WhyShippedByYou)}},
	{"it has not left until a reading finds it", given{booked, shipReturns("A", "N1"), shipReturns("A", "N1"), newAddress}, then{changed}},
	{"it is not yours once the booking is withdrawn",
		given{booked, shopShows("A", "N1", "mug:2"), planned, shipReturns("A", "N1")}, then{voids("A", ShippedElsewhere, "mug:2"), naming("N1")}},
	{"a shipment that stands counts before a cancelled one with its number",
		given{withTea, booked, youShip("A", "N1", "mug:1"), shopCancels("A"), shopShows("A", "N1", "mug:1"), shopShows("A", "N1", "mug:1"), shopCancels("A")},
		then{is("A", WhyBooked), is("B", WhyBooked)}},
	{"a box is found under another parcel",
		given{withTea, boxNotShown, holds("A", ""), state("A", ship.Shipped), shopShows("B", "N1", "mug:2"), after(time.Hour)},
		then{is("A", WhyShippedByYou), is("B", WhyBooked)}},
	{"its own parcel's shipment counts before another's",
		given{vanished("A"), withTea, holds("A", "mug:2"), wholeParcels, booked, shopShows("B", "N1", "ebook:1"), youShip("A", "N1", "mug:2")},
		then{is("A", WhyShippedByYou), is("B", WhyBooked)}},
	{"whichever parcel is listed first",
		given{withTea, wholeParcels, booked, youShip("A", "N1", "mug:2"), shopShows("B", "N1", "ebook:1")},
		then{is("A", WhyShippedByYou), is("B", WhyBooked)}},
	{"another parcel's counts if its own was cancelled",
		given{withTea, reopened, emptied("A"), shopShows("B", "N1", "mug:2"), holds("B", "mug:2 tea:1"), unsteady},
		then{is("A", WhyNothingToShip), is("B", WhyUnsteady), soon}},
	{"a box whose number serves two parcels is found under the other by its id",
		given{withTea, booked, youShip("B", "N1", "tea:1"), youShip("A", "N1", "mug:2"), planned, after(time.Hour), func(w *world) {
			a, b := w.parcel("A"), w.parcel("B")
			a.Shipments, b.Shipments = nil, append(b.Shipments, a.Shipments...)
		}},
		then{is("A", WhyShippedByYou), is("B", WhyShippedByYou)}},
	{"the other's shipment does not pass for it",
		given{withTea, booked, youShip("B", "N1", "tea:1"), youShip("A", "N1", "mug:2"), planned, shopCancels("A")},
		then{isReopened, is("B", WhyShippedByYou)}},
	{"a number that serves two parcels counts for each apart",
		given{withTea, booked, youShip("B", "N1", "tea:1"), youShip("A", "N1", "mug:2"), shopCancels("A")}, then{isReopened, is("B", WhyShippedByYou)}},
})

func TestABoxIsFoundUnderANumberThatNoReadingHasSeen(t *testing.T) {
	renumber := shipment("A", func(s *ship.Shipment) { s.Tracking = []ship.Tracking{{Number: "X9"}} })
	w := newWorld(t, allShipped, renumber, after(day))
	if got := w.Record.RespeltNumber(w.lastID("A"), "N1", w.Reading.Parcels); got != "X9" {
		t.Errorf("got %q", got)
	}
	all(ordered("mug:3"), holds("B", "mug:1"))(w)
	if plan := w.decide(); len(plan.Books) != 1 || len(plan.Troubles) != 0 {
		t.Errorf("a unit that was added is taken for the box's: %+v", plan.Verdicts)
	}
}
