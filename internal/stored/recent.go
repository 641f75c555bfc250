package stored

import (
	"bytes"
	"context"
	"iter"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit/kv"
)

const (
	// A [Recent] has two generations of at most recentKeys values, each of at most recentSize bytes.
	recentKeys = 256
	recentSize = 8 << 10
)

// Recent is a store that remembers the values that it has lately seen. [Update] then tries its
// Swap without a Get. That is only a guess, which the Swap checks: nothing is ever read from it.
type Recent struct {
	store kv.Store

	mu           sync.Mutex
	newer, older map[string][]byte
}

// Remembering wraps a store that is a [kv.Lister].
func Remembering(store kv.Store) *Recent { return &Recent{store: store} }

// Get implements [kv.Store].
func (r *Recent) Get(ctx context.Context, key string) ([]byte, error) {
	value, err := r.store.Get(ctx, key)
	r.note(key, value, err == nil)
	return value, err
}

// Swap implements [kv.Store].
func (r *Recent) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	swapped, err := r.store.Swap(ctx, key, prev, next, ttl)
	r.note(key, next, swapped && err == nil)
	return swapped, err
}

// Keys implements [kv.Lister].
func (r *Recent) Keys(ctx context.Context, prefix string) iter.Seq2[string, error] {
	return r.store.(kv.Lister).Keys(ctx, prefix)
}

func (r *Recent) note(key string, value []byte, known bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.older, key)
	if !known || len(value) > recentSize {
		delete(r.newer, key)
		return
	}
	if r.newer == nil || len(r.newer) >= recentKeys {
		r.older = r.newer
		r.newer = map[string][]byte{}
	}
	r.newer[key] = bytes.Clone(value)
}

// guess returns what a key held when a store last saw it, if it remembers that.
func guess(store kv.Store, key string) (value []byte, ok bool) {
	r, remembers := store.(*Recent)
	if !remembers {
		return nil, false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	value, ok = r.newer[key]
	if !ok {
		value, ok = r.older[key]
	}
	return value, ok
}
