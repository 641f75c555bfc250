package workqueue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit/internal/stored"
)

const (
	// keysAtOnce is how many of a group's keys a pass works on together.
	keysAtOnce = 8
	// passPatience is how long one key may keep its place in a pass.
	passPatience = time.Minute
)

// ErrNoTime is the failure of a key that a [Pass] only put on the due list.
var ErrNoTime = errors.New("the context leaves no time for all of the work, and the next pass goes on with it")

// Pass runs a group's due keys, and those that the caller knows to have changed. If its
// context has a deadline, it starts no key after half of that time and only notes the rest: a
// pass that never ended would start at the same key each time. One goroutine uses it.
type Pass struct {
	queue    *Queue
	ctx      context.Context
	starting context.Context
	cancel   context.CancelFunc
	group    string
	work     Work
	workers  *Pool
	started  map[string]bool
	watched  map[string]string // the stamps of the keys whose time has not come

	mu             sync.Mutex
	first, unsaved error
	failures       int
	running        []*attempt
}

// NewPass begins a pass. The caller must call [Pass.Wait].
func (q *Queue) NewPass(ctx context.Context, group string, work Work) *Pass {
	p := &Pass{queue: q, ctx: ctx, group: group, work: work, workers: NewPool(keysAtOnce), started: map[string]bool{}, watched: map[string]string{}}
	p.starting, p.cancel = ctx, func() {}
	if deadline, ok := ctx.Deadline(); ok {
		p.starting, p.cancel = context.WithTimeout(ctx, time.Until(deadline)/2)
	}
	return p
}

// AddDue starts the keys that are due, however long their backoff. The earliest go first, so
// that slow keys cannot use up the time of every pass. Its error is the list's.
func (p *Pass) AddDue() (failed error) {
	var keys []Listed
	for due, err := range p.queue.Entries(p.ctx, p.group) {
		switch {
		case err != nil:
			failed = cmp.Or(failed, err)
		case due.Watched && due.Next.After(time.Now()):
			p.watched[due.Key] = due.Stamp
		default:
			keys = append(keys, due)
		}
	}
	slices.SortStableFunc(keys, func(a, b Listed) int { return a.Next.Compare(b.Next) })
	for _, due := range keys {
		if p.start(due.Key) {
			p.started[due.Key] = true
		} else {
			p.note(Outcome{Err: ErrNoTime})
		}
	}
	return failed
}

// Has reports whether [Pass.AddDue] started a key. That run sees all that changed before the pass.
func (p *Pass) Has(key string) bool { return p.started[key] }

// Add starts a key that has changed.
func (p *Pass) Add(key string) {
	if !p.start(key) {
		p.note(Outcome{Err: ErrNoTime, Unsaved: p.queue.Enqueue(p.ctx, Item{p.group, key})})
	}
}

// Unwatch takes a key off the list that [Pass.AddDue] found waiting for [Later], unless anything
// has happened to it since. If that fails, the key is run once more.
func (p *Pass) Unwatch(key string) {
	stamp, ok := p.watched[key]
	if ok {
		_ = p.queue.due(p.group).update(p.ctx, key, func(e *Entry) bool { return e.Exists() && e.Stamp != stamp })
	}
}

func (p *Pass) start(key string) bool {
	return p.workers.Run(p.starting, func() {
		p.note(p.queue.Try(p.ctx, Item{p.group, key}, Changed, p.work, passPatience))
	})
}

func (p *Pass) note(outcome Outcome) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.unsaved = cmp.Or(p.unsaved, outcome.Unsaved)
	if outcome.running != nil {
		p.running = append(p.running, outcome.running)
	} else if outcome.Err != nil {
		p.first = cmp.Or(p.first, outcome.Err)
		p.failures++
	}
}

// Wait returns nil once each key that was added is done or on the due list.
func (p *Pass) Wait() error {
	p.workers.Wait()
	p.cancel()
	return p.unsaved
}

// Err says which keys failed, after [Pass.Wait]. If patient, it first waits for the work that
// goes on in the background, until that or its context ends.
func (p *Pass) Err(patient bool) error {
	running := p.running
	p.running = nil
	for _, a := range running {
		if patient {
			select {
			case <-a.ctx.Done():
			case <-p.ctx.Done(): // the pass may have joined another caller's attempt
			}
		}
		select {
		case <-a.done:
			p.note(a.outcome)
		default:
			p.note(Outcome{Err: ErrRunning})
		}
	}
	if p.failures > 1 {
		return fmt.Errorf("%d are still due; the first: %w", p.failures, p.first)
	}
	return p.first
}

// RetryDue runs those of a group's keys whose time has come, and wakes the group for the next.
func (q *Queue) RetryDue(ctx context.Context, group string, work Work) {
	workers := NewPool(keysAtOnce)
	defer workers.Wait()
	var next time.Time
	wakeBy := func(at time.Time) {
		if next.IsZero() || at.Before(next) {
			next = at
		}
	}
	for due, err := range q.Entries(ctx, group) {
		if q.isFull(group) {
			wakeBy(stored.Now().Add(FirstRetry))
			break
		}
		switch {
		case err != nil:
			wakeBy(stored.Now().Add(PollEvery))
		case !due.isPrompt(q.cfg.PassEvery):
		case due.Next.After(time.Now()):
			wakeBy(due.Next)
		default:
			workers.Run(ctx, func() { q.retry(ctx, Item{group, due.Key}, work) })
		}
	}
	if ctx.Err() != nil {
		wakeBy(stored.Now()) // for another replica
	}
	if !next.IsZero() {
		q.Wake(ctx, group, next)
	}
}

func (q *Queue) retry(ctx context.Context, item Item, work Work) {
	outcome := q.Try(ctx, item, Due, work, passPatience)
	if outcome.Unsaved != nil { // its entry is as it was, and nothing may have woken the group
		q.Wake(ctx, item.Group, stored.Now().Add(PollEvery))
	}
}
