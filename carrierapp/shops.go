package carrierapp

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/shopname"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/tokens"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/ship"
)

// Shop is a shop on one of the platforms.
type Shop struct {
	Platform carrierkit.Platform
	// Name is the same string as in quote.Request.Shop and ship.Key.Shop: the myshopify
	// or myshopline domain, Nuvemshop's store id or LaunchMyStore's slug.
	Name string
}

// String returns the platform and the name, such as "nuvemshop 4242".
func (s Shop) String() string { return strings.TrimSpace(string(s.Platform) + " " + s.Name) }

// shopRecord is what the app knows of a shop besides its token. It outlives an
// uninstall, so that a new install goes on from where the last one was.
type shopRecord struct {
	// Start is when the app first met the shop. Sync never looks back before it.
	Start time.Time `json:"start,omitzero"`
	// Left and Back are the ends of the last time for which the app was uninstalled.
	Left time.Time `json:"left,omitzero"`
	Back time.Time `json:"back,omitzero"`
	// Synced is when the last complete pass over the changed orders began.
	Synced time.Time `json:"synced,omitzero"`
	Tried  time.Time `json:"tried,omitzero"` // when the last Sync began
	// Names are those that the carrier has had in this shop, which its orders carry.
	Names []string `json:"names,omitempty"`

	// Met says that the app has looked for a carrier that was there before it.
	Met      bool          `json:"met,omitempty"`
	Carrier  carrierkit.ID `json:"carrier,omitempty"`
	Attached bool          `json:"attached,omitempty"`
	Welcomed bool          `json:"welcomed,omitempty"` // OnInstall returned nil
	// Registered and Subscribed are hashes of the grant and the settings that those
	// steps were done for.
	Registered string    `json:"registered,omitempty"`
	Subscribed string    `json:"subscribed,omitempty"`
	Checked    time.Time `json:"checked,omitzero"` // when the subscriptions were last seen

	Notice  notice        `json:"notice,omitempty"`
	Gone    bool          `json:"gone,omitempty"`
	Failing time.Time     `json:"failing,omitzero"`
	Dead    time.Time     `json:"dead,omitzero"` // since when the token has been refused
	Told    []TroubleKind `json:"told,omitempty"`
}

func (shopRecord) ttl() time.Duration { return 0 }

// wasAway reports whether the app is known not to have been installed at a time.
func (r shopRecord) wasAway(at time.Time) bool {
	return !at.IsZero() && (at.Before(r.Start) || at.After(r.Left) && at.Before(r.Back))
}

// shopSession is a shop for the length of one piece of work. It does not change.
type shopSession struct {
	Shop
	site   *site
	api    *shopAPI
	record shopRecord
	grant  tokens.Info
}

var errNotInstalled = errors.New("the app is not installed on the shop")

func (s *shopSession) key(kind string, more ...string) string {
	return statekey.Key(kind, s.Platform, s.Name, append([]string{s.site.clientID}, more...)...)
}

// tooOld reports whether an order is from before [Config.Since].
func (s *shopSession) tooOld(order *ship.Order) bool {
	return !order.CreatedAt.IsZero() && order.CreatedAt.Before(s.site.cfg.Since.Truncate(time.Second))
}

func (a *App) log(shop Shop) *slog.Logger {
	return a.cfg.Logger.With("platform", shop.Platform, "shop", shop.Name)
}

// locate returns a shop's platform, and the shop under its one name.
func (a *App) locate(shop Shop) (_ *site, _ Shop, err error) {
	site := a.sites[shop.Platform]
	if site == nil {
		return nil, shop, fmt.Errorf("carrierapp: %w: Config.Platforms has no %.40q", carrierkit.ErrInvalid, shop.Platform)
	}
	if shop.Name, err = shopname.Parse(shop.Platform, shop.Name); err != nil {
		return nil, shop, fmt.Errorf("carrierapp: %w: %w", carrierkit.ErrInvalid, err)
	}
	return site, shop, nil
}

// connect makes a shop's clients, with no request and nothing from State.
func (a *App) connect(shop Shop, rec shopRecord) (*shopSession, error) {
	site, shop, err := a.locate(shop)
	if err != nil {
		return nil, err
	}
	api, err := site.connect(shop.Name, rec.Names)
	return &shopSession{Shop: shop, site: site, api: api, record: rec}, err
}

// open reads what State holds of a shop. One that has only a token is taken over, or
// with installing is new. One that has nothing is errNotInstalled.
func (a *App) open(ctx context.Context, shop Shop, installing bool) (*shopSession, error) {
	site, shop, err := a.locate(shop)
	if err != nil {
		return nil, err
	}
	s := &shopSession{Shop: shop, site: site}
	if s.grant, err = tokens.Peek(ctx, a.cfg.State, shop.Platform, shop.Name, site.creds.ClientID); err != nil {
		return nil, err
	}
	err = update(ctx, a.cfg.State, s.key("shop"), func(rec *shopRecord) error {
		switch {
		case !rec.Start.IsZero():
		case !s.grant.Present:
			return fmt.Errorf("carrierapp: %v: %w: %w", shop, carrierkit.ErrNotFound, errNotInstalled)
		default:
			// Orders' times are whole seconds.
			rec.Start, rec.Welcomed = now().Truncate(time.Second), !installing && !site.hasCarriers
		}
		if !rec.Left.IsZero() && rec.Back.IsZero() && s.grant.Granted.After(rec.Left) {
			rec.Back = s.grant.Granted.UTC().Truncate(time.Second)
		}
		if !slices.Contains(rec.Names, a.cfg.Name) {
			rec.Names = append(rec.Names, a.cfg.Name)
		}
		s.record = *rec
		return nil
	})
	if err != nil {
		return nil, err
	}
	s.api, err = site.connect(shop.Name, s.record.Names)
	return s, err
}

// updateShop changes a shop's record, unless the shop has been erased.
func (a *App) updateShop(ctx context.Context, s *shopSession, change func(*shopRecord)) error {
	return update(context.WithoutCancel(ctx), a.cfg.State, s.key("shop"), func(rec *shopRecord) error {
		if !rec.Start.IsZero() {
			change(rec)
		}
		return nil
	})
}

// Shops yields each shop that the app is installed on, once and in no order. It lists
// the keys of State, which on Redis scans the whole store. It goes on after an error
// about one shop, which comes with that shop.
func (a *App) Shops(ctx context.Context) iter.Seq2[Shop, error] {
	return func(yield func(Shop, error) bool) {
		seen := map[Shop]bool{}
		for shop, err := range a.candidates(ctx, "") {
			if err != nil {
				yield(Shop{}, err)
				return
			}
			if seen[shop] {
				continue
			}
			seen[shop] = true
			grant, err := tokens.Peek(ctx, a.cfg.State, shop.Platform, shop.Name, a.sites[shop.Platform].creds.ClientID)
			if (grant.Present || err != nil) && !yield(shop, err) {
				return
			}
		}
	}
}

// candidates yields the shops that have a token's key, on one platform or on all. They
// may repeat, and a token may have been forgotten.
func (a *App) candidates(ctx context.Context, platform carrierkit.Platform) iter.Seq2[Shop, error] {
	all := strings.TrimSuffix(statekey.Key("token", "", ""), ":")
	prefix := all
	if platform != "" {
		prefix = statekey.Key("token", platform, "")
	}
	return func(yield func(Shop, error) bool) {
		for key, err := range a.cfg.State.(kv.Lister).Keys(ctx, prefix) {
			if err != nil {
				yield(Shop{}, stateError(err))
				return
			}
			parts := strings.Split(strings.TrimPrefix(key, all), ":")
			if len(parts) != 3 {
				continue
			}
			site := a.sites[carrierkit.Platform(parts[0])]
			clientID, _ := url.PathUnescape(parts[2])
			if site != nil && pasted.Trim(clientID) == site.clientID && !yield(Shop{site.name, parts[1]}, nil) {
				return
			}
		}
	}
}
