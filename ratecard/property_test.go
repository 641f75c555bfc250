package ratecard_test

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/ratecard"
)

// plainRow is a row of a card for the United States. Its amounts are in cents.
type plainRow struct {
	province                           string
	low, high                          int // postal codes; 0 for none
	from, to                           int
	price, extra, step, percent, least int
}

// rank is lower for a narrower place, and negative if the row is not for the address.
func (r plainRow) rank(province string, postal int) int {
	switch {
	case r.province != "" && r.province != province, r.high > 0 && (postal < r.low || r.high < postal):
		return -1
	case r.high > 0:
		return r.high - r.low
	case r.province != "":
		return 1000
	}
	return 1001
}

// search prices a cart of 100 USD by looking at every row.
func search(rows []plainRow, surcharge int, province string, postal, grams int) string {
	best := 2000
	for _, r := range rows {
		if rank := r.rank(province, postal); rank >= 0 {
			best = min(best, rank)
		}
	}
	var found *plainRow
	for _, r := range rows {
		if r.rank(province, postal) == best && r.from <= grams && grams <= r.to && (found == nil || r.to < found.to) {
			found = &r
		}
	}
	if found == nil {
		return noRate
	}
	units := grams - found.from
	if found.step > 0 {
		units = (units + found.step - 1) / found.step
	}
	cents := found.price + found.extra*units + max(100*found.percent, found.least)
	return big.NewRat(int64(cents*(100+surcharge)), 100*100).FloatString(2) // which rounds half up
}

// randomRows has postal ranges that nest or lie apart, and bands that touch or leave gaps.
func randomRows(random *rand.Rand) (rows []plainRow) {
	places := []plainRow{{}, {province: "OR"}, {province: "NY"}}
	for size := 1; size <= 64; size *= 4 {
		for low := 9970; low < 9970+64; low += size {
			if random.IntN(64) < 4+size/4 {
				places = append(places, plainRow{low: low, high: low + size - 1})
			}
		}
	}
	if random.IntN(2) == 0 {
		places = withProvinces(random, places)
	}
	for i, r := range places {
		for range random.IntN(4) + min(i, 1) {
			r.from = r.to + []int{0, 1, 5}[random.IntN(3)]
			r.to = r.from + 1 + random.IntN(12)
			r.price, r.extra, r.step, r.percent, r.least = random.IntN(5000), random.IntN(3)*35, random.IntN(4), random.IntN(3), random.IntN(3)*75
			rows = append(rows, r)
		}
	}
	random.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	return rows
}

// withProvinces gives some postal ranges to one province, or to each of two. It adds a range
// around them all, since a code that only other provinces have counts as a mistaken address.
func withProvinces(random *rand.Rand, places []plainRow) (split []plainRow) {
	for _, p := range places {
		provinces := []string{p.province}
		if p.high > 0 {
			provinces = [][]string{{""}, {"OR"}, {"NY"}, {"OR", "NY"}}[random.IntN(4)]
		}
		for _, province := range provinces {
			p.province = province
			split = append(split, p)
		}
	}
	return append(split, plainRow{low: 9965, high: 10040})
}

func TestQuoteAgreesWithAPlainSearch(t *testing.T) {
	blank := func(n int) string { return strings.TrimPrefix(fmt.Sprint(n), "0") }
	money := func(cents int) string { return fmt.Sprintf("%d,%02d", cents/100, cents%100) }
	seen := map[string]int{}
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		rows, surcharge := randomRows(random), random.IntN(20)
		file := "province;postal_from;postal_to;weight_from;weight_to;price;extra_price;extra_step;value_percent;value_min\n"
		for _, r := range rows {
			file += fmt.Sprintf("%s;%s;%s;%d;%d;%s;%s;%s;%d;%s\n",
				r.province, blank(r.low), blank(r.high), r.from, r.to, money(r.price), money(r.extra), blank(r.step), r.percent, money(r.least))
		}
		service := ratecard.Service{Code: "s", Name: "S", SurchargePercent: must.Get(carrierkit.NewDecimal(int64(surcharge), 0))}
		card, err := build(ratecard.Config{Country: "US", NarrowestWins: true, Services: []ratecard.Service{service}}, file)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		for range 100 {
			// The province may be missing, and the postal code may lack its last digit.
			provinces, postal, grams := []string{"OR", "NY", "TX"}, 9960+random.IntN(90), 1+random.IntN(30)
			province, code, postals := "", fmt.Sprintf("%05d", postal), []int{postal}
			if i := random.IntN(4); i < 3 {
				province, provinces = provinces[i], provinces[i:i+1]
			}
			if postal < 10000 && random.IntN(4) == 0 {
				code, postals = code[:4], nil
				for digit := range 10 {
					postals = append(postals, postal/10*10+digit)
				}
			}
			var answers []string
			for _, p := range provinces {
				for _, completed := range postals {
					answers = append(answers, search(rows, surcharge, p, completed, grams))
				}
			}
			want := answers[0]
			if len(slices.Compact(answers)) > 1 {
				want = backup
			}
			if got := quoted(card, cart("US/"+code+"/"+province, float64(grams))); got != want {
				t.Fatalf("seed %d: %d g to %s %s: got %s, want %s, from\n%s", seed, grams, province, code, got, want, file)
			}
			seen[want]++
		}
	}
	if seen[noRate] < 500 || seen[backup] < 500 || len(seen) < 500 {
		t.Errorf("the carts are too alike: %d answers, %d with no rate, %d backups", len(seen), seen[noRate], seen[backup])
	}
}
