package tokens

import (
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
	s.e.rec = rec
	s.e.standing = justGranted
	s.e.renewal.endWaits()
	s.e.calm.end()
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
	s.e.trustClocks()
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
	again := s.e.needsSave()
	s.e.retrying = again
	s.k.mu.Unlock()
	if again {
		time.AfterFunc(saveRetry, func() { s.retry(ctx) })
	} else {
		s.close()
	}
}

// sync makes the copy and the store agree, and returns the record that stands.
func (s *session) sync(ctx context.Context) (*record, error) {
	ctx, cancel := context.WithTimeout(ctx, lease.StoreTimeout)
	defer cancel()
	for ctx.Err() == nil {
		stands, agreed, err := s.makeMove(ctx)
		if agreed || err != nil {
			return stands, err
		}
	}
	return nil, ctx.Err()
}

// makeMove reads the store and makes one move. Unless the two then agree, another is needed.
func (s *session) makeMove(ctx context.Context) (stands *record, agreed bool, err error) {
	s.k.mu.Lock()
	mine := s.e.cached
	s.k.mu.Unlock()
	key, stored, err := s.cfg.read(ctx, s.id.shop)
	if err != nil {
		return nil, false, err
	}

	next := cached{rec: mine.rec, standing: inStep}
	switch mine.merge(stored, time.Now()) {
	case keepMine:
	case takeStored:
		next.rec = stored
	case keepLost:
		next.standing = lost
	case writeMine:
		written, err := s.write(ctx, key, stored, mine.rec)
		if !written || err != nil {
			return nil, false, err
		}
	case restamp:
		s.amend(mine.rec, func(r *record) {
			r.Granted = stored.Granted.Add(time.Nanosecond)
			s.e.trustClocks()
		})
		return nil, false, nil
	case inheritImport:
		s.amend(mine.rec, func(r *record) { r.Imported = stored.Imported })
		return nil, false, nil
	}

	// A new grant is not saved until it is listed. An older one works without that.
	err = s.list(ctx, key, next.rec)
	if err != nil && mine.needsSave() && next.rec.Serial == 0 {
		return nil, false, err
	}
	return next.rec, s.settle(ctx, mine.rec, next), nil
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

// settle takes next for the copy, unless that has changed since it was seen to hold was.
func (s *session) settle(ctx context.Context, was *record, next cached) bool {
	s.k.mu.Lock()
	e := s.e
	if e.rec != was {
		s.k.mu.Unlock()
		return false
	}
	if was == nil || next.rec == nil || !was.Granted.Equal(next.rec.Granted) {
		e.calm.end()
	}
	next.seen = time.Now()
	if next.standing == lost {
		next.seen = e.seen
	}
	e.cached = next
	held := e.lease
	e.lease = nil
	s.k.mu.Unlock()
	if held != nil {
		_ = held.Release(ctx) // failing that, it lapses
	}
	return true
}
