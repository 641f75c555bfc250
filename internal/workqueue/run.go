package workqueue

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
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
	// IsAsked says that the run's cause is [Asked].
	IsAsked bool

	queue    *Queue
	pinStamp string // tells the run's own pin from a change
	pinned   atomic.Bool
	endTurn  func()
}

// Pin makes sure that the key is run again if the process dies from now on.
func (j *Job) Pin(ctx context.Context) error {
	if j.pinned.Load() {
		return nil
	}
	err := j.queue.due(j.Group).update(ctx, j.Key, func(e *Entry) bool {
		changed := j.missed(*e)
		e.markChanged(stored.Now().Add(LeaseTime))
		if !changed {
			e.Stamp = j.pinStamp
		}
		return true
	})
	if err == nil {
		j.pinned.Store(true)
	}
	return err
}

// missed reports whether anything but the run itself has written the key's entry since it began.
func (j *Job) missed(e Entry) bool { return e.Stamp != j.Before.Stamp && e.Stamp != j.pinStamp }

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
	// and for no turn. Like any Work, it runs again if a change comes meanwhile.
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
		if !changed || outcome.Err != nil || outcome.Unsaved != nil {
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
	release := func() { _ = held.Release(ctx) } // failing that, it lapses
	defer release()

	before, err := q.Lookup(context.WithoutCancel(ctx), a.Item)
	if err == nil && cause == Due && isSeenTo(before) {
		release()
		q.wakeFor(ctx, a.Group, before)
		return Outcome{}, false
	}
	job := &Job{Item: a.Item, Before: before, IsAsked: cause == Asked, queue: q, pinStamp: newStamp(), endTurn: endTurn}
	result := Failed(err)
	if err == nil {
		a.job.Store(job)
		result = guarded(ctx, held, work, job)
	}
	release() // before the stamp is looked at
	return q.reschedule(ctx, job, result)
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
			return nil, Outcome{Err: cmp.Or(context.Cause(ctx), err), Unsaved: q.Enqueue(ctx, item)}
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
	if isLost(held) {
		result.Again = Soon
		result.Err = cmp.Or(result.Err, lease.ErrLost)
	}
	return result
}

// isLost does not ask the run's context, which may have ended earlier for another cause.
func isLost(held *lease.Lease) bool {
	ctx, stop := held.Guard(context.Background())
	defer stop()
	return errors.Is(context.Cause(ctx), lease.ErrLost)
}

// reschedule saves when a key is run next, and reports whether a change came during its run.
func (q *Queue) reschedule(ctx context.Context, job *Job, result Result) (outcome Outcome, changed bool) {
	var after Entry
	var isIndexed bool
	due := q.due(job.Group)
	stays, err := due.updatePage(ctx, job.Key, func(e *Entry) bool {
		now := stored.Now()
		changed = job.missed(*e)
		isIndexed = job.pinned.Load() && e.Stamp == job.pinStamp // by the run's own pin
		e.reschedule(result, now, q.cfg.PassEvery)
		e.noteChange(changed, result, now)
		after = *e
		return changed || result.Again != Never
	})
	if err == nil && stays && !isIndexed {
		err = due.index(ctx, job.Key)
	}
	outcome.Unsaved = err
	if changed || result.Again == Soon {
		q.wakeFor(ctx, job.Group, after)
	}
	if !result.Expected {
		outcome.Err = result.Err
	}
	return outcome, changed
}
