package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ratecard"
	"github.com/carrierkit/carrierkit/shopline"
)

// cardFlags name the tables that price the demo, and say how to read them.
type cardFlags struct {
	files  []string
	config ratecard.Config
}

// asFlags rewords a remedy for someone who has flags and no Config.
var asFlags = strings.NewReplacer(
	"Config.Currency", "-currency", "Config.Country", "-country", "Config.WeightUnit", "-card-unit", "Config.Columns", "-card-column",
	"Config.DecimalMark", "-card-decimal", "Config.NarrowestWins", "-card-narrowest", ", or set Config.DefaultGrams", "",
)

func (f *cardFlags) define(flags *flag.FlagSet) {
	f.config = ratecard.Config{WeightUnit: ratecard.Grams, Columns: map[string]string{}}
	flags.Func("card", "a CSV `file` of prices for the built-in app, in -currency; repeat it for a zone list", func(text string) error {
		f.files = append(f.files, pasted.Trim(text))
		return nil
	})
	flags.Func("card-unit", "the `unit` of the card's weights: g, kg or lb (default g)", func(text string) error {
		unit := ratecard.Unit(strings.ToLower(pasted.Trim(text)))
		if unit != ratecard.Grams && unit != ratecard.Kilograms && unit != ratecard.Pounds {
			return errors.New("it must be g, kg or lb")
		}
		f.config.WeightUnit = unit
		return nil
	})
	flags.Func("card-column", "what a column of the card means, as `HEADER=NAME`, or HEADER= to ignore it; repeat it for each", func(text string) error {
		i := strings.LastIndex(text, "=")
		if i < 0 {
			return errors.New("it must be like Valor=price, or Notes= to ignore that column")
		}
		f.config.Columns[text[:i]] = pasted.Trim(text[i+1:])
		return nil
	})
	flags.Func("card-decimal", "the card's decimal `mark`, a point or a comma (default: worked out)", func(text string) error {
		if text != "." && text != "," {
			return errors.New("it must be . or ,")
		}
		f.config.DecimalMark = rune(text[0])
		return nil
	})
	flags.BoolVar(&f.config.NarrowestWins, "card-narrowest", false, "let a postal range of the card override a wider one that it lies within")
}

// loadCard prints every fault or warning. It returns nil if there is no -card.
func (f *shopFlags) loadCard(flags *flag.FlagSet, cart quote.Request, c console) (*ratecard.Card, error) {
	tuned := false
	flags.Visit(func(given *flag.Flag) { tuned = tuned || strings.HasPrefix(given.Name, "card-") })
	switch {
	case f.card.files == nil && tuned:
		return nil, misuse("the -card-… flags need -card FILE")
	case f.card.files == nil:
		return nil, nil
	case f.app != "":
		return nil, misuse("-card prices the built-in app, so it cannot go with -app")
	}
	say := func(text string) { _, _ = fmt.Fprintln(c.err, printable(c.secret.hide(asFlags.Replace(text)))) }
	config := f.card.config
	config.Currency, config.Logger = cart.Currency, slog.New(slog.DiscardHandler) // the page gives the reasons
	if f.cart.to.Country != "" || f.cart.file != "" {
		config.Country = cart.Destination.Country
	}
	var tables []ratecard.Table
	var faults error
	for _, path := range f.card.files {
		file, err := os.Open(path)
		if err != nil {
			return nil, misuse("-card: %w", err)
		}
		table, err := ratecard.ReadCSV(path, file)
		_ = file.Close()
		tables, faults = append(tables, table), errors.Join(faults, err)
	}
	var card *ratecard.Card
	if faults == nil {
		card, faults = ratecard.New(config, tables...)
	}
	if faults != nil {
		for line := range strings.SplitSeq(faults.Error(), "\n") {
			say(line)
		}
		return nil, errFaults
	}
	for _, warning := range card.Warnings() {
		say("warning: " + warning.String())
	}
	say(fmt.Sprintf("The card's prices are read in %s (-currency), and its weights in %s (-card-unit).", config.Currency, config.WeightUnit))
	return card, nil
}

// demoPricing returns the demo's services and their prices. An app's codes start with its handle.
func demoPricing(card *ratecard.Card) (services []carrierapp.Service, _ quote.Quoter) {
	if card == nil {
		return demoServices, quote.Func(demoRates)
	}
	for _, e := range card.Explain(&quote.Request{}) {
		services = append(services, carrierapp.Service{Code: "demo-" + e.Service.Code, Name: e.Service.Name})
	}
	return services, quote.Func(func(ctx context.Context, req *quote.Request) ([]quote.Rate, error) {
		rates, err := card.Quote(ctx, req)
		for i := range rates {
			rates[i].Code = "demo-" + rates[i].Code
		}
		return rates, err
	})
}

var rateCallbacks = map[carrierkit.Platform]quote.Callback{
	carrierkit.Shopify: carrierservice.Callback{}, carrierkit.Shopline: shopline.Callback{},
	carrierkit.Nuvemshop: nuvemshop.Callback{}, carrierkit.LaunchMyStore: launchmystore.Callback{},
}

// Explain returns the card's answer for the cart as the shop sent it, which may lack some of
// what was typed. Before an install it is for the cart as typed.
func (v view) Explain() (lines []string) {
	if v.Mall.card == nil || v.Checkout == nil {
		return nil
	}
	cart := &v.checked
	for _, call := range v.Checkout.Callbacks {
		sent, err := rateCallbacks[v.Store.Name].Decode(call.Request)
		if err == nil {
			cart = sent
		}
	}
	for _, e := range v.Mall.card.Explain(cart) {
		lines = append(lines, asFlags.Replace(e.String()))
	}
	return lines
}
