package workqueue

import (
	"context"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
)

// These tests follow the races in the package's doc.

func TestTheLeaseLetsInOneReplica(t *testing.T) {
	inWorld(t, func(w *world) {
		gate, second := make(chan struct{}), w.recorder()
		first := w.replica().goDo(item, Changed, until(gate))
		sleep(3 * LeaseTime)
		w.wantOK(w.replica().Do(w.ctx, item, Changed, second.of(succeed)))
		second.want()
		close(gate)
		w.wantOK(<-first)
	})
}

func TestALostLeaseEndsTheRunAndFailsIt(t *testing.T) {
	inWorld(t, func(w *world) {
		r := w.replica()
		outcome := r.Do(w.ctx, item, Changed, func(ctx context.Context, _ *Job) Result {
			r.SetFor("settling", flakykv.Down)
			<-ctx.Done()
			return Result{}
		})
		w.wantOutcome(outcome, lease.ErrLost, nil)
		equal(w, "the run's length", time.Since(w.began), LeaseTime)
		w.wantDue(item.Key)
	})
}

func TestALeaseLostAfterTheContextEndedFailsTheRun(t *testing.T) {
	inWorld(t, func(w *world) {
		r := w.replica()
		ctx, cancel := context.WithCancel(w.ctx)
		outcome := r.Do(ctx, item, Changed, func(context.Context, *Job) Result {
			cancel()
			r.SetFor("settling", flakykv.Down)
			sleep(2 * LeaseTime)
			return Result{}
		})
		w.wantOutcome(outcome, lease.ErrLost, nil)
		w.wantDue(item.Key)
	})
}

func TestAChangeDuringARunCausesAnother(t *testing.T) {
	for name, pin := range map[string]bool{"plain": false, "and then a pin": true} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				runs := w.recorder()
				w.wantOK(w.replica().Do(w.ctx, item, Changed, runs.of(func(ctx context.Context, job *Job) Result {
					if runs.count() == 1 {
						w.wantOK(w.replica().Do(w.ctx, item, Changed, fail))
					}
					if pin {
						w.must(job.Pin(ctx))
					}
					return Result{}
				})))
				runs.want(0, 0)
				w.wantDue()
			})
		})
	}
}

func TestARunEndsJustBeforeTheStampIsWritten(t *testing.T) {
	inWorld(t, func(w *world) {
		gate, runs, caller := make(chan struct{}), w.recorder(), w.replica()
		first := w.replica().goDo(item, Changed, until(gate))
		caller.once("get", ":due:", func() {
			close(gate)
			w.wantOK(<-first)
		})
		w.wantOK(caller.Do(w.ctx, item, Changed, runs.of(succeed)))
		runs.want(0)
		w.wantDue()
	})
}

func TestAChangeComesJustBeforeTheLeaseIsReleased(t *testing.T) {
	inWorld(t, func(w *world) {
		r, runs := w.replica(), w.recorder()
		w.wantOK(r.Do(w.ctx, item, Changed, runs.of(func(context.Context, *Job) Result {
			if runs.count() == 1 {
				r.once("swap", "settling", func() { w.wantOK(w.replica().Do(w.ctx, item, Changed, fail)) })
			}
			return Result{}
		})))
		runs.want(0, 0)
		w.wantDue()
	})
}

// runSlowly runs item with success, and calls meanwhile between the release of the lease and the
// rescheduling. Any further round fails.
func runSlowly(w *world, meanwhile func()) {
	slow, runs := w.replica(), w.recorder()
	outcome := slow.Do(w.ctx, item, Changed, runs.of(func(context.Context, *Job) Result {
		if runs.count() > 1 {
			return Failed(errWork)
		}
		slow.once("get", ":due:", meanwhile)
		return Result{}
	}))
	w.must(outcome.Unsaved)
}

func TestASlowReplicaKeepsALaterRunsRetry(t *testing.T) {
	inWorld(t, func(w *world) {
		runSlowly(w, func() { w.wantOutcome(w.replica().Do(w.ctx, item, Changed, fail), errWork, nil) })
		w.wantDue(item.Key)
	})
}

func TestASlowReplicaKeepsALaterRunsPin(t *testing.T) {
	inWorld(t, func(w *world) {
		gate := make(chan struct{})
		var later <-chan Outcome
		runSlowly(w, func() {
			later = w.replica().goDo(item, Changed, func(ctx context.Context, job *Job) Result {
				w.must(job.Pin(ctx))
				return until(gate)(ctx, job)
			})
		})
		w.wantDue(item.Key)
		close(gate)
		w.wantOK(<-later)
		w.wantDue()
	})
}

func TestAKeyOutlivesTheProcessThatRanIt(t *testing.T) {
	calls := map[string]func(*world, *replica){
		"the caller was answered": func(w *world, r *replica) {
			w.wantOutcome(r.Try(w.ctx, item, Changed, until(nil), time.Second), ErrRunning, nil)
		},
		"the work pinned it": func(w *world, r *replica) {
			r.goDo(item, Changed, func(ctx context.Context, job *Job) Result {
				w.must(job.Pin(ctx))
				return until(nil)(ctx, job)
			})
		},
	}
	for name, call := range calls {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				dying, runs := w.replica(), w.recorder()
				call(w, dying)
				dying.Set(flakykv.Down)
				sleep(time.Minute)
				w.must(w.replica().pass(w.ctx, runs.of(succeed)))
				equal(w, "runs", runs.count(), 1)
				w.wantDue()
			})
		})
	}
}

func TestAKeyIsAddedWhileItsPageLeavesTheIndex(t *testing.T) {
	inWorld(t, func(w *world) {
		lister := w.replica()
		w.must(lister.Enqueue(w.ctx, item))
		w.wantOK(lister.Do(w.ctx, item, Due, succeed))
		lister.once("swap", ":due:", func() { w.must(w.replica().Enqueue(w.ctx, item)) })
		equal(w, "keys listed", len(w.list(lister.due(item.Group))), 0)
		w.wantDue(item.Key)
	})
}

func TestTheListIsReadJustBeforeAPageIsWritten(t *testing.T) {
	inWorld(t, func(w *world) {
		writer := w.replica()
		writer.once("swap", storeKey("due", item.Group, pageOf(item.Key)), func() { w.wantDue() })
		w.must(writer.Enqueue(w.ctx, item))
		w.wantDue(item.Key)
	})
}

func TestAGroupIsWokenWhileItLeavesTheWakeList(t *testing.T) {
	inWorld(t, func(w *world) {
		server, other, runs := w.replica(), w.replica(), w.recorder()
		other.Wake(w.ctx, item.Group, time.Now())
		server.once("swap", ":wake:", func() { w.must(other.Enqueue(w.ctx, item)) })
		server.serve(runs.of(succeed))
		sleep(time.Minute)
		runs.want(10)
	})
}

func TestAServerKeepsTheWakeThatItWritesOver(t *testing.T) {
	inWorld(t, func(w *world) {
		server, runs := w.replica(), w.recorder()
		server.serve(runs.of(succeed))
		w.must(w.replica().Enqueue(w.ctx, item))
		server.Wake(w.ctx, item.Group, time.Now().Add(5*time.Minute))
		sleep(time.Minute)
		runs.want(2)
	})
}
