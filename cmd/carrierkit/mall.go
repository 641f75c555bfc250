package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/remote"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ratecard"
)

// mall is the four shops and the app that they talk to.
type mall struct {
	flags  shopFlags
	url    string
	app    *url.URL
	secret secret         // empty unless the user chose one
	card   *ratecard.Card // prices the demo, if there is one
	Demo   bool
	Stores []*store
}

// store is one fake shop, with what the page remembers of it.
type store struct {
	platform
	mall     *mall
	settings settings
	shop     atomic.Pointer[fakeShop]
	traffic  traffic

	acting    sync.Mutex // held for each of the merchant's actions; guards the next three
	manifest  []byte
	changes   int
	checkouts int

	mu    sync.Mutex
	state storeState
}

func (m *mall) appSecret() string { return string(cmp.Or(m.secret, demoSecret)) }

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
		s.shop.Store(shop)
		m.Stores = append(m.Stores, s)
	}
	return nil
}

// Carriers returns those that the app has on the shop.
func (s *store) Carriers() []fake.Carrier { return s.shop.Load().Carriers() }

// installURL returns where the merchant's browser starts an install.
func (s *store) installURL(ctx context.Context) (string, error) {
	if err := s.mall.reachApp(ctx); err != nil {
		return "", err
	}
	if s.platform.manifest {
		if err := s.uploadManifest(ctx); err != nil {
			return "", err
		}
	}
	paths := s.mall.flags.installPaths
	page := s.mall.app.String() + strings.ReplaceAll(cmp.Or(paths[s.Name], paths[""]), "{platform}", string(s.Name))
	if sign := s.shop.Load().installURL; sign != nil {
		return sign(page)
	}
	return page, nil
}

// uploadManifest opens the shop anew if the app's manifest has changed, since a fake
// keeps the one that it was made with.
func (s *store) uploadManifest(ctx context.Context) error {
	manifest, err := s.mall.readManifest(ctx)
	if err != nil {
		return fmt.Errorf("cannot read the app's manifest: %w; say where it is with -manifest-path or -manifest-file", err)
	}
	if bytes.Equal(manifest, s.manifest) {
		return nil
	}
	// A new fake has the app installed. It is removed, without telling the app.
	var connected atomic.Bool
	with := s.settings
	with.manifest, with.app = manifest, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if connected.Load() {
			s.settings.app.ServeHTTP(w, r)
		}
	})
	shop, err := s.open(ctx, with)
	if err != nil {
		return err
	}
	if len(shop.Carriers()) == 0 {
		if result, err := shop.Checkout(ctx, ordinaryCart()); err == nil && len(result.Hidden) > 0 {
			return errors.New(result.Hidden[0].Reason)
		}
	}
	if err := shop.Uninstall(ctx); err != nil {
		return err
	}
	connected.Store(true)
	s.manifest = manifest
	s.shop.Store(shop)
	s.update(func(state *storeState) { state.Checkout, state.orders = nil, nil })
	return nil
}

func (m *mall) readManifest(ctx context.Context) ([]byte, error) {
	if m.flags.manifestFile != "" {
		return readFile(m.flags.manifestFile)
	}
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	r, err := http.NewRequestWithContext(ctx, http.MethodGet, m.app.String()+m.flags.manifestPath, nil)
	if err != nil {
		return nil, err
	}
	resp, err := direct.RoundTrip(r)
	if err != nil {
		return nil, err
	}
	defer func() { _ = resp.Body.Close() }()
	if resp.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("GET %s answered %d", r.URL.Path, resp.StatusCode)
	}
	return readText(resp.Body)
}
