package wire_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// readFirst reads a number from the head of a list, and checks that the reader is
// then at the element after it.
func readFirst[T any](t *testing.T, number string, read func(*wire.Reader) (T, bool)) (value T, ok bool) {
	t.Helper()
	var next string
	err := wire.ReadValue([]byte("[ "+number+` , "next"]`), func(r *wire.Reader) {
		for i := range r.Elements() {
			if i == 0 {
				value, ok = read(r)
			} else {
				next += r.Text()
			}
		}
	})
	if err == nil && next != "next" || err != nil && (ok || !strings.HasPrefix(err.Error(), "[0]: ")) {
		t.Fatalf("after %s came %q, %v", number, next, err)
	}
	return value, ok
}

func TestNumbersAreReadAsTheGeneralParsersReadThem(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	texts := []string{".", "0", "0.00", "5.", ".5", "2147483647", "2147483648", "999999999999999", "9999999999999999"}
	for range 2000 {
		const alphabet = "0000112345678999..-"
		text := make([]byte, 1+random.IntN(17))
		for i := range text {
			text[i] = alphabet[random.IntN(len(alphabet))]
		}
		texts = append(texts, string(text))
	}
	for _, text := range texts {
		float, floatErr := strconv.ParseFloat(text, 64)
		isFloat := floatErr == nil && math.Abs(float) <= 1e15
		decimal, decimalErr := carrierkit.ParseDecimal(text)
		whole, isInt := decimal.Scaled(0)
		isInt = isInt && decimalErr == nil && whole == int64(int32(whole))

		for _, number := range []string{text, strconv.Quote(text)} {
			if !json.Valid([]byte(number)) {
				continue
			}
			for _, read := range []func(*wire.Reader) (float64, bool){(*wire.Reader).Float, (*wire.Reader).OptionalFloat} {
				if got, ok := readFirst(t, number, read); ok != isFloat || ok && got != float {
					t.Errorf("%s is the float %v, %t", number, got, ok)
				}
			}
			for _, read := range []func(*wire.Reader) (carrierkit.Decimal, bool){(*wire.Reader).Decimal, (*wire.Reader).OptionalDecimal} {
				if got, ok := readFirst(t, number, read); ok != (decimalErr == nil) || got != decimal {
					t.Errorf("%s is the decimal %v, %t", number, got, ok)
				}
			}
			if got, ok := readFirst(t, number, (*wire.Reader).Int); ok != isInt || ok && int64(got) != whole {
				t.Errorf("%s is the int %v, %t", number, got, ok)
			}
		}
	}
}

func TestStringsAreWhatEncodingJSONReadsAndOutliveTheBody(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	pieces := []string{"a", "é", " ", ",", "]", "}", ":", strings.Repeat("long", 400), `"`, `\`, "\n"}
	for round := range 200 {
		usable := pieces[:len(pieces)-round%2*3] // every other body has no escape
		text := func() (s string) {
			for range random.IntN(6) {
				s += usable[random.IntN(len(usable))]
			}
			return s
		}
		want, got := map[string]string{}, map[string]string{}
		members := map[string]any{}
		for i := range random.IntN(30) {
			name := text() + strconv.Itoa(i)
			want[name] = text()
			members[name], members[name+"?"] = want[name], []any{true, false, nil, map[string]string{text(): text()}}
		}
		body, err := json.MarshalIndent(members, "", "\t")
		if err == nil {
			err = wire.Read(body, func(r *wire.Reader, name string) {
				if !strings.HasSuffix(name, "?") {
					got[name] = r.Text()
				}
			})
		}
		clear(body)
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Fatalf("round %d: %v\n%s", round, err, diff)
		}
	}
}
