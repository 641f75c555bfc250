package carrierapp

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/kv"
)

// storedValue is a value in State. Its zero value is an absent key.
type storedValue interface {
	ttl() time.Duration
}

// maxCollisions bounds an update, which some other update has beaten that often.
const maxCollisions = 200

func load[T storedValue](ctx context.Context, state kv.Store, key string) (T, error) {
	value, _, err := loadRaw[T](ctx, state, key)
	return value, err
}

func loadRaw[T storedValue](ctx context.Context, state kv.Store, key string) (value T, raw []byte, err error) {
	ctx, cancel := context.WithTimeout(ctx, lease.StoreTimeout)
	defer cancel()
	if raw, err = state.Get(ctx, key); err != nil {
		return value, nil, stateError(err)
	}
	if raw != nil && (statekey.CheckValue(key, raw) != nil || json.Unmarshal(raw, &value) != nil) {
		return value, nil, statekey.FormatError(key)
	}
	return value, raw, nil
}

// update changes a key's value atomically. change may run several times, and its
// error leaves the key alone. After any other error the change may have been stored.
func update[T storedValue](ctx context.Context, state kv.Store, key string, change func(*T) error) error {
	for collisions := range maxCollisions {
		value, prev, err := loadRaw[T](ctx, state, key)
		if err == nil {
			err = change(&value)
		}
		if err != nil {
			return err
		}
		next, err := encode(value)
		if err != nil || bytes.Equal(prev, next) {
			return err
		}
		if swapped, err := swap(ctx, state, key, prev, next, value.ttl()); swapped || err != nil {
			return err
		}
		if collisions > 1 {
			if err := pace.Sleep(ctx, rand.N(time.Duration(min(collisions, 20))*time.Millisecond)); err != nil {
				return err
			}
		}
	}
	return stateError(fmt.Errorf("the key %s could not be saved, because other writers kept changing it", key))
}

func encode(value storedValue) ([]byte, error) {
	members, err := json.Marshal(value)
	if err != nil || string(members) == "{}" {
		return nil, err
	}
	return append([]byte(`{"v":1,`), members[1:]...), nil
}

func swap(ctx context.Context, state kv.Store, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, lease.StoreTimeout)
	defer cancel()
	swapped, err := state.Swap(ctx, key, prev, next, ttl)
	if err != nil {
		return false, stateError(err)
	}
	return swapped, nil
}

// erase deletes a key whatever it holds.
func erase(ctx context.Context, state kv.Store, key string) error {
	for range maxCollisions {
		raw, err := state.Get(ctx, key)
		if err != nil {
			return stateError(err)
		}
		if raw == nil {
			return nil
		}
		if swapped, err := swap(ctx, state, key, raw, nil, 0); swapped || err != nil {
			return err
		}
	}
	return stateError(fmt.Errorf("the key %s could not be saved, because other writers kept changing it", key))
}

func stateError(err error) error {
	return fmt.Errorf("carrierapp: State is %w: %w", carrierkit.ErrUnavailable, err)
}

// now is the time as it is stored.
func now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }
