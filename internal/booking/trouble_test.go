package booking

import (
	"testing"

	"github.com/carrierkit/carrierkit/ship"
)

func TestTrouble(t *testing.T) { run(t, troubleRows) }

var troubleRows = table([]row{
	{"maybe_yours is told once", given{rate(ship.CannotTell), told}, then{is("A", WhyMaybeYours), flags("A", TroubleMaybeYours)}},
	{"unknown_payment is told once", given{payment(""), told}, then{is("A", WhyUnknownPayment), flags("A", TroubleUnknownPayment)}},
	{"no_address is told once", given{blankAddress, told}, then{is("A", WhyNoAddress), flags("A", TroubleNoAddress)}},
	{"too_late is told once", given{leftAlready, told}, then{is("A", WhyTooLate), flags("A", TroubleTooLate), disputed}},
	{"reopened is told once", given{reopened, told}, then{is("A", WhyReopened), flags("A", TroubleReopened), disputed}},
	{"a trouble is told again if the telling was not noted", given{blankAddress, planned}, then{noAddress}},
	{"one kind does not hide another", given{payment(""), told, payment(ship.Paid), blankAddress}, then{noAddress}},
	{"two parcels with one trouble are one case",
		given{withTea, payment("")},
		then{is("A", WhyUnknownPayment), tells("A", TroubleUnknownPayment), is("B", WhyUnknownPayment), flags("B", TroubleUnknownPayment)}},
	{"each booking that is too late is a case of its own",
		given{withTea, booked, cancelled, voidIsTooLate, voidIsTooLate},
		then{is("A", WhyCancelled), tells("A", TroubleTooLate), is("B", WhyCancelled), tells("B", TroubleTooLate)}},
	{"a verdict keeps the trouble that it is about",
		given{ordered("mug:3"), reopened, holds("A", "mug:3"), payment("")}, then{is("A", WhyUnknownPayment), tells("A", TroubleUnknownPayment), onlyTells("A", TroubleReopened), disputed}},
})

func TestTroublesAreStoredUnderTheSecondReleasesNames(t *testing.T) {
	w := newWorld(t, withTea, booked, youShip("B", "N1", "tea:1"), shopCancels("B"), newAddress, voidIsTooLate)
	troubles := w.decide().Troubles
	id := w.lastID("A")
	if len(troubles) != 2 || troubles[0].Booking != id {
		t.Fatalf("got %+v, want two, the first about %s", troubles, id)
	}
	got := w.Record.AfterTelling(troubles[0]).AfterTelling(troubles[1]).AfterTelling(troubles[0]).Told
	if want := []string{"too_late:" + id.Nonce, "reopened"}; dump(got) != dump(want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
