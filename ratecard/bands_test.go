package ratecard_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/must"
)

// A few bands are walked, and many are searched.
func TestBothEndsOfEveryBandHaveItsPrice(t *testing.T) {
	for _, bands := range []int{1, 64, 65, 300} {
		var file strings.Builder
		file.WriteString("weight_from,weight_to,price\n")
		for i := range bands {
			fmt.Fprintf(&file, "%d,%d,%d\n", i*10+1, i*10+10, i+1)
		}
		card := must.Get(build(in("BR"), file.String()))
		for i := range bands {
			want := must.Get(carrierkit.NewDecimal(int64(i+1), 0))
			for _, grams := range []int{i*10 + 1, i*10 + 10} {
				rates := must.Get(card.Quote(t.Context(), cart("BR/01310-100", float64(grams))))
				if len(rates) != 1 || !rates[0].Price.Amount.Equal(want) {
					t.Fatalf("of %d bands, %d g got %v, want %v", bands, grams, rates, want)
				}
			}
		}
		if rates := must.Get(card.Quote(t.Context(), cart("BR/01310-100", float64(bands*10+1)))); len(rates) > 0 {
			t.Errorf("above %d bands, got %v", bands, rates)
		}
	}
}
