package callback

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/carrierkit/carrierkit/quote"
)

// guard runs a Quoter that may panic, hang or ignore its context.
type guard struct {
	quoter quote.Quoter
	limit  int

	mu       sync.Mutex
	inFlight int
	byShop   map[string]int // of those that have a call in flight
}

// shareOfFree is how many calls a shop may have in flight for each place that is
// free. One busy shop thus takes three quarters at most, the next one three quarters
// of what is left, and so on.
const shareOfFree = 3

func (g *guard) enter(shop string) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	switch own, free := g.byShop[shop], g.limit-g.inFlight; {
	case free == 0:
		return fmt.Errorf("%d calls of the Quoter are still running, which is the limit; make it quicker, or raise Options.MaxInFlight", g.limit)
	case shop != "" && own/shareOfFree >= free: // calls that name no shop may be anyone's
		return fmt.Errorf("%d calls of the Quoter are still running for this shop, which is its share of Options.MaxInFlight (%d)", own, g.limit)
	}
	g.inFlight++
	g.byShop[shop]++
	return nil
}

func (g *guard) leave(shop string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.inFlight--
	if own := g.byShop[shop]; own > 1 {
		g.byShop[shop] = own - 1
	} else {
		delete(g.byShop, shop)
	}
}

// run is one call of the Quoter, which may outlive its callback.
type run struct {
	done  chan struct{}
	rates []quote.Rate
	err   error

	mu       sync.Mutex
	problems []quote.Problem
}

func (r *run) addProblem(p quote.Problem) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.problems = append(r.problems, p)
}

func (r *run) problemsSoFar() []quote.Problem {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.problems)
}

// panicError keeps the stack out of the error's text but in reach of the log.
type panicError struct {
	value any
	stack []byte
}

func (p *panicError) Error() string { return fmt.Sprintf("the Quoter panicked: %v", p.value) }

var errGoexit = errors.New("the Quoter's goroutine exited")

// quote returns when the Quoter does or when ctx ends, whichever is first.
func (g *guard) quote(ctx context.Context, req *quote.Request) ([]quote.Rate, []quote.Problem, error) {
	if err := ctx.Err(); err != nil {
		return nil, nil, fmt.Errorf("no time was left to quote: %w", err)
	}
	shop := req.Shop // the Quoter may change req
	if err := g.enter(shop); err != nil {
		return nil, nil, err
	}
	r := &run{done: make(chan struct{}), err: errGoexit}
	go func() {
		defer func() {
			if v := recover(); v != nil {
				r.err = &panicError{v, debug.Stack()}
			}
			g.leave(shop)
			close(r.done)
		}()
		r.rates, r.err = g.quoter.Quote(quote.WithProblems(ctx, r.addProblem), req)
		if r.err != nil {
			// A nil pointer in an error panics when it is used. Here that is caught.
			_, _ = r.err.Error(), errors.Is(r.err, quote.ErrUseBackup)
		}
	}()
	select {
	case <-r.done:
		return r.rates, r.problemsSoFar(), r.err
	case <-ctx.Done():
		return nil, r.problemsSoFar(), fmt.Errorf("the Quoter did not answer within the budget: %w", ctx.Err())
	}
}
