package fakenuvemshop

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/nuvemshop"
)

// Options describes a store and an app on it. The zero value works.
type Options struct {
	// App receives rate callbacks and webhooks, whatever host their URL names.
	App      http.Handler
	Secret   string // default "test-secret"
	ClientID string // the app id; default "4001"
	Shop     string // the store id; default "1001"
	Currency string // of a cart that names none; default "USD"
	// Scopes are the app's, for every token. Nil is all of them.
	Scopes []string
	// RedirectURL is where the merchant goes after authorizing, which is a setting
	// of the app. The default is "https://app.example/oauth/callback".
	RedirectURL string

	Latency       time.Duration // of each API call
	WebhookCopies int           // each delivery is sent this many times at once
	// MaxLog is how many of the latest API calls, and of the latest webhooks, are
	// kept for Requests and Deliveries. Zero keeps all.
	MaxLog int

	LargePlan bool // Next or Evolution, with ten times the rate limit
	// OmitCarrier leaves the carrier and its options out of each rate request, as one
	// of Nuvemshop's two documented examples does.
	OmitCarrier bool
	// AnyCarrierKind gives an app's carrier on an order the kind "any" and no app_id,
	// as on orders that another app created, instead of "api".
	AnyCarrierKind bool

	// The rest choose the awkward reading of what Nuvemshop leaves open.

	// StrictScopes makes fulfillment orders need read_fulfillment_orders or
	// write_fulfillment_orders in Scopes, instead of the scope for orders.
	StrictScopes bool
	// SearchLag is how long after a change an order is not found by its update time.
	SearchLag time.Duration
	// ExcludeEnds makes a filter by time leave out an order at exactly that time.
	ExcludeEnds bool
	// LastUpdatedFirst lists orders by their last change instead of oldest first, so
	// that any change shifts the pages.
	LastUpdatedFirst bool
	// PartsDelay is how long a new order has no fulfillment orders. No webhook says
	// that they have come.
	PartsDelay time.Duration
	// QuietParts makes a move leave the order's updated_at alone, and send no
	// order/updated.
	QuietParts bool
}

// Shop is a Nuvemshop store as one app sees it. It is safe for concurrent use.
// It also has the methods that [fake.Shop] documents.
type Shop struct {
	controls
	opts      Options
	store     *store
	link      *sim.Link
	bucket    sim.Bucket
	grants    sim.Grants
	suspended atomic.Bool

	subscriptions []*subscription // guarded by the store's lock
}

type controls = sim.Controls

var _ fake.Merchant = (*Shop)(nil)

// store is what the apps on one shop share.
type store struct {
	id       carrierkit.ID
	currency string
	opts     Options // the first app's, for what belongs to the store
	rates    sim.Cache[sim.Answer]
	closed   atomic.Int64 // see sim.Gate

	mu       sync.Mutex
	apps     []*Shop
	carriers []*carrier
	orders   []*order
	placed   int // how many orders, deleted ones too
	byID     map[carrierkit.ID]*order
	lastID   int64
}

// NewShop returns a store with one app installed.
func NewShop(opts Options) *Shop {
	st := &store{
		id: carrierkit.ID(cmp.Or(opts.Shop, "1001")), currency: cmp.Or(opts.Currency, "USD"),
		opts: opts, byID: map[carrierkit.ID]*order{},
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
	number := strconv.Itoa(4001 + len(st.apps))
	opts.Secret = sim.Secret(opts.Secret)
	opts.ClientID = cmp.Or(opts.ClientID, number)
	opts.RedirectURL = cmp.Or(opts.RedirectURL, "https://app.example/oauth/callback")
	opts.Scopes = slices.Clone(opts.Scopes)
	s := &Shop{
		opts: opts, store: st,
		bucket: sim.Bucket{Size: 40, PerSecond: 2},
		grants: sim.Grants{Static: "test-token-" + number},
	}
	if opts.LargePlan {
		s.bucket.Size, s.bucket.PerSecond = 400, 20
	}
	s.link, s.controls = sim.NewLink(sim.LinkOptions{
		App: opts.App, WebhookCopies: opts.WebhookCopies, MaxLog: opts.MaxLog, Latency: opts.Latency,
		Closed: &st.closed, Serve: s.serve, Refuse: s.refuse,
	})
	st.apps = append(st.apps, s)
	return s
}

// newID returns a number that does not fit in 32 bits.
func (st *store) newID() carrierkit.ID {
	st.lastID++
	return carrierkit.ID(strconv.FormatInt(5_000_000_000+st.lastID, 10))
}

func (st *store) newULID() carrierkit.ID { return ulid(st.newID()) }

func ulid(digits carrierkit.ID) carrierkit.ID {
	return carrierkit.ID(fmt.Sprintf("01JFAKE%019s", digits))
}

// Config connects a client to the shop in memory, with a token of its own and
// pacing state that no other shop shares.
func (s *Shop) Config() nuvemshop.Config {
	return nuvemshop.Config{Shop: string(s.store.id), Token: carrierkit.StaticToken(s.grants.Static), HTTP: s.HTTP()}
}

// ServeHTTP serves the API and the OAuth token call, whatever the host, and the
// authorize page, at which the merchant approves at once.
func (s *Shop) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.link.Gate.ServeHTTP(w, r) }

// ClearCache makes the next checkout ask the carriers again.
func (s *Shop) ClearCache() { s.store.rates.ExpireIn(0) }

// RetryWebhooks sends this app's pending webhooks on Nuvemshop's schedule until
// each is acknowledged or given up. That can sleep for 48 hours, so call it inside
// testing/synctest.
func (s *Shop) RetryWebhooks(ctx context.Context) error { return s.link.Outbox.Retry(ctx) }
