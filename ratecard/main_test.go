package ratecard_test

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ratecard"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// The answers of quoted that are not prices.
const (
	noRate = "no rate"
	backup = "backup"
)

// build reads files as a.csv, b.csv and so on, in USD and grams unless cfg says otherwise.
func build(cfg ratecard.Config, files ...string) (*ratecard.Card, error) {
	cfg.Currency, cfg.WeightUnit = cmp.Or(cfg.Currency, "USD"), cmp.Or(cfg.WeightUnit, ratecard.Grams)
	cfg.Logger = cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler))
	var tables []ratecard.Table
	for i, file := range files {
		table, err := ratecard.ReadCSV(string(rune('a'+i))+".csv", strings.NewReader(file))
		if err != nil {
			return nil, err
		}
		tables = append(tables, table)
	}
	return ratecard.New(cfg, tables...)
}

// cart has one item that is worth 100 USD. to is "country/postal code/province code/province".
func cart(to string, grams float64) *quote.Request {
	parts := strings.Split(to+"///", "/")
	return &quote.Request{
		Destination: quote.Address{Country: parts[0], PostalCode: parts[1], ProvinceCode: parts[2], Province: parts[3]},
		Items:       []quote.Item{{Quantity: 1, Grams: grams, Price: carrierkit.MustMoney("100", "USD")}},
	}
}

func worth(req *quote.Request, amount, currency string) *quote.Request {
	req.Items[0].Price = carrierkit.MustMoney(amount, currency)
	return req
}

func times(req *quote.Request, quantity int) *quote.Request {
	req.Items[0].Quantity = quantity
	return req
}

// quoted returns the amounts of the rates, noRate, backup or another error's text.
func quoted(card *ratecard.Card, req *quote.Request) string {
	rates, err := card.Quote(context.Background(), req)
	if errors.Is(err, quote.ErrUseBackup) && errors.Is(err, quote.ErrUnknown) {
		return backup
	} else if err != nil {
		return err.Error()
	}
	var amounts []string
	for _, rate := range rates {
		amounts = append(amounts, rate.Price.Amount.String())
	}
	return cmp.Or(strings.Join(amounts, " "), noRate)
}

type quotes map[*quote.Request]string

// scenario is a card, and what it quotes and warns of, or why it is refused.
type scenario struct {
	cfg              ratecard.Config
	file, zones      string
	quotes           quotes
	faults, warnings []string // parts of their text
}

func (s scenario) check(t *testing.T) {
	t.Helper()
	files := []string{s.file}
	if s.zones != "" {
		files = append(files, s.zones)
	}
	card, err := build(s.cfg, files...)
	if s.faults != nil {
		if !errors.Is(err, carrierkit.ErrInvalid) || card != nil {
			t.Fatalf("the error is %v, want ErrInvalid with %q", err, s.faults)
		}
		has(t, err.Error(), s.faults...)
		return
	}
	if err != nil {
		t.Fatal(err)
	}
	var warnings string
	for _, warning := range card.Warnings() {
		warnings += warning.String() + "\n"
	}
	if has(t, warnings, s.warnings...); s.warnings == nil && warnings != "" {
		t.Errorf("warnings:\n%.2000s", warnings)
	}
	for req, want := range s.quotes {
		if got := quoted(card, req); got != want {
			to, item := req.Destination, req.Items[0]
			t.Errorf("%d × %v g of %v to %s/%s/%s/%s: got %s, want %s",
				item.Quantity, item.Grams, item.Price, to.Country, to.PostalCode, to.ProvinceCode, to.Province, got, want)
		}
	}
}

func run(t *testing.T, scenarios map[string]scenario) {
	t.Helper()
	for name, s := range scenarios {
		t.Run(name, s.check)
	}
}

func has(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%.2000s", part, text)
		}
	}
}

func in(country string) ratecard.Config { return ratecard.Config{Country: country} }

var (
	kilograms = ratecard.Config{WeightUnit: ratecard.Kilograms}
	pounds    = ratecard.Config{WeightUnit: ratecard.Pounds}
)
