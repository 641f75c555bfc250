package workqueue

import (
	"testing"
	"time"
)

// The second release stores times that are finer than this one's.
func TestATimeIsNeverRoundedIntoThePast(t *testing.T) {
	now := time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	if got, want := notBefore(now, now.Add(time.Microsecond)), now.Add(time.Millisecond); !got.Equal(want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
