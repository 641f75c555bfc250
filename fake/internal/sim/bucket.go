package sim

import (
	"sync"
	"time"
)

// slack keeps float error from refusing a call that waited exactly long enough.
const slack = 1e-6

// Bucket is a leaky bucket.
type Bucket struct {
	Size, PerSecond float64

	mu   sync.Mutex
	used float64
	at   time.Time
}

// Level is the state of a bucket after a call.
type Level struct {
	Used, Free float64
	Wait       time.Duration // until a refused cost would fit
	Empty      time.Duration // until nothing is left in the bucket
}

// Take adds cost to the bucket if it fits. A cost of zero only reads the level.
func (b *Bucket) Take(cost float64) (Level, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.drain()
	if excess := b.used + cost - b.Size; excess > slack {
		level := b.level()
		level.Wait = b.timeFor(excess)
		return level, false
	}
	b.used += cost
	return b.level(), true
}

// Refund gives back a part of what was taken.
func (b *Bucket) Refund(cost float64) Level {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.drain()
	b.used = max(0, b.used-cost)
	return b.level()
}

func (b *Bucket) drain() {
	now := time.Now()
	b.used = max(0, b.used-max(0, now.Sub(b.at).Seconds())*b.PerSecond)
	b.at = now
}

func (b *Bucket) level() Level {
	return Level{Used: b.used, Free: max(0, b.Size-b.used), Empty: b.timeFor(b.used)}
}

func (b *Bucket) timeFor(cost float64) time.Duration {
	return time.Duration(cost / b.PerSecond * float64(time.Second))
}

// Window allows Limit calls in any Span.
type Window struct {
	Limit int
	Span  time.Duration

	mu    sync.Mutex
	calls []time.Time
}

// Take counts a call if it fits. It also returns how many more would, and when
// the oldest call leaves the window.
func (w *Window) Take() (remaining int, reset time.Time, ok bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	now := time.Now()
	for len(w.calls) > 0 && now.Sub(w.calls[0]) >= w.Span {
		w.calls = w.calls[1:]
	}
	if ok = len(w.calls) < w.Limit; ok {
		w.calls = append(w.calls, now)
	}
	return w.Limit - len(w.calls), w.calls[0].Add(w.Span), ok
}
