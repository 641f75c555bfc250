package verify

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/carrierkit/carrierkit"
)

// Status is what became of an assumption.
type Status string

// The statuses of a check.
const (
	Held    Status = "held"
	Broken  Status = "broken"
	NotSeen Status = "not seen" // there is no evidence, or it can be read in two ways
)

// Check is the verdict on one assumption.
type Check struct {
	ID     string `json:"id"`
	Status Status `json:"status"`
	Detail string `json:"detail"`
	Remedy string `json:"remedy"` // only if it is broken
}

// Unreadable describes a rate request without any of its values.
type Unreadable struct {
	Members []string `json:"members"` // such as "rate.items[].grams: number"
}

// Report is the result of a run. It has no secret, token or buyer's detail.
type Report struct {
	Platform   carrierkit.Platform `json:"platform"`
	Shipped    bool                `json:"shipped"`
	Checks     []Check             `json:"checks"`
	Unreadable []Unreadable        `json:"unreadable"`
	LeftBehind []string            `json:"left_behind"`
}

func newReport(platform carrierkit.Platform) *Report {
	r := &Report{Platform: platform, Unreadable: []Unreadable{}, LeftBehind: []string{}}
	add := func(why string, ids ...string) {
		for _, id := range ids {
			r.Checks = append(r.Checks, Check{ID: id, Status: NotSeen, Detail: why})
		}
	}
	add("the app was not installed", "install")
	add("no rate request for the test product came", "signature", "members", "price_unit", "weight_unit", "per_unit")
	add("no test order was found", "charged", "webhooks", "owner")
	add("no test order was booked", "lines", "ship")
	add("nothing was shipped", "track")
	return r
}

// OK reports whether the order was shipped and nothing was broken.
func (r *Report) OK() bool {
	return r.Shipped && !slices.ContainsFunc(r.Checks, func(c Check) bool { return c.Status == Broken })
}

func (r *Report) set(id string, c Check) {
	c.ID = id
	r.Checks[slices.IndexFunc(r.Checks, func(c Check) bool { return c.ID == id })] = c
}

func (r *Report) clean(clean func(string) string) {
	for i, c := range r.Checks {
		r.Checks[i].Detail = clean(c.Detail)
		r.Checks[i].Remedy = clean(c.Remedy)
	}
	lists := [][]string{r.LeftBehind}
	for _, request := range r.Unreadable {
		lists = append(lists, request.Members)
	}
	for _, list := range lists {
		for i, text := range list {
			list[i] = clean(text)
		}
	}
}

func held(format string, args ...any) Check {
	return Check{Status: Held, Detail: fmt.Sprintf(format, args...)}
}

func notSeen(format string, args ...any) Check {
	return Check{Status: NotSeen, Detail: fmt.Sprintf(format, args...)}
}

func broken(remedy, format string, args ...any) Check {
	return Check{Status: Broken, Detail: fmt.Sprintf(format, args...), Remedy: remedy}
}

// describe says how a call failed without the platform's own words, which may repeat a buyer's
// details or a token.
func describe(err error) string {
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return "it was cut short"
	}
	e, ok := errors.AsType[*carrierkit.Error](err)
	if !ok {
		return "the call failed"
	}
	text := e.Op + " failed"
	if e.Status != 0 {
		text += fmt.Sprintf(" with status %d", e.Status)
	}
	if e.Kind != nil {
		text += fmt.Sprintf(" (%v)", e.Kind)
	}
	if e.Hint != "" {
		text += "; " + e.Hint
	}
	return text
}
