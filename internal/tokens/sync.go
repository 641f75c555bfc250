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
	s.e.earlyAfter, s.e.notBefore, s.e.calmUntil = time.Time{}, time.Time{}, time.Time{}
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

// sync makes the entry and the store agree on the newer of their records.
func (s *session) sync(ctx context.Context) (*record, error) {
	ctx, cancel := context.WithTimeout(ctx, lease.StoreTimeout)
	defer cancel()
	for ctx.Err() == nil {
		s.k.mu.Lock()
		e := *s.e
		s.k.mu.Unlock()
		mine := e.rec

		key, stored, err := s.cfg.read(ctx, s.id.shop)
		if err != nil {
			return nil, err
		}
		var write, lost bool
		switch {
		case mine == nil:
		case stored == nil && e.unsaved:
			write = mine.supersedes(nil) || e.lost && mine.Refused.IsZero()
		case stored == nil:
			// Forget would have left a mark that is still there. Since the key may have
			// been deleted on purpose, it comes back only once a refresh has worked.
			if lost = mine.hasToken() && mine.Refused.IsZero() && time.Since(e.seen) < forgottenTTL; lost {
				stored = mine
			}
		case bytes.Equal(stored.raw, mine.raw):
			stored = mine
		case e.unsaved && mine.asImported() && (stored.outranks(mine) || !e.insist && stored.Access == mine.Access):
			// The import is too late: the stored token is newer, or may be in a refresh.
		case stored.Granted.After(mine.Granted) && (e.insist || mine.cameAfter(stored) && mine.Refused.IsZero()):
			// A replica's clock is ahead, or the store lost mine and an import was repeated.
			s.amend(mine, func(r *record) { r.Granted, s.e.insist = stored.Granted.Add(time.Nanosecond), false })
			continue
		case e.unsaved && mine.Imported == "" && stored.Imported != "":
			s.amend(mine, func(r *record) { r.Imported = stored.Imported })
			continue
		default: // mine may also be newer because the store has lost a write
			write = mine.supersedes(stored)
		}
		if write {
			if ok, err := s.write(ctx, key, stored, mine); err != nil {
				return nil, err
			} else if !ok {
				continue
			}
			stored = mine
		}
		// A new grant is not saved until it is listed. An older one works without that.
		if err := s.list(ctx, key, stored); err != nil && e.unsaved && stored.Serial == 0 {
			return nil, err
		}
		if s.settle(ctx, mine, stored, lost) {
			return stored, nil
		}
	}
	return nil, ctx.Err()
}

func (s *session) write(ctx context.Context, key string, stored, next *record) (bool, error) {
	var prev []byte
	if stored != nil {
		prev = stored.raw
	}
	var ttl time.Duration
	if next.Forgotten {
		ttl = forgottenTTL
	}
	return s.cfg.State.Swap(ctx, key, prev, next.raw, ttl)
}

// amend changes the entry's record, if that is still mine. change runs under k.mu.
func (s *session) amend(mine *record, change func(*record)) {
	s.k.mu.Lock()
	defer s.k.mu.Unlock()
	if s.e.rec != mine {
		return
	}
	changed := *mine
	change(&changed)
	if rec, err := changed.sealed(); err == nil {
		s.e.rec = rec
	}
}

// settle notes the record that stands, unless the entry has changed since it was
// seen to hold was.
func (s *session) settle(ctx context.Context, was, stands *record, lost bool) bool {
	s.k.mu.Lock()
	e := s.e
	if e.rec != was {
		s.k.mu.Unlock()
		return false
	}
	if was == nil || stands == nil || !was.Granted.Equal(stands.Granted) {
		e.calmUntil = time.Time{}
	}
	if !lost {
		e.seen = time.Now()
	}
	held := e.lease
	e.rec, e.lost, e.unsaved, e.insist, e.lease = stands, lost, false, false, nil
	s.k.mu.Unlock()
	if held != nil {
		_ = held.Release(ctx) // failing that, it lapses
	}
	return true
}
