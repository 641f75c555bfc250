package booking

import (
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

func TestOldNews(t *testing.T) { run(t, oldNewsRows) }

func hears(kind EventKind, part carrierkit.ID) step {
	return all(func(w *world) { w.Reading.Event = Event{kind, part} }, screened)
}

var (
	allShipped    = all(booked, youShip("A", "N1", "mug:2"))
	staysBooked   = is("", WhyBooked)
	staysShipped  = is("", WhyShippedByYou)
	hearsCreation = hears(EventCreated, "")
	hearsPayment  = hears(EventPaid, "")
)

var oldNewsRows = table([]row{
	{"a booked order's creation is old news", given{booked, hearsCreation}, then{staysBooked}},
	{"not while its Book is owed", given{planned, hearsCreation}, then{isRead}},
	{"nor while a Void is", given{booked, held, planned, hearsCreation}, then{isRead}},
	{"nor while some of its lines are in no parcel", given{ordered("mug:2 tea:1"), booked, hearsCreation}, then{isRead}},
	{"nor while another parcel waits", given{withTea, state("B", ship.Held), booked, hearsCreation}, then{isRead}},
	{"nor if only it says that the order is paid on delivery",
		given{routeInWebhook, webhook(ship.Mine, ship.Paid), booked, payment(ship.OnDelivery), hearsCreation}, then{isRead}},
	{"its payment is old news", given{booked, hearsPayment}, then{staysBooked}},
	{"not if it was only authorized", given{payment(ship.Authorized), booked, hearsPayment}, then{isRead}},
	{"nor if its driver is to collect", given{payment(ship.OnDelivery), booked, hearsPayment}, then{isRead}},
	{"the arrival of its booked parcel is old news", given{booked, hears(EventNewParcel, "A")}, then{staysBooked}},
	{"that of another is not", given{booked, hears(EventNewParcel, "B")}, then{isRead}},

	{"the echo of your shipment is old news", given{allShipped, hears(EventShipped, "")}, then{staysShipped}},
	{"a shipment of a booked order is not", given{booked, hears(EventShipped, "")}, then{isRead}},
	{"a shipped order that shows as fulfilled is passed over", given{allShipped, fulfilled, screened}, then{staysShipped}},
	{"one that does not may have been reopened", given{allShipped, screened}, then{isRead}},
	{"a booked one that does was shipped by someone else", given{booked, fulfilled, screened}, then{isRead}},
	{"a whole parcel may have taken more than its box", given{wholeParcels, allShipped, ordered("mug:3"), fulfilled, screened}, then{isRead}},
	{"an update of a shipped order is left to the topics that say more", given{allShipped, hears(EventUpdated, "")}, then{staysShipped}},
	{"unless it shows a new line", given{allShipped, ordered("mug:2 tea:1"), hears(EventUpdated, "")}, then{isRead}},
	{"an update of a booked order is read", given{booked, hears(EventUpdated, "")}, then{isRead}},
	{"cash that has left is watched to the end", given{payment(ship.OnDelivery), allShipped, fulfilled, screened}, then{isRead}},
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
