// Package pace keeps calls inside a platform's leaky bucket. The bucket is kept
// in a kv.Store, so that every client and replica that calls a shop shares it.
package pace

import (
	"context"
	"log/slog"
	"time"

	"github.com/carrierkit/carrierkit/kv"
)

// Limit is a platform's bucket, until its replies say otherwise.
type Limit struct {
	Capacity, Rate float64 // the rate is per second
	// Headroom is the share of the capacity left unused, for requests that take
	// unequal times to arrive.
	Headroom float64
}

// Reading is what a reply says of the bucket. Zero fields say nothing.
type Reading struct {
	Used           float64 // at least this much was in it when the call was served
	Capacity, Rate float64
	Refund         float64 // how much less than expected the call cost; negative if more
	Refused        bool    // the call did not fit
}

// Bucket is one shop's rate limit.
type Bucket struct {
	Store  kv.Store
	Key    string
	Limit  *Limit
	Logger *slog.Logger // may be nil
}

// Cost is what a call takes from the bucket.
type Cost struct {
	Room float64 // what must be free for it to be sent
	// Refund is how much of that is expected back with the reply. Others queue
	// behind the rest alone, or dear-looking calls would keep them waiting for nothing.
	Refund float64
}

// Turn is the bucket as a call found it when it went ahead.
type Turn struct{ state state }

// TooLongError says that a turn is further off than the caller can wait.
type TooLongError struct{ Wait time.Duration }

func (*TooLongError) Error() string { return "the shop's rate limit is used up" }

// tolerance absorbs float error, which would otherwise cost a call its turn.
const tolerance = time.Millisecond

const (
	leaveTimeout = 100 * time.Millisecond
	maxHeadStart = 50 * time.Millisecond
	refundPoll   = 500 * time.Millisecond
)

// Wait returns when a call of the given cost may be sent. If that is more than
// maxWait off, or past ctx's deadline, it returns a [*TooLongError] at once.
func (b *Bucket) Wait(ctx context.Context, cost Cost, maxWait time.Duration) (Turn, error) {
	if deadline, ok := ctx.Deadline(); ok {
		maxWait = min(maxWait, time.Until(deadline))
	}
	var waited time.Duration
	for waits := 0; ; waits++ {
		var wait time.Duration
		s := b.update(ctx, func(s state) state {
			wait = b.take(&s, cost, waits, waited, maxWait)
			return s
		})
		switch {
		case ctx.Err() != nil:
			return Turn{}, ctx.Err()
		case wait == 0:
			return Turn{s}, nil
		case wait > maxWait:
			return Turn{}, &TooLongError{wait}
		}
		if err := Sleep(ctx, wait); err != nil {
			b.leave(ctx, cost.Room-cost.Refund)
			return Turn{}, err
		}
		waited, maxWait = waited+wait, maxWait-wait
	}
}

// leave gives up a place in the queue, if the store answers soon: the caller's
// context has ended, and the place drains by itself.
func (b *Bucket) leave(ctx context.Context, cost float64) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), leaveTimeout)
	defer cancel()
	b.update(ctx, func(s state) state {
		s.queued = max(s.queued-cost, s.level)
		return s
	})
}

// take admits a call and returns 0, or returns its wait and, if that is at most
// maxWait, gives it a place in the queue. A call that has waited for its place
// needs room only in the platform's bucket; it queues again if replies have
// shown meanwhile that someone else took that. It does so only once, and only if
// it has ample time; otherwise it waits at the front, or the same calls could lose
// their turn every time.
func (b *Bucket) take(s *state, c Cost, waits int, waited, maxWait time.Duration) time.Duration {
	usable := b.usable(s)
	cost := min(c.Room, usable)
	kept := min(c.Room-c.Refund, cost)
	untilRoom := s.timeToDrain(s.level + cost - usable)
	wait := s.timeToDrain(s.queued + cost - usable)
	atFront := waits > 1 || waits == 1 && wait > maxWait/2
	if atFront {
		untilRoom -= min(waited/1000, maxHeadStart) // so the oldest goes first
	}
	switch {
	case waits > 0 && untilRoom < tolerance:
		s.queued += cost - kept // until the refund takes it off again
		s.raiseTo(s.level + cost)
		return 0
	case atFront:
		if untilRoom <= maxWait {
			s.queued = max(s.queued, s.level+cost) // so cheaper calls cannot keep it out
		}
		if c.Refund > 0 { // then the calls in flight will probably give room back too
			return min(untilRoom, refundPoll)
		}
		return untilRoom
	}
	if wait < tolerance {
		s.level, s.queued = s.level+cost, s.queued+cost
		return 0
	}
	if wait <= maxWait {
		s.queued += kept
	}
	return wait
}

func (b *Bucket) usable(s *state) float64 { return s.capacity * (1 - b.Limit.Headroom) }

// Observe corrects the bucket from the reply to a call.
func (b *Bucket) Observe(ctx context.Context, turn Turn, r Reading) {
	learn := func(s state) state {
		if plausible(r.Capacity) && plausible(r.Rate) {
			s.capacity, s.rate = r.Capacity, r.Rate
		}
		s.lower(r.Refund)
		// The reading may be as old as the call.
		s.raiseTo(min(r.Used, s.capacity) - max(s.at.Sub(turn.state.at), 0).Seconds()*s.rate)
		if r.Refused {
			s.raiseTo(b.usable(&s))
		}
		return s
	}
	// Most replies tell nothing new, and cost no round trip to the store.
	if r.Refused || learn(turn.state) != turn.state {
		b.update(ctx, learn)
	}
}

// Sleep waits for d, or until ctx ends.
func Sleep(ctx context.Context, d time.Duration) error {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
