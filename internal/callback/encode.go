package callback

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
)

// Rules are a platform's demands on a list of rates, beyond those of all.
type Rules struct {
	UniqueNames bool
	// PickupsPerCode is how many pickup points may share a code; 0 if the
	// platform has none.
	PickupsPerCode int
}

// Faultf describes what is wrong with a field of a rate.
func Faultf(field, format string, args ...any) *quote.Problem {
	return &quote.Problem{Field: field, Reason: fmt.Sprintf(format, args...)}
}

// WriteRate writes the members of a rate that is sound on any platform, with its
// currencies in upper case. net is what the buyer pays for it. After a problem,
// what was written is dropped.
type WriteRate func(w *wire.Writer, r quote.Rate, net carrierkit.Money) *quote.Problem

// Encode appends {"rates":[…]} to buf, with the rates that pass.
func Encode(buf []byte, rates []quote.Rate, rules Rules, write WriteRate) (body []byte, problems []quote.Problem) {
	const usualRate = 128 // bytes
	buf = slices.Grow(buf, 16+usualRate*len(rates))
	w := &wire.Writer{Bytes: append(buf, `{"rates":[`...)}
	sent := tally{deliveries: map[string]int{}, pickups: map[string]int{}, names: map[string]int{}}
	for i, rate := range rates { // a copy, since a Quoter may share its list between calls
		before := len(w.Bytes)
		net, problem := check(&rate)
		if problem == nil {
			problem = rules.check(&rate, sent)
		}
		if problem == nil {
			w.Bytes = append(w.Bytes, '{')
			problem = write(w, rate, net)
			w.Bytes = append(w.Bytes, "},"...)
		}
		if problem != nil {
			problem.Index, problem.Code = i, rate.Code
			w.Bytes, problems = w.Bytes[:before], append(problems, *problem)
			continue
		}
		sent.ofKind(&rate)[rate.Code]++
		if rules.UniqueNames {
			sent.names[strings.TrimSpace(rate.Name)]++
		}
	}
	return append(bytes.TrimSuffix(w.Bytes, []byte(",")), "]}"...), problems
}

// Refuse is [Encode] for a Callback that is not usable: every rate is left out.
func Refuse(rates []quote.Rate, cause error) ([]byte, []quote.Problem) {
	return Encode(nil, rates, Rules{}, func(*wire.Writer, quote.Rate, carrierkit.Money) *quote.Problem { return Faultf("Price", "%v", cause) })
}

// WriteService writes what Shopify defined for a rate, and SHOPLINE and
// LaunchMyStore took over.
func WriteService(w *wire.Writer, r *quote.Rate, price, dateLayout string) {
	w.Text("service_name", r.Name)
	w.Text("service_code", r.Code)
	w.Text("total_price", price)
	w.Text("currency", r.Price.Currency)
	w.TextIfSet("min_delivery_date", wire.FormatTime(r.Earliest, dateLayout))
	w.TextIfSet("max_delivery_date", wire.FormatTime(r.Latest, dateLayout))
}

// tally counts the rates that have passed: deliveries and pickup points by code, and all by name.
type tally struct{ deliveries, pickups, names map[string]int }

func (t tally) ofKind(r *quote.Rate) map[string]int {
	if r.Pickup != nil {
		return t.pickups
	}
	return t.deliveries
}

func (rules Rules) check(r *quote.Rate, sent tally) *quote.Problem {
	switch sameCode := sent.ofKind(r)[r.Code]; {
	case r.Pickup != nil && rules.PickupsPerCode == 0:
		return Faultf("Pickup", "this platform has no pickup points, and would show it as a delivery")
	case r.Pickup != nil && sameCode >= rules.PickupsPerCode:
		return Faultf("Code", "%d earlier pickup points have this code, which is the most allowed", sameCode)
	case r.Pickup == nil && sameCode > 0:
		return Faultf("Code", "an earlier rate has the same code")
	case rules.UniqueNames && sent.names[strings.TrimSpace(r.Name)] > 0:
		return Faultf("Name", "an earlier rate has the same name, and only one would be shown")
	}
	return nil
}

// check holds a rate to what every platform needs, and normalises its currencies.
func check(r *quote.Rate) (net carrierkit.Money, _ *quote.Problem) {
	r.Discount.Amount.Currency = strings.ToUpper(r.Discount.Amount.Currency)
	outOfRange := func(t time.Time) bool { return !t.IsZero() && (t.Year() < 1 || t.Year() > 9999) }
	switch {
	case strings.TrimSpace(r.Code) == "":
		return net, Faultf("Code", "is required")
	case !utf8.ValidString(r.Code):
		return net, Faultf("Code", "is not valid UTF-8, so the order would carry another code")
	case strings.TrimSpace(r.Name) == "":
		return net, Faultf("Name", "is required")
	case r.Price.IsZero():
		return net, Faultf("Price", `is required; free shipping is carrierkit.MustMoney("0", currency)`)
	case outOfRange(r.Earliest) || outOfRange(r.Latest):
		return net, Faultf("Latest", "a delivery date is outside the years 1 to 9999")
	case !r.Latest.IsZero() && r.Latest.Before(r.Earliest):
		return net, Faultf("Latest", "is before Earliest")
	}
	if problem := CheckPrice("Price", &r.Price); problem != nil {
		return net, problem
	}
	net, err := r.Net()
	if err != nil {
		return net, Faultf("Discount", "%v", err)
	}
	return net, CheckPrice("Discount", &net)
}

// CheckPrice refuses an amount that nobody could pay, and puts its currency in
// upper case.
func CheckPrice(field string, m *carrierkit.Money) *quote.Problem {
	currency, err := carrierkit.ParseCurrency(m.Currency)
	if err != nil {
		return Faultf(field, "%v", err)
	}
	m.Currency = currency
	switch {
	case m.Amount.Sign() < 0:
		return Faultf(field, "%v is negative", *m)
	case m.Amount.Places() > carrierkit.CurrencyPlaces(currency):
		return Faultf(field, "%v has more decimal places than the currency's minor unit; round it with Money.Round", *m)
	}
	return nil
}

// Major writes an amount in major units, with its currency's decimal places.
func Major(m carrierkit.Money) string { return m.Round(carrierkit.RoundDown).Amount.String() }

// Cut returns the first n characters of text.
func Cut(text string, n int) string {
	for i := range text {
		if n--; n < 0 {
			return text[:i]
		}
	}
	return text
}
