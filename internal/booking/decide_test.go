package booking

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

// dump prints all that a value holds, through its pointers.
func dump(v any) string { return string(appendValue(nil, reflect.ValueOf(v))) }

func appendValue(out []byte, v reflect.Value) []byte {
	switch v.Kind() {
	case reflect.Pointer, reflect.Interface:
		if !v.IsNil() {
			out = appendValue(out, v.Elem())
		}
	case reflect.Struct:
		for i := range v.NumField() {
			if !v.Field(i).IsZero() {
				out = appendValue(append(strconv.AppendInt(out, int64(i), 10), '='), v.Field(i))
			}
		}
	case reflect.Slice:
		for i := range v.Len() {
			out = appendValue(out, v.Index(i))
		}
	case reflect.Map:
		var entries []string
		for key, value := range v.Seq2() {
			entries = append(entries, string(appendValue(appendValue(nil, key), value)))
		}
		slices.Sort(entries)
		out = append(out, strings.Join(entries, "")...)
	case reflect.String:
		out = append(out, v.String()...)
	default:
		out = fmt.Append(out, v)
	}
	return append(out, ';')
}

// checkPlan checks what is true of every plan, in the tables too.
func checkPlan(w *world, plan Plan) {
	must := func(holds bool, what string) {
		if !holds {
			w.t.Fatalf("%s\nrecord: %s\nreading: %+v\nplan: %+v", what, dump(w.Record), w.Reading, plan)
		}
	}
	saved := &world{Input: Input{Key: w.Key, Record: plan.Record}}
	verdicts := map[carrierkit.ID]int{}
	for _, v := range plan.Verdicts {
		verdicts[v.Part]++
		must(v.Why.Stage != "" && v.Why.Text != "", "a verdict has no stage or no text")
		must(v.Why.Stage != StageBlocked || v.Trouble != "", "a blocked parcel has no trouble")
		last := saved.lastID(v.Part)
		if plan.Record.booking(last.Nonce) == nil {
			last = ID{}
		}
		must(v.Booking == last, "a verdict does not name its parcel's last booking")
	}
	must(len(verdicts) > 0, "the order has no verdict")
	for _, p := range w.Reading.Parcels {
		must(verdicts[p.Key.PartID] == 1, "a parcel has not exactly one verdict")
	}
	must(len(plan.Voids) == 0 || len(plan.Books) == 0, "there are Voids beside Books")
	for _, call := range plan.Books {
		must(plan.Record.booking(call.ID.Nonce).State() == Requested, "a Book is not saved as owed")
		id, ok := ParseID(call.ID.String())
		must(ok && id == call.ID && id.Key == call.Parcel.Key, "a Book's ID is not its parcel's, or cannot be read back")
	}
	for _, call := range plan.Voids {
		must(plan.Record.booking(call.ID.Nonce).State() == Withdrawing, "a Void is not saved as owed")
	}
	must(!plan.Record.isLive() || plan.Recheck != Never || len(plan.Voids) > 0, "a live booking is never looked at again")
	for _, t := range plan.Untold() {
		must(!slices.Contains(w.Record.Told, t.Name), "a trouble is told twice")
	}
}

// randomStep returns something that the shop, the app or the clock may do next.
func randomStep(r *rand.Rand, w *world) step {
	part := pick[carrierkit.ID](r, "A", "A", "B", "C")
	number := pick(r, "N1", "N2", "N3")
	list := pick(r, "mug:1", "mug:2", "tea:1", "mug:2 tea:1", "mug:1 tea:0")
	when := func(possible bool, s step) step {
		if possible {
			return s
		}
		return carriedOut
	}
	switch r.IntN(7) {
	case 0:
		return pick(r, carriedOut, carriedOut, planned, when(len(w.decide().Voids) > 0, voidIsTooLate))
	case 1:
		packed := text(w.clear(w.outgoing(part, number, pick(r, "", "mug:1"))).Lines)
		cleared := boxCleared(part, number, packed)
		return when(packed != "", pick(r, youShip(part, number, packed), youShip(part, number, packed), cleared,
			all(cleared, shipReturns(part, number)), all(cleared, shopShows(part, number, packed))))
	case 2:
		hasShipped := func(p ship.Parcel) bool { return p.Key.PartID == part && len(p.Shipments) > 0 }
		return pick(r, holds(part, list), ordered(list), emptied(part), vanished(part), shopShows(part, number, list), shipReturns(part, number),
			when(slices.ContainsFunc(w.Reading.Parcels, hasShipped), shopCancels(part)), state(part, pick(r, ship.Open, ship.Open, ship.Held, "")))
	case 3:
		return pick(r, after(time.Second), after(time.Hour), after(100*day), failingFor(2*day), unsteady, func(w *world) { w.mark = nil })
	case 4:
		owesBook := len(w.decide().Books) > 0
		return pick(r, when(owesBook, postponed), when(owesBook, rejected), when(owesBook, retriedDuringBook), retried(Postponed, Rejected),
			overruled, overruled, dismissed, claim(r.IntN(3) > 0), claimFails, newNote, respelt)
	case 5:
		answer := Answer{Terms: pick(r, "", ship.Invoice, ship.CashOnDelivery)}
		return pick(r, inCash("50"), inCash("50"), inCash("20"), inCash(""), owes("20", ship.CashOnDelivery), paidUp, bookUnpaid(answer))
	}
	return pick(r, cancelled, newAddress, blankAddress, since(start), unlistedChanges, wholeParcels, shouldBook(r.IntN(2) == 0), shouldBookFails,
		payment(pick(r, ship.Paid, ship.Pending, ship.Refunded, "")), withheld(ship.Withheld{Name: r.IntN(2) == 0, Address: r.IntN(4) == 0}),
		when(!w.Traits.RouteOnlyInWebhook, rate(pick(r, ship.Mine, ship.Merchant, ship.CannotTell))),
		all(routeInWebhook, webhook(pick(r, ship.Mine, ship.AutoPush, ship.OtherApp, ship.CannotTell), pick(r, ship.Paid, ship.OnDelivery))))
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// Each plan is checked by checkPlan and answering, and then held against Screen and ClearBox.
func TestRandomOrders(t *testing.T) {
	for seed := range uint64(150) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 0))
			w := newWorld(t, pick(r, all[world](), booked, all(withTea, booked), all(inCash("50"), withTea, booked)))
			for range 12 {
				randomStep(r, w)(w)
				seen := *w
				if r.IntN(20) == 0 {
					notShown(&seen)
				}
				plan := seen.decide()
				checkScreenAgrees(&seen, plan)
				checkClearBoxAgrees(&seen, plan)
				checkCashIsCollectedOnce(&seen, plan)
			}
		})
	}
}

func checkScreenAgrees(w *world, plan Plan) {
	screen, read := w.screen()
	if read {
		return
	}
	if len(plan.Books)+len(plan.Voids)+len(plan.Untold()) > 0 || plan.Recheck != Never {
		w.t.Fatalf("Screen passes over an order (%s) that is owed %+v", screen.Why.Text, plan)
	}
	for _, v := range plan.Verdicts {
		if v.Why != screen.Why {
			w.t.Fatalf("Screen says %q, and Decide %q", screen.Why.Text, v.Why.Text)
		}
	}
}

func checkClearBoxAgrees(w *world, plan Plan) {
	for _, v := range plan.Verdicts {
		b := plan.Record.booking(v.Booking.Nonce)
		if b == nil || b.State() == TooLate || w.Record.booking(b.Nonce) == nil {
			continue
		}
		c := w.clear(w.outgoing(v.Part, "new", ""))
		holds := b.isLive() && slices.Contains([]Why{WhyBooked, WhyBookOwed, WhyPostponed, WhyRejected, WhyNoAddress}, v.Why)
		sameReason := b.Reason == c.Record.booking(b.Nonce).Reason || w.Reading.Order == nil
		if holds != (c.Lines != nil) || !sameReason || holds && text(c.Lines) != text(b.Rest().list()) {
			w.t.Fatalf("Decide says %q of %s, and ClearBox %v, %+v", v.Why.Text, v.Part, c.Lines, c.Refusal)
		}
	}
}

// checkCashIsCollectedOnce checks that a new booking asks for no more than the others leave.
func checkCashIsCollectedOnce(w *world, plan Plan) {
	isNewCash := func(call BookCall) bool { return !call.Cash.isNothing() && w.Record.booking(call.ID.Nonce) == nil }
	if !slices.ContainsFunc(plan.Books, isNewCash) {
		return
	}
	left, collectors, unknown := w.Reading.Order.Outstanding, 0, false
	for _, b := range plan.Record.Bookings {
		if b.collects() {
			collectors++
			unknown = unknown || b.Cash.Unknown
			left, _ = left.Sub(b.Cash.Amount) // all are in one currency
		}
	}
	if unknown && collectors > 1 || !unknown && left.Amount.Sign() != 0 {
		w.t.Fatalf("%d bookings collect cash, and leave %v", collectors, left)
	}
}

func BenchmarkDecide(b *testing.B) {
	for _, n := range []int{100, 1000, 10000} {
		var list strings.Builder
		for i := range n {
			fmt.Fprintf(&list, "line%d:2 ", i)
		}
		in := newWorld(b, ordered(list.String()), holds("A", list.String()), booked, youShip("A", "N1", "line0:1")).input()
		b.Run(fmt.Sprint(n, " lines"), func(b *testing.B) {
			for b.Loop() {
				Decide(in)
			}
		})
	}
}
