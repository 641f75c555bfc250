package main

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/quote"
)

var (
	// goPrefix is the package and the kind of error with which Go's errors begin.
	goPrefix = regexp.MustCompile(`(^|: )(?:(?:fake[a-z]+|carrierkit|carrierapp|conflict|invalid|unsupported|not found): )+`)
	goString = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)
)

// plain rewords an error of the fakes, which is for a test's log, for a person.
func plain(text string) string {
	return goString.ReplaceAllStringFunc(goPrefix.ReplaceAllString(text, "$1"), func(quoted string) string {
		raw, err := strconv.Unquote(quoted)
		if err != nil || !strings.Contains(quoted, `\"`) {
			return quoted
		}
		return printable(strings.Join(strings.Fields(raw), " "))
	})
}

// attempt is a callback, which may repeat the one before.
type attempt struct {
	fake.Callback
	Retry int // 0 for the first
}

func attempts(calls []fake.Callback) []attempt {
	list := make([]attempt, len(calls))
	for i, call := range calls {
		list[i].Callback = call
		if i > 0 && call.URL == calls[i-1].URL && bytes.Equal(call.Request, calls[i-1].Request) {
			list[i].Retry = list[i-1].Retry + 1
		}
	}
	return list
}

// arrival says when a rate delivers, if it has dates.
func arrival(rate fake.Rate) string {
	const day = "Mon 2 Jan 2006"
	earliest, latest := rate.Earliest.Format(day), rate.Latest.Format(day)
	switch {
	case rate.Earliest.IsZero() && rate.Latest.IsZero():
		return ""
	case rate.Earliest.IsZero():
		return "Arrives by " + latest
	case rate.Latest.IsZero():
		return "Arrives from " + earliest
	case earliest == latest:
		return "Arrives on " + latest
	}
	return "Arrives " + earliest + " to " + latest
}

// doubtPrices takes the blame if the app refused a price that the fake could only guess how to send.
func (p platform) doubtPrices(cart quote.Request, result *fake.Checkout) error {
	inHundredths := p.Name == carrierkit.Shopify || p.Name == carrierkit.LaunchMyStore
	refused := slices.ContainsFunc(result.Callbacks, func(call fake.Callback) bool { return call.Status/100 == 4 })
	for i, item := range cart.Items {
		amount := item.Price.Amount
		if inHundredths && refused && !item.NoShipping && amount.Cmp(amount.Round(2, carrierkit.RoundDown)) != 0 {
			return fmt.Errorf("item %d: price is %v, and nobody has seen how %s sends that, since it counts in hundredths; "+
				"the app is right to refuse the fake's guess, so use two decimal places", i+1, item.Price, p.Title)
		}
	}
	return nil
}
