package carrierapp

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/internal/shopname"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/internal/tokens"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/webhook"
)

// shopLife takes shops from their install to their erasure, through the states of
// [shopState]. It alone writes a shop's record, and it knows nothing of bookings.
type shopLife struct {
	state       kv.Store
	adapters    map[carrierkit.Platform]*adapter.Adapter
	carrierName string
	hooks       shopHooks
	orders      shopOrders
	stuck       stuckList
	reporter    *reporter
	erased      erasedShops
}

// shopHooks are the user's functions. Each may be nil.
type shopHooks struct {
	onInstall, onUninstall func(context.Context, Shop) error
	onPrivacy              func(context.Context, Shop, *webhook.Privacy) error
}

// shopOrders is what a shop's life needs of the work on its orders.
type shopOrders interface {
	// awaitOrders waits for the work that is under way on a shop's orders.
	awaitOrders(context.Context, *shopSession) error
	// eraseOrders erases all that State holds of them. It stops at an error of stillWanted.
	eraseOrders(_ context.Context, _ *shopSession, stillWanted func() error) error
	// wake has Run look at a shop, its set-up and its due orders, no later than at.
	wake(ctx context.Context, shop Shop, at time.Time)
}

// shopLeaseTime is how long a replica that died keeps the others from a shop's work.
const shopLeaseTime = 10 * time.Second

var errNotInstalled = errors.New("the app is not installed on the shop")

func notInstalled(shop Shop) error {
	return fmt.Errorf("carrierapp: %v: %w: %w", shop, carrierkit.ErrNotFound, errNotInstalled)
}

// locate returns a shop under its one name, with only its adapter.
func (l *shopLife) locate(shop Shop) (*shopSession, error) {
	platform := l.adapters[shop.Platform]
	if platform == nil {
		return nil, fmt.Errorf("carrierapp: %w: Config.Platforms has no %.40q", carrierkit.ErrInvalid, shop.Platform)
	}
	name, err := shopname.Parse(shop.Platform, shop.Name)
	if err != nil {
		return nil, fmt.Errorf("carrierapp: %w: %w", carrierkit.ErrInvalid, err)
	}
	return &shopSession{Shop: Shop{shop.Platform, name}, adapter: platform}, nil
}

// connect makes a shop's client, with no request and nothing from State. So the session
// has no record and no grant, and does not route by the carrier's former names.
func (l *shopLife) connect(shop Shop) (*shopSession, error) {
	s, err := l.locate(shop)
	if err != nil {
		return nil, err
	}
	s.api, err = s.adapter.App.Connect(s.Name, nil)
	return s, err
}

// openForShipping is connect with the shop's record, for its carrier's former names.
func (l *shopLife) openForShipping(ctx context.Context, shop Shop) (*shopSession, error) {
	s, err := l.locate(shop)
	if err != nil {
		return nil, err
	}
	s.record, err = l.load(ctx, s)
	if err != nil {
		return nil, err
	}
	s.api, err = s.adapter.App.Connect(s.Name, s.record.Names)
	return s, err
}

// inspect is openInstalled that writes nothing, and so takes no shop over.
func (l *shopLife) inspect(ctx context.Context, shop Shop) (*shopSession, error) {
	s, err := l.openForShipping(ctx, shop)
	if err != nil {
		return nil, err
	}
	s.grant, err = l.peekGrant(ctx, s.Shop)
	if err == nil && !s.grant.Present {
		err = notInstalled(s.Shop)
	}
	return s, err
}

// openInstalled is open for a shop that must have a token.
func (l *shopLife) openInstalled(ctx context.Context, shop Shop) (*shopSession, error) {
	s, err := l.open(ctx, shop)
	if err == nil && !s.grant.Present {
		err = notInstalled(s.Shop)
	}
	return s, err
}

// open reads what State holds of a shop. One that has only a token is taken over, and one
// that has nothing is errNotInstalled.
func (l *shopLife) open(ctx context.Context, shop Shop) (*shopSession, error) {
	s, err := l.locate(shop)
	if err != nil {
		return nil, err
	}
	// Where set-up can find no carrier of an earlier install, the token has to show it.
	welcomed := s.adapter.Traits.RatesInManifest
	if err := l.fill(ctx, s, welcomed); err != nil {
		return nil, err
	}
	return s, nil
}

// install opens a shop that has just granted a token.
func (l *shopLife) install(ctx context.Context, shop Shop) (*shopSession, error) {
	s, err := l.locate(shop)
	if err != nil {
		return nil, err
	}
	if err := l.fill(ctx, s, false); err != nil {
		return nil, err
	}
	l.erased.remove(s.Shop)
	_ = stored.Erase(ctx, l.state, farewellKey(s)) // failing that, it expires
	// The new grant may have the scopes that the last one lacked.
	_ = l.forgetLackedScopes(ctx, s) // failing that, they expire
	return s, l.update(ctx, s, func(rec *shopRecord) {
		rec.Gone = false
		rec.clearFailures()
	})
}

// fill gives a located shop its grant, its record and its client. If the record is new,
// welcomed says that OnInstall is not owed.
func (l *shopLife) fill(ctx context.Context, s *shopSession, welcomed bool) (err error) {
	s.grant, err = l.peekGrant(ctx, s.Shop)
	if err != nil {
		return err
	}
	err = stored.Update(ctx, l.state, s.key("shop"), func(rec *shopRecord) error {
		if rec.state() == shopUnknown {
			if !s.grant.Present {
				return notInstalled(s.Shop)
			}
			rec.Start = stored.Now().Truncate(time.Second) // as orders' times are
			rec.Welcomed = welcomed
		}
		if !rec.Left.IsZero() && rec.Back.IsZero() && s.grant.Granted.After(rec.Left) {
			rec.Back = s.grant.Granted.UTC().Truncate(time.Second)
		}
		if !slices.Contains(rec.Names, l.carrierName) {
			rec.Names = append(rec.Names, l.carrierName)
		}
		s.record = *rec
		return nil
	})
	if err != nil {
		return err
	}
	s.api, err = s.adapter.App.Connect(s.Name, s.record.Names)
	return err
}

func (l *shopLife) peekGrant(ctx context.Context, shop Shop) (tokens.Info, error) {
	return tokens.Peek(ctx, l.state, shop.Platform, shop.Name, l.adapters[shop.Platform].RawClientID)
}

func (l *shopLife) forgetLackedScopes(ctx context.Context, s *shopSession) error {
	return stored.Erase(ctx, l.state, parcels.LackedKey(s.Platform, s.Name))
}

// load returns a shop's record as it is now, which may be newer than the session's.
func (l *shopLife) load(ctx context.Context, s *shopSession) (shopRecord, error) {
	return stored.Load[shopRecord](ctx, l.state, s.key("shop"))
}

// update changes a shop's record, unless the shop has been erased. It goes on when ctx
// has ended, since it records what has happened.
func (l *shopLife) update(ctx context.Context, s *shopSession, change func(*shopRecord)) error {
	var saved shopRecord
	err := stored.Update(context.WithoutCancel(ctx), l.state, s.key("shop"), func(rec *shopRecord) error {
		if rec.state() != shopUnknown {
			change(rec)
		}
		saved = *rec
		return nil
	})
	if err != nil {
		return err
	}
	// Also if it has no trouble: a crash, or an older replica, may have left the note behind.
	return l.listTrouble(ctx, s, saved)
}
