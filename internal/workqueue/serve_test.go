package workqueue

import (
	"context"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/internal/test/flakykv"
)

func TestBackoffDoublesUntilPassesTakeOver(t *testing.T) {
	inWorld(t, func(w *world) {
		r, runs := w.replica(), w.recorder()
		r.serve(runs.of(fail))
		w.wantOutcome(r.Do(w.ctx, item, Changed, runs.of(fail)), errWork, nil)
		sleep(passEvery)
		runs.want(0, 2, 4, 8, 16, 32, 64, 128, 256, 512)
		w.wantDue(item.Key)
		w.wantWakes()
	})
}

func TestAServerRunsAnotherReplicasKeyAndLeavesNothing(t *testing.T) {
	inWorld(t, func(w *world) {
		server, runs := w.replica(), w.recorder()
		server.serve(runs.of(succeed))
		w.must(w.replica().Enqueue(w.ctx, item))
		sleep(time.Minute)
		runs.want(10)
		w.wantDue()
		w.wantEmptyStore()

		calls := server.Calls.Load()
		sleep(6 * PollEvery)
		equal(w, "an idle server's calls", server.Calls.Load()-calls, 6)
	})
}

func TestAnotherReplicaGoesOnWithTheRetries(t *testing.T) {
	for _, dies := range []bool{false, true} {
		inWorld(t, func(w *world) {
			first, runs := w.replica(), w.recorder()
			stop := first.serve(fail)
			w.must(first.Enqueue(w.ctx, item))
			sleep(20 * time.Second)
			if dies {
				first.Set(flakykv.Down)
			}
			stop()
			w.replica().serve(runs.of(succeed))
			sleep(time.Minute)
			runs.want(34)
			w.wantWakes()
		})
	}
}

func TestAServerThatStopsHandsOverWhatOnlyItKnew(t *testing.T) {
	inWorld(t, func(w *world) {
		first, runs := w.replica(), w.recorder()
		stop := first.serve(fail)
		first.SetFor(":wake:", flakykv.Down)
		w.must(first.Enqueue(w.ctx, item))
		first.Set(flakykv.Up)
		stop()
		w.replica().serve(runs.of(succeed))
		sleep(time.Minute)
		runs.want(2)
	})
}

func TestServeEndsItsLooksAndTheirKeysGoOnElsewhere(t *testing.T) {
	inWorld(t, func(w *world) {
		first := w.replica()
		stop := first.serve(until(nil))
		for i := range 2 * keysAtOnce {
			w.must(first.Enqueue(w.ctx, numbered(i)))
		}
		sleep(3 * time.Second)
		stop()
		equal(w, "the time of the stop", time.Since(w.began), 3*time.Second)
		w.replica().serve(succeed)
		sleep(FirstRetry)
		w.wantDue()
	})
}

func TestServeEndsThoughTheStoreHangs(t *testing.T) {
	inWorld(t, func(w *world) {
		r := w.replica()
		stop := r.serve(succeed)
		for i := range 5 * groupsAtOnce {
			r.Wake(w.ctx, strconv.Itoa(i), time.Now().Add(time.Minute))
		}
		r.Set(flakykv.Hung)
		stop()
		equal(w, "in time", time.Since(w.began) <= 10*time.Second, true)
	})
}

func TestAKeyIsServedAfterItsRunnerDies(t *testing.T) {
	inWorld(t, func(w *world) {
		dying, runs := w.replica(), w.recorder()
		w.replica().serve(runs.of(succeed))
		w.wantOutcome(dying.Try(w.ctx, item, Changed, until(nil), time.Second), ErrRunning, nil)
		sleep(14 * time.Second)
		dying.Set(flakykv.Down)
		sleep(time.Minute)
		runs.want(31) // the lease is held at 11 and at 21
	})
}

func TestRetriesGoOnCalmlyThroughAnOutage(t *testing.T) {
	for _, mode := range []flakykv.Mode{flakykv.Down, flakykv.Hung, flakykv.ReadOnly, flakykv.LostReply} {
		inWorld(t, func(w *world) {
			r := w.replica()
			r.serve(succeed)
			w.must(r.Enqueue(w.ctx, item))
			r.Set(mode)
			sleep(time.Minute)
			equal(w, "under two calls a second", r.Calls.Load() < 120, true)
			r.Set(flakykv.Up)
			sleep(time.Minute)
			w.wantDue()
			w.wantWakes()
		})
	}
}

func TestARetryThatCouldNotBeRescheduledIsMadeAgain(t *testing.T) {
	inWorld(t, func(w *world) {
		r, runs := w.replica(), w.recorder()
		r.serve(runs.of(func(context.Context, *Job) Result {
			if runs.count() == 1 {
				r.SetFor(":due:", flakykv.Down)
			}
			return Failed(errWork)
		}))
		w.must(r.Enqueue(w.ctx, item))
		sleep(5 * time.Second)
		r.Set(flakykv.Up)
		sleep(8 * time.Second)
		runs.want(2, 12)
	})
}

func TestABusyProcessWakesAGroupThatWasJustServed(t *testing.T) {
	inWorld(t, func(w *world) {
		busy, runs := w.replica(), w.recorder()
		busy.goDo(numbered(0), Changed, until(nil))
		w.replica().Wake(w.ctx, item.Group, time.Now())
		busy.Wake(w.ctx, item.Group, time.Now().Add(time.Second))
		w.replica().serve(runs.of(succeed))
		w.wantWakes()
		w.must(busy.Enqueue(w.ctx, item))
		sleep(time.Minute)
		runs.want(10)
	})
}

func TestAServerListsAGroupAgainThatAnotherTookOff(t *testing.T) {
	inWorld(t, func(w *world) {
		r, at := w.replica(), time.Now().Add(time.Minute)
		r.serve(succeed)
		r.Wake(w.ctx, item.Group, at)
		w.put(storeKey("wake", "", pageOf(item.Group)), "")
		sleep(PollEvery)
		r.Wake(w.ctx, item.Group, at)
		w.wantWakes(item.Group)
	})
}

func TestAnUnreadableWakePageHidesNoOther(t *testing.T) {
	inWorld(t, func(w *world) {
		runs := w.recorder()
		w.put(storeKey("wake", ""), `{"v":1,"pages":{"0":"A"}}`)
		w.put(storeKey("wake", "", "0"), `{"v":2}`)
		w.must(w.replica().Enqueue(w.ctx, item))
		w.replica().serve(runs.of(succeed))
		sleep(time.Minute)
		runs.want(2)
	})
}

func TestAWakeForTheZeroTimeIsServed(t *testing.T) {
	inWorld(t, func(w *world) {
		r, looks := w.replica(), 0
		r.Wake(w.ctx, item.Group, time.Time{})
		r.serveWith(func(context.Context, string) { looks++ })
		sleep(time.Minute)
		equal(w, "looks", looks, 1)
		w.wantEmptyStore()
	})
}

func TestAGroupThatHangsTakesOneWorker(t *testing.T) {
	inWorld(t, func(w *world) {
		r, gate := w.replica(), make(chan struct{})
		var looks atomic.Int64
		r.serveWith(func(context.Context, string) {
			looks.Add(1)
			<-gate
		})
		for range 2 * groupsAtOnce {
			r.Wake(w.ctx, item.Group, time.Now())
			sleep(time.Millisecond)
		}
		equal(w, "looks at one group", looks.Load(), 1)
		for i := range 2 * groupsAtOnce {
			r.Wake(w.ctx, strconv.Itoa(i), time.Now().Add(time.Second))
		}
		sleep(time.Second)
		equal(w, "looks at once", looks.Load(), groupsAtOnce)
		close(gate)
		sleep(time.Minute)
		equal(w, "looks", looks.Load(), 2*groupsAtOnce+2)
		w.wantEmptyStore()
	})
}

func TestTrafficForEachFailingGroupHardlyGrowsWithTheirNumber(t *testing.T) {
	bytesEach := func(groups int) (each int64) {
		inWorld(t, func(w *world) {
			r, runs := w.replica(), w.recorder()
			var rewrites atomic.Int64
			stop := r.serve(runs.of(fail))
			for i := range groups {
				w.wantOutcome(r.Do(w.ctx, Item{strconv.Itoa(1000 + i), item.Key}, Changed, fail), errWork, nil)
				time.Sleep(time.Millisecond) // or their writes would be combined
			}
			before := func(op, key string) {
				if op == "swap" && strings.Contains(key, ":wake:") {
					rewrites.Add(1)
				}
			}
			r.before.Store(&before)
			sleep(45 * time.Second)
			equal(w, "retries", runs.count(), 5*groups)
			equal(w, "further writes to the wake list", rewrites.Load(), 0)
			each = r.bytes.Load() / int64(groups)
			r.Set(flakykv.Down)
			stop()
		})
		return each
	}
	few, many := bytesEach(100), bytesEach(1000)
	t.Logf("bytes for each of 100 groups: %d; of 1,000: %d", few, many)
	if many > few*3/2 {
		t.Error("ten times the groups cost each over half as much again")
	}
}
