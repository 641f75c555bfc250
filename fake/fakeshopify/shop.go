package fakeshopify

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/schema"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/shipping"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const shopID int64 = 4_900_000_001

// Shop is a Shopify store as one app sees it. It is safe for concurrent use.
// It also has the methods that [fake.Shop] documents.
type Shop struct {
	controls
	id            int64
	opts          Options
	store         *store
	link          *sim.Link
	calls, points sim.Bucket
	callbacks     sim.Window
	grants        sim.Grants

	// Guarded by the store's lock.
	subscriptions []*subscription
	oauth         oauthState
	withheld      ProtectedData
}

type controls = sim.Controls

var _ fake.Merchant = (*Shop)(nil)

// store is what the apps on one shop share.
type store struct {
	domain, currency string
	opts             Options // of which only those from Plan on count
	rates            sim.Cache[sim.Answer]
	closed           atomic.Int64 // see sim.Gate

	mu       sync.Mutex
	apps     []*Shop
	shipping *shipping.Store
	orders   []*order
	placed   int      // how many orders, deleted ones too
	unrouted []*order // oldest first
	// orderOf finds an order by its own id or that of anything in it.
	orderOf map[carrierkit.ID]*order
}

// NewShop returns a store with one app installed.
func NewShop(opts Options) *Shop {
	domain := strings.ToLower(cmp.Or(opts.Shop, "example"))
	if !strings.Contains(domain, ".") {
		domain += ".myshopify.com"
	}
	opts.BackupRates, opts.Customs = slices.Clone(opts.BackupRates), maps.Clone(opts.Customs)
	st := &store{domain: domain, currency: strings.ToUpper(cmp.Or(opts.Currency, "USD")), opts: opts, orderOf: map[carrierkit.ID]*order{}}
	st.shipping = shipping.New(st.currency, opts.MarketDriven)
	st.shipping.Ineligible, st.shipping.AllowLoopback = opts.NoCarrierShipping, opts.AllowLoopback
	return st.install(opts)
}

// AddApp installs another app on the same store. The apps share orders, profiles
// and the checkout. Each has its own tokens, rate limits, faults, carriers and
// subscriptions. Shop, Currency and the options from Plan on are ignored, and
// ClientID defaults to a new one.
func (s *Shop) AddApp(opts Options) *Shop { return s.store.install(opts) }

func (st *store) install(opts Options) *Shop {
	defer st.lock()()
	nth := sim.AppNumber(len(st.apps))
	opts.Secret = sim.Secret(opts.Secret)
	opts.ClientID = cmp.Or(opts.ClientID, nth.Name("test-client"))
	opts.TokenLifetime = cmp.Or(opts.TokenLifetime, time.Hour)
	opts.MaxQueryCost = cmp.Or(opts.MaxQueryCost, 1000)
	opts.Scopes, opts.AppScopes = slices.Clone(opts.Scopes), slices.Clone(opts.AppScopes)
	if opts.AppScopes == nil {
		opts.AppScopes = opts.Scopes
	}
	_, pace := st.opts.Plan.describe()
	s := &Shop{
		id: int64(len(st.apps) + 1), opts: opts, store: st,
		calls:     sim.Bucket{Size: 40 * pace, PerSecond: 2 * pace},
		points:    sim.Bucket{Size: 2000 * pace, PerSecond: 100 * pace},
		callbacks: sim.Window{Limit: callbacksCounted, Span: time.Minute},
		grants:    sim.Grants{Static: nth.Name("shpat_test-token"), StaticScopes: opts.Scopes},
		oauth:     oauthState{approved: opts.AppScopes},
		withheld:  opts.Withheld,
	}
	s.link, s.controls = sim.NewLink(sim.LinkOptions{
		App: opts.App, WebhookCopies: opts.WebhookCopies, MaxLog: opts.MaxLog, Latency: opts.Latency,
		Closed: &st.closed, Serve: s.serve, Refuse: refuse,
	})
	st.apps = append(st.apps, s)
	return s
}

// lock takes the store's lock, catches up on its jobs, and returns the unlock.
func (st *store) lock() func() {
	st.mu.Lock()
	st.shipping.Settle()
	st.settleRouting()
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
		Version: s.opts.Version, HTTP: s.HTTP(),
	}
}

// ServeHTTP serves the Admin API and the OAuth token call, whatever the host. It
// answers a GET of the authorize URL as if the merchant had approved.
func (s *Shop) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.link.Gate.ServeHTTP(w, r) }

// RetryWebhooks sends this app's pending webhooks on Shopify's schedule until
// each is acknowledged or given up. That can sleep for four hours, so call it
// inside testing/synctest.
func (s *Shop) RetryWebhooks(ctx context.Context) error {
	for {
		due := s.store.nextRouting()
		if err := s.link.Outbox.Retry(ctx); err != nil || due.IsZero() {
			return err
		}
		if err := sim.Sleep(ctx, time.Until(due)); err != nil {
			return err
		}
	}
}

func (st *store) nextRouting() time.Time {
	defer st.lock()()
	return st.settleRouting()
}

// RedeliverWebhooks makes one more attempt at each of this app's pending
// webhooks, without waiting.
func (s *Shop) RedeliverWebhooks(ctx context.Context) error {
	s.store.nextRouting()
	return s.link.Outbox.Redeliver(ctx)
}

// SendDueWebhooks makes the attempts at this app's webhooks whose time has come, and waits
// for no other. Call it on a ticker for a shop that sends and retries by itself.
func (s *Shop) SendDueWebhooks(ctx context.Context) error {
	s.store.nextRouting()
	return s.link.Outbox.SendDue(ctx)
}
