package booking

import (
	"testing"

	"github.com/carrierkit/carrierkit/ship"
)

func TestOverrule(t *testing.T) { run(t, overruleRows) }

// overruling makes a row's decision a person's, and overruled carries out one that was.
func overruling(w *world) { w.Overrule = true }

func overruled(w *world) {
	w.Overrule = true
	carriedOut(w)
	w.Overrule = false
}

func nothingToBook(why Why) expect { return func(o *outcome) { o.NothingToBook = why } }
func refusedAs(why Why) expect     { return all(is("A", why), nothingToBook(why)) }

var overruleRows = table([]row{
	{"a person books another's rate", given{rate(ship.OtherApp), overruling}, then{books("A", "mug:2")}},
	{"an order that does not say", given{rate(ship.CannotTell), told, overruling}, then{books("A", "mug:2")}},
	{"one from before Since", given{since(start), overruling}, then{books("A", "mug:2")}},
	{"an unpaid one", given{payment(ship.Pending), overruling}, then{books("A", "mug:2")}},
	{"one to which ShouldBook says no", given{shouldBook(false), overruling}, then{books("A", "mug:2")}},
	{"a cash order, for its cash", given{owes("50", ship.CashOnDelivery), overruling}, then{books("A", "mug:2 50.00 USD")}},
	{"lines that were reopened", given{reopened, overruling}, then{books("A", "mug:2")}},
	{"also beside a booking", given{booked, youShip("A", "N1", "mug:1"), shopCancels("A"), overruled}, then{books("A", "mug:2")}},
	{"or after their record has expired", given{reopened, after(91 * day), forgotten, told, overruling}, then{books("A", "mug:2")}},
	{"and those that were too late", given{leftAlready, overruling}, then{books("A", "mug:2")}},
	{"what is open, beside what is held", given{withTea, rate(ship.Merchant), held, overruling}, then{because("A", WhyOtherRate, ship.Merchant), books("B", "tea:1")}},

	{"saying it twice books nothing more", given{rate(ship.OtherApp), overruled, overruling}, then{is("A", WhyBooked)}},
	{"nor after it has shipped", given{rate(ship.OtherApp), overruled, youShip("A", "N1", "mug:2"), overruling}, then{is("A", WhyShippedByYou)}},
	{"a change voids and books again", given{rate(ship.OtherApp), payment(ship.Pending), overruled, newAddress, voided}, then{books("A", "mug:2")}},
	{"a refund voids for good", given{rate(ship.OtherApp), overruled, payment(ship.Refunded), voided}, then{is("A", WhyRefunded)}},
	{"what is added after it has shipped is not covered",
		given{payment(ship.Pending), overruled, youShip("A", "N1", "mug:2"), ordered("mug:3"), holds("B", "mug:1")},
		then{is("A", WhyShippedByYou), is("B", WhyUnpaid)}},
	{"a refusal overrules nothing", given{payment(ship.Pending), held, overruled, state("A", ship.Open)}, then{is("A", WhyUnpaid)}},

	{"a cancelled order is refused", given{cancelled, overruling}, then{refusedAs(WhyCancelled)}},
	{"a refunded one", given{payment(ship.Refunded), overruling}, then{refusedAs(WhyRefunded)}},
	{"one on hold", given{held, overruling}, then{refusedAs(WhyHeld)}},
	{"one at another service", given{state("A", ship.OtherService), overruling}, then{refusedAs(WhyOtherService)}},
	{"one with no address", given{blankAddress, overruling}, then{noAddress, nothingToBook(WhyNoAddress)}},
	{"one that the merchant has shipped", given{shopShows("A", "X1", "mug:2"), overruling}, then{refusedAs(WhyShipped)}},
	{"one in an unknown state", given{state("A", ""), overruling}, then{doubts("A", WhyUnknownState), nothingToBook(WhyUnknownState)}},
	{"and one of which a box is leaving", given{reopened, unsteady, overruling}, then{waits, nothingToBook(WhyUnsteady), disputed}},
})

func TestAPlanKnowsThatItsVoidWasTooLate(t *testing.T) {
	plan := newWorld(t, booked, newAddress).decide()
	id, voided, tooLate := plan.Voids[0].ID, plan, plan
	voided.Record, tooLate.Record = plan.Record.AfterVoid(id), plan.Record.AfterTooLate(id)
	if voided.WasTooLate() || !tooLate.WasTooLate() {
		t.Errorf("got %t after nil, and %t after ErrTooLate", voided.WasTooLate(), tooLate.WasTooLate())
	}
}
