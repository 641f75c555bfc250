package main

import (
	"context"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/internal/test/ownshop"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/quote"
)

const (
	appURL    = "https://app.example"
	userAgent = "Acme Post (dev@acme-post.example)"
	clientID  = "7007"
	secret    = "the secret"
)

// world is the server, configured for one platform, with a shop and the browser
// of its merchant.
type world struct {
	*testing.T
	name     carrierkit.Platform
	base     string
	env      map[string]string
	app      atomic.Pointer[http.Handler]
	shop     fake.Merchant
	shopName string
	open     func() (string, error) // the link on which an install starts
	state    *kv.Memory
	cookies  *cookiejar.Jar
	log      *logBuffer
	stop     func() // ends what start began

	partsDelay time.Duration // for newShop
}

type logBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *logBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *logBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

func onEachPlatform(t *testing.T, test func(*world)) {
	for _, name := range carrierkit.Platforms() {
		t.Run(string(name), func(t *testing.T) { on(t, name, test) })
	}
}

// on runs a test on a server in this process, with a clock of its own.
func on(t *testing.T, name carrierkit.Platform, test func(*world)) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, name)
		w.start()
		defer func() {
			w.stop()
			time.Sleep(10 * time.Minute) // for work that outlives its request
		}()
		w.newShop()
		test(w)
	})
}

func newWorld(t *testing.T, name carrierkit.Platform) *world {
	w := &world{T: t, name: name, base: appURL + "/" + string(name), state: kv.NewMemory(), log: new(logBuffer), stop: func() {}}
	w.cookies, _ = cookiejar.New(nil)
	prefix := strings.ToUpper(string(name))
	w.env = map[string]string{"APP_URL": appURL, "USER_AGENT": userAgent, prefix + "_CLIENT_ID": clientID, prefix + "_SECRET": secret}
	t.Cleanup(func() {
		if t.Failed() {
			t.Log("the server's log:\n" + w.log.String())
		}
	})
	return w
}

// start starts the server from w.env and w.state, in place of one that is running.
func (w *world) start() {
	w.Helper()
	w.stop()
	cfg, err := readConfig(func(name string) string { return w.env[name] })
	w.check(err)
	for name, creds := range cfg.platforms {
		creds.HTTP.Client = &http.Client{Transport: w}
		cfg.platforms[name] = creds
	}
	app, err := newApp(cfg, w.state, slog.New(slog.NewTextHandler(w.log, nil)))
	w.check(err)
	w.app.Store(new(http.Handler(app)))
	ctx, cancel := context.WithCancel(w.Context())
	var running sync.WaitGroup
	running.Go(func() { _ = app.Run(ctx) })
	w.stop = func() { cancel(); running.Wait() }
	synctest.Wait()
}

// RoundTrip takes the server's calls to the shop.
func (w *world) RoundTrip(r *http.Request) (*http.Response, error) {
	return w.shop.HTTP().Client.Transport.RoundTrip(r)
}

// ServeHTTP takes requests to whichever server is running.
func (w *world) ServeHTTP(rw http.ResponseWriter, r *http.Request) { (*w.app.Load()).ServeHTTP(rw, r) }

// newShop makes a shop that sends every webhook twice at once.
func (w *world) newShop() {
	install := w.base + "/install"
	w.open = func() (string, error) { return install, nil }
	switch w.name {
	case carrierkit.Shopify:
		s := fakeshopify.NewShop(fakeshopify.Options{
			App: w, Shop: ownshop.Name(w.name), ClientID: clientID, Secret: secret, WebhookCopies: 2, PartsDelay: w.partsDelay,
		})
		w.shop, w.shopName, w.open = s, s.Config().Shop, func() (string, error) { return s.InstallURL(install) }
	case carrierkit.Shopline:
		s := fakeshopline.NewShop(fakeshopline.Options{
			App: w, Shop: ownshop.Name(w.name), ClientID: clientID, Secret: secret, WebhookCopies: 2, PartsDelay: w.partsDelay,
		})
		w.shop, w.shopName, w.open = s, s.Config().Shop, func() (string, error) { return s.InstallURL(install) }
	case carrierkit.Nuvemshop:
		s := fakenuvemshop.NewShop(fakenuvemshop.Options{
			App: w, Shop: ownshop.Name(w.name), ClientID: clientID, Secret: secret, WebhookCopies: 2, PartsDelay: w.partsDelay,
			RedirectURL: w.base + "/callback", Scopes: []string{"write_shipping", "write_orders"},
		})
		w.shop, w.shopName = s, s.Config().Shop
	default:
		w.newLaunchMyStore(w.visit(w.base+"/app.json", http.StatusOK).Body.Bytes())
	}
}

func (w *world) newLaunchMyStore(manifest []byte) {
	s := fakelaunchmystore.NewShop(fakelaunchmystore.Options{
		App: w, Shop: ownshop.Name(w.name), ClientID: clientID, Secret: secret, WebhookCopies: 2, Manifest: manifest,
	})
	w.shop, w.shopName = s, s.Config().Shop
}

func (w *world) check(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

// visit opens one of the server's pages in the merchant's browser.
func (w *world) visit(link string, wantStatus int) *httptest.ResponseRecorder {
	w.Helper()
	u, err := url.Parse(link)
	w.check(err)
	r := httptest.NewRequestWithContext(w.Context(), http.MethodGet, link, nil)
	for _, cookie := range w.cookies.Cookies(u) {
		r.AddCookie(cookie)
	}
	page := httptest.NewRecorder()
	w.ServeHTTP(page, r)
	w.cookies.SetCookies(u, (&http.Response{Header: page.Header()}).Cookies())
	if page.Code != wantStatus {
		w.Fatalf("%s: got %d %q, want %d", u.Path, page.Code, page.Body, wantStatus)
	}
	return page
}

// approve starts an install, and returns the link back from the platform.
func (w *world) approve() string {
	w.Helper()
	link, err := w.open()
	w.check(err)
	back, err := w.shop.Authorize(w.visit(link, http.StatusFound).Header().Get("Location"))
	w.check(err)
	return back
}

func (w *world) install() {
	w.Helper()
	w.visit(w.approve(), http.StatusOK)
}

// hasToken says whether a replica that starts now would find the shop's token.
func (w *world) hasToken() bool {
	value, err := w.state.Get(w.Context(), w.tokenKey())
	w.check(err)
	return strings.Contains(string(value), `"access":`)
}

func (w *world) tokenKey() string {
	return "carrierkit:v1:token:" + string(w.name) + ":" + w.shopName + ":" + clientID
}

// order places an order, and returns it once the shop and the server have had time.
func (w *world) order(cart quote.Request, code string) *fake.Order {
	w.Helper()
	placed, err := w.shop.PlaceOrder(w.Context(), cart, code)
	w.check(err)
	w.settle()
	order, _ := w.shop.Order(placed.ID)
	return order
}

func (w *world) settle() {
	w.Helper()
	w.check(w.shop.RetryWebhooks(w.Context()))
	time.Sleep(5 * time.Minute) // for what the server tries again by itself
	w.check(w.shop.RetryWebhooks(w.Context()))
	for _, d := range w.shop.Deliveries() {
		if !d.Acknowledged {
			w.Errorf("%s was never acknowledged: %v", d.Topic, d.Statuses)
		}
	}
}

func (w *world) wantShipped(order *fake.Order, parcels int) {
	w.Helper()
	if order.Status != fake.Shipped || len(order.Shipments) != parcels || len(order.Shipments[0].TrackingNumbers) != 1 {
		w.Errorf("the order is %s in %+v, want shipped in %d with tracking", order.Status, order.Shipments, parcels)
	}
}

// wantRates checks the prices of the ordinary cart, which weighs 1.6 kg.
func (w *world) wantRates() {
	w.Helper()
	checkout, err := w.shop.Checkout(w.Context(), cart("ordinary"))
	w.check(err)
	var shown []string
	for _, rate := range checkout.Shown {
		shown = append(shown, rate.Code+" "+rate.Name+" "+rate.Price.String())
	}
	if diff := cmp.Diff([]string{"acme-post-standard Standard 9.00 USD", "acme-post-express Express 18.00 USD"}, shown); diff != "" {
		w.Errorf("rates (-want +got):\n%s\nhidden: %+v", diff, checkout.Hidden)
	}
}

func cart(name string) quote.Request {
	for _, c := range fake.Carts() {
		if c.Name == name {
			return c.Request
		}
	}
	panic("no such cart: " + name)
}
