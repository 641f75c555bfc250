package booking

import (
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/ship"
)

func TestDecline(t *testing.T) { run(t, declineRows) }

// declined has Book postpone or reject the first call of a plan.
func declined(rejected bool) step {
	return func(w *world) {
		plan := w.decide()
		w.Record = plan.Record.AfterDecline(plan.Books[0], rejected, "no account", w.Now)
	}
}

var postponed, rejected = declined(false), declined(true)

var declineRows = table([]row{
	{"a postponed booking waits", given{postponed}, then{because("A", WhyPostponed, "no account")}},
	{"for a day", given{postponed, after(day)}, then{books("A", "mug:2")}},
	{"a rejected one is trouble, and waits for longer", given{rejected, after(day)},
		then{because("A", WhyRejected, "no account"), tells("A", TroubleRejected, "no account")}},
	{"a retry asks about a postponed one", given{postponed, retried(Postponed)}, then{books("A", "mug:2")}},
	{"and about a rejected one", given{rejected, retried(Postponed, Rejected)}, then{books("A", "mug:2")}},
	{"a shop's retry does not", given{rejected, told, retried(Postponed)}, then{because("A", WhyRejected, "no account"), flags("A", TroubleRejected)}},
	{"a retry while Book runs is not lost", given{retriedDuringBook}, then{books("A", "mug:2")}},
	{"a change voids a postponed one", given{postponed, newAddress}, then{changed}},
	{"and a rejected one", given{rejected, cancelled}, then{voids("A", Cancelled, "mug:2")}},
	{"what is on no label has a rejected one asked about", given{rejected, newNote}, then{books("A", "mug:2")}},
	{"but not a postponed one", given{postponed, newNote}, then{because("A", WhyPostponed, "no account")}},
	{"a postponed one may ship", given{postponed, sendingAll}, then{packs("mug:2")}},
})

var newNote = order(func(o *ship.Order) { o.Note = "side door" })

func retried(states ...State) step {
	return func(w *world) { w.Record = w.Record.AfterRetry(states...) }
}

func retriedDuringBook(w *world) {
	plan := w.decide()
	w.Record = plan.Record.AfterRetry(Postponed).AfterDecline(plan.Books[0], false, "no account", w.Now)
}

func TestAPlanIsBroughtUpToDateAfterItsBooks(t *testing.T) {
	for _, c := range []struct {
		book    step
		want    Why
		recheck Recheck
	}{
		{booked, WhyBooked, Later},
		{all(planned, youShip("A", "N1", "mug:2")), WhyShippedByYou, Later},
		{postponed, WhyPostponed, Later},
		{rejected, WhyRejected, Later},
		{planned, WhyBookOwed, Soon},
		{forgotten, WhyBookOwed, Later},
	} {
		w := newWorld(t)
		plan := w.decide()
		c.book(w)
		got := AfterBooks(w.input(), plan)
		if got.Verdicts[0].Why != c.want || got.Recheck != c.recheck || got.RecheckAt.Sub(w.Now) != 24*time.Hour || len(got.Books) > 0 {
			t.Errorf("got %+v, want %q", got, c.want.Text)
		}
	}
}
