package sim

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/quote"
)

// Checkout is a checkout being built, with the source of each shown rate. It is
// for one goroutine.
type Checkout[T any] struct {
	fake.Checkout
	sources []T
}

// Show offers a rate.
func (c *Checkout[T]) Show(rate fake.Rate, source T) {
	c.Shown, c.sources = append(c.Shown, rate), append(c.sources, source)
}

// Hide records why a rate, or with no code a whole carrier, is not offered.
func (c *Checkout[T]) Hide(code, name, reason string) {
	c.Hidden = append(c.Hidden, fake.Hidden{Code: code, Name: name, Reason: reason})
}

// Fail records that a carrier gave no usable answer.
func (c *Checkout[T]) Fail(carrier, reason string) {
	c.Backup = true
	c.Hide("", carrier, reason)
}

// Offer shows the rates in a carrier's answer, except those with which read notes
// a problem or that repeat a code. It reports whether there was a list of rates.
func (c *Checkout[T]) Offer(carrier string, source T, answer Answer, read func(Fields) fake.Rate, remedies Remedies) bool {
	if answer.Status != http.StatusOK {
		c.Fail(carrier, answer.Failure())
		c.NoteRefused(answer)
		return false
	}
	rates, err := Rates(answer.Body)
	if err != nil {
		c.Fail(carrier, "the answer cannot be read: "+err.Error())
		c.NoteUnreadable(err)
		return false
	}
	seen, named := map[string]bool{}, map[string]bool{}
	for _, f := range rates {
		rate := read(f)
		f.Check(!seen[rate.Code], "service_code", "is repeated")
		if c.Reject(rate, f, remedies) {
			continue
		}
		if named[rate.Name] {
			c.NoteNamesake(rate, "service_name", false)
		}
		seen[rate.Code], named[rate.Name], rate.Carrier = true, true, carrier
		c.Show(rate, source)
	}
	return true
}

// pick returns the shown rate with a code and, if one is given, a reference, or an error
// that says what was shown and hidden instead. Of several it takes the first whose
// source is preferred.
func (c *Checkout[T]) pick(code, reference string, preferred func(T) bool) (rate fake.Rate, source T, err error) {
	wanted := func(rate fake.Rate) bool {
		return rate.Code == code && (reference == "" || rate.Reference == reference)
	}
	for i, rate := range c.Shown {
		if wanted(rate) && preferred(c.sources[i]) {
			return rate, c.sources[i], nil
		}
	}
	if i := slices.IndexFunc(c.Shown, wanted); i >= 0 {
		return c.Shown[i], c.sources[i], nil
	}
	shown := Map(c.Shown, func(rate fake.Rate) string { return rate.Code })
	if slices.Contains(shown, code) {
		return rate, source, invalid("no rate with the code %q has the reference %q", code, reference)
	}
	var hidden strings.Builder
	for _, h := range c.Hidden {
		if h.Code == code || h.Code == "" {
			fmt.Fprintf(&hidden, "; %q is hidden: %s", h.Name, h.Reason)
		}
	}
	return rate, source, fmt.Errorf("the checkout shows no rate with the code %q, only %q%s", code, shown, hidden.String())
}

// Recall returns and records the answer that a cache holds for a request.
func (c *Checkout[T]) Recall(cache *Cache[Answer], key string, post Post) (Answer, bool) {
	answer, ok := cache.Get(key)
	if ok {
		c.Callbacks = append(c.Callbacks, post.Callback(answer, true))
	}
	return answer, ok
}

// Ask sends and records a rate request.
func (c *Checkout[T]) Ask(ctx context.Context, app http.Handler, post Post) Answer {
	answer := post.Send(ctx, app)
	c.Callbacks = append(c.Callbacks, post.Callback(answer, false))
	c.noteSlow(post, answer)
	return answer
}

// Stamp formats a time, or gives nil for the zero time.
func Stamp(t time.Time, layout string) any { return NullIf(t.IsZero(), t.Format(layout)) }

// Later returns the later of two times.
func Later(a, b time.Time) time.Time { return slices.MaxFunc([]time.Time{a, b}, time.Time.Compare) }

// Page returns the part of a list that a page covers. Pages count from 1.
func Page[T any](list []T, page, size int) []T {
	if page-1 > len(list)/size {
		return nil
	}
	return list[(page-1)*size : min(len(list), page*size)]
}

// Buy returns the rate that a buyer chooses by its code: one of the merchant's
// own, which has no source, or one that a checkout shows.
func Buy[T any](ctx context.Context, cart Cart, opts fake.OrderOptions, checkout func(context.Context, Cart) (*Checkout[T], error), preferred func(T) bool) (rate fake.Rate, source T, err error) {
	if rate, own := ownRate(opts.Code, cart.Currency); own {
		rate.Reference = opts.Reference
		return rate, source, cmp.Or(ctx.Err(), checkPrepaid(opts.Prepaid, cart, rate))
	}
	result, err := checkout(ctx, cart)
	if err != nil {
		return rate, source, err
	}
	rate, source, err = result.pick(opts.Code, opts.Reference, preferred)
	return rate, source, cmp.Or(err, checkPrepaid(opts.Prepaid, cart, rate))
}

// CheckOut checks a test's cart and runs a platform's checkout on it.
// Errors begin with the name of the fake.
func CheckOut[T any](ctx context.Context, name string, req quote.Request, currency string, checkout func(context.Context, Cart) (*Checkout[T], error)) (*fake.Checkout, error) {
	cart, err := NewCart(req, currency)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	result, err := checkout(ctx, cart)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return &result.Checkout, nil
}
