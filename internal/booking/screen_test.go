package booking

import (
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

func TestScreen(t *testing.T)  { run(t, screenRows) }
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
	{"a line that no box held counts for more than the word fulfilled",
		given{allShipped, ordered("mug:2 tea:1"), fulfilled, hears(EventUpdated, "")}, then{isRead}},
	{"a postponed booking that ships is read, to take it off the stuck list",
		given{postponed, youShip("A", "N1", "mug:2"), fulfilled, hears(EventShipped, "")}, then{isRead}},
	{"so is a rejected one", given{rejected, youShip("A", "N1", "mug:2"), fulfilled, screened}, then{isRead}},
	{"an overruled order that ships is read, to end the overrule",
		given{payment(ship.Pending), overruled, youShip("A", "N1", "mug:2"), fulfilled, screened}, then{isRead}},
	{"an order that only a webhook has left waiting is read", given{allShipped, pastAPIWindow, heard, fulfilled, screened}, then{isRead}},
	{"cash that has left is watched to the end", given{payment(ship.OnDelivery), allShipped, fulfilled, screened}, then{isRead}},
})

var screenRows = table([]row{
	{"your order is read", given{screened}, then{isRead}},
	{"one that does not say whose it is is read", given{rate(ship.CannotTell), screened}, then{isRead}},
	{"one that the webhook does not carry is read", given{notShown, screened}, then{isRead}},
	{"another's costs no call", given{rate(ship.OtherApp), screened}, then{because("", WhyOtherRate, ship.OtherApp)}},
	{"the merchant's is read for Claim", given{rate(ship.Merchant), claim(false), screened}, then{isRead}},
	{"another's is read if it has a booking", given{booked, rate(ship.OtherApp), screened}, then{isRead}},
	{"one from before Since costs no call", given{since(start), screened}, then{is("", WhyBeforeSince)}},
	{"that too is read if it has a booking", given{booked, since(start), screened}, then{isRead}},
	{"one that its webhook gave to another costs no call",
		given{routeInWebhook, webhook(ship.OtherApp, ship.Paid), screened}, then{because("", WhyOtherRate, ship.OtherApp)}},
	{"one that is pushed to you is read", given{webhook(ship.AutoPush, ship.Paid), rate(ship.Merchant), screened}, then{isRead}},
	{"one that is finished and too old to show costs no call",
		given{pastAPIWindow, fulfilled, screened}, then{is("", WhyFinished)}},
	{"it is not called shipped if it was cancelled", given{cancelled, pastAPIWindow, screened}, then{is("", WhyCancelled)}},
	{"it is read if its booking is live", given{booked, pastAPIWindow, screened}, then{isRead}},
	{"it is read if its lines are disputed", given{reopened, told, pastAPIWindow, screened}, then{isRead}},
})

func TestOnlyAnOrderThatIsDueOrBookedCaresForANewParcel(t *testing.T) {
	for _, c := range []struct {
		name        string
		given       given
		isDue, want bool
	}{
		{"unknown", given{}, false, false},
		{"due", given{}, true, true},
		{"booked", given{booked}, false, true},
		{"voided", given{booked, held, voided}, false, false},
	} {
		if got := newWorld(t, c.given...).Record.CaresForNewParcel(c.isDue); got != c.want {
			t.Errorf("%s: got %t", c.name, got)
		}
	}
}
