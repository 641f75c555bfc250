package carrierapp

import (
	"context"
	"errors"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/internal/lease"
)

// shopTroubleKind returns the kind of an error that only the merchant or the
// platform can cure, and that all of a shop's orders share.
func shopTroubleKind(err error) (TroubleKind, bool) {
	switch {
	case errors.Is(err, errHook):
		return "", false
	case errors.Is(err, carrierkit.ErrReauthorize):
		return TroubleReauthorize, true
	case errors.Is(err, carrierservice.ErrProtectedData):
		return TroubleProtectedData, true
	}
	return "", false
}

// reportTrouble reports a shop's trouble unless that was done since its last good Sync. It
// reports before it saves, under a lease, so that a crash repeats it and never hides it.
func (l *shopLife) reportTrouble(ctx context.Context, s *shopSession, kind TroubleKind, cause error) {
	ctx = context.WithoutCancel(ctx)
	held, _, err := lease.TryAcquire(ctx, l.state, s.key("telling", string(kind)), shopLeaseTime)
	if held == nil && err == nil {
		return // the holder reports it
	}
	if held != nil {
		defer func() { _ = held.Release(ctx) }() // failing that, it lapses
	}
	rec, err := l.load(ctx, s)
	if err != nil {
		rec = s.record
	}
	if !rec.isUnreported(kind) {
		return
	}
	l.reporter.report(ctx, Trouble{Kind: kind, Shop: s.Shop, Err: cause})
	_ = l.update(ctx, s, func(rec *shopRecord) { // failing that, it is reported again
		if !slices.Contains(rec.Told, kind) {
			rec.Told = append(rec.Told, kind)
		}
	})
}

// isUnreported reports whether a person is yet to hear of a kind of trouble.
func (r shopRecord) isUnreported(kind TroubleKind) bool {
	state := r.state()
	if kind == TroubleReauthorize && (state.hasNotice() || state.hasLeft()) {
		return false // its token is expected to be dead
	}
	return state != shopUnknown && !slices.Contains(r.Told, kind)
}
