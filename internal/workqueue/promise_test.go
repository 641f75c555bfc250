package workqueue

import (
	"context"
	"flag"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/internal/test/flakykv"
)

var seeds = flag.Int("seeds", 8, "how many seeds the random test of the promise tries")

// ledger numbers each key's changes, and knows which were promised a run and which have had one.
type ledger struct {
	mu                      sync.Mutex
	rand                    *rand.Rand
	changed, promised, seen map[Item]int
}

func (l *ledger) draw(n int) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.rand.IntN(n)
}

// pause is mostly short and sometimes long. Its nanoseconds keep timers from tying.
func (l *ledger) pause(usual time.Duration) time.Duration {
	if l.draw(10) == 0 {
		usual *= 20
	}
	return time.Duration(l.draw(int(usual)))
}

func (l *ledger) change(item Item, by int) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.changed[item] += by
	return l.changed[item]
}

func (l *ledger) raise(numbers map[Item]int, item Item, to int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	numbers[item] = max(numbers[item], to)
}

func (l *ledger) owed() (items []Item) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for item, promised := range l.promised {
		if l.seen[item] < promised {
			items = append(items, item)
		}
	}
	return items
}

func (l *ledger) work(ctx context.Context, job *Job) Result {
	change := l.change(job.Item, 0)
	if l.draw(2) == 0 && job.Pin(ctx) == nil {
		l.raise(l.promised, job.Item, change)
	}
	time.Sleep(l.pause(200 * time.Millisecond))
	if ctx.Err() != nil || l.draw(4) == 0 {
		return Failed(errWork)
	}
	l.raise(l.seen, job.Item, change)
	return Result{}
}

// call changes a key, and tells a replica of it in one of the ways that there are.
func (l *ledger) call(ctx context.Context, r *replica, item Item) {
	change := l.change(item, 1)
	var unsaved error
	switch l.draw(8) {
	case 0:
		unsaved = r.Enqueue(ctx, item)
	case 1:
		unsaved = r.Do(ctx, item, Asked, l.work).Unsaved
	case 2:
		unsaved = r.Do(ctx, item, Changed, l.work).Unsaved
	case 3:
		p := r.NewPass(ctx, item.Group, l.work)
		_ = p.AddDue()
		if !p.Has(item.Key) {
			p.Add(item.Key)
		}
		unsaved = p.Wait()
	default:
		unsaved = r.Try(ctx, item, Changed, l.work, l.pause(200*time.Millisecond)).Unsaved
	}
	if unsaved == nil {
		l.raise(l.promised, item, change)
	}
}

// The seed fixes the draws, but not the order of goroutines that wake at one instant.
func TestThePromiseHoldsUnderRandomFaults(t *testing.T) {
	for seed := range *seeds {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			inWorld(t, func(w *world) { checkPromise(w, uint64(seed)) })
		})
	}
}

func checkPromise(w *world, seed uint64) {
	l := &ledger{rand: rand.New(rand.NewPCG(seed, 0)), changed: map[Item]int{}, promised: map[Item]int{}, seen: map[Item]int{}}
	var all []*replica
	var stops []func()
	boot := func() *replica {
		r := w.replica()
		delay := func(_, _ string) { time.Sleep(l.pause(20 * time.Millisecond)) }
		r.before.Store(&delay)
		all = append(all, r)
		stops = append(stops, r.serve(l.work))
		return r
	}
	live := []*replica{boot(), boot(), boot()}
	var calls sync.WaitGroup
	for step := 0; step < 400 && !w.Failed(); step++ {
		i := l.draw(len(live))
		r := live[i]
		switch event := l.draw(100); {
		case event < 1: // it dies, and is never heard by the store again
			r.Set(flakykv.Down)
			live[i] = boot()
		case event < 3:
			calls.Go(func() { r.Stop()() })
		case event < 8:
			r.SetFor([]string{"", ":due:", "settling", ":wake:"}[l.draw(4)], flakykv.Mode(1+l.draw(4)))
		case event < 25:
			r.Set(flakykv.Up)
		case event < 70:
			item := Item{strconv.Itoa(l.draw(2)), strconv.Itoa(l.draw(2))}
			calls.Go(func() { l.call(w.ctx, r, item) })
		}
		sleep(l.pause(100 * time.Millisecond))
		for _, item := range l.owed() {
			if !slices.Contains(w.list(w.replica().due(item.Group)), item.Key) {
				w.Errorf("step %d: %v is owed a run, and is not on the due list", step, item)
			}
		}
	}
	for _, stop := range stops {
		stop()
	}
	calls.Wait()
	for _, r := range all {
		r.Stop()
	}

	sleep(LeaseTime)
	for _, group := range []string{"0", "1"} {
		p := w.replica().NewPass(w.ctx, group, func(_ context.Context, job *Job) Result {
			l.raise(l.seen, job.Item, l.change(job.Item, 0))
			return Result{}
		})
		w.must(p.AddDue())
		w.must(p.Wait())
	}
	equal(w, "keys that are owed a run", l.owed(), nil)
	equal(w, "keys that were promised one", len(l.promised), 4)
}
