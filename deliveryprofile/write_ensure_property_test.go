package deliveryprofile_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	dp "github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/long"
	"github.com/carrierkit/carrierkit/internal/test/must"
)

// table is a method in whole grams and cents, so that what it charges can be worked
// out without the client.
type table struct {
	kind     string
	bands    []band
	fee      int // of a carrier
	freeFrom int // 0 is never
}

type band struct{ from, to, price int } // a negative to is no limit

const methodName = "acme" // the carrier's too, since a market finds its method by that

func cents(n int) carrierkit.Money { return usd(fmt.Sprintf("%d.%02d", n/100, n%100)) }

// randomTable draws from few values, so that one table often shares some with the last.
func randomTable(r *rand.Rand) table {
	t := table{kind: []string{"flat", "carrier", "value", "value", "g", "kg", "kg"}[r.IntN(7)], fee: r.IntN(3) * 75, freeFrom: r.IntN(3) * 4000}
	from := r.IntN(2) * 500
	for range 1 + r.IntN(5) {
		b := band{from, from + 499 + r.IntN(2)*1000, r.IntN(4) * 325}
		t.bands, from = append(t.bands, b), b.to+1+r.IntN(4)/3*500
	}
	if r.IntN(2) == 0 {
		t.bands[len(t.bands)-1].to = -1
	}
	if t.kind == "flat" {
		t.bands = []band{{0, -1, t.bands[0].price}}
	}
	return t
}

func (t table) method(r *rand.Rand, carrier carrierkit.ID) dp.MethodCreate {
	m := dp.MethodCreate{Name: methodName, Description: []string{"", "By road"}[r.IntN(2)]}
	if t.freeFrom > 0 {
		m.FreeFrom = cents(t.freeFrom)
	}
	if t.kind == "carrier" {
		m.Carrier = &dp.CarrierRateCreate{CarrierID: carrier}
		if t.fee > 0 {
			m.Carrier.FixedFee = cents(t.fee)
		}
		return m
	}
	for _, b := range t.bands {
		tier := dp.Tier{Price: cents(b.price), MaxTransit: time.Duration(r.IntN(3)) * 24 * time.Hour}
		switch t.kind {
		case "value":
			tier.CartValue = &dp.ValueRange{Min: cents(b.from)}
			if b.to >= 0 {
				tier.CartValue.Max = cents(b.to)
			}
		case "g":
			tier.Weight = weightsIn(dp.Grams, b, 0)
		case "kg":
			tier.Weight = weightsIn(dp.Kilograms, b, 3)
		}
		m.Tiers = append(m.Tiers, tier)
	}
	r.Shuffle(len(m.Tiers), func(i, j int) { m.Tiers[i], m.Tiers[j] = m.Tiers[j], m.Tiers[i] })
	return m
}

func weightsIn(unit dp.WeightUnit, b band, places int) *dp.WeightRange {
	w := &dp.WeightRange{Unit: unit, Min: must.Get(carrierkit.NewDecimal(int64(b.from), places))}
	if b.to >= 0 {
		w.Max = new(must.Get(carrierkit.NewDecimal(int64(b.to), places)))
	}
	return w
}

// shows returns what checkout should show for a cart.
func (t table) shows(grams, value int) string {
	line := func(name string, price int) string {
		if t.freeFrom > 0 && value >= t.freeFrom {
			price = 0
		}
		return name + " " + cents(price).String()
	}
	measure := grams
	switch t.kind {
	case "carrier":
		return line("Acme Ground", 1000+t.fee)
	case "value":
		measure = value
	}
	for _, b := range t.bands {
		if measure >= b.from && (b.to < 0 || measure <= b.to) {
			return line(methodName, b.price)
		}
	}
	return ""
}

// lossy returns a client that gets no reply to about half of its writes. Such a write
// is applied at once, some seconds later, or never.
func (w *world) lossy(r *rand.Rand, lost *int) *dp.Client {
	return w.meddling(func(req *http.Request, write bool, shop http.RoundTripper) (*http.Response, error) {
		if !write || r.IntN(2) == 0 {
			return shop.RoundTrip(req)
		}
		*lost++
		land := func() { _ = must.Get(shop.RoundTrip(req)).Body.Close() } //nolint:bodyclose // closed here
		switch r.IntN(3) {
		case 0:
			land()
		case 1:
			time.AfterFunc(time.Duration(1+r.IntN(25))*time.Second, land)
		}
		return bare(504, nil)
	})
}

func TestCheckoutShowsTheLastTableOnce(t *testing.T) {
	for seed := range long.Pick[uint64](3, 8) {
		opts, version := fakeshopify.Options{Plan: fakeshopify.Plus}, "unstable"
		if opts.MarketDriven = seed%2 == 1; opts.MarketDriven {
			version = allVersions[seed/2%4]
		}
		on(t, []string{version}, opts, func(w *world) {
			r, lost := rand.New(rand.NewPCG(seed, 25)), 0
			carrier, c := w.carrier(methodName), w.lossy(r, &lost)
			places := 2
			if !opts.MarketDriven {
				w.addZones("", 4, nil) // more than one request holds
				places += 4
			}
			last := randomTable(r)
			for round := range 10 {
				// A call that is given up may leave a write on its way.
				ctx, cancel := context.WithTimeout(w.Context(), 2*time.Second)
				_, _ = c.EnsureMethod(ctx, randomTable(r).method(r, carrier), everywhere)
				cancel()

				if r.IntN(4) > 0 {
					last = randomTable(r)
				}
				in := last.method(r, carrier)
				done, err := c.EnsureMethod(w.Context(), in, everywhere)
				for tries := 1; err != nil && tries < 3; tries++ { // it gives up after five losses in a row
					done, err = c.EnsureMethod(w.Context(), in, everywhere)
				}
				if err != nil || len(done) != places {
					w.Fatalf("seed %d, round %d: %v, %v", seed, round, done, err)
				}
				time.Sleep(time.Minute)
				w.chargesAs(last, places)
				if w.Failed() {
					w.Fatalf("seed %d, round %d: %+v", seed, round, last)
				}
			}
			if lost < 5 {
				w.Errorf("seed %d: only %d replies were lost", seed, lost)
			}
		})
	}
}

// chargesAs tries carts on both sides of each bound. It also counts the methods, since
// checkout shows only the cheapest of one name.
func (w *world) chargesAs(t table, places int) {
	w.Helper()
	edges := []int{0, 1, 20_000, t.freeFrom - 1, t.freeFrom}
	for _, b := range t.bands {
		edges = append(edges, b.from-1, b.from, b.to, b.to+1)
	}
	for i, edge := range edges {
		if edge < 0 {
			continue
		}
		country := []string{"US", "JP", countries[3]}[i%3]
		for _, cart := range [][2]int{{edge, 100}, {700, edge}} {
			equal(w, w.checkout(country, float64(cart[0]), cents(cart[1]).Amount.String()), t.shows(cart[0], cart[1]))
		}
	}
	counts := w.methodCounts()
	equal(w, []int{len(counts), counts[0], counts[len(counts)-1]}, []int{places, 1, 1})
}
