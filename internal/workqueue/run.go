package workqueue

import (
	"context"
	"errors"
	"time"

	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/stored"
)

// maxRounds bounds how often one call goes back to a key that keeps changing.
const maxRounds = 3

// Work does what a key needs. Its context ends after [RunTimeout], when the lease is lost, and
// on [Queue.Stop]. It must not panic.
type Work func(context.Context, *Job) Result

// Job is one run of a key, under its lease.
type Job struct {
	Item
	// Before is the key's entry as the run began, or the zero Entry.
	Before Entry

	queue   *Queue
	pinned  bool
	endTurn func()
}

// Pin makes sure that the key is run again if the process dies from now on.
func (j *Job) Pin(ctx context.Context) error {
	if j.pinned {
		return nil
	}
	err := j.queue.pin(ctx, j.Item)
	j.pinned = err == nil
	return err
}

// EndTurn lets another of the group's keys begin. Call it once the run is done with what the
// group's keys compete for.
func (j *Job) EndTurn() { j.endTurn() }

// Cause is why a key is run.
type Cause int

// The causes of a run.
const (
	// Due is a key that was seen on the due list. It is left alone if another run has seen to it.
	Due Cause = iota
	// Changed is a key of which something has changed that a run under way may have missed.
	Changed
	// Asked is Changed for a caller that needs its own Work to run. It waits for the lease,
	// and for no turn.
	Asked
)

// Outcome is how a call ended.
type Outcome struct {
	// Err is why the key's run failed. It is no failure to leave a key to another run.
	Err error
	// Unsaved says that the key is neither done nor on the due list, so the caller must ask again.
	Unsaved error

	running *attempt // if the work goes on in the background
}

// rounds runs a key until no change has come during its run.
func (q *Queue) rounds(ctx context.Context, a *attempt, work Work) (outcome Outcome) {
	for range maxRounds {
		var changed bool
		outcome, changed = q.round(ctx, a, work)
		if !changed || outcome.Err != nil {
			break
		}
	}
	return outcome
}

// round is a key's whole path: turn, lease, work, reschedule.
func (q *Queue) round(ctx context.Context, a *attempt, work Work) (_ Outcome, changed bool) {
	cause, endTurn := q.awaitTurn(ctx, a)
	defer endTurn()
	held, outcome := q.lock(ctx, a.Item, cause)
	if held == nil {
		return outcome, false
	}
	a.locked.Store(true)

	before, err := q.Lookup(context.WithoutCancel(ctx), a.Item)
	if err == nil && cause == Due && isSeenTo(before) {
		_ = held.Release(ctx) // failing that, it lapses
		q.wakeFor(ctx, a.Group, before)
		return Outcome{}, false
	}
	result := Failed(err)
	if err == nil {
		result = guarded(ctx, held, work, &Job{Item: a.Item, Before: before, queue: q, endTurn: endTurn})
	}
	_ = held.Release(ctx) // failing that, it lapses
	return q.reschedule(ctx, a.Item, before.Stamp, result)
}

// isSeenTo reports whether a key that was due has been run since.
func isSeenTo(e Entry) bool {
	return !e.Exists() || e.Watched || time.Until(e.Next) > FirstRetry
}

// lock returns a key's lease, or nil once the key is left on the due list.
func (q *Queue) lock(ctx context.Context, item Item, cause Cause) (*lease.Lease, Outcome) {
	if cause == Asked {
		held, err := lease.Acquire(ctx, q.cfg.Store, q.leaseKey(item), LeaseTime)
		if err != nil {
			return nil, Outcome{Err: err, Unsaved: q.Enqueue(ctx, item)}
		}
		return held, Outcome{}
	}
	held, _, _ := lease.TryAcquire(ctx, q.cfg.Store, q.leaseKey(item), LeaseTime)
	if held != nil {
		return held, Outcome{}
	}
	if err := q.leave(ctx, item, cause); err != nil {
		return nil, Outcome{Err: err, Unsaved: err}
	}
	if cause == Changed {
		held, _, _ = lease.TryAcquire(ctx, q.cfg.Store, q.leaseKey(item), LeaseTime)
	}
	if held == nil {
		return nil, Outcome{Err: context.Cause(ctx)}
	}
	return held, Outcome{}
}

// leave leaves a key to some other run.
func (q *Queue) leave(ctx context.Context, item Item, cause Cause) error {
	if cause != Due {
		return q.Enqueue(ctx, item)
	}
	q.Wake(ctx, item.Group, stored.Now().Add(LeaseTime))
	return nil
}

func guarded(ctx context.Context, held *lease.Lease, work Work, job *Job) Result {
	ctx, stop := held.Guard(ctx)
	defer stop()
	result := work(ctx, job)
	if cause := context.Cause(ctx); errors.Is(cause, lease.ErrLost) && result.Again != Soon {
		return Failed(cause)
	}
	return result
}

// reschedule saves when a key is run next. stamp is its entry's from before the run.
func (q *Queue) reschedule(ctx context.Context, item Item, stamp string, result Result) (outcome Outcome, changed bool) {
	var after Entry
	outcome.Unsaved = q.due(item.Group).update(ctx, item.Key, func(e *Entry) bool {
		now := stored.Now()
		changed = e.Stamp != stamp
		e.reschedule(result, now, q.cfg.PassEvery)
		if changed {
			e.markChanged(now.Add(FirstRetry))
		}
		after = *e
		return changed || result.Again != Never
	})
	if changed || result.Again == Soon {
		q.wakeFor(ctx, item.Group, after)
	}
	if !result.Expected {
		outcome.Err = result.Err
	}
	return outcome, changed
}
