package carrierapp

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/internal/booking"
	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/stored"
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
	_ = l.update(ctx, s, func(rec *shopRecord) { // failing that, it is listed once it is told
		if !slices.Contains(rec.Found, kind) {
			rec.Found = append(rec.Found, kind)
		}
	})
	if !l.reporter.report(ctx, Trouble{Kind: kind, Shop: s.Shop, Err: cause}) {
		return // the next failure tells it again
	}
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

// listTrouble brings the shop's own note in Stuck up to date with its record.
func (l *shopLife) listTrouble(ctx context.Context, s *shopSession, rec shopRecord) error {
	var concerns []concern
	for _, kind := range slices.Backward(rec.troubles()) {
		if !slices.Contains(rec.Dismissed, kind) {
			c := booking.Concern{Stage: booking.StageBlocked, Why: remedies[kind], Trouble: booking.TroubleKind(kind), Name: string(kind)}
			concerns = append(concerns, concern{Concern: c, Since: cmp.Or(rec.Failing, stored.Now())})
		}
	}
	return l.stuck.update(ctx, s, "", func(n *stuckNote) {
		others := slices.DeleteFunc(slices.Clone(n.Concerns), func(c concern) bool { return c.Name != string(TroubleUnknownShop) })
		n.set(slices.Concat(others, concerns))
	})
}

// dismiss takes the troubles that a shop has now out of Stuck.
func (l *shopLife) dismiss(ctx context.Context, shop Shop) error {
	s, err := l.locate(shop)
	if err != nil {
		return err
	}
	if err := l.update(ctx, s, func(rec *shopRecord) { rec.Dismissed = rec.troubles() }); err != nil {
		return err
	}
	if err := l.updateUnknown(ctx, s, func(n *unknownShop) { n.Dismissed = true }); err != nil {
		return err
	}
	return l.stuck.update(ctx, s, "", func(n *stuckNote) { n.set(nil) })
}
