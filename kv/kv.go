// Package kv defines the key-value store that an app's replicas (its processes)
// share. Tokens, locks, rate limits and the deduplication of webhooks are all built
// on the two methods of [Store].
//
// [Memory] serves one process. Packages sqlkv and rediskv serve many, and package
// kvtest checks a Store of your own.
package kv

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"time"
)

// Store is a map with expiry and compare-and-swap. It is safe for concurrent
// use, a Get sees every Swap that has finished, and a key without a ttl is never
// evicted. Neither side keeps a slice that the other may change.
type Store interface {
	// Get returns the key's value, or nil if it is absent or has expired.
	Get(ctx context.Context, key string) ([]byte, error)

	// Swap stores next only if the key still holds prev, and reports whether it
	// did. A nil prev means that the key is absent, and a nil next deletes it.
	// The key expires after ttl, or never if ttl is zero. What [CheckSwap]
	// refuses is an error. A Swap that returns any other error may still have
	// been applied.
	Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error)
}

// Lister is a [Store] that can list its keys, as every built-in one can.
type Lister interface {
	// Keys yields the keys that start with prefix, which is text and not a pattern.
	// They come in no order and may repeat. A key that exists from the start of the
	// iteration to its end is yielded, and one that had expired by its start is
	// not. The loop's body may use the store. An error ends the iteration.
	Keys(ctx context.Context, prefix string) iter.Seq2[string, error]
}

// ErrEmptyValue is the error for a value that is empty but not nil, which many
// stores could not tell from an absent one.
var ErrEmptyValue = errors.New("kv: a value cannot be empty; nil means absent")

// CheckSwap refuses the arguments that no [Store] accepts: an empty value and a
// negative ttl. Call it first in a Swap of your own.
func CheckSwap(prev, next []byte, ttl time.Duration) error {
	if prev != nil && len(prev) == 0 || next != nil && len(next) == 0 {
		return ErrEmptyValue
	}
	if ttl < 0 {
		return fmt.Errorf("kv: ttl %v is negative; zero means no expiry", ttl)
	}
	return nil
}
