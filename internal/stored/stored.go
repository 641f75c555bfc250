// Package stored keeps Go values in a kv.Store as versioned JSON, and changes them
// atomically: get, decode, change and swap, until no other writer comes between.
//
// Every call to the store has a time limit, so one that hangs counts as down. A failure
// of the store is carrierkit.ErrUnavailable. A value of another format version is
// statekey.ErrFormat, and is never overwritten.
package stored

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	jsonv1 "github.com/go-json-experiment/json/v1"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/kv"
)

// Value is a struct that can be stored. Its zero value is an absent key.
type Value interface {
	// TTL is how long the value is kept after it was changed. Zero is for ever.
	TTL() time.Duration
}

// Unknown holds the members that a later release has added to an object, so that this one
// writes them back. Give each stored struct such a field, with the tag `json:",embed"`.
type Unknown = jsontext.Value

const (
	// maxCollisions bounds an update, which other writers have beaten that often.
	maxCollisions = 200
	// listTimeout bounds the wait for each key of a listing. On Redis, millions of other
	// keys may be scanned between two.
	listTimeout = time.Minute
)

// format is encoding/json's, in which the first releases wrote.
var format = jsonv1.DefaultOptionsV1()

// Now is the time as it is stored.
func Now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }

// Load returns a key's value, or the zero value if it is absent.
func Load[T Value](ctx context.Context, store kv.Store, key string) (T, error) {
	raw, err := get(ctx, store, key)
	if err != nil {
		var none T
		return none, err
	}
	return decode[T](key, raw)
}

// Update changes a key's value atomically, and writes only if that makes a difference.
// change may run several times, with a [Recent] at first on a value that is out of date. Only
// its last run counts, and that one's error leaves the key alone. After any other error the
// change may have been stored.
func Update[T Value](ctx context.Context, store kv.Store, key string, change func(*T) error) error {
	if prev, ok := guess(store, key); ok {
		// An error, or no difference, may come of a wrong guess.
		next, ttl, err := changed(key, prev, change)
		if err == nil && !bytes.Equal(prev, next) {
			if swapped, err := swap(ctx, store, key, prev, next, ttl); swapped || err != nil {
				return err
			}
		}
	}
	return untilSwapped(ctx, key, func() (bool, error) {
		prev, err := get(ctx, store, key)
		if err != nil {
			return false, err
		}
		next, ttl, err := changed(key, prev, change)
		if err != nil || bytes.Equal(prev, next) {
			return true, err
		}
		return swap(ctx, store, key, prev, next, ttl)
	})
}

func changed[T Value](key string, prev []byte, change func(*T) error) (next []byte, ttl time.Duration, _ error) {
	value, err := decode[T](key, prev)
	if err != nil {
		return nil, 0, err
	}
	if err := change(&value); err != nil {
		return nil, 0, err
	}
	next, err = encode(value)
	return next, value.TTL(), err
}

// Erase deletes a key whatever it holds.
func Erase(ctx context.Context, store kv.Store, key string) error {
	return EraseIf(ctx, store, key, func() error { return nil })
}

// EraseIf is [Erase] unless check fails. It never deletes what was written after check passed.
func EraseIf(ctx context.Context, store kv.Store, key string, check func() error) error {
	return untilSwapped(ctx, key, func() (bool, error) {
		prev, err := get(ctx, store, key)
		if err != nil || prev == nil {
			return true, err
		}
		if err := check(); err != nil {
			return true, err
		}
		return swap(ctx, store, key, prev, nil, 0)
	})
}

// Keys is [kv.Lister.Keys] of a store that is one, with a limit on the wait for each key.
func Keys(ctx context.Context, store kv.Store, prefix string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		ctx, cancel := context.WithCancelCause(ctx)
		defer cancel(nil)
		limit := time.AfterFunc(listTimeout, func() { cancel(errNoAnswer) })
		defer limit.Stop()
		for key, err := range store.(kv.Lister).Keys(ctx, prefix) {
			if err != nil {
				if errors.Is(context.Cause(ctx), errNoAnswer) {
					err = errNoAnswer
				}
				yield("", unavailable(err))
				return
			}
			limit.Stop() // the loop's body may take its time
			if !yield(key, nil) {
				return
			}
			limit.Reset(listTimeout)
		}
	}
}

var errNoAnswer = fmt.Errorf("a listing got no answer in %v", listTimeout)

func untilSwapped(ctx context.Context, key string, try func() (done bool, _ error)) error {
	for collisions := range maxCollisions {
		if done, err := try(); done || err != nil {
			return err
		}
		if collisions > 1 {
			pause := rand.N(time.Duration(min(collisions, 20)) * time.Millisecond)
			if err := pace.Sleep(ctx, pause); err != nil {
				return err
			}
		}
	}
	return unavailable(fmt.Errorf("the key %s could not be saved, because other writers kept changing it", key))
}

func decode[T Value](key string, raw []byte) (T, error) {
	var value, none T
	if raw == nil {
		return none, nil
	}
	if err := statekey.CheckValue(key, raw); err != nil {
		return none, err
	}
	// Without its version, which would be taken for an unknown member.
	members := append([]byte{'{'}, raw[len(statekey.ValuePrefix):]...)
	if json.Unmarshal(members, &value, format) != nil {
		return none, statekey.FormatError(key)
	}
	return value, nil
}

func encode(value Value) ([]byte, error) {
	members, err := json.Marshal(value, format)
	if err != nil || string(members) == "{}" {
		return nil, err
	}
	return append([]byte(statekey.ValuePrefix), members[1:]...), nil
}

func get(ctx context.Context, store kv.Store, key string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, lease.StoreTimeout)
	defer cancel()
	raw, err := store.Get(ctx, key)
	if err != nil {
		return nil, unavailable(err)
	}
	return raw, nil
}

func swap(ctx context.Context, store kv.Store, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, lease.StoreTimeout)
	defer cancel()
	swapped, err := store.Swap(ctx, key, prev, next, ttl)
	if err != nil {
		return false, unavailable(err)
	}
	return swapped, nil
}

func unavailable(err error) error {
	return fmt.Errorf("carrierkit: State is %w: %w", carrierkit.ErrUnavailable, err)
}
