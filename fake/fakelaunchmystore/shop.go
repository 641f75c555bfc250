package fakelaunchmystore

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/launchmystore"
)

const storeID = "5709e000-0000-4000-8000-000000000000"

// Options describes a store and an app on it. The zero value works.
type Options struct {
	// App receives quote requests and webhooks, whatever host their URL names.
	App http.Handler
	// Manifest is the app's app.json, with its handle, rate providers and
	// webhooks. If it cannot be used, Checkout says why.
	Manifest []byte
	AppURL   string // stands for ${APP_URL}; default "https://app.example"
	// AdminURL is where a marketplace install asks the app to return to. The default is
	// the app's page at admin.launchmystore.io, which [Shop.Install] does not load.
	AdminURL string

	Secret   string // default "test-secret"
	ClientID string // default "test-client"
	Shop     string // the domain slug; default "example"
	Currency string // of a cart that names none; default "USD"
	// Scopes are those of the token in Config and of an install. Nil is the
	// manifest's, or all if it has none.
	Scopes []string

	Latency       time.Duration // of each API call
	WebhookCopies int           // each delivery is sent this many times at once
	TokenLifetime time.Duration // of OAuth access tokens; default 24 hours
	// MaxLog is how many of the latest API calls, and of the latest webhooks, are
	// kept for Requests and Deliveries. Zero keeps all.
	MaxLog int

	RequestsPerSecond int  // the rate limit; default 20, the free tier's
	BareQuotes        bool // send a quote's cart at the top level, not inside "rate"
	Signature         Signature
	Revision          Revision
	// TokenLimit counts this app's calls to the token endpoint. Nil is a count of its
	// own; give all of an app's shops the same one, as LaunchMyStore would.
	TokenLimit *TokenLimit

	// The rest choose the awkward reading of what LaunchMyStore leaves open.

	// StrictScopes makes shop.json need read_shop.
	StrictScopes bool
	// PermissionsOnly reads the manifest's scopes from "permissions", and not from "scopes".
	PermissionsOnly bool
	// ClientState makes the authorize page send the app's state back as clientState,
	// beside a state of its own that the exchange must echo.
	ClientState bool
	// RefuseRepeats answers a repeated tracking number with 409, instead of the first
	// fulfillment that had it.
	RefuseRepeats bool
	// PendingFulfillments leaves the app's new fulfillments pending, whatever status it
	// asks for, so that they do not count as shipped.
	PendingFulfillments bool
	// SearchLag is how long after a change an order is not found by its update time.
	SearchLag time.Duration
	// ExcludeEnds makes a filter by time leave out an order at exactly that time.
	ExcludeEnds bool
	// LastUpdatedFirst lists orders by their last change instead of oldest first, so
	// that any change shifts the pages.
	LastUpdatedFirst bool
}

// TokenLimit is the token endpoint's limit of ten requests a minute, which holds
// for an IP address and so for all the shops that a server has. The zero value
// has counted none.
type TokenLimit struct {
	once  sync.Once
	calls sim.Window
}

func (l *TokenLimit) window() *sim.Window {
	l.once.Do(func() { l.calls.Limit, l.calls.Span = 10, time.Minute })
	return &l.calls
}

// Signature chooses between the two headers that LaunchMyStore documents.
type Signature int

// The ways to sign quote requests and webhooks.
const (
	// MixedSignatures is hex for quotes and the manifest's webhooks, and base64
	// for other webhooks.
	MixedSignatures  Signature = iota
	HexSignatures              // X-LMS-Signature
	Base64Signatures           // X-LMS-Hmac-SHA256
)

// Revision chooses between the two styles in which LaunchMyStore's API is
// documented.
type Revision int

// The styles of the API's replies.
const (
	// MixedRevisions answers each call in the style of its own page.
	MixedRevisions Revision = iota
	// NewerRevision has {"status","state","data"}, and fulfillments in camel case.
	NewerRevision
	// OlderRevision has {"success","data"}, fulfillments in snake case, tokens with
	// no envelope, and webhooks wrapped in "data".
	OlderRevision
)

// Shop is a LaunchMyStore store as one app sees it. It is safe for concurrent use.
// It also has the methods that [fake.Shop] documents.
type Shop struct {
	controls
	opts     Options
	id       carrierkit.ID
	manifest atomic.Pointer[manifest]
	store    *store
	link     *sim.Link
	grants   sim.Grants

	apiCalls, revokeCalls sim.Window

	// Guarded by the store's lock.
	subscriptions []fake.Subscription // those made through the API
	services      []sim.Object
	metafields    []*metafield
}

type controls = sim.Controls

var _ fake.Merchant = (*Shop)(nil)

// store is what the apps on one shop share.
type store struct {
	slug, currency string
	search         sim.Search
	rates          sim.Cache[sim.Answer]
	closed         atomic.Int64 // see sim.Gate

	mu            sync.Mutex
	apps          []*Shop
	orders        []*order
	placed        int // how many orders, deleted ones too
	byID          map[carrierkit.ID]*order
	byFulfillment map[carrierkit.ID]*order
	lastID        int
}

// NewShop returns a store with one app installed.
func NewShop(opts Options) *Shop {
	st := &store{
		slug: cmp.Or(opts.Shop, "example"), currency: cmp.Or(opts.Currency, "USD"),
		search: sim.Search{Lag: opts.SearchLag, ExcludeEnds: opts.ExcludeEnds, LastUpdatedFirst: opts.LastUpdatedFirst},
		byID:   map[carrierkit.ID]*order{}, byFulfillment: map[carrierkit.ID]*order{},
	}
	return st.install(opts)
}

// AddApp installs another app on the same store. The apps share orders and the
// checkout. Each has its own manifest, tokens, rate limit, faults, metafields and
// subscriptions. The options that describe the store and its orders are ignored,
// and ClientID defaults to a new one.
func (s *Shop) AddApp(opts Options) *Shop { return s.store.install(opts) }

func (st *store) install(opts Options) *Shop {
	st.mu.Lock()
	defer st.mu.Unlock()
	nth := sim.AppNumber(len(st.apps))
	opts.Secret = sim.Secret(opts.Secret)
	opts.ClientID = cmp.Or(opts.ClientID, nth.Name("test-client"))
	opts.AppURL = cmp.Or(opts.AppURL, "https://app.example")
	opts.TokenLifetime = cmp.Or(opts.TokenLifetime, 24*time.Hour)
	if opts.RequestsPerSecond < 1 {
		opts.RequestsPerSecond = 20
	}
	if opts.TokenLimit == nil {
		opts.TokenLimit = new(TokenLimit)
	}
	m := readManifest(opts)
	opts.AdminURL = cmp.Or(opts.AdminURL, adminOrigin+"/admin/apps/"+m.handle)
	opts.Scopes = slices.Clone(opts.Scopes)
	s := &Shop{
		opts: opts, id: st.newID(), store: st,
		grants:      sim.Grants{Static: nth.Name("test-token")},
		apiCalls:    sim.Window{Limit: opts.RequestsPerSecond, Span: time.Second},
		revokeCalls: sim.Window{Limit: 5, Span: time.Minute},
	}
	s.manifest.Store(&m)
	s.grants.StaticScopes = s.scopes()
	s.link, s.controls = sim.NewLink(sim.LinkOptions{
		App: opts.App, WebhookCopies: opts.WebhookCopies, MaxLog: opts.MaxLog, Latency: opts.Latency,
		Closed: &st.closed, Serve: s.serve, Refuse: s.refuse,
	})
	st.apps = append(st.apps, s)
	return s
}

func (st *store) newID() carrierkit.ID {
	st.lastID++
	return carrierkit.ID(fmt.Sprintf("fa4e0000-0000-4000-8000-%012x", st.lastID))
}

func (st *store) domain() string { return st.slug + ".launchmystore.io" }

// Config connects a client to the shop in memory, with a token that does not
// expire and pacing state that no other shop shares.
func (s *Shop) Config() launchmystore.Config {
	return launchmystore.Config{Shop: s.store.slug, Token: carrierkit.StaticToken(s.grants.Static), HTTP: s.HTTP()}
}

// ServeHTTP serves the API and the OAuth token calls, whatever the host, and the
// authorize page, at which the merchant approves at once.
func (s *Shop) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.link.Gate.ServeHTTP(w, r) }

// ClearCache makes the next checkout ask the carriers again.
func (s *Shop) ClearCache() { s.store.rates.ExpireIn(0) }

// RetryWebhooks sends this app's pending webhooks on LaunchMyStore's schedule until
// each is acknowledged or given up. That can sleep for 21 minutes, so call it
// inside testing/synctest.
func (s *Shop) RetryWebhooks(ctx context.Context) error { return s.link.Outbox.Retry(ctx) }
