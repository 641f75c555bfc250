package workqueue

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/carrierkit/carrierkit/internal/stored"
)

const (
	// MaxRuns is how many of a group's keys a process works on at once.
	MaxRuns = 128
	// MaxTurns is how many of those have a turn. More would only queue at the group's own
	// limit, and there be refused for waiting too long.
	MaxTurns = 16
)

var (
	// ErrRunning is the failure of a key whose work outlasted its caller's patience.
	ErrRunning = errors.New("the work is slow, and goes on in the background")
	// ErrStopped is why work ended, or did not begin, on [Queue.Stop].
	ErrStopped = errors.New("the process is stopping, and the work is left for later")

	errCutShort = errors.New("the work panicked or ended its goroutine")
)

// attempt is this process's work on one key, for one caller and those who join it.
type attempt struct {
	Item
	ctx     context.Context
	cancel  context.CancelCauseFunc
	group   *activeGroup
	asked   bool
	unsaved int                 // the callers whose change is not on the due list; under Queue.mu
	job     atomic.Pointer[Job] // its latest run, once one has begun

	done    chan struct{}
	outcome Outcome
}

// activeGroup is a group with attempts under way. All but turns is under Queue.mu.
type activeGroup struct {
	turns    chan struct{}
	attempts map[*attempt]bool
	joinable map[string]*attempt // those that have not had a turn, by key
}

// Do runs a key on the caller's goroutine, or leaves it on the due list. Work that calls it
// for another key of its group must first call [Job.EndTurn], or all turns may wait for one more.
func (q *Queue) Do(ctx context.Context, item Item, cause Cause, work Work) Outcome {
	a, _, refusal := q.enter(ctx, item, cause, false)
	if a == nil {
		return q.refuse(ctx, item, cause, refusal)
	}
	q.perform(a, work)
	return a.outcome
}

// Try is [Queue.Do] for a caller that cannot wait. After patience it puts the key on the due list
// and returns, and the work goes on until ctx ends.
//
// Unless the cause is [Asked], it joins an earlier Try of the key that still waits for its turn.
// That call's context and Work then answer both.
func (q *Queue) Try(ctx context.Context, item Item, cause Cause, work Work, patience time.Duration) Outcome {
	a, joined, refusal := q.enter(ctx, item, cause, true)
	if a == nil {
		return q.refuse(ctx, item, cause, refusal)
	}
	var callerGone <-chan struct{}
	if joined {
		callerGone = ctx.Done() // which does not end the attempt
	} else {
		go q.perform(a, work)
	}
	timer := time.NewTimer(patience)
	defer timer.Stop()
	select {
	case <-a.done:
		return a.outcome
	case <-timer.C:
	case <-callerGone:
	}
	return Outcome{Err: ErrRunning, Unsaved: q.detach(ctx, a, cause), running: a}
}

// detach saves what a caller needs in order to leave an attempt that is under way.
func (q *Queue) detach(ctx context.Context, a *attempt, cause Cause) error {
	job := a.job.Load()
	if job != nil && cause != Due { // that run sees the caller's change, if it gets to its end
		if err := job.Pin(ctx); err != nil {
			return err
		}
		q.Wake(ctx, a.Group, stored.Now().Add(LeaseTime))
		return nil
	}
	err := q.leave(ctx, a.Item, cause)
	if err == nil && cause != Due {
		q.mu.Lock()
		defer q.mu.Unlock()
		a.unsaved--
	}
	return err
}

func (q *Queue) refuse(ctx context.Context, item Item, cause Cause, why error) Outcome {
	return Outcome{Err: why, Unsaved: q.leave(ctx, item, cause)}
}

// enter returns the attempt that will answer a caller. It returns none while the group is
// full, or with ErrStopped.
func (q *Queue) enter(ctx context.Context, item Item, cause Cause, mayJoin bool) (a *attempt, joined bool, _ error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.stops > 0 {
		return nil, false, ErrStopped
	}
	g := q.groups[item.Group]
	if g == nil {
		g = &activeGroup{turns: make(chan struct{}, MaxTurns), attempts: map[*attempt]bool{}, joinable: map[string]*attempt{}}
		q.groups[item.Group] = g
	}
	mayJoin = mayJoin && cause != Asked
	a = g.joinable[item.Key]
	joined = mayJoin && a != nil
	if !joined {
		if len(g.attempts) >= MaxRuns && cause != Asked {
			return nil, false, nil
		}
		a = &attempt{Item: item, group: g, asked: cause == Asked, done: make(chan struct{})}
		a.ctx, a.cancel = withRunTimeout(ctx)
		g.attempts[a] = true
	}
	if mayJoin {
		g.joinable[item.Key] = a
	}
	if cause != Due {
		a.unsaved++
	}
	return a, joined, nil
}

func withRunTimeout(ctx context.Context) (context.Context, context.CancelCauseFunc) {
	ctx, stopTimer := context.WithTimeout(ctx, RunTimeout)
	ctx, cancel := context.WithCancelCause(ctx)
	return ctx, func(cause error) {
		cancel(cause)
		stopTimer()
	}
}

func (q *Queue) perform(a *attempt, work Work) {
	defer q.exit(a)
	a.outcome = Outcome{Err: errCutShort, Unsaved: errCutShort}
	a.outcome = q.rounds(a.ctx, a, work)
}

func (q *Queue) exit(a *attempt) {
	defer a.cancel(nil) // after done, so that the end of ctx finds the outcome there
	q.mu.Lock()
	defer q.mu.Unlock()
	delete(a.group.attempts, a)
	if len(a.group.attempts) == 0 {
		delete(q.groups, a.Group)
	}
	close(a.done)
}

// awaitTurn waits for a turn or for ctx to end, and returns why the key is to be run by then.
// endTurn may be called more than once.
func (q *Queue) awaitTurn(ctx context.Context, a *attempt) (_ Cause, endTurn func()) {
	endTurn = func() {}
	if a.asked {
		return Asked, endTurn
	}
	select {
	case a.group.turns <- struct{}{}:
		endTurn = sync.OnceFunc(func() { <-a.group.turns })
	case <-ctx.Done():
	}

	q.mu.Lock()
	defer q.mu.Unlock()
	if a.group.joinable[a.Key] == a {
		delete(a.group.joinable, a.Key)
	}
	unsaved := a.unsaved
	a.unsaved = 0 // what a further round answers is on the due list
	if unsaved > 0 {
		return Changed, endTurn
	}
	return Due, endTurn
}

func (q *Queue) isFull(group string) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	g := q.groups[group]
	return g != nil && len(g.attempts) >= MaxRuns
}

// Stop ends the contexts of this process's work, and waits for it to return. Until resume is
// called, keys are only put on the due list. Work must not call it.
func (q *Queue) Stop() (resume func()) {
	var running []*attempt
	q.mu.Lock()
	q.stops++
	for _, g := range q.groups {
		for a := range g.attempts {
			running = append(running, a)
		}
	}
	q.mu.Unlock()

	for _, a := range running {
		a.cancel(ErrStopped)
	}
	for _, a := range running {
		<-a.done
	}
	return sync.OnceFunc(func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		q.stops--
	})
}
