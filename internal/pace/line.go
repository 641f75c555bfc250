package pace

import (
	"context"
	"reflect"
	"sync"

	"github.com/carrierkit/carrierkit/kv"
)

// line lets one of a process's calls at a time change a shared bucket. Of calls that
// swap together only one wins, so a burst would cost the square of its size in round
// trips, and leases and tokens would time out behind them.
type line struct {
	front chan struct{} // full while a call has its turn
	calls int           // waiting or at the front
}

type bucketID struct {
	store kv.Store
	key   string
}

// lines has only the lines that have calls.
var lines = struct {
	sync.Mutex
	byBucket map[bucketID]*line
}{byBucket: map[bucketID]*line{}}

// lineUp waits until the calls that came earlier are done. It fails only if ctx ends.
func (b *Bucket) lineUp(ctx context.Context) (done func(), err error) {
	if !reflect.ValueOf(b.Store).Comparable() { // no map takes it, and the swap keeps the bucket right
		return func() {}, nil
	}
	id := bucketID{b.Store, b.Key}
	l := joinLine(id)
	select {
	case l.front <- struct{}{}:
		return func() {
			<-l.front
			l.quit(id)
		}, nil
	case <-ctx.Done():
		l.quit(id)
		return nil, ctx.Err()
	}
}

func joinLine(id bucketID) *line {
	lines.Lock()
	defer lines.Unlock()
	l := lines.byBucket[id]
	if l == nil {
		l = &line{front: make(chan struct{}, 1)}
		lines.byBucket[id] = l
	}
	l.calls++
	return l
}

func (l *line) quit(id bucketID) {
	lines.Lock()
	defer lines.Unlock()
	l.calls--
	if l.calls == 0 {
		delete(lines.byBucket, id)
	}
}
