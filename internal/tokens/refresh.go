package tokens

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/lease"
)

type refreshFunc = func(context.Context, carrierkit.Token) (carrierkit.Token, error)

// renew returns a record with a token to use, from the store if it has a good
// one and else from the platform.
func (s *session) renew(ctx context.Context, rejected *string) (*record, error) {
	if rec, refresh, err := s.examine(ctx, rejected); !refresh {
		return rec, err
	}
	turn, err := s.takeTurn(ctx, opToken)
	if err != nil {
		return nil, err
	}
	defer turn.end(ctx)
	old, refresh, err := s.examine(ctx, rejected) // the last holder may have done it
	if !refresh {
		return old, err
	}

	if s.cfg.Pace != nil {
		if err := s.pace(ctx); err != nil {
			return nil, s.cfg.refreshError(err)
		}
		old, refresh, err = s.examine(ctx, rejected) // the wait may have been long
		if !refresh {
			return old, err
		}
	}

	request := s.cfg.Refresh
	if old.Migrating && s.cfg.Migrate != nil {
		request = s.resumeMigration(old.Issued)
	}
	next, err := s.ask(ctx, request, old)
	switch {
	case errors.Is(err, carrierkit.ErrReauthorize):
		refused := *old
		refused.Refused = time.Now().UTC()
		next, _ = refused.sealed() // it was sealed before
	case err != nil:
		return nil, s.putOff(s.cfg.refreshError(err))
	case rejected != nil && *rejected == old.Access:
		s.k.mu.Lock()
		s.e.calm.remedy = next.Access
		s.k.mu.Unlock()
	}
	rec, _ := turn.commit(ctx, next) // a failed save is logged and retried
	switch {
	case !rec.hasToken():
		return nil, s.cfg.noToken(opToken, s.id.shop)
	case err != nil && !rec.Refused.IsZero():
		return nil, s.cfg.refreshError(err)
	}
	return rec, nil
}

func (s *session) pace(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, MaxQueue)
	defer cancel()
	return s.cfg.Pace(ctx)
}

// examine reads the store and says whether to ask the platform. If not, it has
// the answer.
func (s *session) examine(ctx context.Context, rejected *string) (rec *record, refresh bool, err error) {
	rec, err = s.sync(ctx)
	if err != nil {
		return nil, false, s.cfg.storeError(opToken, err)
	}
	now := time.Now()
	s.k.mu.Lock()
	wait := s.e.renewal.notBefore.Sub(now)
	calm := s.e.calm.holds(now)
	s.k.mu.Unlock()
	switch {
	case !rec.hasToken():
		err = s.cfg.noToken(opToken, s.id.shop)
	case rec.usable(now, rejected) && !rec.due(now):
	case s.cfg.Refresh == nil:
		err = s.cfg.reauthorize(opToken, fmt.Sprintf("the token of %q was rejected or has expired", s.id.shop))
	case now.Sub(rec.Refused) < refusedRetry:
		err = s.cfg.reauthorize(opToken, fmt.Sprintf("the platform has refused to refresh the token of %q", s.id.shop))
	case calm && rec.usable(now, nil) && !rec.due(now):
	case wait > 0:
		err = &carrierkit.Error{
			Platform: s.cfg.Platform, Op: opToken, Kind: carrierkit.ErrRateLimited,
			Message: "the platform asked for a wait before the next refresh", RetryAfter: wait,
		}
	default:
		refresh = true
	}
	return rec, refresh, err
}

// putOff notes how long a failed refresh asked to be left alone.
func (s *session) putOff(err error) error {
	if e, ok := errors.AsType[*carrierkit.Error](err); ok {
		s.k.mu.Lock()
		defer s.k.mu.Unlock()
		s.e.renewal.notBefore = time.Now().Add(min(e.RetryAfter, refusedRetry))
	}
	return err
}

// ask gets the record that follows old. A lost lease does not stop it, because
// the platform may already have retired the old refresh token.
func (s *session) ask(ctx context.Context, refresh refreshFunc, old *record) (_ *record, err error) {
	ctx, cancel := context.WithTimeout(ctx, refreshTimeout)
	defer cancel()
	defer func() { // no caller could recover from a panic on this goroutine
		if p := recover(); p != nil {
			err = fmt.Errorf("%s: the token refresh panicked: %v", s.cfg.Platform, p)
		}
	}()
	t, err := refresh(ctx, old.token(s.id.shop))
	if err != nil {
		return nil, err
	}
	if t.Expires.IsZero() {
		t.Expires = time.Now().Add(cmp.Or(s.cfg.Lifetime, time.Hour))
	}
	if t.Refresh == "" {
		t.Refresh, t.RefreshExpires = old.Refresh, old.RefreshExpires
	}
	if len(t.Scopes) == 0 {
		t.Scopes = old.Scopes
	}
	r := newRecord(t, old.Granted, old.Serial+1)
	r.Imported = old.Imported
	next, err := r.sealed()
	if err != nil || t.Access == "" {
		return nil, &carrierkit.Error{Platform: s.cfg.Platform, Op: opToken, Kind: carrierkit.ErrUnavailable, Message: "the refresh gave no usable token"}
	}
	return next, nil
}

// turn is the sole right, across replicas, to refresh a shop's token.
type turn struct {
	s     *session
	lease *lease.Lease // nil once the entry has taken it over
}

func (s *session) takeTurn(ctx context.Context, op string) (*turn, error) {
	longest := refreshTimeout + leaseTTL
	if s.cfg.Pace != nil {
		longest += MaxQueue
	}
	ctx, cancel := context.WithTimeout(ctx, longest)
	defer cancel()
	l, err := lease.Acquire(ctx, s.cfg.State, s.leaseKey(), leaseTTL)
	if err != nil {
		return nil, s.cfg.storeError(op, err)
	}
	return &turn{s, l}, nil
}

// Exclude keeps other grants and refreshes for a shop waiting until release is
// called. If the store fails it excludes nobody, so that the grant can go on.
func (k *Keeper) Exclude(ctx context.Context, cfg Config, shop string) (release func()) {
	s := k.open(cfg, shop)
	turn, err := s.takeTurn(ctx, opToken)
	if err != nil {
		return s.close
	}
	return func() {
		turn.end(ctx)
		s.close()
	}
}

// commit stores next unless the shop has been forgotten or granted anew, and
// returns whichever record stands.
func (t *turn) commit(ctx context.Context, next *record) (*record, error) {
	s, e := t.s, t.s.e
	s.k.mu.Lock()
	if e.rec != nil && next.supersedes(e.rec) {
		e.rec = next
		e.markUnsaved()
		e.lease, t.lease = t.lease, e.lease
	}
	s.k.mu.Unlock()
	return s.save(ctx)
}

func (t *turn) end(ctx context.Context) {
	if t.lease == nil {
		return
	}
	if err := t.lease.Release(ctx); err != nil {
		t.s.log(ctx, slog.LevelWarn, "the lock on a refresh could not be released; it expires by itself", err)
	}
}
