package workqueue

import (
	"context"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/internal/test/flakykv"
)

func taking(d time.Duration, result Result) Work {
	return func(context.Context, *Job) Result {
		time.Sleep(d)
		return result
	}
}

func TestWhenAPassRunsAKey(t *testing.T) {
	for when, want := range map[When][]int{Never: nil, Later: {120}, NextPass: {0, 60, 120}, Soon: {0, 60, 120}} {
		inWorld(t, func(w *world) {
			r, runs := w.replica(), w.recorder()
			work := answer(Result{Again: when, At: w.began.Add(90 * time.Second)})
			w.wantOK(r.Do(w.ctx, item, Changed, work))
			if when != Soon {
				w.wantWakes()
			}
			for range 3 {
				w.must(r.pass(w.ctx, runs.of(work)))
				sleep(time.Minute)
			}
			runs.want(want...)
		})
	}
}

func TestAChangeEndsTheWaitForLater(t *testing.T) {
	inWorld(t, func(w *world) {
		r := w.replica()
		w.wantOK(r.Do(w.ctx, item, Changed, answer(Result{Again: Later, At: w.began.Add(time.Hour)})))
		w.must(r.Enqueue(w.ctx, item))
		w.must(r.pass(w.ctx, succeed))
		w.wantDue()
	})
}

func TestAPassCountsItsFailures(t *testing.T) {
	inWorld(t, func(w *world) {
		r := w.replica()
		w.must(r.Enqueue(w.ctx, item))
		p := r.NewPass(w.ctx, item.Group, fail)
		w.must(p.AddDue())
		equal(w, "Has", []bool{p.Has(item.Key), p.Has("new")}, []bool{true, false})
		p.Add("new")
		w.must(p.Wait())
		err := p.Err(false)
		w.wantErr(err, errWork)
		equal(w, err.Error(), strings.HasPrefix(err.Error(), "2 are still due"), true)
		w.wantDue("new", item.Key)
	})
}

func TestAPassGoesOnAfterAPageFails(t *testing.T) {
	inWorld(t, func(w *world) {
		r := w.replica()
		for i := range 5 {
			w.must(r.Enqueue(w.ctx, numbered(i)))
		}
		r.SetFor(storeKey("due", item.Group, pageOf("0")), flakykv.Down)
		p := r.NewPass(w.ctx, item.Group, succeed)
		w.wantErr(p.AddDue(), flakykv.ErrDown)
		p.Add("0")
		w.wantErr(p.Wait(), flakykv.ErrDown)
		w.wantDue("0")
	})
}

func TestAPassWithADeadlineNotesWhatItCannotStart(t *testing.T) {
	inWorld(t, func(w *world) {
		ctx, cancel := context.WithTimeout(w.ctx, 10*time.Second)
		defer cancel()
		r, runs := w.replica(), w.recorder()
		p := r.NewPass(ctx, item.Group, runs.of(taking(3*time.Second, Result{})))
		for i := range 5 * keysAtOnce {
			p.Add(numbered(i).Key)
		}
		w.must(p.Wait())
		w.wantErr(p.Err(true), ErrNoTime)
		equal(w, "runs", runs.count(), 2*keysAtOnce)
		equal(w, "keys due", len(w.list(r.due(item.Group))), 3*keysAtOnce)
	})
}

func TestSlowKeysDoNotUseUpEveryPass(t *testing.T) {
	inWorld(t, func(w *world) {
		r := w.replica()
		for i := range 3 * keysAtOnce {
			w.must(r.Enqueue(w.ctx, numbered(i)))
		}
		var ran sync.Map
		for range 3 {
			ctx, cancel := context.WithTimeout(w.ctx, 10*time.Second)
			w.wantErr(r.pass(ctx, func(ctx context.Context, job *Job) Result {
				_, again := ran.LoadOrStore(job.Key, true)
				equal(w, job.Key+" is run before another had its first run", again, false)
				return taking(6*time.Second, Failed(errWork))(ctx, job)
			}), ErrNoTime)
			cancel()
		}
	})
}

func TestOnlyAPatientPassWaitsForSlowWork(t *testing.T) {
	for patient, want := range map[bool]error{true: errWork, false: ErrRunning} {
		inWorld(t, func(w *world) {
			p := w.replica().NewPass(w.ctx, item.Group, taking(2*passPatience, Failed(errWork)))
			p.Add(item.Key)
			w.must(p.Wait())
			w.wantErr(p.Err(patient), want)
			w.wantDue(item.Key)
			sleep(RunTimeout)
		})
	}
}

func TestAPassThatJoinsAnotherCallerKeepsItsDeadline(t *testing.T) {
	inWorld(t, func(w *world) {
		r := w.replica()
		r.occupy(MaxTurns, until(nil))
		w.wantOutcome(r.Try(w.ctx, item, Changed, succeed, 0), ErrRunning, nil)
		ctx, cancel := context.WithTimeout(w.ctx, time.Second)
		defer cancel()
		w.wantErr(r.pass(ctx, succeed), ErrRunning)
		equal(w, "the pass's length", time.Since(w.began), time.Second)
	})
}
