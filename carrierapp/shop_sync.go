package carrierapp

import (
	"context"
	"errors"
	"time"

	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/webhook"
)

const (
	// shopFailingFor is how long a shop's Sync fails before that is trouble.
	shopFailingFor = time.Hour
	// deadFor is how long a token must be refused, with no notice, to be forgotten. A
	// platform or a wrong secret can refuse every shop's token for a while.
	deadFor = 30 * day
)

// syncOncePer calls sync unless some replica has synced the shop since the given time,
// or is doing so.
func (l *shopLife) syncOncePer(ctx context.Context, shop Shop, since time.Time, sync func(*shopSession) error) error {
	listed := &shopSession{Shop: shop, adapter: l.adapters[shop.Platform]}
	rec, err := l.load(ctx, listed)
	if err != nil || rec.wasTriedSince(since) {
		return err
	}
	held, _, err := lease.TryAcquire(ctx, l.state, listed.key("syncing"), shopLeaseTime)
	if held == nil {
		return err
	}
	// The lease only saves work: two Syncs at once are safe, so losing it stops nothing.
	defer func() { _ = held.Release(ctx) }()
	s, err := l.open(ctx, shop)
	if err != nil || !s.grant.Present || s.record.wasTriedSince(since) {
		return err
	}
	return sync(s)
}

// recordSync saves how a Sync ended, and reports a shop that needs a person.
func (l *shopLife) recordSync(ctx context.Context, s *shopSession, result syncResult) error {
	if errors.Is(ctx.Err(), context.Canceled) && !result.complete {
		return nil // the process is stopping, which says nothing of the shop
	}
	var saved shopRecord
	err := l.update(ctx, s, func(rec *shopRecord) {
		rec.noteSync(result)
		saved = *rec
	})
	if err != nil {
		return err
	}
	kind, needsPerson := shopTroubleKind(result.err)
	switch {
	case kind == TroubleReauthorize && !saved.Dead.IsZero() && time.Since(saved.Dead) > deadFor:
		_, err = l.actOnNotice(ctx, s, noticeUninstall, nil)
	case needsPerson:
		l.reportTrouble(ctx, s, kind, result.err)
	case !saved.Failing.IsZero() && time.Since(saved.Failing) >= shopFailingFor:
		l.reportTrouble(ctx, s, TroubleShopFailing, result.err)
	}
	return err
}

// onResumed has the orders that failed during a suspension tried again. Sync finds
// those of which no webhook was sent.
func (l *shopLife) onResumed(ctx context.Context, e *webhook.Event) error {
	l.orders.wake(ctx, Shop{e.Platform, e.Shop}, stored.Now())
	return nil
}
