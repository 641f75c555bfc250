package callback

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/carrierkit/carrierkit/quote"
)

// guard runs a Quoter that may panic, hang or ignore its context.
type guard struct {
	quoter   quote.Quoter
	limit    int64
	inFlight atomic.Int64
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
	if g.inFlight.Add(1) > g.limit {
		g.inFlight.Add(-1)
		return nil, nil, fmt.Errorf("%d quotes are in flight, which is Options.MaxInFlight", g.limit)
	}
	r := &run{done: make(chan struct{}), err: errGoexit}
	go func() {
		defer func() {
			if v := recover(); v != nil {
				r.err = &panicError{v, debug.Stack()}
			}
			g.inFlight.Add(-1)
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
