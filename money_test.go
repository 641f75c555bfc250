package carrierkit_test

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
)

var money = carrierkit.MustMoney

func TestParseMoney(t *testing.T) {
	if got := money("12.5", "cad"); got.Currency != "CAD" || !got.Equal(money("12.50", "CAD")) || got.Equal(money("12.5", "USD")) {
		t.Errorf("got %#v", got)
	}
	for _, tc := range [][3]string{{"12,95", "CAD", `amount "12,95"`}, {"1", "", "currency"}, {"1", "US$", "currency"}, {"1", "€", "currency"}, {"1", "DOLLAR", "currency"}} {
		if _, err := carrierkit.ParseMoney(tc[0], tc[1]); err == nil || !strings.Contains(err.Error(), tc[2]) {
			t.Errorf("ParseMoney(%q, %q): %v, want an error about the %s", tc[0], tc[1], err, tc[2])
		}
	}
}

func TestMoneyString(t *testing.T) {
	for want, m := range map[string]carrierkit.Money{
		"12.50 CAD": money("12.5", "CAD"), "800 JPY": money("800.00", "JPY"), "1.200 KWD": money("1.2", "KWD"),
		"0.125 USD": money("0.125", "USD"), "0": {},
	} {
		if m.String() != want {
			t.Errorf("got %v, want %s", m, want)
		}
	}
}

func TestCurrenciesAreNeverMixed(t *testing.T) {
	usd, cad := money("1", "USD"), money("0", "CAD")
	_, addErr := usd.Add(cad)
	_, subErr := usd.Sub(cad)
	_, cmpErr := usd.Cmp(cad)
	_, bareErr := usd.Add(carrierkit.Money{Amount: carrierkit.MustDecimal("1")})
	for _, err := range []error{addErr, subErr, cmpErr, bareErr} {
		if err == nil || !strings.Contains(err.Error(), "different currencies") {
			t.Errorf("got %v", err)
		}
	}
	if sum, err := (carrierkit.Money{}).Add(usd); err != nil || !sum.Equal(usd) {
		t.Errorf("the zero Money did not start a sum: %v, %v", sum, err)
	}
}

func TestMoneyJSON(t *testing.T) {
	for text, want := range map[string]string{
		`{"amount":"12.95","currency":"CAD"}`: `{"amount":"12.95","currency":"CAD"}`,
		`{"amount":0.10,"currency":"usd"}`:    `{"amount":"0.10","currency":"USD"}`,
		`{"amount":"0","currency":""}`:        `{"amount":"0","currency":""}`,
		`null`:                                `{"amount":"0","currency":""}`,
		`{"currency":"USD"}`:                  "", `{"amount":null,"currency":"USD"}`: "", `{"amount":"5"}`: "", `"5 USD"`: "",
	} {
		var m carrierkit.Money
		var got []byte
		if json.Unmarshal([]byte(text), &m) == nil {
			got, _ = json.Marshal(m)
		}
		if string(got) != want {
			t.Errorf("%s came back as %q, want %q", text, got, want)
		}
	}
}

func TestParseCurrencyTakesOnlyASCIILetters(t *testing.T) {
	letters := regexp.MustCompile(`^[A-Za-z]{3}$`)
	for i := range 3 * 256 {
		code := []byte("USD")
		code[i/256] = byte(i)
		got, err := carrierkit.ParseCurrency(string(code))
		if (err == nil) != letters.Match(code) || err == nil && got != strings.ToUpper(string(code)) {
			t.Errorf("ParseCurrency(%q) = %q, %v", code, got, err)
		}
	}
}
