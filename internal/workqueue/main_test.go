package workqueue

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/kv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const passEvery = 15 * time.Minute

var (
	item    = Item{"shop", "order"}
	errWork = errors.New("the work failed")
)

func storeKey(kind, group string, more ...string) string {
	return statekey.Key(kind, "shopline", group, append([]string{"4001"}, more...)...)
}

// world is one store and its replicas, in a synctest bubble.
type world struct {
	*testing.T
	ctx   context.Context
	store *kv.Memory
	began time.Time
}

func inWorld(t *testing.T, test func(w *world)) {
	synctest.Test(t, func(t *testing.T) {
		test(&world{T: t, ctx: t.Context(), store: kv.NewMemory(), began: time.Now()})
	})
}

// replica is a Queue with its own way to the store, which can fail or be held up.
type replica struct {
	*Queue
	*flakykv.Store
	w      *world
	before atomic.Pointer[func(op, key string)] // called before each "get" and "swap"
	bytes  atomic.Int64
}

func (w *world) replica() *replica {
	r := &replica{Store: flakykv.Wrap(w.store), w: w}
	r.Queue = New(Config{Store: r, Key: storeKey, PassEvery: passEvery})
	return r
}

func (r *replica) Get(ctx context.Context, key string) ([]byte, error) {
	if before := r.before.Load(); before != nil {
		(*before)("get", key)
	}
	value, err := r.Store.Get(ctx, key)
	r.bytes.Add(int64(len(key) + len(value)))
	return value, err
}

func (r *replica) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	if before := r.before.Load(); before != nil {
		(*before)("swap", key)
	}
	r.bytes.Add(int64(len(key) + len(prev) + len(next)))
	return r.Store.Swap(ctx, key, prev, next, ttl)
}

// once calls do just before the replica's next op on a key that contains part.
func (r *replica) once(op, part string, do func()) {
	var done atomic.Bool
	before := func(gotOp, key string) {
		if gotOp == op && strings.Contains(key, part) && done.CompareAndSwap(false, true) {
			do()
		}
	}
	r.before.Store(&before)
	r.w.Cleanup(func() {
		if !done.Load() {
			r.w.Errorf("there was no %s of %s", op, part)
		}
	})
}

// serve runs Serve with RetryDue until stop, or the end of the test.
func (r *replica) serve(work Work) (stop func()) {
	return r.serveWith(func(ctx context.Context, group string) { r.RetryDue(ctx, group, work) })
}

func (r *replica) serveWith(look func(context.Context, string)) (stop func()) {
	ctx, cancel := context.WithCancel(r.w.ctx)
	var serving sync.WaitGroup
	serving.Go(func() { r.Serve(ctx, look) })
	stop = func() {
		cancel()
		serving.Wait()
	}
	r.w.Cleanup(stop)
	synctest.Wait()
	return stop
}

// pass makes a whole pass over item's group.
func (r *replica) pass(ctx context.Context, work Work) error {
	p := r.NewPass(ctx, item.Group, work)
	return errors.Join(p.AddDue(), p.Wait(), p.Err(true))
}

// start begins a call, and returns once everything is blocked.
func start(call func() Outcome) <-chan Outcome {
	outcome := make(chan Outcome, 1)
	go func() { outcome <- call() }()
	synctest.Wait()
	return outcome
}

func (r *replica) goDo(item Item, cause Cause, work Work) <-chan Outcome {
	return start(func() Outcome { return r.Do(r.w.ctx, item, cause, work) })
}

// sleep also waits for all that is set off at its last instant, so that no timer ties with it.
func sleep(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// recorder notes when its Work is run.
type recorder struct {
	w     *world
	mu    sync.Mutex
	began []time.Duration
}

func (w *world) recorder() *recorder { return &recorder{w: w} }

func (r *recorder) of(work Work) Work {
	return func(ctx context.Context, job *Job) Result {
		r.mu.Lock()
		r.began = append(r.began, time.Since(r.w.began))
		r.mu.Unlock()
		return work(ctx, job)
	}
}

func (r *recorder) seconds() (seconds []int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, at := range r.began {
		seconds = append(seconds, int(at/time.Second))
	}
	return seconds
}

func (r *recorder) count() int { return len(r.seconds()) }

func (r *recorder) want(seconds ...int) {
	r.w.Helper()
	equal(r.w, "the seconds at which runs began", r.seconds(), seconds)
}

func answer(result Result) Work { return func(context.Context, *Job) Result { return result } }

var (
	succeed = answer(Result{})
	fail    = answer(Failed(errWork))
)

// until is Work that succeeds once gate is closed, and fails if its context ends first.
func until(gate <-chan struct{}) Work {
	return func(ctx context.Context, _ *Job) Result {
		select {
		case <-gate:
			return Result{}
		case <-ctx.Done():
			return Failed(context.Cause(ctx))
		}
	}
}

func (w *world) list(t table) (keys []string) {
	w.Helper()
	for listed, err := range t.all(w.ctx) {
		w.must(err)
		keys = append(keys, listed.Key)
	}
	slices.Sort(keys)
	return keys
}

// wantDue checks what a pass over item's group would find.
func (w *world) wantDue(keys ...string) {
	w.Helper()
	equal(w, "the due list", w.list(w.replica().due(item.Group)), keys)
}

func (w *world) wantWakes(groups ...string) {
	w.Helper()
	equal(w, "the wake list", w.list(w.replica().wakes()), groups)
}

func (w *world) entry() Entry {
	w.Helper()
	e, err := w.replica().Lookup(w.ctx, item)
	w.must(err)
	return e
}

func (w *world) raw(key string) string {
	w.Helper()
	value, err := w.store.Get(w.ctx, key)
	w.must(err)
	return string(value)
}

// put overwrites a key, or deletes it if value is empty.
func (w *world) put(key, value string) {
	w.Helper()
	prev, err := w.store.Get(w.ctx, key)
	w.must(err)
	var next []byte
	if value != "" {
		next = []byte(value)
	}
	_, err = w.store.Swap(w.ctx, key, prev, next, 0)
	w.must(err)
}

func (w *world) wantEmptyStore() {
	w.Helper()
	for key, err := range w.store.Keys(w.ctx, "") {
		w.must(err)
		w.Errorf("the store still has %s: %s", key, w.raw(key))
	}
}

func (w *world) must(err error) {
	w.Helper()
	w.wantErr(err, nil)
}

func (w *world) wantErr(got, want error) {
	w.Helper()
	if !errors.Is(got, want) {
		w.Errorf("got the error %v, want %v", got, want)
	}
}

func (w *world) wantOutcome(got Outcome, err, unsaved error) {
	w.Helper()
	if !errors.Is(got.Err, err) || !errors.Is(got.Unsaved, unsaved) {
		w.Errorf("got Err %v and Unsaved %v, want %v and %v", got.Err, got.Unsaved, err, unsaved)
	}
}

func (w *world) wantOK(got Outcome) {
	w.Helper()
	w.wantOutcome(got, nil, nil)
}

func equal[T any](w *world, what string, got, want T) {
	w.Helper()
	if !cmp.Equal(got, want) {
		w.Errorf("%s: got %v, want %v", what, got, want)
	}
}
