package booking

import (
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// The words that rows are written in. table_test.go runs them.

// What a row expects.

func all[T any](list ...func(*T)) func(*T) {
	return func(v *T) {
		for _, f := range list {
			f(v)
		}
	}
}

func is(part carrierkit.ID, why Why) expect { return func(o *outcome) { o.Whys[part] = why } }

func because[T ~string](part carrierkit.ID, why Why, detail T) expect {
	return all(is(part, why), func(o *outcome) { o.Details[part] = string(detail) })
}

// books and voids expect a call, and the verdict that it is owed.
func books(part carrierkit.ID, lines string) expect {
	return all(is(part, WhyBookOwed), func(o *outcome) { o.Books = append(o.Books, words(part, lines)) })
}

func voids(part carrierkit.ID, reason Reason, lines string) expect {
	return all(because(part, WhyVoidOwed, reason), func(o *outcome) { o.Voids = append(o.Voids, words(part, reason, lines)) })
}

func naming(numbers ...string) expect { return func(o *outcome) { o.Tracking = numbers } }

// flags expects a trouble in a parcel's verdict, and tells expects it to be told as well.
func flags(part carrierkit.ID, kind TroubleKind) expect {
	return func(o *outcome) { o.Flags[part] = kind }
}

func tells(part carrierkit.ID, kind TroubleKind, cause ...any) expect {
	return all(flags(part, kind), onlyTells(part, kind, cause...))
}

func onlyTells(part carrierkit.ID, kind TroubleKind, cause ...any) expect {
	return func(o *outcome) { o.Tells = append(o.Tells, words(part, kind, words(cause...))) }
}

func soon(o *outcome)       { o.Recheck = Soon }
func atNextSync(o *outcome) { o.Recheck = NextSync }
func tomorrow(o *outcome)   { o.Recheck, o.RecheckIn = Later, day }
func disputed(o *outcome)   { o.Disputed = true }
func isRead(o *outcome)     { o.Read = true }
func stale(o *outcome)      { o.Stale = true }

func fails(err error) expect { return func(o *outcome) { o.Err = err.Error() } }

// doubts expects a verdict that fails the order.
func doubts(part carrierkit.ID, why Why) expect {
	return all(is(part, why), fails(errors.New(why.Text)), soon)
}

func packs(lines string) expect { return func(o *outcome) { o.Packed = lines } }

func refuses(kind error, saying string) expect {
	return func(o *outcome) { o.Refusal, o.Message = kind.Error(), saying }
}

// Steps of the shop.

// parcel returns a parcel, which is added if it is new.
func (w *world) parcel(part carrierkit.ID) *ship.Parcel {
	i := slices.IndexFunc(w.Reading.Parcels, func(p ship.Parcel) bool { return p.Key.PartID == part })
	if i >= 0 {
		return &w.Reading.Parcels[i]
	}
	p := ship.Parcel{Key: w.Key, Order: w.Reading.Order, Route: w.Reading.Route, State: ship.Open}
	p.Key.PartID = part
	p.From.LocationID = "depot"
	p.To = quote.Address{Name: "Ann Lee", Phone: "555 0100", Address1: "1 Main St", City: "Ottawa", PostalCode: "K1A 0A1", Country: "CA"}
	w.Reading.Parcels = append(w.Reading.Parcels, p)
	return w.parcel(part)
}

func order(edit func(*ship.Order)) step { return func(w *world) { edit(w.Reading.Order) } }

func parcel(part carrierkit.ID, edit func(*ship.Parcel)) step {
	return func(w *world) { edit(w.parcel(part)) }
}

func ordered(list string) step          { return order(func(o *ship.Order) { o.Lines = lines(list) }) }
func payment(p ship.Payment) step       { return order(func(o *ship.Order) { o.Payment = p }) }
func withheld(w ship.Withheld) step     { return order(func(o *ship.Order) { o.Withheld = w }) }
func placedAt(at time.Time) step        { return order(func(o *ship.Order) { o.CreatedAt = at }) }
func to(edit func(*quote.Address)) step { return parcel("A", func(p *ship.Parcel) { edit(&p.To) }) }

func holds(part carrierkit.ID, list string) step {
	return parcel(part, func(p *ship.Parcel) { p.Lines = lines(list) })
}

func state(part carrierkit.ID, s ship.State) step {
	return parcel(part, func(p *ship.Parcel) { p.State = s })
}

func emptied(part carrierkit.ID) step { return all(holds(part, ""), state(part, ship.Cancelled)) }

func vanished(part carrierkit.ID) step {
	return func(w *world) {
		w.Reading.Parcels = slices.DeleteFunc(w.Reading.Parcels, func(p ship.Parcel) bool { return p.Key.PartID == part })
	}
}

// rate routes the order and all of its parcels.
func rate(outcome ship.Outcome) step {
	return func(w *world) {
		w.Reading.Route = ship.Route{Outcome: outcome, Reason: "no code"}
		for i := range w.Reading.Parcels {
			w.Reading.Parcels[i].Route = w.Reading.Route
		}
	}
}

func cancelled(w *world) {
	w.Reading.Order.Cancelled = true
	for _, p := range w.Reading.Parcels {
		emptied(p.Key.PartID)(w)
	}
}

func notShown(w *world) { w.Reading.Order, w.Reading.Parcels = nil, nil }

// pastAPIWindow is an order that the API may hide, and fulfilled one whose webhook says that it has shipped.
func pastAPIWindow(w *world) {
	hidesOldOrders(w)
	w.Now = w.Now.Add(61 * day)
}

func hidesOldOrders(w *world) { w.Traits.APIWindow = 60 * day }
func fulfilled(w *world)      { w.Reading.Fulfilled = true }

var (
	withTea      = all(ordered("mug:2 tea:1"), holds("B", "tea:1"))
	held         = state("A", ship.Held)
	newAddress   = to(func(a *quote.Address) { a.Address1 = "2 Side St" })
	blankAddress = to(func(a *quote.Address) { *a = quote.Address{} })
)

// shopShows adds a shipment to a parcel, and takes its lines off what remains.
func shopShows(part carrierkit.ID, number, list string) step {
	return func(w *world) {
		w.shipped++
		p := w.parcel(part)
		id := carrierkit.ID("s" + strconv.Itoa(w.shipped))
		p.Shipments = append(p.Shipments, ship.Shipment{ID: id, Tracking: []ship.Tracking{{Number: number}}, Lines: quantities(list)})
		left := unitsOf(p.Lines)
		left.subtract(quantitiesOf(quantities(list)))
		p.Lines = lines(text(left.list()))
		if len(left) == 0 {
			p.State = ship.Shipped
		}
	}
}

// shipment edits a parcel's last shipment.
func shipment(part carrierkit.ID, edit func(*ship.Shipment)) step {
	return parcel(part, func(p *ship.Parcel) { edit(&p.Shipments[len(p.Shipments)-1]) })
}

// shopCancels cancels a parcel's last shipment, and opens its lines again.
func shopCancels(part carrierkit.ID) step {
	return parcel(part, func(p *ship.Parcel) {
		s := &p.Shipments[len(p.Shipments)-1]
		s.Cancelled = true
		left := unitsOf(p.Lines)
		left.add(quantitiesOf(s.Lines))
		p.Lines, p.State = lines(text(left.list())), ship.Open
	})
}

// Steps of the app, its settings and the clock.

func unlistedChanges(w *world) { w.Traits.ParcelChangesUnlisted = true }
func wholeParcels(w *world)    { w.Traits.ShipsWholeParcels = true }
func routeInWebhook(w *world)  { w.Traits.RouteOnlyInWebhook = true; rate(ship.CannotTell)(w) }
func forgotten(w *world)       { w.Record = Record{} }

func policy(edit func(*Policy)) step  { return func(w *world) { edit(&w.Policy) } }
func since(at time.Time) step         { return policy(func(p *Policy) { p.Since = at }) }
func after(d time.Duration) step      { return func(w *world) { w.Now = w.Now.Add(d) } }
func failingFor(d time.Duration) step { return func(w *world) { w.FailingSince = w.Now.Add(-d) } }

func shouldBookIf(hook func(*ship.Parcel) Answer) step {
	return func(w *world) { w.Policy.HasShouldBook, w.hooks[ShouldBook] = true, hook }
}

func shouldBook(yes bool) step {
	return shouldBookIf(func(*ship.Parcel) Answer { return Answer{Yes: yes} })
}

var shouldBookFails = shouldBookIf(func(*ship.Parcel) Answer { return Answer{Err: errHook} })

func webhook(outcome ship.Outcome, p ship.Payment) step {
	return func(w *world) {
		in := Input{Record: w.Record, Traits: Traits{RouteOnlyInWebhook: true}}
		in.Reading = Reading{Order: &ship.Order{Payment: p}, Route: ship.Route{Outcome: outcome}}
		w.Record = AfterWebhook(in)
	}
}

// planned saves a plan's record, and none of its calls ends.
func planned(w *world) { w.Record = w.decide().Record }

// carriedOut makes one plan's calls, which succeed, and tells its troubles.
func carriedOut(w *world) {
	plan := w.decide()
	w.Record = plan.Record
	for _, t := range plan.Untold() {
		w.Record = w.Record.AfterTelling(t)
	}
	for _, call := range plan.Voids {
		w.Record = w.Record.AfterVoid(call.ID)
	}
	for _, call := range plan.Books {
		w.Record = w.Record.AfterBook(call.ID)
	}
}

// booked, voided and told are carriedOut, and check that there was such a thing to do.
var (
	booked = carryingOut("Book", func(p Plan) int { return len(p.Books) })
	voided = carryingOut("Void", func(p Plan) int { return len(p.Voids) })
	told   = carryingOut("trouble", func(p Plan) int { return len(p.Untold()) })
)

func carryingOut(what string, count func(Plan) int) step {
	return func(w *world) {
		if count(w.decide()) == 0 {
			w.t.Fatalf("the row's steps lead to no %s", what)
		}
		carriedOut(w)
	}
}

// voidIsTooLate has the first Void of a plan return ErrTooLate.
func voidIsTooLate(w *world) {
	plan := w.decide()
	w.Record = plan.Record.AfterTooLate(plan.Voids[0].ID)
}

// readingBegins takes the mark now, so that later steps happen during the reading.
func readingBegins(w *world) { w.mark = new(w.Record.Mark(w.Now)) }

// unsteady has a Ship write to the record during the reading.
func unsteady(w *world) {
	readingBegins(w)
	w.Record.Ships++
}

// lastID returns the ID of a parcel's last booking, or one that the record does not have.
func (w *world) lastID(part carrierkit.ID) ID {
	id := ID{w.Key, "AAAAAAAAAAAA"}
	id.Key.PartID = part
	for _, b := range w.Record.Bookings {
		if b.Part == part {
			id.Nonce = b.Nonce
		}
	}
	return id
}

const mayLandFor = 3 * time.Minute

func (w *world) outgoing(part carrierkit.ID, number, list string) Outgoing {
	return Outgoing{Booking: w.lastID(part), Number: number, Lines: quantities(list), Until: w.Now.Add(mayLandFor)}
}

// boxCleared is a Ship up to its write, and shipReturns is the rest of one that succeeds.
func boxCleared(part carrierkit.ID, number, list string) step {
	return func(w *world) {
		c := w.clear(w.outgoing(part, number, list))
		if c.Lines == nil {
			w.t.Fatalf("the row's box may not leave: %+v", c.Refusal)
		}
		w.Record = c.Record
	}
}

func shipReturns(part carrierkit.ID, number string) step {
	return func(w *world) { w.Record = w.Record.AfterShip(w.outgoing(part, number, ""), w.Now) }
}

// youShip is a whole Ship, which the shop shows.
func youShip(part carrierkit.ID, number, list string) step {
	return all(boxCleared(part, number, list), shopShows(part, number, list), shipReturns(part, number))
}
