package pace

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/kv"
)

// newBucket holds 10 and drains 1 a second.
func newBucket(t *testing.T, store kv.Store) *Bucket {
	return &Bucket{Store: store, Key: t.Name() + rand.Text(), Limit: &Limit{Capacity: 10, Rate: 1}}
}

// spend waits for a turn and returns it with how long that took.
func spend(t *testing.T, b *Bucket, cost float64) (Turn, time.Duration) {
	t.Helper()
	start := time.Now()
	turn, err := b.Wait(t.Context(), Cost{Room: cost}, time.Hour)
	if err != nil {
		t.Error(err)
	}
	return turn, time.Since(start)
}

func TestReadingsCorrectTheBucket(t *testing.T) {
	for name, tc := range map[string]struct {
		reading Reading
		want    time.Duration // for a cost of 8, after one of 4
	}{
		"none":                   {Reading{}, 2 * time.Second},
		"less used than thought": {Reading{Used: 1}, 2 * time.Second},
		"someone else is busy":   {Reading{Used: 9}, 7 * time.Second},
		"absurdly busy":          {Reading{Used: 1e12}, 8 * time.Second},
		"a larger plan":          {Reading{Capacity: 100, Rate: 10}, 0},
		"a cheaper call":         {Reading{Refund: 1}, time.Second},
		"a dearer call":          {Reading{Refund: -1}, 3 * time.Second},
		"refused":                {Reading{Refused: true}, 8 * time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			b := newBucket(t, kv.NewMemory())
			turn, _ := spend(t, b, 4)
			b.Observe(t.Context(), turn, tc.reading)
			if _, waited := spend(t, b, 8); waited != tc.want {
				t.Errorf("%s: waited %v, want %v", name, waited, tc.want)
			}
		})
	}
}

func TestAQueuedCallGivesWayToWhatRepliesShow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBucket(t, kv.NewMemory())
		spend(t, b, 5)
		var wg sync.WaitGroup
		turn, _ := spend(t, b, 1)
		wg.Go(func() {
			if _, waited := spend(t, b, 6); waited < 6*time.Second {
				t.Errorf("it went after %v, into a full bucket", waited)
			}
		})
		synctest.Wait()
		b.Observe(t.Context(), turn, Reading{Used: 10})
		wg.Wait()
	})
}

func TestACallThatGivesUpLeavesTheQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBucket(t, kv.NewMemory())
		spend(t, b, 10)
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(time.Second, cancel)
		if _, err := b.Wait(ctx, Cost{Room: 9}, time.Hour); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
		ctx, cancel = context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := b.Wait(ctx, Cost{Room: 9}, time.Hour); !errors.As(err, new(*TooLongError)) || ctx.Err() != nil {
			t.Errorf("a wait past the deadline gave %v", err)
		}
		if _, waited := spend(t, b, 2); waited != time.Second {
			t.Errorf("the next call waited %v", waited)
		}
	})
}

func TestPacingGoesOnLocallyWhileTheStoreFails(t *testing.T) {
	for _, mode := range []flakykv.Mode{flakykv.Down, flakykv.Hung, flakykv.LostReply} {
		synctest.Test(t, func(t *testing.T) {
			var log bytes.Buffer
			shared := kv.NewMemory()
			store := flakykv.Wrap(shared)
			b := newBucket(t, store)
			b.Logger = slog.New(slog.NewTextHandler(&log, nil))
			store.Set(mode)
			spend(t, b, 10)
			if _, waited := spend(t, b, 1); waited != time.Second || store.Calls.Load() > 2 || strings.Count(log.String(), "State failed") != 1 {
				t.Errorf("mode %d: waited %v after %d calls to the store, and logged %q", mode, waited, store.Calls.Load(), &log)
			}
			store.Set(flakykv.Up)
			time.Sleep(2 * remembered)
			spend(t, b, 1)
			if stored, _ := shared.Get(t.Context(), b.Key); stored == nil {
				t.Errorf("mode %d: the store was not used again", mode)
			}
		})
	}
}

func TestAReplyThatSaysNothingNewCostsNoRoundTrip(t *testing.T) {
	store := flakykv.Wrap(kv.NewMemory())
	b := newBucket(t, store)
	turn, _ := spend(t, b, 1)
	before := store.Calls.Load()
	if b.Observe(t.Context(), turn, Reading{Used: 1, Capacity: 10, Rate: 1}); store.Calls.Load() != before {
		t.Error("the store was asked")
	}
}

// The bytes are what released versions have stored, and must stay readable.
const storedV1 = "01" + "0d234ccf52430000" + "4024000000000000" + "4024000000000000" + "4024000000000000" + "3ff0000000000000"

func TestStoredFormat(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		written, read := newBucket(t, kv.NewMemory()), newBucket(t, kv.NewMemory())
		spend(t, written, 10)
		if got, _ := written.Store.Get(t.Context(), written.Key); hex.EncodeToString(got) != storedV1 {
			t.Errorf("stored %x", got)
		}
		old, _ := hex.DecodeString(storedV1)
		_, _ = read.Store.Swap(t.Context(), read.Key, nil, old, 0)
		if _, waited := spend(t, read, 3); waited != 3*time.Second {
			t.Errorf("waited %v", waited)
		}
		time.Sleep(7*time.Second + remembered)
		if got, _ := written.Store.Get(t.Context(), written.Key); got != nil {
			t.Error("an idle shop's state did not expire")
		}
	})
}

func TestStateThatCannotBeUsedBlocksNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		future := state{at: time.Now().Add(time.Hour), level: 10, queued: 10, capacity: 10, rate: 1}
		for _, stored := range [][]byte{future.bytes(), (&state{at: time.Now()}).bytes(), []byte("\x02 a later format")} {
			b := newBucket(t, kv.NewMemory())
			_, _ = b.Store.Swap(t.Context(), b.Key, nil, stored, 0)
			if _, waited := spend(t, b, 10); waited != 0 {
				t.Errorf("%q: waited %v", stored, waited)
			}
			if now, _ := b.Store.Get(t.Context(), b.Key); stored[0] != formatVersion && !bytes.Equal(now, stored) {
				t.Error("a later format was overwritten")
			}
		}
	})
}

func TestAWaitEndsWithItsContextThoughTheStoreHangs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := flakykv.Wrap(kv.NewMemory())
		b := newBucket(t, store)
		spend(t, b, 10)
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(time.Second, func() { store.Set(flakykv.Hung); cancel() })
		start := time.Now()
		if _, err := b.Wait(ctx, Cost{Room: 9}, time.Hour); !errors.Is(err, context.Canceled) || time.Since(start) > 1100*time.Millisecond {
			t.Errorf("got %v after %v", err, time.Since(start))
		}
	})
}

func TestNoCallStarvesBesideAnotherConsumer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := &Bucket{Store: kv.NewMemory(), Key: "shop", Limit: &Limit{Capacity: 40, Rate: 2, Headroom: 0.05}}
		var (
			mu    sync.Mutex
			level float64
			at    = time.Now()
			wg    sync.WaitGroup
		)
		serve := func() float64 {
			mu.Lock()
			defer mu.Unlock()
			level, at = max(level-2*time.Since(at).Seconds(), 0)+1, time.Now()
			return level
		}
		wg.Go(func() { // takes half of the pace, which leaves each of the 16 a turn in 16 seconds
			for range 150 {
				time.Sleep(time.Second)
				serve()
			}
		})
		for range 16 {
			wg.Go(func() {
				for range 12 {
					turn, err := b.Wait(t.Context(), Cost{Room: 1}, time.Minute)
					if err != nil {
						t.Error(err)
						return
					}
					time.Sleep(100 * time.Millisecond)
					b.Observe(t.Context(), turn, Reading{Used: serve()})
				}
			})
		}
		wg.Wait()
	})
}
