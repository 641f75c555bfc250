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
		rec, rejected := e.rec, e.rejected
		usable := rec.usable(now, rejected)
		if usable && !e.recheck && (!rec.due(now) || now.Before(e.earlyAfter)) {
			k.mu.Unlock()
			return rec.Access, nil
		}
		if e.flight == nil {
			e.flight = &flight{started: now, rejected: rejected, done: make(chan struct{})}
			go k.openLocked(cfg, shop).fly(context.WithoutCancel(ctx), e.flight)
		}
		f := e.flight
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
	e.recheck = f.rejected != nil && errors.Is(err, carrierkit.ErrReauthorize)
	if err != nil && e.rec.usable(now, e.rejected) {
		f.rec, f.err = e.rec, nil
		e.earlyAfter = now.Add(earlyRetry)
	}
	// A 401 is acted on once. If nothing came of it the token gets another try,
	// so that a stray 401 cannot lock a shop out.
	if e.rejected == f.rejected {
		e.rejected = nil
	}
	e.flight = nil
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
	if known := e.rejected != nil && *e.rejected == rejected; !replaced && !known {
		e.rejected = &rejected
	}
}

// RejectedAgain hears that a refresh did not cure a 401. The token is then not at
// fault, and each further rotation would only risk the refresh token.
func (src source) RejectedAgain(token string) {
	k, cfg, shop := src()
	k.mu.Lock()
	defer k.mu.Unlock()
	e, now := k.entry(cfg.id(shop)), time.Now()
	if e.remedy != token {
		return
	}
	if now.Sub(e.calmUntil) > lastCalm {
		e.calm = 0
	}
	e.calm = min(max(2*e.calm, firstCalm), lastCalm)
	e.remedy, e.calmUntil = "", now.Add(e.calm)
}
