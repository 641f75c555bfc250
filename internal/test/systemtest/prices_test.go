package systemtest

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/quote"
)

// sample is a valid rate, and what it costs by arithmetic that the SDK has no part in.
type sample struct {
	rate       quote.Rate
	full, pays *big.Rat
	digits     int // of the price in minor units
}

var (
	currencies = []struct {
		code   string
		places int
	}{{"USD", 2}, {"BRL", 2}, {"JPY", 0}, {"CLP", 0}, {"KWD", 3}, {"BHD", 3}}
	oddText = []string{"", " ", `"a" \ </b> & 'c'`, "速達便 📦", "two\nlines\t\x00", "\u2028שלום", "bad \xff bytes", strings.Repeat("é👍", 400)}
)

func pow10(n int) *big.Int { return new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(n)), nil) }

func newSample(dice *rand.Rand, code, currency string, places int) sample {
	major := func(minor int64) *big.Rat { return new(big.Rat).SetFrac(big.NewInt(minor), pow10(places)) }
	text := func() string { return oddText[dice.IntN(len(oddText))] }
	digits := 1 + dice.IntN(6)
	if dice.IntN(5) == 0 {
		digits = 7 + dice.IntN(12) // past 2^53 too
	}
	minor := dice.Int64N(pow10(digits).Int64())
	if places == 3 && dice.IntN(2) == 0 {
		minor -= minor % 10
	}
	rate := quote.Rate{Code: code, Name: code + text(), Description: text(), Price: carrierkit.MustMoney(major(minor).FloatString(places), currency)}

	var off int64
	switch dice.IntN(3) {
	case 0:
		off = dice.Int64N(minor + 1)
		rate.Discount = quote.Discount{Amount: carrierkit.MustMoney(major(off).FloatString(places), currency), Description: text()}
	case 1:
		hundredths := []int64{5000, 1250, 10000, 100 * dice.Int64N(101), dice.Int64N(10001)}[dice.IntN(5)] // the first two make ties
		rate.Discount = quote.Discount{Percent: carrierkit.MustDecimal(big.NewRat(hundredths, 100).FloatString(2)), Description: text()}
		share := new(big.Int).Mul(big.NewInt(minor), big.NewInt(hundredths))
		off = share.Add(share, big.NewInt(5000)).Div(share, big.NewInt(10000)).Int64()
	}
	if dice.IntN(10) == 0 {
		rate.Pickup = &quote.Pickup{
			Address: quote.Address{Country: "US", PostalCode: "97209", Province: "Oregon", City: "Portland", Address1: "Depot Lane" + text(), Number: "4"},
			Hours:   []quote.Hours{{Day: time.Monday, Start: "0900", End: "1800"}},
		}
	}
	return sample{rate, major(minor), major(minor - off), digits}
}

// excuse returns why a platform may leave the rate out, if it may.
func (s sample) excuse(platform carrierkit.Platform) string {
	inHundredths := platform == carrierkit.Shopify || platform == carrierkit.Shopline
	switch {
	case s.rate.Pickup != nil && platform != carrierkit.Nuvemshop:
		return "a pickup"
	case inHundredths && !wholeHundredths(s.pays),
		// SHOPLINE takes a percentage off by itself, so it is sent the full price.
		platform == carrierkit.Shopline && !s.rate.Discount.Percent.IsZero() && !wholeHundredths(s.full):
		return "finer than a hundredth"
	case s.digits > 14: // times a percentage, or in hundredths, it may not fit a Decimal
		return "too large"
	}
	return ""
}

func wholeHundredths(amount *big.Rat) bool {
	return new(big.Rat).Mul(amount, big.NewRat(100, 1)).IsInt()
}

func TestBuyerPaysTheSameEverywhere(t *testing.T) {
	const checkouts = 400
	onEach(t, platforms, func(t *testing.T, platform carrierkit.Platform) {
		var (
			mu       sync.Mutex
			rates    []quote.Rate
			problems []quote.Problem
		)
		a := install(t, platform, spec{
			handle: "acme",
			quoter: func(context.Context, *quote.Request) ([]quote.Rate, error) { return rates, nil },
			report: func(_ context.Context, r quote.Report) {
				mu.Lock()
				defer mu.Unlock()
				problems = r.Problems
			},
		})

		dice := rand.New(rand.NewPCG(1, 2)) // the same samples on every platform
		outcomes := map[string]int{}
		for range checkouts {
			currency := currencies[dice.IntN(len(currencies))]
			cart := ordinaryCart()
			cart.Currency, cart.Items = currency.code, []quote.Item{{Name: "Mug", Quantity: 1, Grams: 350, Price: carrierkit.MustMoney("20", currency.code)}}
			var samples []sample
			rates = nil
			for _, code := range a.codes() {
				s := newSample(dice, code, currency.code, currency.places)
				samples, rates = append(samples, s), append(rates, s.rate)
			}
			time.Sleep(time.Hour) // for the platform's cache
			checkout, err := a.shop.Checkout(t.Context(), cart)
			check(t, err)
			synctest.Wait() // for the report

			for _, s := range samples {
				shown := slices.IndexFunc(checkout.Shown, func(r fake.Rate) bool { return r.Code == s.rate.Code })
				problem := slices.IndexFunc(problems, func(p quote.Problem) bool { return p.Code == s.rate.Code && p.Reason != "" })
				about := fmt.Sprintf("%s less %s%% and %s", s.rate.Price, s.rate.Discount.Percent, s.rate.Discount.Amount)
				switch {
				case shown >= 0 && problem < 0:
					outcomes["shown"]++
					got := checkout.Shown[shown]
					if pays, _ := new(big.Rat).SetString(got.Price.Amount.String()); pays.Cmp(s.pays) != 0 || got.Price.Currency != currency.code || got.Pickup != (s.rate.Pickup != nil) {
						t.Errorf("%s: the buyer pays %s (pickup: %t), want %s", about, got.Price, got.Pickup, s.pays.FloatString(currency.places))
					}
				case shown < 0 && problem >= 0 && s.excuse(platform) != "":
					outcomes[s.excuse(platform)]++
				default:
					t.Errorf("%s: shown %t, problems %v, hidden %.300v", about, shown >= 0, problems, checkout.Hidden)
				}
			}
		}
		t.Log(outcomes)
		if total := checkouts * len(a.codes()); outcomes["shown"] < total*3/5 {
			t.Errorf("only %d of %d rates were shown", outcomes["shown"], total)
		}
	})
}

func TestEveryCartReachesTheQuoter(t *testing.T) {
	onEach(t, platforms, func(t *testing.T, platform carrierkit.Platform) {
		var (
			mu       sync.Mutex
			requests []*quote.Request // one for each origin, on some platforms
		)
		a := install(t, platform, spec{handle: "acme", quoter: func(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
			mu.Lock()
			defer mu.Unlock()
			requests = append(requests, req)
			return []quote.Rate{{Code: "acme-standard", Name: "Standard", Price: carrierkit.MustMoney("9", req.Currency)}}, nil
		}})
		for _, cart := range fake.Carts() {
			time.Sleep(time.Hour) // for the platform's cache
			requests = nil
			checkout, err := a.shop.Checkout(t.Context(), cart.Request)
			check(t, err)
			if len(checkout.Shown) != 1 {
				t.Errorf("%s: shown %v, hidden %v", cart.Name, checkout.Shown, checkout.Hidden)
			}

			var (
				grams, wantGrams float64
				subtotal         carrierkit.Money
				wantSubtotal     big.Rat
				gramsErr         error
				unknown          bool
			)
			for _, req := range requests {
				g, err := req.Grams()
				grams, gramsErr = grams+g, errors.Join(gramsErr, err)
				sum, err := req.Subtotal()
				check(t, err)
				subtotal, err = subtotal.Add(sum)
				check(t, err)
			}
			for _, item := range cart.Request.Items {
				if item.NoShipping && platform != carrierkit.Shopline {
					continue // only SHOPLINE's fake sends these
				}
				price, _ := new(big.Rat).SetString(item.Price.Amount.String())
				wantSubtotal.Add(&wantSubtotal, price.Mul(price, big.NewRat(int64(item.Quantity), 1)))
				wantGrams += item.Grams * float64(item.Quantity)
				unknown = unknown || item.GramsUnknown
			}
			if want := carrierkit.MustMoney(wantSubtotal.FloatString(2), cart.Request.Currency); !subtotal.Equal(want) {
				t.Errorf("%s: the subtotal is %s, want %s", cart.Name, subtotal, want)
			}
			if unknown != errors.Is(gramsErr, quote.ErrUnknown) || !unknown && grams != wantGrams {
				t.Errorf("%s: the weight is %v g, %v; want %v g, unknown: %t", cart.Name, grams, gramsErr, wantGrams, unknown)
			}
		}
	})
}
