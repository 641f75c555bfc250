package pace

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/carrierkit/carrierkit/kv"
)

// Local is the process's own store: the default, and the stand-in for one that
// fails.
var Local = kv.NewMemory()

const (
	// storeTimeout bounds each round trip to a store outside the process.
	storeTimeout = time.Second
	// storeRest is how long a store that failed is left alone, so that not every
	// call waits to find that out.
	storeRest = 2 * time.Second
)

// update applies change to the bucket atomically and returns the result. change
// may run several times.
func (b *Bucket) update(ctx context.Context, change func(state) state) state {
	_, inProcess := b.Store.(*kv.Memory)
	if inProcess || !b.resting(ctx) {
		s, err := b.updateIn(ctx, b.Store, inProcess, change)
		if err == nil || ctx.Err() != nil {
			return s
		}
		if first, _ := Local.Swap(ctx, b.restKey(), nil, []byte{1}, storeRest); first && b.Logger != nil {
			b.Logger.WarnContext(ctx, "carrierkit: State failed; pacing goes on in this process alone", "key", b.Key, "error", err)
		}
	}
	s, _ := b.updateIn(ctx, Local, true, change) // fails only when ctx has ended
	return s
}

func (b *Bucket) restKey() string { return b.Key + ":resting" }

func (b *Bucket) resting(ctx context.Context) bool {
	mark, _ := Local.Get(ctx, b.restKey())
	return mark != nil
}

func (b *Bucket) updateIn(ctx context.Context, store kv.Store, inProcess bool, change func(state) state) (state, error) {
	for lost := 0; ; lost++ {
		s, swapped, err := b.tryUpdate(ctx, store, inProcess, change)
		if swapped || err != nil {
			return s, err
		}
		// Callers that keep colliding on a remote store spread out.
		if !inProcess && lost > 0 {
			if err := Sleep(ctx, rand.N(200*time.Microsecond<<min(lost, 8))); err != nil {
				return s, err
			}
		}
	}
}

func (b *Bucket) tryUpdate(ctx context.Context, store kv.Store, inProcess bool, change func(state) state) (s state, swapped bool, err error) {
	if !inProcess {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, storeTimeout)
		defer cancel()
	}
	stored, err := store.Get(ctx, b.Key)
	if err != nil {
		return s, false, err
	}
	if s, err = load(stored, b.Limit, time.Now()); err != nil {
		return s, false, err
	}
	s = change(s)
	swapped, err = store.Swap(ctx, b.Key, stored, s.bytes(), s.ttl())
	return s, swapped, err
}
