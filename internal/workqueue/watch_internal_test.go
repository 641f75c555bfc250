package workqueue

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/kv"
)

// The second release stores times that are finer than this one's.
func TestATimeIsNeverRoundedIntoThePast(t *testing.T) {
	now := time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	if got, want := notBefore(now, now.Add(time.Microsecond)), now.Add(time.Millisecond); !got.Equal(want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestUnwatchLeavesAKeyToWhichSomethingHasHappened(t *testing.T) {
	for name, changes := range map[string]bool{"nothing": false, "a change": true} {
		t.Run(name, func(t *testing.T) {
			key := func(kind, group string, more ...string) string { return kind + group + strings.Join(more, ":") }
			q, item := New(Config{Store: kv.NewMemory(), Key: key, PassEvery: time.Hour}), Item{"shop", "1"}
			watch := func(context.Context, *Job) Result { return Result{Again: Later, At: time.Now().Add(time.Hour)} }
			q.Do(t.Context(), item, Changed, watch)

			pass := q.NewPass(t.Context(), item.Group, watch)
			err := pass.AddDue()
			if changes {
				q.Do(t.Context(), item, Changed, watch)
			}
			pass.Unwatch(item.Key)
			entry, lookupErr := q.Lookup(t.Context(), item)
			if err := errors.Join(err, lookupErr, pass.Wait()); err != nil || entry.Exists() != changes {
				t.Errorf("got %+v, %v", entry, err)
			}
		})
	}
}
