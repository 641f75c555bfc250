package carrierkit_test

import (
	"encoding/json"
	"fmt"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
)

func TestParseDecimal(t *testing.T) {
	for text, want := range map[string]string{
		"12.95": "12.95", "12.50": "12.50", "-3": "-3", "+3": "3", "007": "7", ".5": "0.5", "5.": "5", "0.00": "0.00", "-0": "0",
		"1.5e3": "1500", "15E-3": "0.015", "0e999999": "0", "1200": "1200",
		"999999999999999999":           "999999999999999999",
		"0.000000000000000001":         "0.000000000000000001",
		"12.5000000000000000000000000": "12.5000000000000000",
	} {
		if got, err := carrierkit.ParseDecimal(text); err != nil || got.String() != want {
			t.Errorf("ParseDecimal(%q) = %v, %v; want %s", text, got, err, want)
		}
	}
}

func TestParseDecimalRefuses(t *testing.T) {
	for cause, texts := range map[string][]string{
		"not a decimal number": {"", ".", "-", "--1", "+-1", "1,234", "12,95", " 1", "1 ", "1_000", "0x10", "NaN", "Inf", "1e", "1e1.5", "e5", "1.2.3", "$5", "١٢"},
		"more than 18 digits":  {"1e999999", "1e-999999", "1e18", "1234567890123456789", "0.1234567890123456789", "0.0000000000000000001", "19.899999999999998578"},
		"longer than 100":      {strings.Repeat("0", 101)},
	} {
		for _, text := range texts {
			if got, err := carrierkit.ParseDecimal(text); err == nil || !strings.Contains(err.Error(), cause) {
				t.Errorf("ParseDecimal(%q) = %v, %v; want an error that says %q", text, got, err, cause)
			}
		}
	}
}

func rat(d carrierkit.Decimal) *big.Rat {
	r, _ := new(big.Rat).SetString(d.String())
	return r
}

func FuzzParseDecimal(f *testing.F) {
	for _, seed := range []string{"12.95", "-1e-18", "100e16", "0.10e1", "1e999999"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		d, err := carrierkit.ParseDecimal(text)
		if err != nil {
			return
		}
		if again, err := carrierkit.ParseDecimal(d.String()); err != nil || again != d {
			t.Fatalf("%q is %v, which reads back as %v, %v", text, d, again, err)
		}
		if mantissa, _, _ := strings.Cut(strings.ToLower(text), "e"); d.IsZero() {
			text = mantissa // big.Rat would work out the power
		}
		if want, ok := new(big.Rat).SetString(text); !ok || want.Cmp(rat(d)) != 0 {
			t.Fatalf("%q was read as %v", text, d)
		}
	})
}

func TestArithmeticIsExactOrAnError(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func() carrierkit.Decimal {
		limit := int64(1)
		for range 1 + random.IntN(18) {
			limit *= 10
		}
		d, err := carrierkit.NewDecimal(random.Int64N(2*limit-1)-limit+1, random.IntN(1+random.IntN(19)))
		if err != nil {
			t.Fatal(err)
		}
		return d
	}
	var worked, refused int
	for range 5000 {
		a, b := draw(), draw()
		for _, op := range []struct {
			got  func(carrierkit.Decimal) (carrierkit.Decimal, error)
			want *big.Rat
		}{
			{a.Add, new(big.Rat).Add(rat(a), rat(b))},
			{a.Sub, new(big.Rat).Sub(rat(a), rat(b))},
			{a.Mul, new(big.Rat).Mul(rat(a), rat(b))},
		} {
			got, err := op.got(b)
			if err != nil {
				refused++
				continue
			}
			worked++
			if _, err := carrierkit.ParseDecimal(got.String()); err != nil || rat(got).Cmp(op.want) != 0 {
				t.Fatalf("%v and %v gave %v (%v), want %s", a, b, got, err, op.want.FloatString(36))
			}
		}
		// big.Rat prints rounded half away from zero.
		places := random.IntN(6)
		if want, _ := new(big.Rat).SetString(rat(a).FloatString(places)); rat(a.Round(places, carrierkit.RoundHalfUp)).Cmp(want) != 0 {
			t.Fatalf("%v to %d places is %v", a, places, a.Round(places, carrierkit.RoundHalfUp))
		}
		if got, err := a.Div(b, places, carrierkit.RoundHalfUp); err == nil {
			if want, _ := new(big.Rat).SetString(new(big.Rat).Quo(rat(a), rat(b)).FloatString(places)); rat(got).Cmp(want) != 0 {
				t.Fatalf("%v ÷ %v to %d places is %v", a, b, places, got)
			}
		}
	}
	if worked < 7500 || refused == 0 {
		t.Errorf("%d operations worked and %d were refused; the draw should give mostly the first and some of the second", worked, refused)
	}
}

func TestRound(t *testing.T) {
	modes := []carrierkit.Rounding{carrierkit.RoundHalfUp, carrierkit.RoundHalfEven, carrierkit.RoundUp, carrierkit.RoundDown}
	for text, want := range map[string]string{
		"1.005": "[1.01 1.00 1.01 1.00]", "1.015": "[1.02 1.02 1.02 1.01]", "-1.005": "[-1.01 -1.00 -1.01 -1.00]",
		"1.001": "[1.00 1.00 1.01 1.00]", "9.999": "[10.00 10.00 10.00 9.99]", "2": "[2.00 2.00 2.00 2.00]",
	} {
		var got []carrierkit.Decimal
		for _, mode := range modes {
			got = append(got, carrierkit.MustDecimal(text).Round(2, mode))
		}
		if fmt.Sprint(got) != want {
			t.Errorf("%s rounds to %v, want %s", text, got, want)
		}
	}
}

func TestDivRefuses(t *testing.T) {
	one, huge := carrierkit.MustDecimal("1"), carrierkit.MustDecimal("1e17")
	_, byZero := one.Div(carrierkit.Decimal{}, 2, carrierkit.RoundUp)
	_, badPlaces := one.Div(one, -1, carrierkit.RoundUp)
	_, tooLarge := huge.Div(carrierkit.MustDecimal("0.001"), 0, carrierkit.RoundUp)
	if byZero == nil || badPlaces == nil || tooLarge == nil {
		t.Errorf("got %v, %v, %v; want three errors", byZero, badPlaces, tooLarge)
	}
}

func TestScaled(t *testing.T) {
	for _, tc := range []struct {
		text   string
		places int
		want   int64
		ok     bool
	}{
		{"12.95", 2, 1295, true}, {"12.950", 2, 1295, true}, {"-1", 2, -100, true}, {"0", 3, 0, true},
		{"12.955", 2, 0, false}, {"1e17", 2, 0, false}, {"10", -1, 0, false},
	} {
		if got, ok := carrierkit.MustDecimal(tc.text).Scaled(tc.places); got != tc.want || ok != tc.ok {
			t.Errorf("%s at %d places is %d, %t; want %d, %t", tc.text, tc.places, got, ok, tc.want, tc.ok)
		}
	}
}

func TestDecimalJSON(t *testing.T) {
	var got []carrierkit.Decimal
	if err := json.Unmarshal([]byte(`[9007199254740993, "0.10", null]`), &got); err != nil {
		t.Fatal(err)
	}
	if out, _ := json.Marshal(got); string(out) != `["9007199254740993","0.10","0"]` {
		t.Errorf("got %s", out)
	}
	if err := json.Unmarshal([]byte(`[true]`), &got); err == nil {
		t.Error("true was read as a number")
	}
}

func TestNewDecimalAndScaledAgreeWithBigRat(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	power := func(n int) *big.Rat {
		return new(big.Rat).SetInt(new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(n)), nil))
	}
	fits := func(r *big.Rat) bool { return r.IsInt() && new(big.Rat).Abs(r).Cmp(power(18)) < 0 }
	for range 3000 {
		coefficient, places := int64(random.Uint64())>>random.IntN(64), random.IntN(20)
		if random.IntN(8) == 0 {
			coefficient = 1e18 - 1 + random.Int64N(3)
		}
		want := new(big.Rat).Quo(big.NewRat(coefficient, 1), power(places))
		exists := false
		for at := range 19 {
			exists = exists || fits(new(big.Rat).Mul(want, power(at)))
		}
		d, err := carrierkit.NewDecimal(coefficient, places)
		if (err == nil) != exists || exists && rat(d).Cmp(want) != 0 {
			t.Fatalf("NewDecimal(%d, %d) = %v, %v", coefficient, places, d, err)
		}
		for _, at := range []int{min(places, 18), random.IntN(19)} {
			scaled := new(big.Rat).Mul(rat(d), power(at))
			if got, ok := d.Scaled(at); ok != fits(scaled) || ok && got != scaled.Num().Int64() {
				t.Fatalf("%v.Scaled(%d) = %d, %t", d, at, got, ok)
			}
		}
	}
}
