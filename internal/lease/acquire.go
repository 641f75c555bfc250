package lease

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	mathrand "math/rand/v2"
	"time"

	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/kv"
)

const (
	firstPoll, lastPoll = 4 * time.Millisecond, 200 * time.Millisecond
	// undoTimeout is how long a failed attempt, even a cancelled one, spends on
	// taking back a claim that may have been stored.
	undoTimeout = 100 * time.Millisecond
)

// TryAcquire takes the key if it is free. Otherwise it returns a nil Lease and
// what the key holds: another's lease, or the value that one finished with. A
// value of an unknown format is a statekey.ErrFormat.
func TryAcquire(ctx context.Context, store kv.Store, key string, ttl time.Duration) (*Lease, []byte, error) {
	if ttl <= 0 {
		return nil, nil, fmt.Errorf("acquire %s: ttl %v is not positive", key, ttl)
	}
	if err := ctx.Err(); err != nil {
		return nil, nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, StoreTimeout)
	defer cancel()
	l := &Lease{store: store, key: key, ttl: ttl, value: []byte(`{"v":1,"lease":"` + rand.Text() + `"}`)}
	for {
		asked := time.Now()
		ok, swapErr := store.Swap(ctx, key, nil, l.value, ttl)
		if ok && swapErr == nil {
			return l.keep(ctx, asked), nil, nil
		}
		held, err := store.Get(ctx, key)
		switch {
		case err == nil && bytes.Equal(held, l.value): // only the reply was lost
			return l.keep(ctx, asked), nil, nil
		case err == nil && held != nil:
			if err := statekey.CheckValue(key, held); err != nil {
				return nil, nil, err
			}
			return nil, held, nil
		case swapErr != nil:
			_ = l.remove(ctx, undoTimeout) // failing that, it lapses
			err = swapErr
		case err == nil:
			err = ctx.Err() // the holder left between the two calls
		}
		if err != nil {
			return nil, nil, fmt.Errorf("acquire %s: %w", key, err)
		}
	}
}

// Acquire waits until the key is free and takes it. It returns at once if the
// store fails or ctx ends.
func Acquire(ctx context.Context, store kv.Store, key string, ttl time.Duration) (*Lease, error) {
	for poll := firstPoll; ; poll = min(2*poll, lastPoll) {
		l, _, err := TryAcquire(ctx, store, key, ttl)
		if l != nil || err != nil {
			return l, err
		}
		select {
		case <-time.After(poll/2 + mathrand.N(poll/2)):
		case <-ctx.Done():
			return nil, fmt.Errorf("wait for %s: %w", key, ctx.Err())
		}
	}
}
