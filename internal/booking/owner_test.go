package booking

import (
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/ship"
)

func TestOwner(t *testing.T) { run(t, ownerRows) }

func away(left, back time.Duration) step {
	return policy(func(p *Policy) { p.Left, p.Back = start.Add(left), start.Add(back) })
}

var installedNow = policy(func(p *Policy) { p.Installed = start })

var maybeYours = all(is("A", WhyMaybeYours), tells("A", TroubleMaybeYours, "no code"))

func claim(yes bool) step {
	return func(w *world) {
		w.Policy.HasClaim = true
		w.hooks[Claim] = func(*ship.Parcel) Answer { return Answer{Yes: yes} }
	}
}

func claimFails(w *world) {
	w.Policy.HasClaim = true
	w.hooks[Claim] = func(*ship.Parcel) Answer { return Answer{Yes: true, Err: errHook} }
}

var ownerRows = table([]row{
	{"a sale with no rate is nobody's", given{rate(ship.NoRate)}, then{is("A", WhyNoRate)}},
	{"a parcel at another app's service is not yours", given{state("A", ship.OtherService)}, then{is("A", WhyOtherService)}},
	{"Claim makes the merchant's rate yours", given{rate(ship.Merchant), claim(true)}, then{books("A", "mug:2")}},
	{"for good", given{rate(ship.Merchant), claim(true), booked, claim(false), newAddress, voided}, then{books("A", "mug:2")}},
	{"it waits for the end of a hold", given{rate(ship.Merchant), claim(true), held}, then{is("A", WhyHeldUnclaimed)}},
	{"it takes a sale with no rate", given{rate(ship.NoRate), claim(true)}, then{books("A", "mug:2")}},
	{"and an order that does not say", given{rate(ship.CannotTell), claim(true)}, then{books("A", "mug:2")}},
	{"its no leaves that trouble", given{rate(ship.CannotTell), claim(false)}, then{maybeYours}},
	{"and the merchant's rate theirs", given{rate(ship.Merchant), claim(false)}, then{because("A", WhyOtherRate, ship.Merchant)}},
	{"it cannot take another app's", given{rate(ship.OtherApp), claim(true)}, then{because("A", WhyOtherRate, ship.OtherApp)}},
	{"nor an order from before Since", given{rate(ship.Merchant), claim(true), since(start)}, then{is("A", WhyBeforeSince)}},
	{"payment still counts", given{rate(ship.Merchant), claim(true), payment(ship.Pending), planned, claim(false)}, then{is("A", WhyUnpaid)}},
	{"its error claims nothing", given{rate(ship.Merchant), claimFails}, then{because("A", WhyAnswerOwed, Claim), fails(errHook), soon}},
	{"a claim passes to what is split off",
		given{rate(ship.Merchant), claim(true), booked, claim(false), holds("A", "mug:1"), holds("B", "mug:1"), voided},
		then{books("A", "mug:1"), books("B", "mug:1")}},
	{"but not to a parcel that stood beside it",
		given{ordered("mug:3"), holds("B", "mug:1"), rate(ship.Merchant), state("B", ship.Held), claim(true), booked, claim(false), state("B", ship.Open)},
		then{is("A", WhyBooked), because("B", WhyOtherRate, ship.Merchant)}},
	{"a booking that moves to another app's service is voided", given{booked, state("A", ship.OtherService)}, then{changed}},
	{"one whose rate can no longer be told stands", given{booked, rate(ship.CannotTell)}, then{is("A", WhyBooked)}},
	{"an old order of which no webhook is remembered is not yours", given{routeInWebhook, after(90 * day)}, then{is("A", WhyNeverYours)}},
	{"your rate is booked", given{rate(ship.Mine)}, then{books("A", "mug:2")}},
	{"your rate is booked though its code was lost", given{rate(ship.MineCodeLost)}, then{books("A", "mug:2")}},
	{"another app's rate is not yours", given{rate(ship.OtherApp)}, then{because("A", WhyOtherRate, ship.OtherApp)}},
	{"the merchant's rate is not yours", given{rate(ship.Merchant)}, then{because("A", WhyOtherRate, ship.Merchant)}},
	{"a pickup is not yours", given{rate(ship.LocalPickup)}, then{because("A", WhyOtherRate, ship.LocalPickup)}},
	{"of two parcels only yours is booked",
		given{withTea, parcel("B", func(p *ship.Parcel) { p.Route.Outcome = ship.OtherApp })},
		then{books("A", "mug:2"), because("B", WhyOtherRate, ship.OtherApp)}},

	{"an order from before Since is not yours", given{since(start)}, then{is("A", WhyBeforeSince)}},
	{"an order from the second of Since is booked", given{placedAt(start), since(start.Add(time.Second / 2))}, then{books("A", "mug:2")}},
	{"an order with no date is not before Since", given{placedAt(time.Time{}), since(start)}, then{books("A", "mug:2")}},
	{"a later Since does not keep a change from being booked", given{booked, since(start), newAddress, voided}, then{books("A", "mug:2")}},

	{"an order that does not say whose it is is trouble", given{rate(ship.CannotTell)}, then{maybeYours}},
	{"it is trouble at once where no webhook could say", given{rate(ship.CannotTell), placedAt(start)}, then{maybeYours}},
	{"it is trouble even from before the install, where no webhook could say", given{rate(ship.CannotTell), installedNow}, then{maybeYours}},
	{"it is no trouble once it is refunded", given{rate(ship.CannotTell), payment(ship.Refunded)}, then{is("A", WhyRefunded)}},

	{"a webhook that says yours books the order", given{routeInWebhook, webhook(ship.Mine, ship.Paid)}, then{books("A", "mug:2")}},
	{"the first webhook's route stands",
		given{routeInWebhook, webhook(ship.OtherApp, ship.Paid), webhook(ship.Mine, ship.Paid)},
		then{because("A", WhyOtherRate, ship.OtherApp)}},
	{"a webhook that cannot tell leaves it to the next",
		given{routeInWebhook, webhook(ship.CannotTell, ship.Paid), webhook(ship.Mine, ship.Paid)}, then{books("A", "mug:2")}},
	{"the API's route counts where it has one", given{webhook(ship.Mine, ship.Paid), rate(ship.Merchant)}, then{because("A", WhyOtherRate, ship.Merchant)}},
	{"auto-push books the merchant's rate", given{webhook(ship.AutoPush, ship.Paid), rate(ship.Merchant)}, then{books("A", "mug:2")}},
	{"the webhook is waited for", given{routeInWebhook, placedAt(start), after(25*time.Minute - 1)}, then{is("A", WhyAwaitsWebhook), atNextSync}},
	{"no webhook after 25 minutes is trouble", given{routeInWebhook, placedAt(start), after(25 * time.Minute)}, then{maybeYours}},
	{"no webhook is owed from before the install", given{routeInWebhook, installedNow}, then{is("A", WhyAppWasAway)}},
	{"no webhook is owed from between two installs", given{routeInWebhook, away(-2*time.Hour, 0)}, then{is("A", WhyAppWasAway)}},
	{"a webhook is owed from before an uninstall", given{routeInWebhook, away(-time.Minute, 0)}, then{maybeYours}},
	{"a webhook is owed from after a new install", given{routeInWebhook, away(-3*time.Hour, -2*time.Hour)}, then{maybeYours}},
	{"a webhook is owed of an order with no date", given{routeInWebhook, installedNow, placedAt(time.Time{})}, then{maybeYours}},
})
