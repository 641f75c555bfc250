package pace

import (
	"encoding/binary"
	"errors"
	"math"
	"time"
)

// state is a leaky bucket at one moment.
type state struct {
	at time.Time
	// level is how full the platform's bucket is thought to be.
	level float64
	// queued is level plus the calls that are waiting for their turn.
	queued         float64
	capacity, rate float64
}

// The stored form is a version byte, then the time in Unix nanoseconds and the
// four floats above, each as 8 big-endian bytes.
const (
	formatVersion = 1
	storedSize    = 1 + 5*8
)

// maxSkew is how far ahead another replica's clock may be. A state from further
// in the future would block the shop until then, so it is dropped.
const maxSkew = 5 * time.Second

// remembered is how long a drained bucket's learnt size is kept.
const remembered = time.Minute

var errFormat = errors.New("the stored pacing state has an unknown format")

// load returns the stored state, or a new one, drained until now.
func load(stored []byte, limit *Limit, now time.Time) (state, error) {
	fresh := state{at: now, capacity: limit.Capacity, rate: limit.Rate}
	if stored == nil {
		return fresh, nil
	}
	if len(stored) != storedSize || stored[0] != formatVersion {
		return state{}, errFormat
	}
	word := func(i int) uint64 { return binary.BigEndian.Uint64(stored[1+8*i:]) }
	float := func(i int) float64 { return math.Float64frombits(word(i)) }
	s := state{time.Unix(0, int64(word(0))), float(1), float(2), float(3), float(4)}

	elapsed := now.Sub(s.at)
	if elapsed < -maxSkew || !plausible(s.capacity) || !plausible(s.rate) || !(s.level >= 0 && s.queued >= s.level) {
		return fresh, nil
	}
	if elapsed > 0 {
		s.at = now
		s.lower(elapsed.Seconds() * s.rate)
	}
	return s, nil
}

// plausible refuses a size or rate that would make the arithmetic meaningless.
func plausible(n float64) bool { return n >= 0.001 && n <= 1e15 }

func (s *state) bytes() []byte {
	b := append(make([]byte, 0, storedSize), formatVersion)
	b = binary.BigEndian.AppendUint64(b, uint64(s.at.UnixNano()))
	for _, f := range [...]float64{s.level, s.queued, s.capacity, s.rate} {
		b = binary.BigEndian.AppendUint64(b, math.Float64bits(f))
	}
	return b
}

func (s *state) ttl() time.Duration { return s.timeToDrain(s.queued) + remembered }

func (s *state) timeToDrain(amount float64) time.Duration {
	seconds := min(max(amount, 0)/s.rate, 24*60*60)
	return time.Duration(seconds * float64(time.Second))
}

func (s *state) lower(amount float64) {
	s.level, s.queued = max(s.level-amount, 0), max(s.queued-amount, 0)
}

func (s *state) raiseTo(level float64) {
	s.level = max(s.level, level)
	s.queued = max(s.queued, s.level)
}
