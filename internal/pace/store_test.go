package pace

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/kv"
)

func TestRoundTripsOfAPacedCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shared, limit := kv.NewMemory(), &Limit{Capacity: 1000, Rate: 1}
		remote := flakykv.Wrap(shared)
		ours := &Bucket{Store: remote, Key: t.Name(), Limit: limit}
		replica := &Bucket{Store: shared, Key: t.Name(), Limit: limit}
		call := func(b *Bucket) (trips int64, level float64) {
			before := remote.Calls.Load()
			turn, err := b.Wait(t.Context(), Cost{Room: 10}, time.Minute)
			if err != nil {
				t.Fatal(err)
			}
			b.Observe(t.Context(), turn, Reading{Refund: 9})
			return remote.Calls.Load() - before, turn.state.level - 9
		}
		expect := func(what string, wantTrips int64, wantLevel float64) {
			t.Helper()
			if trips, level := call(ours); trips != wantTrips || level != wantLevel {
				t.Errorf("%s: %d round trips, and the level is %v", what, trips, level)
			}
		}
		expect("the first call", 2, 1)
		expect("the next", 2, 2)
		call(replica)
		expect("after another replica's", 5, 4)
		expect("alone again", 2, 5)
		time.Sleep(time.Hour)
		expect("after the key has expired", 2, 1)
	})
}
