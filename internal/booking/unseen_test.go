package booking

import (
	"errors"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/ship"
)

func TestUnseen(t *testing.T) { run(t, unseenRows) }

var (
	noParcels = vanished("A")
	isMissed  = all(is("", WhyOrderNotShown), fails(ErrNotShown))
	isGone    = all(is("", WhyOrderGone), flags("", TroubleOrderFailing), fails(ErrNotShown))
	deleted   = all(notShown, func(w *world) { w.Record = w.Record.AfterDeletion() })
	isAwaited = all(is("", WhyNoParcelsYet), fails(ErrNotShown))
)

// heard is a webhook with the order as it is.
func heard(w *world) { w.Record = AfterWebhook(w.input()) }

var unseenRows = table([]row{
	{"an order that does not show is tried again soon", given{notShown}, then{isMissed, soon}},
	{"after an hour it needs a person", given{notShown, failingFor(day - 1)}, then{isGone, soon}},
	{"after a day it is tried daily", given{notShown, failingFor(day)}, then{isGone, tomorrow}},
	{"that goes on for 90 days", given{notShown, failingFor(90*day - 1)}, then{isGone, tomorrow}},
	{"then it is given up", given{notShown, failingFor(90 * day)}, then{isGone}},
	{"a booked order is never given up", given{booked, notShown, failingFor(100 * day)},
		then{doubts("A", WhyOrderNotShown), is("A", WhyOrderGone), flags("A", TroubleOrderFailing)}},
	{"one that a webhook says is deleted is voided", given{booked, deleted}, then{voids("A", Cancelled, "mug:2")}},
	{"and is then over", given{booked, deleted, voided}, then{is("A", WhyDeleted)}},
	{"a held order that grows too old to show is trouble", given{hidesOldOrders, held, planned, pastAPIWindow, notShown},
		then{is("", WhyPastAPIWindow), tells("", TroubleUnreadable)}},
	{"one that was shipped is finished", given{hidesOldOrders, booked, youShip("A", "N1", "mug:2"), planned, pastAPIWindow, notShown}, then{is("", WhyFinished)}},
	{"one that was cancelled is not called shipped", given{hidesOldOrders, booked, cancelled, voided, planned, pastAPIWindow, notShown}, then{is("", WhyDropped)}},
	{"an old order that was never yours is not", given{pastAPIWindow, notShown, failingFor(FailingFor)}, then{is("", WhyNeverYours)}},
	{"a booked one is, and is read daily", given{hidesOldOrders, booked, pastAPIWindow, notShown}, then{is("A", WhyPastAPIWindow), tells("A", TroubleUnreadable)}},
	{"a hold is looked at again when the order may be hidden",
		given{hidesOldOrders, held, after(60*day - time.Hour)}, then{is("A", WhyHeld), tomorrow}},
	{"a webhook tells of an old order of yours", given{pastAPIWindow, heard, notShown}, then{is("", WhyPastAPIWindow), tells("", TroubleUnreadable)}},
	{"and of its end", given{hidesOldOrders, booked, pastAPIWindow, cancelled, heard, notShown}, then{voids("A", Cancelled, "mug:2")}},
	{"or that it has been shipped", given{hidesOldOrders, booked, held, voided, planned, pastAPIWindow, fulfilled, heard, notShown}, then{is("", WhyFinished)}},
	{"a Void that is owed does not wait for the order to show", given{booked, held, planned, notShown}, then{voids("A", Held, "mug:2"), fails(errors.New(WhyOrderNotShown.Text)), soon}},
	{"a dispute outlasts an order that does not show", given{reopened, told, notShown}, then{isMissed, soon, disputed}},

	{"an order's parcels are waited for", given{noParcels}, then{isAwaited, soon}},
	{"they are given up after 90 days too", given{noParcels, failingFor(91 * day)}, then{isAwaited}},
	{"Claim waits for them for half an hour",
		given{noParcels, rate(ship.Merchant), claim(true), failingFor(FailingFor / 2)}, then{because("", WhyOtherRate, ship.Merchant)}},
	{"those of another's order are not waited for", given{noParcels, rate(ship.OtherApp)}, then{because("", WhyOtherRate, ship.OtherApp)}},
	{"nor those of a cancelled one", given{noParcels, cancelled}, then{is("", WhyCancelled)}},
	{"nor those of one with nothing to ship", given{noParcels, ordered("ebook:1 mug:0")}, then{is("", WhyNothingToShip)}},
	{"nor those of one from before Since", given{noParcels, since(start)}, then{is("", WhyBeforeSince)}},
	{"even if it was once booked", given{booked, held, voided, noParcels, since(start)}, then{is("", WhyBeforeSince)}},
})
