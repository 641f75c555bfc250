package tokens

import (
	"bytes"
	"context"
	"log/slog"
	"time"

	"github.com/carrierkit/carrierkit/internal/lease"
)

// put records a new grant, or the end of one.
func (k *Keeper) put(ctx context.Context, cfg Config, op, shop string, r record) error {
	rec, err := r.sealed()
	if err != nil {
		return cfg.invalid(op, "the token has text that is not UTF-8, or a time out of range")
	}
	s := k.open(cfg, shop)
	defer s.close()
	k.mu.Lock()
	s.e.rec, s.e.unsaved, s.e.insist = rec, true, true
	s.e.earlyAfter, s.e.notBefore = time.Time{}, time.Time{}
	k.mu.Unlock()
	if _, err := s.save(context.WithoutCancel(ctx)); err != nil {
		return cfg.unsavedError(op, err)
	}
	return nil
}

// save is sync, repeated from a timer until the entry is saved.
func (s *session) save(ctx context.Context) (*record, error) {
	rec, err := s.sync(ctx)
	if err != nil {
		// The write may have gone through, and then there is nothing to keep.
		rec, err = s.sync(ctx)
	}
	if err == nil {
		return rec, nil
	}
	s.log(ctx, slog.LevelError, "a token could not be saved; keeping it in memory and retrying", err)
	s.k.mu.Lock()
	defer s.k.mu.Unlock()
	s.e.insist = false
	if !s.e.retrying {
		s.e.retrying = true
		s.e.sessions++
		time.AfterFunc(saveRetry, func() { s.retry(ctx) })
	}
	return s.e.rec, err
}

func (s *session) retry(ctx context.Context) {
	_, _ = s.sync(ctx) // the first failure was logged
	s.k.mu.Lock()
	again := s.e.unsaved
	s.e.retrying = again
	s.k.mu.Unlock()
	if again {
		time.AfterFunc(saveRetry, func() { s.retry(ctx) })
	} else {
		s.close()
	}
}

// sync makes the entry and the store agree: it writes an unsaved record that is
// newer than the stored one, and otherwise adopts the stored one.
func (s *session) sync(ctx context.Context) (*record, error) {
	ctx, cancel := context.WithTimeout(ctx, lease.StoreTimeout)
	defer cancel()
	for ctx.Err() == nil {
		s.k.mu.Lock()
		mine, unsaved, insist := s.e.rec, s.e.unsaved, s.e.insist
		s.k.mu.Unlock()

		key, newest, err := s.cfg.read(ctx, s.id.shop)
		if err != nil {
			return nil, err
		}
		var raw []byte
		if newest != nil {
			raw = newest.raw
		}
		if mine != nil && bytes.Equal(raw, mine.raw) {
			newest = mine
		}
		if insist && newest != nil && newest.Granted.After(mine.Granted) {
			s.postdate(mine, newest.Granted)
			continue
		}
		if unsaved && mine.supersedes(newest) {
			var ttl time.Duration
			if mine.Forgotten {
				ttl = forgottenTTL
			}
			ok, err := s.cfg.State.Swap(ctx, key, raw, mine.raw, ttl)
			if err != nil {
				return nil, err
			}
			if !ok {
				continue
			}
			newest = mine
		}
		if s.settle(ctx, mine, newest) {
			return newest, nil
		}
	}
	return nil, ctx.Err()
}

// postdate moves a new grant past one from a replica whose clock is ahead.
func (s *session) postdate(mine *record, past time.Time) {
	later := *mine
	later.Granted = past.Add(time.Nanosecond)
	rec, err := later.sealed()
	s.k.mu.Lock()
	defer s.k.mu.Unlock()
	if s.e.rec == mine {
		s.e.insist = false
		if err == nil {
			s.e.rec = rec
		}
	}
}

// settle notes what the store holds, unless the entry has changed since it was
// seen to hold was.
func (s *session) settle(ctx context.Context, was, stored *record) bool {
	s.k.mu.Lock()
	if s.e.rec != was {
		s.k.mu.Unlock()
		return false
	}
	held := s.e.lease
	s.e.rec, s.e.unsaved, s.e.insist, s.e.lease = stored, false, false, nil
	s.k.mu.Unlock()
	if held != nil {
		_ = held.Release(ctx) // failing that, it lapses
	}
	return true
}
