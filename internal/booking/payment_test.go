package booking

import (
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

func TestPayment(t *testing.T) { run(t, paymentRows) }

var hookIsOwed = all(because("A", WhyAnswerOwed, ShouldBook), fails(errHook), soon)

var paysLater = all(is("A", WhyPaysLater), tells("A", TroublePaysLater))

func bookUnpaid(answer Answer) step {
	return func(w *world) {
		w.Policy.HasBookUnpaid = true
		w.hooks[BookUnpaid] = func(*ship.Parcel) Answer { return answer }
	}
}

var paymentRows = table([]row{
	{"an order on terms needs a decision", given{payment(ship.Pending), order(func(o *ship.Order) { o.Terms = ship.Invoice })},
		then{is("A", WhyPaysLater), tells("A", TroublePaysLater)}},
	{"a paid order is booked", given{payment(ship.Paid)}, then{books("A", "mug:2")}},
	{"an authorized order is booked", given{payment(ship.Authorized)}, then{books("A", "mug:2")}},
	{"an order that is paid on delivery is booked", given{payment(ship.OnDelivery)}, then{books("A", "mug:2 unknown")}},
	{"a pending order waits", given{payment(ship.Pending)}, then{is("A", WhyUnpaid)}},
	{"a refunded order is not booked", given{payment(ship.Refunded)}, then{is("A", WhyRefunded)}},
	{"an unknown payment is trouble", given{payment("")}, then{is("A", WhyUnknownPayment), tells("A", TroubleUnknownPayment)}},

	{"a webhook's cash on delivery books a pending order", given{webhook(ship.Mine, ship.OnDelivery), payment(ship.Pending)}, then{books("A", "mug:2 unknown")}},
	{"a webhook's cash on delivery books an unknown payment", given{webhook(ship.Mine, ship.OnDelivery), payment("")}, then{books("A", "mug:2 unknown")}},
	{"a later webhook does not take it back",
		given{webhook(ship.Mine, ship.OnDelivery), webhook(ship.Mine, ship.Pending), payment(ship.Pending)}, then{books("A", "mug:2 unknown")}},
	{"it does not hide a refund", given{webhook(ship.Mine, ship.OnDelivery), payment(ship.Refunded)}, then{is("A", WhyRefunded)}},
	{"no other webhook books a pending order", given{webhook(ship.Mine, ship.Paid), payment(ship.Pending)}, then{is("A", WhyUnpaid)}},

	{"ShouldBook books a pending order", given{payment(ship.Pending), shouldBook(true)}, then{books("A", "mug:2")}},
	{"ShouldBook books an unknown payment", given{payment(""), shouldBook(true)}, then{books("A", "mug:2")}},
	{"ShouldBook keeps back a paid order", given{shouldBook(false)}, then{is("A", WhyShouldNot)}},
	{"its no to an unknown payment is trouble",
		given{payment(""), shouldBook(false)}, then{is("A", WhyUnknownPayment), tells("A", TroubleUnknownPayment)}},
	{"it is asked about each parcel",
		given{withTea, shouldBookIf(func(p *ship.Parcel) Answer { return Answer{Yes: p.Key.PartID == "B"} })},
		then{is("A", WhyShouldNot), books("B", "tea:1")}},
	{"it sees what the webhook said",
		given{routeInWebhook, webhook(ship.Mine, ship.OnDelivery), payment(ship.Pending), shouldBookIf(func(p *ship.Parcel) Answer {
			return Answer{Yes: p.Order.Payment == ship.OnDelivery && p.Route.IsMine()}
		})},
		then{books("A", "mug:2 unknown")}},

	{"a partly paid order needs a decision", given{owes("20", "")}, then{paysLater}},
	{"also where the shop does not say how much was paid", given{owes("", "")}, then{paysLater}},
	{"so does a cash order that is pending", given{owes("50", ship.CashOnDelivery)}, then{paysLater}},
	{"one of which nothing is paid just waits", given{owes("50", "")}, then{is("A", WhyUnpaid)}},
	{"ShouldBook is a decision", given{owes("20", ship.Invoice), shouldBook(false)}, then{is("A", WhyShouldNot)}},
	{"it does not book a refunded order", given{payment(ship.Refunded), shouldBook(true)}, then{is("A", WhyRefunded)}},
	{"nor keep its booking", given{shouldBook(true), booked, payment(ship.Refunded)}, then{voids("A", Refunded, "mug:2")}},
	{"BookUnpaid books on invoice", given{owes("50", ship.CashOnDelivery), bookUnpaid(Answer{Terms: ship.Invoice})}, then{books("A", "mug:2")}},
	{"or for cash", given{owes("20", ""), bookUnpaid(Answer{Terms: ship.CashOnDelivery})}, then{books("A", "mug:2 20.00 USD")}},
	{"or waits, with no trouble", given{owes("20", ship.Invoice), bookUnpaid(Answer{})}, then{is("A", WhyUnpaid)}},
	{"its no voids a booking",
		given{owes("50", ""), bookUnpaid(Answer{Terms: ship.Invoice}), booked, bookUnpaid(Answer{})}, then{voids("A", Unpaid, "mug:2")}},
	{"its error does not",
		given{owes("50", ""), bookUnpaid(Answer{Terms: ship.Invoice}), booked, bookUnpaid(Answer{Err: errHook})},
		then{because("A", WhyAnswerOwed, BookUnpaid), fails(errHook), soon}},
	{"it is not asked about a paid order", given{bookUnpaid(Answer{Err: errHook})}, then{books("A", "mug:2")}},

	{"a hook that fails books nothing", given{shouldBookFails}, then{hookIsOwed}},
	{"a hook that fails voids nothing", given{booked, shouldBookFails}, then{hookIsOwed}},
	{"nor does it save a label with an old address", given{booked, newAddress, shouldBookFails}, then{voids("A", Changed, "mug:2")}},
	{"a hook that fails for one parcel leaves the other to be booked",
		given{withTea, shouldBookIf(func(p *ship.Parcel) Answer {
			return map[carrierkit.ID]Answer{"A": {Yes: true, Err: errHook}, "B": {Yes: true}}[p.Key.PartID]
		})},
		then{hookIsOwed, books("B", "tea:1")}},
	{"no hook is asked about another's parcel", given{rate(ship.OtherApp), shouldBookFails}, then{because("A", WhyOtherRate, ship.OtherApp)}},
	{"no hook is asked about a parcel on hold", given{held, shouldBookFails}, then{is("A", WhyHeld)}},
	{"no hook is asked before a cancelled order is voided", given{booked, cancelled, shouldBookFails}, then{voids("A", Cancelled, "mug:2")}},
})

func TestAPlanThatAsksHasNothingElse(t *testing.T) {
	plan := Decide(newWorld(t, withTea, booked, shouldBook(true), shopShows("A", "X1", "mug:1")).input())
	if len(plan.Asks) != 1 || plan.Asks[0].Question != (Question{ShouldBook, "B"}) {
		t.Fatalf("it asks %+v, want ShouldBook about B", plan.Asks)
	}
	if dump(plan) != dump(Plan{Asks: plan.Asks}) {
		t.Errorf("it has more than its question: %+v", plan)
	}
}
