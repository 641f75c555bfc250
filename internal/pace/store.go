package pace

import (
	"bytes"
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
	if s, ok := b.tryStore(ctx, change); ok || ctx.Err() != nil {
		return s
	}
	s, _ := b.updateIn(ctx, Local, change) // fails only when ctx has ended
	return s
}

// tryStore updates the bucket in its own store, unless that fails or is resting.
func (b *Bucket) tryStore(ctx context.Context, change func(state) state) (s state, ok bool) {
	if memory, inProcess := b.Store.(*kv.Memory); inProcess {
		s, err := b.updateIn(ctx, memory, change)
		return s, b.worked(ctx, err)
	}
	done, err := b.lineUp(ctx)
	if err != nil {
		return s, false
	}
	defer done()
	if b.resting(ctx) { // perhaps since the call in front
		return s, false
	}
	s, err = b.updateShared(ctx, change)
	return s, b.worked(ctx, err)
}

// worked reports whether err is nil, and lets a store that failed rest.
func (b *Bucket) worked(ctx context.Context, err error) bool {
	if err == nil || ctx.Err() != nil {
		return err == nil
	}
	if first, _ := Local.Swap(ctx, b.restKey(), nil, []byte{1}, storeRest); first && b.Logger != nil {
		b.Logger.WarnContext(ctx, "carrierkit: State failed; pacing goes on in this process alone", "key", b.Key, "error", err)
	}
	return false
}

func (b *Bucket) restKey() string { return b.Key + ":resting" }

func (b *Bucket) resting(ctx context.Context) bool {
	mark, _ := Local.Get(ctx, b.restKey())
	return mark != nil
}

func (b *Bucket) updateIn(ctx context.Context, store *kv.Memory, change func(state) state) (state, error) {
	for {
		stored, err := store.Get(ctx, b.Key)
		if err != nil {
			return state{}, err
		}
		if s, written, err := b.swap(ctx, store, stored, change); written != nil || err != nil {
			return s, err
		}
	}
}

// updateShared saves a round trip where it can: unless another writer was seen, it
// takes the store to hold what this process last wrote, and the swap checks that.
func (b *Bucket) updateShared(ctx context.Context, change func(state) state) (state, error) {
	for lost := 0; ; lost++ {
		s, swapped, err := b.tryShared(ctx, lost > 0, change)
		if swapped || err != nil {
			return s, err
		}
		// Replicas that keep colliding spread out.
		if lost > 1 {
			if err := Sleep(ctx, rand.N(200*time.Microsecond<<min(lost, 8))); err != nil {
				return s, err
			}
		}
	}
}

// The process's note of its last write is one of these bytes, and then the value.
const (
	sole      = iota // the write replaced the process's own
	contended        // it replaced another's
)

func (b *Bucket) tryShared(ctx context.Context, read bool, change func(state) state) (s state, swapped bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	var (
		noteKey = b.Key + ":last"
		note, _ = Local.Get(ctx, noteKey)
		last    []byte
	)
	if note != nil {
		read, last = read || note[0] == contended, note[1:]
	}
	stored := last
	if read {
		if stored, err = b.Store.Get(ctx, b.Key); err != nil {
			return s, false, err
		}
	}
	s, written, err := b.swap(ctx, b.Store, stored, change)
	if written == nil {
		return s, false, err
	}
	writers := byte(sole)
	if stored != nil && !bytes.Equal(stored, last) {
		writers = contended
	}
	_, _ = Local.Swap(ctx, noteKey, note, append([]byte{writers}, written...), s.ttl()) // a stale note costs a round trip
	return s, true, nil
}

// swap changes the stored state, and returns what it wrote, or nil if the store
// held something else.
func (b *Bucket) swap(ctx context.Context, store kv.Store, stored []byte, change func(state) state) (s state, written []byte, err error) {
	if s, err = load(stored, b.Limit, time.Now()); err != nil {
		return s, nil, err
	}
	s = change(s)
	written = s.bytes()
	if swapped, err := store.Swap(ctx, b.Key, stored, written, s.ttl()); !swapped || err != nil {
		return s, nil, err
	}
	return s, written, nil
}
