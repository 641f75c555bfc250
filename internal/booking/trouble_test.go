package booking

import (
	"slices"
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
	{"and if it ends and comes back", given{blankAddress, told, held, planned, state("A", ship.Open)}, then{noAddress}},
	{"a failure does not end it", given{blankAddress, told, shouldBookFails, planned, shouldBook(true)}, then{is("A", WhyNoAddress), flags("A", TroubleNoAddress)}},
	{"one that is dismissed is not told", given{blankAddress, dismissed}, then{is("A", WhyNoAddress), flags("A", TroubleNoAddress)}},
	{"until it ends and comes back", given{blankAddress, dismissed, held, planned, state("A", ship.Open)}, then{noAddress}},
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

func dismissed(w *world) {
	for _, t := range w.decide().Troubles {
		w.Record = w.Record.AfterDismissal(t.Name)
	}
}

func TestWhatAPlanGivesAPerson(t *testing.T) {
	for _, c := range []struct {
		name              string
		given             given
		concerns          []string
		text              string // of the first parcel
		unpaid, dismissed bool
	}{
		{name: "booked", given: given{booked}, text: WhyBooked.Text},
		{name: "unpaid", given: given{payment(ship.Pending)}, text: WhyUnpaid.Text, unpaid: true},
		{name: "postponed", given: given{postponed}, concerns: []string{"postponed"}, text: WhyPostponed.Text + ": no account"},
		{name: "rejected", given: given{rejected}, concerns: []string{"rejected rejected", "rejected"}, text: WhyRejected.Text + ": no account"},
		{
			name: "dismissed", given: given{owes("20", ""), dismissed},
			concerns: []string{"blocked pays_later"}, text: WhyPaysLater.Text, unpaid: true, dismissed: true,
		},
		{
			name: "trouble apart from its stage", given: given{booked, cancelled, voidIsTooLate},
			concerns: []string{"cancelled too_late"}, text: WhyCancelled.Text + "; " + WhyTooLate.Text,
		},
	} {
		plan := newWorld(t, c.given...).decide()
		var concerns []string
		for _, concern := range plan.Concerns() {
			concerns = append(concerns, words(concern.Stage, concern.Trouble))
		}
		v := plan.Verdicts[0]
		text, unpaid, dismissed := plan.Describe(v), plan.AwaitsPayment(), plan.IsDismissed(v.Part, v.Trouble)
		if !slices.Equal(concerns, c.concerns) || text != c.text || unpaid != c.unpaid || dismissed != c.dismissed {
			t.Errorf("%s: got %q, %q, unpaid %t, dismissed %t", c.name, concerns, text, unpaid, dismissed)
		}
	}
}

func TestAFailureStaysDismissedUntilTheOrderRecovers(t *testing.T) {
	w := newWorld(t, withTea, booked, state("B", ""))
	w.Record = w.Record.AfterDismissal(string(TroubleOrderFailing))
	if doubt := w.decide().Doubt(); doubt.Part != "B" || doubt.Why != WhyUnknownState {
		t.Errorf("the doubt is %+v", doubt)
	}
	state("B", ship.Open)(w)
	if !w.decide().IsDismissed("B", TroubleOrderFailing) {
		t.Error("a plan, which knows of no call that failed, ended the dismissal")
	}
	w.Record = w.Record.AfterRecovery()
	if w.decide().IsDismissed("B", TroubleOrderFailing) {
		t.Error("it is still dismissed")
	}
}
