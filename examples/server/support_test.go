package main

import (
	"bytes"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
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
	app      http.Handler
	shop     fake.Shop
	shopName string
	open     func() (string, error) // the link on which an install starts
	http     carrierkit.HTTPOptions
	state    kv.Store
	cookies  *cookiejar.Jar
	log      bytes.Buffer
}

func onEachPlatform(t *testing.T, test func(*world)) {
	for name := range platforms {
		t.Run(string(name), func(t *testing.T) { on(t, name, test) })
	}
}

func on(t *testing.T, name carrierkit.Platform, test func(*world)) {
	synctest.Test(t, func(t *testing.T) {
		w := &world{T: t, name: name, base: appURL + "/" + string(name), state: kv.NewMemory()}
		w.cookies, _ = cookiejar.New(nil)
		defer func() {
			if t.Failed() {
				t.Log("the server's log:\n" + w.log.String())
			}
		}()

		prefix := strings.ToUpper(string(name))
		env := map[string]string{"APP_URL": appURL, "USER_AGENT": userAgent, prefix + "_CLIENT_ID": clientID, prefix + "_SECRET": secret}
		cfg, err := readConfig(func(name string) string { return env[name] })
		w.check(err)
		cfg.client = new(http.Client)
		w.app, err = newApp(cfg, w.state, slog.New(slog.NewTextHandler(&w.log, nil)))
		w.check(err)
		w.http = w.newShop()
		cfg.client.Transport = w.http.Client.Transport
		test(w)
		time.Sleep(workTimeout) // for a webhook that outlives its request
	})
}

// newShop makes a shop that sends every webhook twice at once.
func (w *world) newShop() carrierkit.HTTPOptions {
	install := w.base + "/install"
	w.open = func() (string, error) { return install, nil }
	switch w.name {
	case carrierkit.Shopify:
		s := fakeshopify.NewShop(fakeshopify.Options{App: w.app, ClientID: clientID, Secret: secret, WebhookCopies: 2})
		w.shop, w.shopName, w.open = s, s.Config().Shop, func() (string, error) { return s.InstallURL(install) }
		return s.Config().HTTP
	case carrierkit.Shopline:
		s := fakeshopline.NewShop(fakeshopline.Options{App: w.app, ClientID: clientID, Secret: secret, WebhookCopies: 2})
		w.shop, w.shopName, w.open = s, s.Config().Shop, func() (string, error) { return s.InstallURL(install) }
		return s.Config().HTTP
	case carrierkit.Nuvemshop:
		s := fakenuvemshop.NewShop(fakenuvemshop.Options{
			App: w.app, ClientID: clientID, Secret: secret, WebhookCopies: 2,
			RedirectURL: w.base + "/callback", Scopes: []string{"write_shipping", "write_orders"},
		})
		w.shop, w.shopName = s, s.Config().Shop
		return s.Config().HTTP
	default:
		manifest := w.visit(w.base+"/app.json", http.StatusOK).Body.Bytes()
		s := fakelaunchmystore.NewShop(fakelaunchmystore.Options{App: w.app, ClientID: clientID, Secret: secret, WebhookCopies: 2, Manifest: manifest})
		w.shop, w.shopName = s, s.Config().Shop
		return s.Config().HTTP
	}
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
	w.app.ServeHTTP(page, r)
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
	s := site{credentials: credentials{clientID, secret}, name: w.name, appURL: appURL, state: w.state, http: w.http}
	app := platforms[w.name](s).(interface {
		TokenSource(shop string) carrierkit.TokenSource
	})
	_, err := app.TokenSource(w.shopName).Token(w.Context())
	return err == nil || !strings.Contains(err.Error(), "no token is stored")
}

// order places an order, and returns it once the shop has no webhook left to send.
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

func cart(name string) quote.Request {
	for _, c := range fake.Carts() {
		if c.Name == name {
			return c.Request
		}
	}
	panic("no such cart: " + name)
}
