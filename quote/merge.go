package quote

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync/atomic"
	"time"
)

// mergeMargin is the most that Merge stops short of the deadline, so that its
// rates are in time to be sent.
const mergeMargin = 50 * time.Millisecond

// Merge returns a Quoter that asks all of quoters at once, and returns their
// rates in the order of the arguments when all have answered, or those that have
// arrived just before the context's deadline. Each gets a copy of the request,
// which shares only Raw and Details.
//
// One that fails, panics or is late becomes a [Problem] in the callback's
// [Report]. So does one with 1,024 late calls still running, which is then asked
// only for the shops that have fewer than 8 of them, or not at all if it hangs for a
// great many shops. If there are failures and no rates, Merge returns the failures as
// its error, because "cannot ship" would not be known to be true.
func Merge(quoters ...Quoter) Quoter {
	m := make(merged, len(quoters))
	for i, q := range quoters {
		m[i].quoter = q
	}
	return m
}

type merged []member

type member struct {
	quoter  Quoter
	overdue overdue
}

type answer struct {
	rates []Rate
	err   error
}

func (m merged) Quote(ctx context.Context, req *Request) ([]Rate, error) {
	if deadline, ok := ctx.Deadline(); ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, deadline.Add(-min(mergeMargin, time.Until(deadline)/10)))
		defer cancel()
	}
	waits := make([]func() answer, len(m))
	for i := range m {
		waits[i] = m[i].start(ctx, clone(req))
	}
	var (
		rates  []Rate
		faults []error
		backup bool
	)
	for i, wait := range waits {
		switch a := wait(); {
		case a.err == nil:
			rates = append(rates, a.rates...)
		case errors.Is(a.err, ErrUseBackup):
			backup = true
		default:
			faults = append(faults, fmt.Errorf("merged quoter %d: %w", i, a.err))
			reportProblem(ctx, Problem{Index: i, Reason: a.err.Error(), Err: a.err})
		}
	}
	switch {
	case len(rates) > 0:
		return rates, nil
	case backup && len(faults) == 0:
		return nil, ErrUseBackup
	}
	return nil, errors.Join(faults...)
}

// start asks the member and returns a function that waits for its answer.
func (m *member) start(ctx context.Context, req *Request) (wait func() answer) {
	var shop string
	if req != nil {
		shop = req.Shop
	}
	if !m.overdue.admits(shop) {
		return func() answer {
			return answer{err: fmt.Errorf("not asked, because %d late calls are still running; make the Quoter return when its context ends", maxOverdue)}
		}
	}
	var settled atomic.Bool // by the answer or the deadline, whichever is first
	done := make(chan answer, 1)
	go func() {
		var a answer
		defer func() {
			if v := recover(); v != nil {
				a.err = fmt.Errorf("panic: %v", v)
			}
			if settled.Swap(true) {
				m.overdue.add(shop, -1)
			}
			done <- a
		}()
		a.err = errors.New("its goroutine exited") // stays only after runtime.Goexit
		a.rates, a.err = m.quoter.Quote(ctx, req)
		if a.err != nil {
			// A nil pointer in an error panics when it is used. Here that is caught.
			_, _ = a.err.Error(), errors.Is(a.err, ErrUseBackup)
		}
	}()
	return func() answer {
		select {
		case a := <-done:
			return a
		case <-ctx.Done():
		}
		if settled.Swap(true) {
			return <-done
		}
		m.overdue.add(shop, 1)
		return answer{err: fmt.Errorf("no answer in time: %w", ctx.Err())}
	}
}

// clone lets a Quoter sort or edit its items while the others read theirs.
func clone(req *Request) *Request {
	if req == nil {
		return nil
	}
	c := *req
	c.Items = slices.Clone(req.Items)
	for i := range c.Items {
		item := &c.Items[i]
		item.Properties, item.Metafields = maps.Clone(item.Properties), slices.Clone(item.Metafields)
	}
	c.Origin.Coordinates, c.Destination.Coordinates = copyOf(c.Origin.Coordinates), copyOf(c.Destination.Coordinates)
	if c.Customer = copyOf(c.Customer); c.Customer != nil {
		c.Customer.Tags, c.Customer.Metafields = slices.Clone(c.Customer.Tags), slices.Clone(c.Customer.Metafields)
	}
	return &c
}

func copyOf[T any](p *T) *T {
	if p == nil {
		return nil
	}
	return new(*p)
}

type problemsKey struct{}

// WithProblems returns a context under which [Merge] tells report of each
// Quoter that failed. A callback's handler does this for you. Without it, Merge
// logs them to [slog.Default].
func WithProblems(ctx context.Context, report func(Problem)) context.Context {
	return context.WithValue(ctx, problemsKey{}, report)
}

func reportProblem(ctx context.Context, p Problem) {
	if report, _ := ctx.Value(problemsKey{}).(func(Problem)); report != nil {
		report(p)
		return
	}
	slog.WarnContext(ctx, "carrierkit: a merged quoter failed", "index", p.Index, "error", p.Reason)
}
