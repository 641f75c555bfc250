package stored_test

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/kv"
)

type counter struct {
	N       int            `json:"n,omitempty"`
	Parts   []part         `json:"parts,omitempty"`
	Unknown stored.Unknown `json:",embed"`
}

type part struct {
	Name    string         `json:"name"`
	Unknown stored.Unknown `json:",embed"`
}

func (counter) TTL() time.Duration { return time.Hour }

func increment(c *counter) error { c.N++; return nil }

func storeWith(t *testing.T, value string) *kv.Memory {
	t.Helper()
	store := kv.NewMemory()
	if _, err := store.Swap(t.Context(), "k", nil, []byte(value), 0); err != nil {
		t.Fatal(err)
	}
	return store
}

func wantStored(t *testing.T, store kv.Store, want string) {
	t.Helper()
	if got, err := store.Get(t.Context(), "k"); err != nil || string(got) != want {
		t.Errorf("the store has %s (%v), want %s", got, err, want)
	}
}

func TestUpdateKeepsUnknownMembers(t *testing.T) {
	store := storeWith(t, `{"v":1,"later":{"id":12345678901234567890},"n":1,"parts":[{"name":"a","colour":"red"}]}`)
	if err := stored.Update(t.Context(), store, "k", increment); err != nil {
		t.Fatal(err)
	}
	wantStored(t, store, `{"v":1,"n":2,"parts":[{"name":"a","colour":"red"}],"later":{"id":12345678901234567890}}`)
}

func TestTheZeroValueIsAnAbsentKey(t *testing.T) {
	store := storeWith(t, `{"v":1,"n":-1}`)
	if err := stored.Update(t.Context(), store, "k", increment); err != nil {
		t.Fatal(err)
	}
	wantStored(t, store, "")
}

func TestAValueOfAnotherFormatIsOnlyErased(t *testing.T) {
	for _, value := range []string{`{"v":2,"n":1}`, `{"v":1,"n":"one"}`, `1`} {
		store := storeWith(t, value)
		if err := stored.Update(t.Context(), store, "k", increment); !errors.Is(err, statekey.ErrFormat) {
			t.Errorf("%s: got %v", value, err)
		}
		wantStored(t, store, value)
		if err := stored.Erase(t.Context(), store, "k"); err != nil {
			t.Error(err)
		}
		wantStored(t, store, "")
	}
}

func TestAValueExpires(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := kv.NewMemory()
		if err := stored.Update(t.Context(), store, "k", increment); err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Hour - time.Second)
		wantStored(t, store, `{"v":1,"n":1}`)
		time.Sleep(time.Second)
		wantStored(t, store, "")
	})
}

func TestEveryCallToAStoreThatHangsEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := flakykv.Wrap(kv.NewMemory())
		store.Set(flakykv.Hung)
		_, loadErr := stored.Load[counter](t.Context(), store, "k")
		var listErr error
		for _, err := range stored.Keys(t.Context(), store, "") {
			listErr = err
		}
		for i, err := range []error{loadErr, listErr, stored.Update(t.Context(), store, "k", increment), stored.Erase(t.Context(), store, "k")} {
			if !errors.Is(err, carrierkit.ErrUnavailable) {
				t.Errorf("call %d: got %v", i, err)
			}
		}
	})
}

func TestAListingWaitsForItsCaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, err := range stored.Keys(t.Context(), storeWith(t, "1"), "") {
			if err != nil {
				t.Error(err)
			}
			time.Sleep(time.Hour)
		}
	})
}

// slowStore takes a millisecond for a Swap, so that writers overlap.
type slowStore struct{ kv.Store }

func (s slowStore) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	time.Sleep(time.Millisecond)
	return s.Store.Swap(ctx, key, prev, next, ttl)
}

func TestCombinedUpdatesShareWritesAndLoseNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := flakykv.Wrap(slowStore{kv.NewMemory()})
		var replicas [2]stored.Combiner[counter]
		var writers sync.WaitGroup
		for i := range 500 {
			writers.Go(func() {
				if err := replicas[i%2].Update(t.Context(), store, "k", func(c *counter) { c.N++ }); err != nil {
					t.Error(err)
				}
			})
		}
		writers.Wait()
		if calls := store.Calls.Load(); calls > 20 {
			t.Errorf("%d calls to the store", calls)
		}
		wantStored(t, store, `{"v":1,"n":500}`)
	})
}

func TestARememberedValueSavesAGetAndIsNeverBelieved(t *testing.T) {
	shared := storeWith(t, `{"v":1,"n":1}`)
	counted := flakykv.Wrap(shared)
	recent := stored.Remembering(counted)
	update := func(store kv.Store, change func(*counter) error) {
		t.Helper()
		if err := stored.Update(t.Context(), store, "k", change); err != nil {
			t.Fatal(err)
		}
	}
	update(recent, increment)
	update(recent, increment)
	if calls := counted.Calls.Load(); calls != 3 {
		t.Errorf("%d calls to the store, want 3", calls)
	}

	update(shared, increment)
	update(recent, increment)
	wantStored(t, shared, `{"v":1,"n":5}`)

	update(shared, increment)
	update(recent, func(c *counter) error { c.N = 5; return nil }) // which the guess says it is
	wantStored(t, shared, `{"v":1,"n":5}`)
}
