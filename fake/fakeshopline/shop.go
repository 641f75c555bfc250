package fakeshopline

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/shopline"
)

const (
	storeID    = "1700000000001"
	merchantID = "4200000001"
)

// Options describes a store and an app on it. The zero value works.
type Options struct {
	// App receives rate callbacks and webhooks, whatever host their URL names.
	App      http.Handler
	Secret   string // default "test-secret"
	ClientID string // the app key; default "test-client"
	Shop     string // default "example.myshopline.com"
	Currency string // of a cart that names none; default "USD"
	// Scopes are those of the token in Config. Nil is all of them. A token from
	// OAuth has those that the app asked for.
	Scopes []string

	Latency       time.Duration // of each API call
	WebhookCopies int           // each delivery is sent this many times at once
	TokenLifetime time.Duration // of OAuth tokens; default ten hours
	// MaxLog is how many of the latest API calls, and of the latest webhooks, are
	// kept for Requests and Deliveries. Zero keeps all.
	MaxLog  int
	Customs map[string]fake.Customs // of the store's products, by SKU

	Enterprise bool // the store has no rate limit
	// Base64Signatures signs callbacks and webhooks in base64 instead of hex.
	// SHOPLINE's documentation shows both.
	Base64Signatures bool
	// FixedDiscountInMajorUnits reads a fixed discount of "10" as 10.00 instead
	// of 0.10. SHOPLINE does not say which it is.
	FixedDiscountInMajorUnits bool

	// The rest choose the awkward reading of what SHOPLINE leaves open.

	// StrictScopes makes listing fulfillment orders need
	// read_assigned_fulfillment_orders.
	StrictScopes bool
	// ExactScopes makes a call that reads need its read scope, even beside the write scope.
	ExactScopes bool
	// RefusedTopics are those that the app may not subscribe to, as for want of a scope.
	RefusedTopics []string
	// StrictFilters makes the list of orders default to open, unshipped and not
	// archived, also beside ids, and status=any leave out archived orders.
	StrictFilters bool
	// SearchLag is how long after a change an order is not found by its update time.
	SearchLag time.Duration
	// PartsDelay is how long a new order has no fulfillment orders. Their webhooks
	// then wait for [Shop.RetryWebhooks].
	PartsDelay time.Duration
	// QuietParts makes a hold, release, split, move or merge leave the order's
	// updated_at alone, and send no orders/updated.
	QuietParts bool
	// BlankLocations makes every member of a fulfillment order's assigned_location
	// null, so that the address must be read by its assigned_location_id.
	BlankLocations bool
}

// Shop is a SHOPLINE store as one app sees it. It is safe for concurrent use.
// It also has the methods that [fake.Shop] documents.
type Shop struct {
	controls
	opts   Options
	store  *store
	link   *sim.Link
	bucket sim.Bucket
	grants sim.Grants

	// Guarded by the store's lock.
	subscriptions []*subscription
	approved      []string // the scopes of the last authorization
}

type controls = sim.Controls

var _ fake.Merchant = (*Shop)(nil)

// store is what the apps on one shop share.
type store struct {
	domain, currency string
	opts             Options // the first app's, for what belongs to the store
	rates            sim.Cache[sim.Answer]
	closed           atomic.Int64 // see sim.Gate

	mu        sync.Mutex
	apps      []*Shop
	carriers  []*carrier
	orders    []*order
	placed    int // how many orders, deleted ones too
	byID      map[carrierkit.ID]*order
	locations map[carrierkit.ID]sim.Location
	lastID    int
}

// NewShop returns a store with one app installed.
func NewShop(opts Options) *Shop {
	domain := strings.ToLower(cmp.Or(opts.Shop, "example"))
	if !strings.Contains(domain, ".") {
		domain += ".myshopline.com"
	}
	opts.Customs = maps.Clone(opts.Customs)
	st := &store{
		domain: domain, currency: cmp.Or(opts.Currency, "USD"), opts: opts,
		byID: map[carrierkit.ID]*order{}, locations: map[carrierkit.ID]sim.Location{},
	}
	return st.install(opts)
}

// AddApp installs another app on the same store. The apps share orders and the
// checkout. Each has its own tokens, rate limit, faults, carriers and
// subscriptions. The options that describe the store and its orders are ignored,
// and ClientID defaults to a new one.
func (s *Shop) AddApp(opts Options) *Shop { return s.store.install(opts) }

func (st *store) install(opts Options) *Shop {
	st.mu.Lock()
	defer st.mu.Unlock()
	nth := sim.AppNumber(len(st.apps))
	opts.Secret = sim.Secret(opts.Secret)
	opts.ClientID = cmp.Or(opts.ClientID, nth.Name("test-client"))
	opts.RefusedTopics = slices.Clone(opts.RefusedTopics)
	opts.TokenLifetime = cmp.Or(opts.TokenLifetime, 10*time.Hour)
	s := &Shop{
		opts: opts, store: st, approved: slices.Clone(opts.Scopes),
		bucket: sim.Bucket{Size: 40, PerSecond: 4},
		grants: sim.Grants{Static: nth.Name("test-token"), StaticScopes: slices.Clone(opts.Scopes)},
	}
	s.link, s.controls = sim.NewLink(sim.LinkOptions{
		App: opts.App, WebhookCopies: opts.WebhookCopies, MaxLog: opts.MaxLog, Latency: opts.Latency,
		Closed: &st.closed, Serve: s.serve, Refuse: refuse,
	})
	st.apps = append(st.apps, s)
	return s
}

// newID returns an id of the given length. Most are far too long for 64 bits.
func (st *store) newID(prefix string, digits int) carrierkit.ID {
	st.lastID++
	return carrierkit.ID(fmt.Sprintf("%s%0*d", prefix, digits-len(prefix), st.lastID))
}

func (st *store) handle() string {
	handle, _, _ := strings.Cut(st.domain, ".")
	return handle
}

// Config connects a client to the shop in memory, with a token that does not
// expire and pacing state that no other shop shares.
func (s *Shop) Config() shopline.Config {
	return shopline.Config{Shop: s.store.domain, Token: carrierkit.StaticToken(s.grants.Static), HTTP: s.HTTP()}
}

// ServeHTTP serves the admin API and the OAuth token calls, whatever the host, and
// the authorize page, at which the merchant approves at once. That page's
// parameters come after a #, which a browser does not send, so it takes them as a
// query too, and without one answers with a script that makes them one.
func (s *Shop) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.link.Gate.ServeHTTP(w, r) }

// ClearCache makes the next checkout ask the carriers again.
func (s *Shop) ClearCache() { s.store.rates.ExpireIn(0) }

// RetryWebhooks sends this app's pending webhooks on SHOPLINE's schedule until
// each is acknowledged or given up. That can sleep for 32 hours, so call it
// inside testing/synctest.
func (s *Shop) RetryWebhooks(ctx context.Context) error { return s.link.Outbox.Retry(ctx) }
