package fakeshopify

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/schema"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/shipping"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/kv"
)

const shopID int64 = 4_900_000_001

// Options describes a store and an app on it. The zero value works.
type Options struct {
	// App receives rate callbacks and webhooks, whatever host their URL names.
	App      http.Handler
	Secret   string // default "test-secret"
	ClientID string // default "test-client"
	Shop     string // default "example.myshopify.com"
	Currency string // of the store, and of a cart that names none; default "USD"
	// Scopes are those of the token in Config. Nil is all of them. A token from
	// OAuth has those that the app asked for.
	Scopes []string
	// Version is the API version in Config and ProfileConfig. Empty leaves it to
	// the client. The shop serves every version regardless.
	Version string

	Latency       time.Duration // of each API call
	WebhookCopies int           // each delivery is sent this many times at once
	TokenLifetime time.Duration // of OAuth tokens that expire; default one hour
	// MaxQueryCost is the most that one GraphQL query may request. The default is
	// Shopify's 1000; a lower one forces a client to shrink its pages.
	MaxQueryCost int

	Plan Plan
	// NoCarrierShipping takes carrier-calculated shipping out of the plan, so that
	// no carrier can be active.
	NoCarrierShipping bool
	// MarketDriven takes the merchant's rates from markets. A write to one of the
	// merchant's profiles then succeeds and changes nothing at checkout.
	MarketDriven bool
	// BackupRates are offered for a package when a carrier fails to quote it.
	BackupRates []fake.Rate
}

// Plan sets the rate limits of every app on a store.
type Plan int

// The plans, with their REST calls and GraphQL points.
const (
	Standard Plan = iota // 40 calls at 2 a second; 2,000 points at 100 a second
	Advanced             // 80 calls at 4 a second; 4,000 points at 200 a second
	Plus                 // 400 calls at 20 a second; 20,000 points at 1,000 a second
)

func (p Plan) describe() (name string, pace float64) {
	switch p {
	case Advanced:
		return "Advanced", 2
	case Plus:
		return "Plus", 10
	default:
		return "Grow", 1
	}
}

// Shop is a Shopify store as one app sees it. It is safe for concurrent use.
type Shop struct {
	id            int64
	opts          Options
	store         *store
	gate          sim.Gate
	calls, points sim.Bucket
	callbacks     sim.Window
	outbox        sim.Outbox
	grants        sim.Grants
	pacing        *kv.Memory

	// Guarded by the store's lock.
	subscriptions []*subscription
	oauth         oauthState
}

var _ fake.Shop = (*Shop)(nil)

// store is what the apps on one shop share.
type store struct {
	domain, currency string
	plan             Plan
	backupRates      []fake.Rate
	rates            sim.Cache[sim.Answer]

	mu       sync.Mutex
	apps     []*Shop
	shipping *shipping.Store
	orders   []*order
	// orderOf finds an order by its own id or that of anything in it.
	orderOf map[carrierkit.ID]*order
}

// NewShop returns a store with one app installed.
func NewShop(opts Options) *Shop {
	domain := strings.ToLower(cmp.Or(opts.Shop, "example"))
	if !strings.Contains(domain, ".") {
		domain += ".myshopify.com"
	}
	st := &store{
		domain: domain, currency: strings.ToUpper(cmp.Or(opts.Currency, "USD")), plan: opts.Plan,
		backupRates: slices.Clone(opts.BackupRates), orderOf: map[carrierkit.ID]*order{},
	}
	st.shipping = shipping.New(st.currency, opts.MarketDriven)
	st.shipping.Ineligible = opts.NoCarrierShipping
	return st.install(opts)
}

// AddApp installs another app on the same store. The apps share orders, profiles
// and the checkout. Each has its own tokens, rate limits, faults, carriers and
// subscriptions. Shop, Currency and the options from Plan on are ignored, and
// ClientID defaults to a new one.
func (s *Shop) AddApp(opts Options) *Shop { return s.store.install(opts) }

func (st *store) install(opts Options) *Shop {
	defer st.lock()()
	suffix := ""
	if len(st.apps) > 0 {
		suffix = "-" + strconv.Itoa(len(st.apps)+1)
	}
	opts.Secret = cmp.Or(opts.Secret, "test-secret")
	opts.ClientID = cmp.Or(opts.ClientID, "test-client"+suffix)
	opts.TokenLifetime = cmp.Or(opts.TokenLifetime, time.Hour)
	opts.MaxQueryCost = cmp.Or(opts.MaxQueryCost, 1000)
	opts.Scopes = slices.Clone(opts.Scopes)
	_, pace := st.plan.describe()
	s := &Shop{
		id: int64(len(st.apps) + 1), opts: opts, store: st, pacing: kv.NewMemory(),
		calls:     sim.Bucket{Size: 40 * pace, PerSecond: 2 * pace},
		points:    sim.Bucket{Size: 2000 * pace, PerSecond: 100 * pace},
		callbacks: sim.Window{Limit: callbacksCounted, Span: time.Minute},
		outbox:    sim.Outbox{App: opts.App, Copies: opts.WebhookCopies},
		grants:    sim.Grants{Static: "shpat_test-token" + suffix, StaticScopes: opts.Scopes},
		oauth:     oauthState{approved: opts.Scopes},
	}
	s.gate = sim.Gate{Latency: opts.Latency, Serve: s.serve, Refuse: refuse}
	st.apps = append(st.apps, s)
	return s
}

// lock takes the store's lock, catches up on its jobs, and returns the unlock.
func (st *store) lock() func() {
	st.mu.Lock()
	st.shipping.Settle()
	return st.mu.Unlock
}

func (st *store) newID() carrierkit.ID { return idOf(st.shipping.NextID()) }

func idOf(number int64) carrierkit.ID { return carrierkit.ID(strconv.FormatInt(number, 10)) }

// numberOf reads bare digits or a global id, and gives 0 for anything else.
func numberOf(id carrierkit.ID) int64 {
	digits := string(id)
	if strings.HasPrefix(digits, "gid://shopify/") {
		digits = digits[strings.LastIndexByte(digits, '/')+1:]
	}
	number, err := strconv.ParseInt(digits, 10, 64)
	if err != nil {
		return 0
	}
	return number
}

func (st *store) handle() string {
	handle, _, _ := strings.Cut(st.domain, ".")
	return handle
}

// version is the one that webhooks made outside the API name.
func (s *Shop) version() string {
	if served, ok := schema.Served(s.opts.Version); ok {
		return served
	}
	return schema.Latest
}

// Config connects a client to the shop in memory, with a token that does not
// expire and pacing state that no other shop shares.
func (s *Shop) Config() carrierservice.Config {
	c := s.ProfileConfig()
	return carrierservice.Config{Shop: c.Shop, Token: c.Token, Version: c.Version, HTTP: c.HTTP}
}

// ProfileConfig is [Shop.Config] for a client of delivery profiles.
func (s *Shop) ProfileConfig() deliveryprofile.Config {
	return deliveryprofile.Config{
		Shop: s.store.domain, Token: carrierkit.StaticToken(s.grants.Static),
		Version: s.opts.Version, HTTP: sim.HTTPOptions(s, s.pacing),
	}
}

// HTTP returns the options of [Shop.Config], which an App needs to reach the shop.
func (s *Shop) HTTP() carrierkit.HTTPOptions { return s.Config().HTTP }

// ServeHTTP serves the Admin API and the OAuth token call, whatever the host.
func (s *Shop) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.gate.ServeHTTP(w, r) }

// Inject makes this app's API calls misbehave.
func (s *Shop) Inject(f fake.Fault) { s.gate.Inject(f) }

// ClearFaults removes the faults that are left.
func (s *Shop) ClearFaults() { s.gate.ClearFaults() }

// Requests returns this app's API calls, oldest first.
func (s *Shop) Requests() []fake.Request { return s.gate.Requests() }

// Deliveries returns this app's webhooks, oldest first.
func (s *Shop) Deliveries() []fake.Delivery { return s.outbox.Deliveries() }

// RetryWebhooks sends this app's pending webhooks on Shopify's schedule until
// each is acknowledged or given up. That can sleep for four hours, so call it
// inside testing/synctest.
func (s *Shop) RetryWebhooks(ctx context.Context) error { return s.outbox.Retry(ctx) }

// RedeliverWebhooks makes one more attempt at each of this app's pending
// webhooks, without waiting.
func (s *Shop) RedeliverWebhooks(ctx context.Context) error { return s.outbox.Redeliver(ctx) }
