package main

import (
	"cmp"
	"context"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/remote"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ratecard"
)

// tick is how often a shop looks for something to do by itself.
const tick = 250 * time.Millisecond

// mall is the four shops and the app that they talk to.
type mall struct {
	flags  shopFlags
	url    string
	app    *url.URL
	secret secret         // empty unless the user chose one
	card   *ratecard.Card // prices the demo, if there is one
	demo   *demo          // nil unless Demo
	down   atomic.Bool    // the last try to connect to the app failed
	Demo   bool
	Stores []*store
}

// store is one fake shop, with what the page remembers of it.
type store struct {
	platform
	mall      *mall
	settings  settings
	shop      *fakeShop
	traffic   traffic
	explained sync.Map // the demo's *explanation of each order, by its id

	acting     sync.Mutex // held for each of the merchant's actions; guards the next four
	manifest   []byte
	linkFailed bool // the last try of an install link did
	changes    int
	checkouts  int

	mu    sync.Mutex
	state storeState
}

func (m *mall) appSecret() string { return string(cmp.Or(m.secret, demoSecret)) }

// Down reports whether the app was found not to run, and still does not.
func (m *mall) Down() bool { return m.down.Load() && m.reachApp(context.Background()) != nil }

func (m *mall) baseURL(p platform) string { return m.url + "/" + string(p.Name) }

func (m *mall) open(ctx context.Context, cart quote.Request) error {
	for _, p := range platforms {
		s := &store{platform: p, mall: m, state: storeState{Cart: textOfCart(cart)}}
		s.settings = settings{
			app: remote.Forward(s), shop: p.shop, currency: cart.Currency, clientID: m.flags.clientID, secret: m.appSecret(),
			appURL: m.app.String(), redirectURL: m.app.String() + m.flags.redirectPath, roomy: m.Demo,
		}
		shop, err := p.open(ctx, s.settings)
		if err != nil {
			return err
		}
		// A new fake has the app installed. SHOPLINE would then refresh a token that it never
		// gave, and LaunchMyStore would use a manifest before the merchant has approved.
		if p.Name == carrierkit.Shopline || p.manifest {
			if err := shop.Uninstall(ctx); err != nil {
				return err
			}
		}
		s.shop = shop
		m.Stores = append(m.Stores, s)
	}
	return nil
}

// Carriers returns those that the app has on the shop.
func (s *store) Carriers() []fake.Carrier { return s.shop.Carriers() }

// run does, until ctx ends, what happens with no button pressed.
func (s *store) run(ctx context.Context) {
	for pace.Sleep(ctx, tick) == nil {
		if !s.acting.TryLock() {
			continue // an action sends its own webhooks, in their order
		}
		s.acting.Unlock()
		_ = s.shop.SendDueWebhooks(ctx) // it fails only when ctx ends
		if s.mall.Demo {
			s.explainOrders(ctx)
		}
	}
}
