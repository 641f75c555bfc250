package booking

import "testing"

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
})
