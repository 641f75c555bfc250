package carrierapp

import (
	"cmp"
	"context"
	"maps"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit/internal/booking"
	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/internal/workqueue"
)

// A shop may send orders though State has no token of it: the store has lost it, or the token
// was refused for so long that it was forgotten. Its orders stay due, and a person is told.

const (
	unknownKind = "unknown"
	// lateFor is how long any platform goes on sending a webhook.
	lateFor = 2 * day
	// slowestRetell bounds the wait before OnTrouble is tried again.
	slowestRetell = 15 * time.Minute
)

// unknownShop is the note of such a shop. It goes when the shop installs the app, or leaves.
type unknownShop struct {
	Since     time.Time      `json:"since,omitzero"`
	Told      bool           `json:"told,omitempty"`
	Dismissed bool           `json:"dismissed,omitempty"`
	Unknown   stored.Unknown `json:",embed"`
}

func (unknownShop) TTL() time.Duration { return 0 }

// isForgotten reports whether the app has neither a token nor an install of the shop.
func (s *shopSession) isForgotten() bool {
	state := s.record.state()
	return !s.grant.Present && (state == shopUnknown || state.hasLeft())
}

// heardOfOrder notes that a shop with no token has an order that may be the app's, and is due.
func (l *shopLife) heardOfOrder(ctx context.Context, s *shopSession, order string) error {
	l.reporter.log(s.Shop).WarnContext(ctx, "carrierapp: an order waits, because its shop has no token", "order", order)
	var note unknownShop
	err := stored.Update(ctx, l.state, s.key(unknownKind), func(n *unknownShop) error {
		n.Since = cmp.Or(n.Since, stored.Now())
		note = *n
		return nil
	})
	if err != nil || note.Dismissed {
		return err
	}
	kind := TroubleUnknownShop
	c := booking.Concern{Stage: booking.StageBlocked, Why: remedies[kind], Trouble: booking.TroubleKind(kind), Name: string(kind)}
	err = l.stuck.update(ctx, s, "", func(n *stuckNote) { n.set([]concern{{Concern: c, Since: note.Since}}) })
	if err != nil {
		return err
	}
	// The merchant may have installed meanwhile, and found nothing to clear.
	grant, err := l.peekGrant(ctx, s.Shop)
	if err != nil {
		return err
	}
	if grant.Present {
		return l.resumeUnknown(ctx, s)
	}
	if !note.Told {
		l.tellUnknown(ctx, s.Shop)
	}
	return nil
}

// tellUnknown tells of a shop that has a note, unless that is done. If it fails, it has Run
// call it again.
func (l *shopLife) tellUnknown(ctx context.Context, shop Shop) {
	ctx = context.WithoutCancel(ctx)
	s := &shopSession{Shop: shop, adapter: l.adapters[shop.Platform]}
	note, err := stored.Load[unknownShop](ctx, l.state, s.key(unknownKind))
	if err == nil && !note.isUntold() || l.tellUnknownOnce(ctx, s) {
		return
	}
	wait := min(max(time.Since(note.Since), workqueue.FirstRetry), slowestRetell)
	l.orders.wake(ctx, shop, stored.Now().Add(wait))
}

func (n unknownShop) isUntold() bool { return !n.Since.IsZero() && !n.Told && !n.Dismissed }

// tellUnknownOnce tells before it saves, under a lease, so that a crash repeats it and never hides it.
func (l *shopLife) tellUnknownOnce(ctx context.Context, s *shopSession) (done bool) {
	held, _, _ := lease.TryAcquire(ctx, l.state, s.key("telling", string(TroubleUnknownShop)), shopLeaseTime)
	if held == nil {
		return false
	}
	defer func() { _ = held.Release(ctx) }() // failing that, it lapses
	note, err := stored.Load[unknownShop](ctx, l.state, s.key(unknownKind))
	if err != nil || !note.isUntold() {
		return err == nil
	}
	if !l.reporter.report(ctx, Trouble{Kind: TroubleUnknownShop, Shop: s.Shop}) {
		return false
	}
	return l.updateUnknown(ctx, s, func(n *unknownShop) { n.Told = true }) == nil
}

// updateUnknown changes a shop's note, if it has one.
func (l *shopLife) updateUnknown(ctx context.Context, s *shopSession, change func(*unknownShop)) error {
	return stored.Update(ctx, l.state, s.key(unknownKind), func(n *unknownShop) error {
		if !n.Since.IsZero() {
			change(n)
		}
		return nil
	})
}

// endUnknown takes away a shop's note and its trouble, and reports whether it had one.
func (l *shopLife) endUnknown(ctx context.Context, s *shopSession) (had bool, _ error) {
	note, err := stored.Load[unknownShop](ctx, l.state, s.key(unknownKind))
	if err != nil || note.Since.IsZero() {
		return false, err
	}
	err = l.stuck.update(ctx, s, "", func(n *stuckNote) { n.drop([]string{string(TroubleUnknownShop)}) })
	if err != nil {
		return true, err
	}
	return true, stored.Erase(ctx, l.state, s.key(unknownKind))
}

// resumeUnknown has Run catch up with the orders that came while a shop had no token.
func (l *shopLife) resumeUnknown(ctx context.Context, s *shopSession) error {
	had, err := l.endUnknown(ctx, s)
	if had {
		l.orders.wake(ctx, s.Shop, stored.Now())
	}
	return err
}

// farewell says that a shop has just left, so that its late webhooks are expected. It outlives
// an erasure, so its key does not name the shop.
type farewell struct {
	At time.Time `json:"at,omitzero"`
}

func (farewell) TTL() time.Duration { return lateFor }

func farewellKey(s *shopSession) string {
	return statekey.Key("left", s.Platform, digest(s.Name), s.adapter.ClientID)
}

// noteFarewell is for a shop whose platform has said that it has left.
func (l *shopLife) noteFarewell(ctx context.Context, s *shopSession) error {
	return stored.Update(ctx, l.state, farewellKey(s), func(f *farewell) error {
		f.At = stored.Now()
		return nil
	})
}

func (l *shopLife) hasJustLeft(ctx context.Context, s *shopSession) (bool, error) {
	if l.erased.has(s.Shop) {
		return true, nil
	}
	f, err := stored.Load[farewell](ctx, l.state, farewellKey(s))
	return !f.At.IsZero(), err
}

// erasedShops are those that this process has just erased. They are not in State, to which an
// erasure adds nothing.
type erasedShops struct {
	mu sync.Mutex
	at map[Shop]time.Time
}

func (e *erasedShops) add(shop Shop) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.at == nil {
		e.at = map[Shop]time.Time{}
	}
	maps.DeleteFunc(e.at, func(_ Shop, at time.Time) bool { return time.Since(at) >= lateFor })
	e.at[shop] = time.Now()
}

func (e *erasedShops) remove(shop Shop) {
	e.mu.Lock()
	defer e.mu.Unlock()
	delete(e.at, shop)
}

func (e *erasedShops) has(shop Shop) bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	return time.Since(e.at[shop]) < lateFor
}
