package booking

import (
	"errors"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

func TestDispatch(t *testing.T) { run(t, dispatchRows) }

var sendingAll = sending("A", "N2", "")

func conflict(saying string) expect { return refuses(carrierkit.ErrConflict, saying) }

func callAgain(saying string) expect { return all(refuses(carrierkit.ErrUnavailable, saying), stale) }

func aboutToBeVoided(reason Reason) expect {
	return all(conflict("("+string(reason)+"), which is about to be voided"), stale)
}

func nonceIsLost(w *world) { w.Record.Bookings[0].Nonce = "BBBBBBBBBBBB" }

// inBoxes ships a mug as N1, with further numbers.
func inBoxes(also ...string) step {
	return func(w *world) {
		out := w.outgoing("A", "N1", "mug:1")
		out.Also = also
		w.Record = w.clear(out).Record
	}
}

var dispatchRows = table([]row{
	{"a box takes all of the booking", given{booked, sendingAll}, then{packs("mug:2")}},
	{"or the lines that it names", given{booked, sending("A", "N1", "mug:1")}, then{packs("mug:1")}},
	{"a second box takes the rest", given{booked, youShip("A", "N1", "mug:1"), sendingAll}, then{packs("mug:1")}},
	{"Book may call Ship", given{planned, sendingAll}, then{packs("mug:2")}},
	{"a Ship that died can be repeated", given{boxOnItsWay, sending("A", "N1", "")}, then{packs("mug:2")}},
	{"a box takes nothing that was reopened",
		given{holds("A", "mug:2 tea:1"), booked, youShip("A", "N1", "mug:1 tea:1"), shopCancels("A"), sendingAll}, then{packs("mug:1")}},
	{"a booking that was too late to void ships", given{leftAlready, sendingAll}, then{packs("mug:2")}},
	{"it takes no more than the parcel has", given{leftAlready, holds("A", "mug:1"), sendingAll}, then{packs("mug:1")}},
	{"it is refused if the parcel has none of it", given{leftAlready, emptied("A"), sendingAll}, then{conflict("none of the booking's lines")}},
	{"or has vanished", given{leftAlready, vanished("A"), sendingAll}, then{conflict("none of the booking's lines")}},

	{"a voided booking is refused", given{booked, held, voided, sendingAll}, then{conflict("is voided (held)")}},
	{"so is one whose Void is owed", given{booked, held, planned, state("A", ship.Open), sendingAll}, then{aboutToBeVoided(Held)}},
	{"an old label never ships to a new address", given{booked, newAddress, sendingAll}, then{aboutToBeVoided(Changed)}},
	{"a cancelled order does not ship", given{booked, cancelled, sendingAll}, then{aboutToBeVoided(Cancelled)}},
	{"nor a refunded one", given{booked, payment(ship.Refunded), sendingAll}, then{aboutToBeVoided(Refunded)}},
	{"nor one on hold", given{booked, held, sendingAll}, then{aboutToBeVoided(Held)}},
	{"nor one that someone else shipped", given{booked, shopShows("A", "X1", "mug:1"), sendingAll}, then{aboutToBeVoided(ShippedElsewhere)}},
	{"nor one to which ShouldBook says no", given{booked, shouldBook(false), sendingAll}, then{aboutToBeVoided(Unpaid)}},
	{"one to which it says yes does", given{shouldBook(true), payment(ship.Pending), booked, sendingAll}, then{packs("mug:2")}},
	{"so does one that its webhook says is paid on delivery",
		given{webhook(ship.Mine, ship.OnDelivery), payment(ship.Pending), booked, sendingAll}, then{packs("mug:2")}},
	{"a hook that fails is an error, and no refusal", given{booked, shouldBookFails, sendingAll}, then{callAgain(errHook.Error())}},
	{"a parcel in an unknown state is refused", given{booked, state("A", ""), sendingAll}, then{callAgain(WhyUnknownState.Text)}},
	{"so is one that has vanished", given{booked, vanished("A"), sendingAll}, then{callAgain(WhyParcelMissing.Text)}},

	{"a booking that shipped under another number is refused",
		given{booked, youShip("A", "N1", "mug:2"), sendingAll}, then{conflict("under another tracking number")}},
	{"so is one whose box only the shop knows to have left",
		given{boxOnItsWay, shopShows("A", "N1", "mug:2"), sendingAll}, then{conflict("under another tracking number")}},
	{"a repeat under a number that the merchant has edited is one",
		given{booked, youShip("A", "N1", "mug:2"), planned, renumbered("X9"), sending("A", "N1", "")}, then{packs("already")}},
	{"a label with the wrong cash does not ship", given{inCash("50"), booked, paidUp, sendingAll}, then{aboutToBeVoided(Changed)}},
	{"a change that is seen while another box leaves is no refusal yet", given{booked, newAddress, unsteady, sendingAll}, then{callAgain(WhyUnsteady.Text)}},
	{"a box whose shipment was cancelled is not sent again", given{reopened, sending("A", "N1", "")}, then{conflict("no longer shows it")}},
	{"a new booking cannot use an earlier one's number",
		given{booked, youShip("A", "N1", "mug:1"), newAddress, voided, booked, sending("A", "N1", "")}, then{conflict("use a new number")}},
	{"nor can the rest use its first box's", given{booked, youShip("A", "N1", "mug:1"), sending("A", "N1", "")}, then{conflict("its own number")}},
	{"even by naming its lines",
		given{ordered("mug:3"), holds("A", "mug:3"), booked, youShip("A", "N1", "mug:1"), sending("A", "N1", "mug:2")}, then{conflict("its own number")}},
	{"nor that of a further box",
		given{booked, inBoxes("N2"), shopShows("A", "N1", "mug:1"), shipReturns("A", "N1"), sendingAll}, then{conflict("in the Also")}},
	{"even if that only may have left", given{booked, inBoxes("N2"), shipFails(time.Minute), sendingAll}, then{conflict("in the Also")}},
	{"it can if that did not", given{booked, inBoxes("N2"), shipFails(0), sendingAll}, then{packs("mug:2")}},
	{"another parcel can", given{withTea, booked, youShip("A", "N1", "mug:2"), sending("B", "N1", "")}, then{packs("tea:1")}},

	{"a line that was not booked is invalid", given{booked, sending("A", "N1", "tea:1")}, then{refuses(carrierkit.ErrInvalid, `no line "tea"`)}},
	{"more than is left is refused",
		given{booked, youShip("A", "N1", "mug:1"), sending("A", "N2", "mug:2")}, then{conflict(`has 1 of line "mug" left to ship, not 2`)}},
	{"also in two parts", given{booked, sending("A", "N1", "mug:2 mug:1")}, then{conflict("not 3")}},
	{"a booking that the store has lost ships once the order has been read", given{booked, sendingAll, forgotten}, then{callAgain("catch up")}},
	{"also if a hook must be asked", given{shouldBook(true), booked, sendingAll, forgotten}, then{callAgain("catch up")}},
	{"or the booking before it must be voided", given{booked, newAddress, sendingAll, nonceIsLost}, then{callAgain("catch up")}},
	{"one that the app has forgotten for good is not found",
		given{booked, sendingAll, forgotten, after(90 * day)}, then{refuses(carrierkit.ErrNotFound, "no such booking")}},
	{"nor is an order that the shop does not show", given{booked, notShown, sendingAll}, then{refuses(carrierkit.ErrNotFound, "does not show the order")}},
})

func TestABoxThatLeftMayBeRepeatedAfterTheRestIsVoided(t *testing.T) {
	w := newWorld(t, booked, youShip("A", "N1", "mug:1"), held, voided)
	if refusal := w.Record.CheckRepeat(w.outgoing("A", "N1", "")); refusal != nil {
		t.Errorf("its repeat is refused: %+v", refusal)
	}
	if w.Record.CheckRepeat(w.outgoing("A", "N2", "")) == nil {
		t.Error("another box is let through")
	}
}

func TestAVoidThatIsSavedDuringShipKeepsTheBoxBack(t *testing.T) {
	w := newWorld(t, booked, held, planned, state("A", ship.Open))
	if c := w.clear(w.outgoing("A", "N1", "")); c.Refusal == nil || !errors.Is(c.Refusal.Kind, carrierkit.ErrConflict) {
		t.Errorf("got %+v, want it refused as voided", c)
	}
}

func TestANonceUnderAnotherParcelsKeyIsNotFound(t *testing.T) {
	w := newWorld(t, withTea, booked)
	out := w.outgoing("A", "N1", "")
	out.Booking.Key.PartID = "B"
	if c := w.clear(out); c.Refusal == nil || !errors.Is(c.Refusal.Kind, carrierkit.ErrNotFound) {
		t.Errorf("got %+v, want ErrNotFound", c)
	}
}
