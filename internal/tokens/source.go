package tokens

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// Source returns a source of a shop's access token that is also a
// carrierkit.TokenInvalidator. It holds no state of its own.
func (k *Keeper) Source(cfg Config, shop string) carrierkit.TokenSource {
	return source(func() (*Keeper, Config, string) { return k, cfg, shop })
}

// source is a closure because fmt cannot see into one.
type source func() (*Keeper, Config, string)

var _ transport.RenewalWatcher = source(nil)

// renewal is what decides when a process next asks for a shop's token.
type renewal struct {
	flight     *flight   // nil unless one is under way
	rejected   *string   // an access token that met a 401
	recheck    bool      // the grant seems dead, so the next call looks for a new one
	earlyAfter time.Time // no early refresh before this, since one has failed
	notBefore  time.Time // no refresh before this, as the platform asked
}

// endWaits lets a new grant be refreshed whatever befell the last.
func (r *renewal) endWaits() {
	r.earlyAfter = time.Time{}
	r.notBefore = time.Time{}
}

// flight is one look at the store, and a refresh if need be, that all of a
// shop's callers in this process share. It outlives any of them.
type flight struct {
	started  time.Time
	rejected *string
	done     chan struct{}
	rec      *record
	err      error
}

func (src source) Token(ctx context.Context) (string, error) {
	k, cfg, shop := src()
	if err := cfg.check(opToken, shop); err != nil {
		return "", err
	}
	for {
		k.mu.Lock()
		e, now := k.entry(cfg.id(shop)), time.Now()
		rec, rejected := e.rec, e.renewal.rejected
		usable := rec.usable(now, rejected)
		if usable && !e.renewal.recheck && (!rec.due(now) || now.Before(e.renewal.earlyAfter)) {
			k.mu.Unlock()
			return rec.Access, nil
		}
		if e.renewal.flight == nil {
			e.renewal.flight = &flight{started: now, rejected: rejected, done: make(chan struct{})}
			go k.openLocked(cfg, shop).fly(context.WithoutCancel(ctx), e.renewal.flight)
		}
		f := e.renewal.flight
		k.mu.Unlock()

		var impatient <-chan time.Time
		if usable {
			impatient = time.After(f.worthWaiting(ctx, rec))
		}
		select {
		case <-ctx.Done():
			return "", ctx.Err()
		case <-impatient:
			return rec.Access, nil
		case <-f.done:
		}
		if f.err != nil {
			return "", f.err
		}
		// A flight that began before the 401 may have settled for that token.
		if f.rejected == rejected || rejected == nil || *rejected != f.rec.Access {
			return f.rec.Access, nil
		}
	}
}

// worthWaiting is how long a caller waits for a flight that it could do without. It leaves time
// to make the call with the token in hand.
func (f *flight) worthWaiting(ctx context.Context, inHand *record) time.Duration {
	wait := patience - time.Since(f.started)
	if !inHand.Expires.IsZero() {
		wait = min(wait, time.Until(inHand.Expires)/2)
	}
	if deadline, ok := ctx.Deadline(); ok {
		wait = min(wait, time.Until(deadline)/2)
	}
	return wait
}

func (s *session) fly(ctx context.Context, f *flight) {
	defer close(f.done)
	defer s.close()
	rec, err := s.renew(ctx, f.rejected)

	s.k.mu.Lock()
	e, now := s.e, time.Now()
	f.rec, f.err = rec, err
	e.renewal.recheck = f.rejected != nil && errors.Is(err, carrierkit.ErrReauthorize)
	if err != nil && e.rec.usable(now, e.renewal.rejected) {
		f.rec, f.err = e.rec, nil
		e.renewal.earlyAfter = now.Add(earlyRetry)
	}
	// A 401 is acted on once. If nothing came of it the token gets another try,
	// so that a stray 401 cannot lock a shop out.
	if e.renewal.rejected == f.rejected {
		e.renewal.rejected = nil
	}
	e.renewal.flight = nil
	s.k.mu.Unlock()
	if err != nil && f.err == nil {
		s.log(ctx, slog.LevelWarn, "a token could not be refreshed early; using it while it lasts", err)
	}
}

func (src source) Invalidate(_ context.Context, rejected string) {
	k, cfg, shop := src()
	k.mu.Lock()
	defer k.mu.Unlock()
	e := k.entry(cfg.id(shop))
	replaced := e.rec.hasToken() && e.rec.Access != rejected
	known := e.renewal.rejected != nil && *e.renewal.rejected == rejected
	if !replaced && !known {
		e.renewal.rejected = &rejected
	}
}

// RejectedAgain hears that a refresh did not cure a 401.
func (src source) RejectedAgain(token string) {
	k, cfg, shop := src()
	k.mu.Lock()
	defer k.mu.Unlock()
	k.entry(cfg.id(shop)).calm.noteRejected(token, time.Now())
}
