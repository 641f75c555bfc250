package booking

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// A row starts from a paid order, an hour old, whose one parcel "A" is yours, open and holds
// "mug:2". Its steps change that, and what it does not expect must not happen.
type row struct {
	name  string
	given given
	then  then
}

type (
	step   = func(*world)
	given  []step
	expect = func(*outcome)
	then   []expect
)

// allRows are those of every table.
var allRows []row

func table(rows []row) []row {
	allRows = append(allRows, rows...)
	return rows
}

func run(t *testing.T, rows []row) {
	for _, r := range rows {
		t.Run(r.name, func(t *testing.T) {
			want := newOutcome()
			for _, expect := range r.then {
				expect(want)
			}
			w := newWorld(t, r.given...)
			got := w.act(w)
			if want.Message != "" && strings.Contains(got.Message, want.Message) {
				got.Message = want.Message
			}
			if diff := cmp.Diff(want, got); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
		})
	}
}

// outcome is what a row compares.
type outcome struct {
	Whys                     map[carrierkit.ID]Why
	Details                  map[carrierkit.ID]string
	Flags                    map[carrierkit.ID]TroubleKind // the verdicts' troubles
	Voids, Books, Tells      []string
	Tracking                 []string // of the voids
	NothingToBook            Why
	Recheck                  Recheck
	RecheckIn                time.Duration
	Err                      string
	Disputed                 bool
	Read                     bool // Screen's
	Packed, Refusal, Message string
	Stale                    bool
}

func newOutcome() *outcome {
	return &outcome{Whys: map[carrierkit.ID]Why{}, Details: map[carrierkit.ID]string{}, Flags: map[carrierkit.ID]TroubleKind{}}
}

// The world of a row, and what is asked of it.

var (
	start   = time.Date(2026, 3, 2, 12, 0, 0, 0, time.UTC)
	errHook = errors.New("the hook broke")
)

type world struct {
	Input
	t       testing.TB
	hooks   map[Hook]func(*ship.Parcel) Answer
	mark    *Mark // if the reading began before the last step
	act     func(*world) *outcome
	shipped int // counts the shop's shipments
}

func newWorld(t testing.TB, steps ...step) *world {
	w := &world{t: t, hooks: map[Hook]func(*ship.Parcel) Answer{}, act: decideOutcome}
	w.Key = ship.Key{Platform: carrierkit.Shopify, Shop: "tea.myshopify.com", OrderID: "1042"}
	w.Now = start
	w.Policy.App = "acme"
	w.Reading.Order = &ship.Order{ID: "1042", Payment: ship.Paid, CreatedAt: start.Add(-time.Hour)}
	w.Reading.Route = ship.Route{Outcome: ship.Mine, Code: "acme-std"}
	all(ordered("mug:2"), holds("A", "mug:2"), all(steps...))(w)
	return w
}

// input is the world's, with no answers yet.
func (w *world) input() Input {
	in := w.Input
	in.Answers = Answers{}
	in.Reading.Mark = w.Record.Mark(w.Now)
	if w.mark != nil {
		in.Reading.Mark = *w.mark
	}
	return in
}

// answering calls f until it asks nothing, and checks that it repeats itself and leaves its input alone.
func answering[T any](w *world, f func(Input) (T, []Ask)) T {
	in := w.input()
	for {
		before := dump(in)
		result, asks := f(in)
		if after := dump(in); after != before {
			w.t.Fatalf("the input changed:\n%s", cmp.Diff(before, after))
		}
		if again, _ := f(in); dump(again) != dump(result) {
			w.t.Fatalf("the same input gave another result:\n%s", cmp.Diff(dump(result), dump(again)))
		}
		if len(asks) == 0 {
			return result
		}
		for _, ask := range asks {
			if _, answered := in.Answers[ask.Question]; answered {
				w.t.Fatalf("%v is asked twice", ask.Question)
			}
			in.Answers[ask.Question] = w.hooks[ask.Hook](&ask.Parcel)
		}
	}
}

func (w *world) decide() Plan {
	plan := answering(w, func(in Input) (Plan, []Ask) {
		plan := Decide(in)
		return plan, plan.Asks
	})
	checkPlan(w, plan)
	return plan
}

func (w *world) clear(out Outgoing) Clearance {
	return answering(w, func(in Input) (Clearance, []Ask) {
		c := ClearBox(in, out)
		return c, c.Asks
	})
}

// screen shows Screen the order without its parcels.
func (w *world) screen() (v Verdict, read bool) {
	v = answering(w, func(in Input) (Verdict, []Ask) {
		in.Reading.Parcels = nil
		v, read = Screen(in)
		return v, nil
	})
	return v, read
}

func (o *outcome) note(v Verdict) {
	o.Whys[v.Part] = v.Why
	if v.Detail != "" {
		o.Details[v.Part] = v.Detail
	}
	if v.Trouble != "" {
		o.Flags[v.Part] = v.Trouble
	}
}

func decideOutcome(w *world) *outcome {
	plan, o := w.decide(), newOutcome()
	for _, v := range plan.Verdicts {
		o.note(v)
	}
	for _, call := range plan.Voids {
		o.Voids = append(o.Voids, words(call.ID.Key.PartID, call.Reason, text(call.Lines)))
		for _, tracking := range call.Tracking {
			o.Tracking = append(o.Tracking, tracking.Number)
		}
	}
	for _, call := range plan.Books {
		var booked []ship.Quantity
		for _, line := range call.Parcel.Lines {
			booked = append(booked, ship.Quantity{LineID: line.ID, Quantity: line.Quantity})
		}
		o.Books = append(o.Books, words(call.ID.Key.PartID, text(booked), call.Cash))
	}
	for _, t := range plan.Untold() {
		o.Tells = append(o.Tells, words(t.Part, t.Kind, errText(t.Cause)))
	}
	if plan.NothingToBook != nil {
		o.NothingToBook = plan.NothingToBook.Why
	}
	o.Recheck, o.Err, o.Disputed = plan.Recheck, errText(plan.Err), plan.Record.Disputed
	if plan.Recheck == Later {
		o.RecheckIn = plan.RecheckAt.Sub(w.Now)
	}
	if o.RecheckIn == day && plan.Record.isLive() { // checkPlan wants that of every live booking
		o.Recheck, o.RecheckIn = Never, 0
	}
	return o
}

// screened makes a row ask Screen, and not Decide.
func screened(w *world) {
	w.act = func(w *world) *outcome {
		o := newOutcome()
		v, read := w.screen()
		if o.Read = read; !read {
			o.note(v)
		}
		return o
	}
}

// sending makes a row ask Ship's checks about a box of a parcel's last booking. No lines are all.
func sending(part carrierkit.ID, number, lines string) step {
	return func(w *world) {
		out := w.outgoing(part, number, lines)
		w.act = func(w *world) *outcome {
			c, o := Clearance{Refusal: w.Record.CheckRepeat(out)}, newOutcome()
			if c.Refusal == nil {
				c = w.clear(out)
			}
			o.Packed = text(c.Lines)
			if c.Repeat {
				o.Packed = "already"
			}
			if c.Refusal != nil {
				o.Refusal, o.Message, o.Stale = c.Refusal.Kind.Error(), c.Refusal.Message, c.Refusal.NeedsReading
			}
			return o
		}
	}
}

// Lines are written as "mug:2 tea:1".

func quantities(list string) (all []ship.Quantity) {
	for field := range strings.FieldsSeq(list) {
		id, count, _ := strings.Cut(field, ":")
		n, err := strconv.Atoi(count)
		if err != nil {
			panic(err)
		}
		all = append(all, ship.Quantity{LineID: carrierkit.ID(id), Quantity: n})
	}
	return all
}

// lines makes a line named "ebook" one that needs no shipping.
func lines(list string) (all []ship.Line) {
	for _, q := range quantities(list) {
		all = append(all, ship.Line{ID: q.LineID, Item: quote.Item{Quantity: q.Quantity, NoShipping: q.LineID == "ebook"}})
	}
	return all
}

func text(list []ship.Quantity) string {
	var fields []string
	for _, q := range list {
		fields = append(fields, fmt.Sprintf("%s:%d", q.LineID, q.Quantity))
	}
	return strings.Join(fields, " ")
}

func words(list ...any) string { return strings.TrimSpace(fmt.Sprintln(list...)) }

func errText(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}
