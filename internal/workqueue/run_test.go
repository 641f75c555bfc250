package workqueue

import (
	"context"
	"runtime"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
)

func numbered(i int) Item { return Item{item.Group, strconv.Itoa(i)} }

// occupy starts work on n other keys of the group of item.
func (r *replica) occupy(n int, work Work) {
	for i := range n {
		r.goDo(numbered(i), Changed, work)
	}
}

func TestWorkThatSucceedsStoresNothing(t *testing.T) {
	inWorld(t, func(w *world) {
		r, runs := w.replica(), w.recorder()
		w.wantOK(r.Try(w.ctx, item, Changed, runs.of(succeed), time.Second))
		runs.want(0)
		equal(w, "calls to the store", r.Calls.Load(), 4)
		equal(w, "groups in memory", len(r.groups), 0)
		w.wantEmptyStore()
	})
}

func TestAPinIsWrittenOnceAndIsNoChange(t *testing.T) {
	inWorld(t, func(w *world) {
		r, runs := w.replica(), w.recorder()
		w.wantOK(r.Do(w.ctx, item, Changed, runs.of(func(ctx context.Context, job *Job) Result {
			r.Set(flakykv.LostReply)
			w.wantErr(job.Pin(ctx), flakykv.ErrDown)
			r.Set(flakykv.Up)
			w.must(job.Pin(ctx))
			w.wantDue(item.Key)
			calls := r.Calls.Load()
			w.must(job.Pin(ctx))
			equal(w, "calls to the store", r.Calls.Load(), calls)
			return Result{}
		})))
		runs.want(0)
		w.wantDue()
	})
}

func TestAFailureIsRememberedUntilASuccess(t *testing.T) {
	inWorld(t, func(w *world) {
		r := w.replica()
		w.wantOK(r.Do(w.ctx, item, Changed, answer(Result{Again: Soon, Err: errWork, Expected: true, Escalated: true})))
		sleep(time.Hour)
		w.wantOutcome(r.Do(w.ctx, item, Changed, fail), errWork, nil)
		equal(w, "the longest backoff", time.Until(w.entry().Next), passEvery)
		w.wantOK(r.Do(w.ctx, item, Changed, func(_ context.Context, job *Job) Result {
			equal(w, "Failing", job.Before.Failing, w.began)
			equal(w, "Escalated", job.Before.Escalated, true)
			return Result{Again: NextPass}
		}))
		e := w.entry()
		equal(w, "the entry", e, Entry{Stamp: e.Stamp, Next: time.Now().Add(passEvery)})
	})
}

func TestAKeyThatKeepsChangingIsLeftOnTheList(t *testing.T) {
	inWorld(t, func(w *world) {
		r, runs := w.replica(), w.recorder()
		w.wantOK(r.Do(w.ctx, item, Changed, runs.of(func(ctx context.Context, _ *Job) Result {
			w.must(r.Enqueue(ctx, item))
			return Result{}
		})))
		equal(w, "runs", runs.count(), maxRounds)
		w.wantDue(item.Key)
		w.wantWakes(item.Group)
	})
}

func TestWorkThatChangesItsOwnKeyAndFailsBacksOff(t *testing.T) {
	for _, again := range []When{Soon, NextPass} {
		inWorld(t, func(w *world) {
			r := w.replica()
			failure := Result{Again: again, Err: errWork}
			raced := func(ctx context.Context, _ *Job) Result {
				w.must(r.Enqueue(ctx, item))
				return failure
			}
			wantWait := func(work Work, wait time.Duration) {
				w.Helper()
				w.wantOutcome(r.Do(w.ctx, item, Changed, work), errWork, nil)
				equal(w, "the wait", time.Until(w.entry().Next), wait)
				sleep(time.Hour)
			}
			wantWait(raced, FirstRetry)
			wantWait(raced, passEvery)
			wantWait(answer(failure), passEvery)
			wantWait(raced, FirstRetry)
		})
	}
}

func TestADueKeyThatWasSeenToIsLeftAlone(t *testing.T) {
	for _, result := range []Result{{Again: Never}, {Again: Later}, {Again: NextPass}} {
		inWorld(t, func(w *world) {
			r, runs := w.replica(), w.recorder()
			w.wantOK(r.Do(w.ctx, item, Changed, answer(result)))
			equal(w, "on the list", w.entry().Exists(), result.Again != Never)
			w.wantOK(r.Do(w.ctx, item, Due, runs.of(succeed)))
			runs.want()
		})
	}
}

func TestAFailingStoreIsReportedInTime(t *testing.T) {
	modes := map[string]flakykv.Mode{
		"down": flakykv.Down, "hung": flakykv.Hung, "read-only": flakykv.ReadOnly, "lost replies": flakykv.LostReply,
	}
	for name, mode := range modes {
		for _, keys := range []string{"", ":due:"} {
			t.Run(name+keys, func(t *testing.T) {
				inWorld(t, func(w *world) {
					r := w.replica()
					r.SetFor(keys, mode)
					w.wantErr(r.Do(w.ctx, item, Changed, fail).Unsaved, carrierkit.ErrUnavailable)
					w.wantErr(r.Enqueue(w.ctx, item), carrierkit.ErrUnavailable)
					equal(w, "in time", time.Since(w.began) < 10*time.Second, true)
				})
			})
		}
	}
}

func TestAKeyWhoseLeaseCannotBeHadIsLeftOnTheList(t *testing.T) {
	for cause, err := range map[Cause]error{Changed: nil, Asked: flakykv.ErrDown} {
		inWorld(t, func(w *world) {
			r := w.replica()
			r.SetFor("settling", flakykv.Down)
			w.wantOutcome(r.Do(w.ctx, item, cause, fail), err, nil)
			w.wantDue(item.Key)
		})
	}
}

func TestAFurtherRoundDoesNotHideAFailedSave(t *testing.T) {
	inWorld(t, func(w *world) {
		r := w.replica()
		w.must(r.Enqueue(w.ctx, item))
		outcome := r.Do(w.ctx, item, Changed, func(context.Context, *Job) Result {
			w.put(storeKey("due", item.Group, pageOf(item.Key)), "") // as an earlier run that was slow does
			r.SetFor(":due:", flakykv.ReadOnly)
			return Result{Again: NextPass}
		})
		w.wantOutcome(outcome, nil, flakykv.ErrDown)
	})
}

func TestWorkThatEndsItsGoroutineIsUnsaved(t *testing.T) {
	inWorld(t, func(w *world) {
		outcome := w.replica().Try(w.ctx, item, Changed, func(context.Context, *Job) Result {
			runtime.Goexit()
			return Result{}
		}, time.Second)
		w.wantOutcome(outcome, errCutShort, errCutShort)
		w.wantEmptyStore()
	})
}

func TestSlowWorkGoesOnInTheBackground(t *testing.T) {
	inWorld(t, func(w *world) {
		gate, runs := make(chan struct{}), w.recorder()
		w.wantOutcome(w.replica().Try(w.ctx, item, Changed, runs.of(until(gate)), time.Second), ErrRunning, nil)
		w.wantDue(item.Key)
		w.wantWakes(item.Group)
		close(gate)
		synctest.Wait()
		runs.want(0)
		w.wantDue()
	})
}

func TestACallerThatLeavesHearsOfAFailedPin(t *testing.T) {
	inWorld(t, func(w *world) {
		r := w.replica()
		r.SetFor(":due:", flakykv.ReadOnly)
		w.wantOutcome(r.Try(w.ctx, item, Changed, until(nil), time.Second), ErrRunning, flakykv.ErrDown)
	})
}

func TestWorkHasATimeLimit(t *testing.T) {
	inWorld(t, func(w *world) {
		w.wantOutcome(w.replica().Do(w.ctx, item, Changed, until(nil)), context.DeadlineExceeded, nil)
		equal(w, "the run's length", time.Since(w.began), RunTimeout)
		w.wantDue(item.Key)
	})
}

func TestCallersJoinAKeyThatWaitsForItsTurn(t *testing.T) {
	inWorld(t, func(w *world) {
		r, gate, runs := w.replica(), make(chan struct{}), w.recorder()
		r.occupy(MaxTurns, until(gate))
		calls := r.Calls.Load()
		var outcomes []<-chan Outcome
		for _, cause := range []Cause{Due, Changed, Changed} {
			outcomes = append(outcomes, start(func() Outcome { return r.Try(w.ctx, item, cause, runs.of(fail), time.Minute) }))
		}
		equal(w, "calls to the store", r.Calls.Load(), calls)
		w.wantOutcome(r.Try(w.ctx, item, Changed, runs.of(fail), time.Second), ErrRunning, nil)
		w.wantDue(item.Key)
		w.wantOK(w.replica().Do(w.ctx, item, Due, succeed)) // which answers only the caller that left
		close(gate)
		for _, outcome := range outcomes {
			w.wantOutcome(<-outcome, errWork, nil)
		}
		runs.want(1)
	})
}

func TestAKeyWhoseCallersLeftIsRunUnlessAnotherReplicaDid(t *testing.T) {
	for _, elsewhere := range []bool{false, true} {
		inWorld(t, func(w *world) {
			r, gate, runs := w.replica(), make(chan struct{}), w.recorder()
			r.occupy(MaxTurns, until(gate))
			w.wantOutcome(r.Try(w.ctx, item, Changed, runs.of(succeed), time.Second), ErrRunning, nil)
			if elsewhere {
				w.wantOK(w.replica().Do(w.ctx, item, Due, runs.of(succeed)))
			}
			close(gate)
			synctest.Wait()
			runs.want(1)
			w.wantDue()
		})
	}
}

func TestACallerDoesNotJoinARunThatHasBegun(t *testing.T) {
	inWorld(t, func(w *world) {
		r, gate, runs := w.replica(), make(chan struct{}), w.recorder()
		first := start(func() Outcome { return r.Try(w.ctx, item, Changed, runs.of(until(gate)), time.Minute) })
		w.wantOK(r.Try(w.ctx, item, Changed, fail, time.Second))
		close(gate)
		w.wantOK(<-first)
		runs.want(0, 0)
	})
}

func TestAFullGroupLeavesKeysOnTheListAndHoldsUpNoOther(t *testing.T) {
	inWorld(t, func(w *world) {
		r, gate, runs := w.replica(), make(chan struct{}), w.recorder()
		r.occupy(MaxRuns, runs.of(until(gate)))
		equal(w, "runs with a turn", runs.count(), MaxTurns)
		w.wantOK(r.Do(w.ctx, item, Changed, fail))
		w.wantDue(item.Key)
		w.wantOutcome(r.Do(w.ctx, Item{"other", "key"}, Changed, fail), errWork, nil)
		w.wantOK(r.Do(w.ctx, Item{item.Group, "asked"}, Asked, runs.of(succeed)))
		equal(w, "runs, with the one that was asked for", runs.count(), MaxTurns+1)

		retries := w.recorder()
		r.serve(retries.of(succeed))
		sleep(3 * time.Second)
		close(gate)
		sleep(time.Minute)
		equal(w, "runs", runs.count(), MaxRuns+1)
		retries.want(2, 4) // the other group's, and then this one's
	})
}

func TestEndTurnLetsTheNextKeyBegin(t *testing.T) {
	inWorld(t, func(w *world) {
		gate, runs := make(chan struct{}), w.recorder()
		w.replica().occupy(2*MaxTurns, runs.of(func(ctx context.Context, job *Job) Result {
			job.EndTurn()
			job.EndTurn()
			return until(gate)(ctx, job)
		}))
		equal(w, "runs", runs.count(), 2*MaxTurns)
		close(gate)
	})
}

func TestAskedWaitsForTheLease(t *testing.T) {
	inWorld(t, func(w *world) {
		gate, runs := make(chan struct{}), w.recorder()
		w.replica().goDo(item, Changed, until(gate))
		asked := w.replica().goDo(item, Asked, runs.of(fail))
		sleep(5 * time.Second)
		close(gate)
		w.wantOutcome(<-asked, errWork, nil)
		runs.want(5)
	})
}

func TestStopWaitsForWorkAndLosesNoKey(t *testing.T) {
	inWorld(t, func(w *world) {
		r, runs := w.replica(), w.recorder()
		r.occupy(MaxTurns+1, runs.of(func(ctx context.Context, _ *Job) Result {
			<-ctx.Done()
			time.Sleep(time.Second)
			return Failed(context.Cause(ctx))
		}))
		asked := r.goDo(numbered(0), Asked, succeed)
		resume := r.Stop()
		equal(w, "the time to stop", time.Since(w.began), time.Second)
		w.wantOutcome(<-asked, ErrStopped, nil)
		w.wantOutcome(r.Try(w.ctx, item, Changed, succeed, time.Second), ErrStopped, nil)
		equal(w, "runs", runs.count(), MaxTurns)
		equal(w, "keys due", len(w.list(r.due(item.Group))), MaxTurns+2)

		resumeSecond := r.Stop()
		resume()
		resume()
		w.wantOutcome(r.Do(w.ctx, item, Asked, succeed), ErrStopped, nil)
		resumeSecond()
		w.must(r.pass(w.ctx, succeed))
		w.wantDue()
	})
}

func TestStopEndsThoughTheStoreHangs(t *testing.T) {
	inWorld(t, func(w *world) {
		r := w.replica()
		r.occupy(MaxRuns-1, until(nil))
		last := r.goDo(item, Changed, succeed)
		r.Set(flakykv.Hung)
		r.Stop()
		equal(w, "in time", time.Since(w.began) <= 10*time.Second, true)
		w.wantErr((<-last).Unsaved, carrierkit.ErrUnavailable)
	})
}
