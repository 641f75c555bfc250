package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"
	"unicode/utf16"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
)

const caveat = "These verdicts come from a fake shop, which guesses where the platform's documentation is silent. No live shop was asked."

// The text is for a person, so it shortens a huge answer. The JSON has all of it.
const (
	maxRows      = 20 // for each cart
	maxFindings  = 40
	maxCellRunes = 300
	maxLineRunes = 1000
)

// What a check found out about signatures.
const (
	signatureChecked  = "checked"
	signatureIgnored  = "ignored"
	signatureNone     = "none"
	signatureUntested = "untested"
)

var signatureLines = map[string]string{
	signatureChecked:  "A request with a wrong signature, or with none, gets no rates.",
	signatureNone:     "This platform signs nothing, so only a token in the URL can keep others out.",
	signatureUntested: "A wrong signature was not tried, since the right one got no rates.",
}

// report is a check's result. Its JSON form is what CI reads.
type report struct {
	OK        bool                `json:"ok"`
	Platform  carrierkit.Platform `json:"platform"`
	Shop      string              `json:"shop"`
	Error     string              `json:"error,omitempty"` // why there is no verdict
	Carts     []cartReport        `json:"carts"`
	Skipped   int                 `json:"skipped,omitempty"`
	Options   []string            `json:"options,omitempty"`
	Signature string              `json:"signature"`
	Faults    []*finding          `json:"faults"`
	Warnings  []*finding          `json:"warnings"`
	Note      string              `json:"note"`

	secret secrets
	found  map[fake.Problem]*finding
}

type cartReport struct {
	Name   string       `json:"name"`
	Shown  []shownRate  `json:"shown"`
	Hidden []hiddenRate `json:"hidden"`
	Backup bool         `json:"backup"`
	Calls  []callReport `json:"calls"`
}

type shownRate struct {
	Code  string           `json:"code"`
	Name  string           `json:"name"`
	Price carrierkit.Money `json:"price"`
}

type hiddenRate struct {
	Code   string `json:"code"`
	Name   string `json:"name"`
	Reason string `json:"reason"`
}

type callReport struct {
	Status  int   `json:"status"`
	TookMS  int64 `json:"took_ms"`
	LimitMS int64 `json:"limit_ms"`
}

// finding is one problem, with every cart that had it. Its reason is the first cart's.
type finding struct {
	Field  string   `json:"field"`
	Code   string   `json:"code,omitempty"`
	Reason string   `json:"reason"`
	Remedy string   `json:"remedy"`
	Carts  []string `json:"carts"`
}

func newReport(p platform, shop string, s secrets) *report {
	return &report{
		Platform: p.Name, Shop: shop, Signature: signatureUntested, Note: caveat,
		Carts: []cartReport{}, Faults: []*finding{}, Warnings: []*finding{},
		secret: s, found: map[fake.Problem]*finding{},
	}
}

func (r *report) add(name string, result *fake.Checkout) {
	hide := r.secret.hide
	cart := cartReport{Name: name, Backup: result.Backup, Shown: []shownRate{}, Hidden: []hiddenRate{}, Calls: []callReport{}}
	for _, rate := range result.Shown {
		cart.Shown = append(cart.Shown, shownRate{hide(rate.Code), hide(rate.Name), rate.Price})
	}
	for _, h := range result.Hidden {
		cart.Hidden = append(cart.Hidden, hiddenRate{hide(h.Code), hide(h.Name), hide(h.Reason)})
	}
	for _, call := range result.Callbacks {
		cart.Calls = append(cart.Calls, callReport{call.Status, call.Duration.Milliseconds(), call.Limit.Milliseconds()})
	}
	r.Carts = append(r.Carts, cart)
	for _, p := range result.Problems {
		r.note(name, p)
	}
}

func (r *report) note(cart string, p fake.Problem) {
	kind := p
	kind.Reason = ""
	f := r.found[kind]
	if f == nil {
		f = &finding{Field: p.Field, Code: r.secret.hide(p.Code), Reason: r.secret.hide(p.Reason), Remedy: p.Remedy, Carts: []string{}}
		r.found[kind] = f
		if p.Warning {
			r.Warnings = append(r.Warnings, f)
		} else {
			r.Faults = append(r.Faults, f)
		}
	}
	if cart != "" && !slices.Contains(f.Carts, cart) {
		f.Carts = append(f.Carts, cart)
	}
}

// noRates makes it a fault that no cart got a rate, unless a fault explains that.
func (r *report) noRates(optionsGuessed bool) {
	// An app may mean to decline some carts, but not all.
	if i := slices.IndexFunc(r.Warnings, func(f *finding) bool { return f.Field == "status" }); i >= 0 && len(r.Faults) == 0 {
		r.Faults = append(r.Faults, r.Warnings[i])
		r.Warnings = slices.Delete(r.Warnings, i, i+1)
	}
	if len(r.Faults) == 0 {
		r.note("", fake.Problem{
			Field: "rates", Reason: "no cart got a rate",
			Remedy: "Send a cart that you do ship, with -country, -postal-code, -currency, -shop or -cart.",
		})
	}
	if optionsGuessed && len(r.Options) == 0 {
		r.Faults[0].Remedy += " If the app needs the carrier's options in the request, name them with -codes."
	}
}

func writeJSON[Report any](w io.Writer, r Report) error {
	var encoded, safe strings.Builder
	encoder := json.NewEncoder(&encoded)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(r); err != nil {
		return err
	}
	// JSON may hold as they are many characters that a terminal obeys, such as U+009B.
	for _, c := range encoded.String() {
		if c == '\n' || unicode.IsGraphic(c) {
			safe.WriteRune(c)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, c) {
			_, _ = fmt.Fprintf(&safe, `\u%04x`, unit)
		}
	}
	_, err := io.WriteString(w, safe.String())
	return err
}

func (r *report) writeText(w io.Writer) error {
	var table, text strings.Builder
	columns := tabwriter.NewWriter(&table, 0, 0, 3, ' ', 0)
	_, _ = fmt.Fprintln(columns, "CART\tTIME / LIMIT\tTHE BUYER SEES\tHIDDEN, AND WHY")
	for _, cart := range r.Carts {
		for _, row := range cart.rows() {
			_, _ = fmt.Fprintln(columns, strings.Join(row[:], "\t"))
		}
	}
	_ = columns.Flush()
	for line := range strings.Lines(table.String()) {
		text.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	say := func(format string, args ...any) {
		text.WriteString(clip(fmt.Sprintf(format, args...), maxLineRunes) + "\n")
	}
	if r.Skipped > 0 {
		say("After %d timeouts, the other %s not sent.", maxTimeouts, count(r.Skipped, "cart was", "carts were"))
	}
	for i, f := range slices.Concat(r.Faults, r.Warnings) {
		if i == maxFindings {
			say("")
			say("There are %d more, which -json lists.", len(r.Faults)+len(r.Warnings)-i)
			break
		}
		kind, where := "FAULT", f.Field
		if i >= len(r.Faults) {
			kind = "WARNING"
		}
		if f.Code != "" {
			where += " of the rate " + clip(f.Code, maxCellRunes)
		}
		say("")
		say("%s in %s: %s", kind, where, plain(f.Reason))
		say("  Remedy: %s", f.Remedy)
		if len(f.Carts) > 1 && len(f.Carts) == len(r.Carts) {
			say("  Carts:  all")
		} else if len(f.Carts) > 0 {
			say("  Carts:  %s", strings.Join(f.Carts, ", "))
		}
	}
	say("")
	if len(r.Options) > 0 {
		say("A rate shows only if your app has registered its code as an option. This check assumed: %s.", strings.Join(r.Options, ", "))
	}
	if line := signatureLines[r.Signature]; line != "" {
		say("%s", line)
	}
	say("%s", r.Note)
	if r.OK {
		say("OK: a buyer would see the rates.")
	} else {
		say("FAILED: %s.", count(len(r.Faults), "fault", "faults"))
	}
	_, err := io.WriteString(w, text.String())
	return err
}

// rows returns the cart's lines of the table.
func (c cartReport) rows() [][4]string {
	rows := make([][4]string, max(1, len(c.Shown), len(c.Hidden)))
	rows[0] = [4]string{printable(c.Name), "not asked", "no rates (cannot ship)", ""}
	if len(c.Calls) > 0 {
		slowest := slices.MaxFunc(c.Calls, func(a, b callReport) int { return cmp.Compare(a.TookMS, b.TookMS) })
		rows[0][1] = fmt.Sprintf("%d ms / %v", slowest.TookMS, time.Duration(c.Calls[0].LimitMS)*time.Millisecond)
	}
	if c.Backup {
		rows[0][2] = "only the shop's own rates"
	} else if len(c.Hidden) > 0 {
		rows[0][2] = "no rates"
	}
	for i, rate := range c.Shown {
		rows[i][2] = clip(rate.Name, maxCellRunes) + ", " + rate.Price.String()
	}
	for i, h := range c.Hidden {
		name := cmp.Or(h.Name, h.Code, "a rate")
		if name == checkedCarrier {
			name = "all"
		}
		rows[i][3] = clip(name, maxCellRunes) + ": " + clip(plain(h.Reason), maxCellRunes)
	}
	if more := len(rows) - maxRows; more > 0 {
		rows = append(rows[:maxRows], [4]string{2: "and " + count(more, "more row", "more rows")})
	}
	return rows
}

func count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return strconv.Itoa(n) + " " + many
}

// clip returns the start of a text, fit to print.
func clip(text string, runes int) string {
	start := fmt.Sprintf("%.*s", runes, text)
	if len(start) < len(text) {
		start += "…"
	}
	return printable(start)
}

// printable escapes what would move a terminal's cursor or break a line.
func printable(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return b.String()
}
