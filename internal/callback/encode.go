package callback

import (
	"fmt"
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

// Encode returns {"rates":[…]} with the rates that pass. convert gets a rate that
// is sound on any platform, with its currency in upper case, and what the buyer
// pays for it.
func Encode[W any](rates []quote.Rate, rules Rules, convert func(r *quote.Rate, net carrierkit.Money) (W, *quote.Problem)) ([]byte, []quote.Problem) {
	var (
		problems []quote.Problem
		rate     quote.Rate // a copy, since a Quoter may share its list between calls
		sent     = map[slot]int{}
	)
	reply := struct {
		Rates []W `json:"rates"`
	}{make([]W, 0, len(rates))}
	for i := range rates {
		rate = rates[i]
		var encoded W
		net, problem := check(&rate)
		if problem == nil {
			problem = rules.check(&rate, sent)
		}
		if problem == nil {
			encoded, problem = convert(&rate, net)
		}
		if problem != nil {
			problem.Index, problem.Code = i, rate.Code
			problems = append(problems, *problem)
			continue
		}
		sent[codeSlot(&rate)]++
		if rules.UniqueNames {
			sent[nameSlot(&rate)]++
		}
		reply.Rates = append(reply.Rates, encoded)
	}
	body, err := wire.Marshal(&reply)
	if err != nil {
		panic(err) // wire structs hold only what always encodes
	}
	return body, problems
}

// Refuse is [Encode] for a Callback that is not usable: every rate is left out.
func Refuse(rates []quote.Rate, cause error) ([]byte, []quote.Problem) {
	return Encode(rates, Rules{}, func(*quote.Rate, carrierkit.Money) (struct{}, *quote.Problem) {
		return struct{}{}, Faultf("Price", "%v", cause)
	})
}

// slot is something that only so many rates may have.
type slot struct {
	text         string
	name, pickup bool
}

func codeSlot(r *quote.Rate) slot { return slot{text: r.Code, pickup: r.Pickup != nil} }
func nameSlot(r *quote.Rate) slot { return slot{text: strings.TrimSpace(r.Name), name: true} }

func (rules Rules) check(r *quote.Rate, sent map[slot]int) *quote.Problem {
	switch sameCode := sent[codeSlot(r)]; {
	case r.Pickup != nil && rules.PickupsPerCode == 0:
		return Faultf("Pickup", "this platform has no pickup points, and would show it as a delivery")
	case r.Pickup != nil && sameCode >= rules.PickupsPerCode:
		return Faultf("Code", "%d earlier pickup points have this code, which is the most allowed", sameCode)
	case r.Pickup == nil && sameCode > 0:
		return Faultf("Code", "an earlier rate has the same code")
	case rules.UniqueNames && sent[nameSlot(r)] > 0:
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
	switch m.Currency = currency; {
	case m.Amount.Sign() < 0:
		return Faultf(field, "%v is negative", *m)
	case m.Amount.Places() > carrierkit.CurrencyPlaces(currency):
		return Faultf(field, "%v is finer than the currency's minor unit; round it with Money.Round", *m)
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
