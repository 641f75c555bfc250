package carrierapp_test

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
)

// A fixture is testdata/RELEASE/STATE.PLATFORM.jsonl, written by scripts/released. It has
// what that release's app had stored at some moment, and the history that brings a new
// fake shop to the same moment: what the merchant did, and what the release wrote to it.

// fixtureLine has the members of one of its groups.
type fixtureLine struct {
	// The first line has the grant, and the times between which the history lies.
	Start  time.Time `json:"start,omitzero"`
	End    time.Time `json:"end,omitzero"`
	Token  string    `json:"token,omitempty"`
	Scopes []string  `json:"scopes,omitempty"`
	Setup  string    `json:"setup,omitempty"` // the fixture whose writes come first

	// One of the acts, with the order that it placed or changed, or a write to the shop.
	At     time.Time     `json:"at,omitzero"`
	Act    string        `json:"act,omitempty"`
	Order  carrierkit.ID `json:"order,omitempty"`
	Method string        `json:"method,omitempty"`
	URL    string        `json:"url,omitempty"`
	Header http.Header   `json:"header,omitempty"`
	Body   string        `json:"body,omitempty"`
	Status int           `json:"status,omitempty"`

	// An ID that Book was given.
	Booking string `json:"booking,omitempty"`

	// A key of the store, with its value as it was stored: JSON, or else bytes.
	Key     string          `json:"key,omitempty"`
	Value   json.RawMessage `json:"value,omitempty"`
	Bytes   []byte          `json:"bytes,omitempty"`
	Expires time.Time       `json:"expires,omitzero"`
}

// stage is a bench whose shop is set up by a release, or by the replay of a fixture.
type stage struct {
	*bench
	hooks
	front     http.Handler      // the app that the shop calls
	shopAPI   http.RoundTripper // the way to the shop
	shopToken string            // the token that the fake has from the start
	oddStatus atomic.Bool       // the shop calls a paid order something unheard of

	order carrierkit.ID // the latest
	ids   []string      // of the release's bookings, oldest first
}

func newStage(t *testing.T, platform carrierkit.Platform, scopes []string) *stage {
	s := &stage{bench: &bench{T: t, cfg: config()}}
	s.cfg.Book, s.cfg.Void = s.book, s.void
	s.cfg.OnTrouble = func(_ context.Context, trouble carrierapp.Trouble) {
		s.locked(func() { s.troubles = append(s.troubles, trouble) })
	}
	s.count(&s.cfg, nil)
	s.cfg.Platforms = map[carrierkit.Platform]carrierapp.Credentials{platform: {ClientID: "4001", Secret: "test-secret"}}
	s.Platform = platform
	token, err := s.newShop(scopes).Token(t.Context())
	s.must(err)
	s.shop.Platform = platform
	s.shopAPI, s.shopToken = s.HTTP().Client.Transport, token
	return s
}

// newShop makes the fake. Its tokens outlast the tests, since a new fake could not refresh
// one that another had issued.
func (s *stage) newShop(scopes []string) carrierkit.TokenSource {
	const clientID, lifetime = "4001", 365 * day
	switch s.Platform {
	case carrierkit.Shopify:
		shop := fakeshopify.NewShop(fakeshopify.Options{App: s, ClientID: clientID, Scopes: scopes, TokenLifetime: lifetime})
		s.Merchant, s.shop.Name = shop, shop.Config().Shop
		return shop.Config().Token
	case carrierkit.Shopline:
		shop := fakeshopline.NewShop(fakeshopline.Options{App: s, ClientID: clientID, Scopes: scopes, TokenLifetime: lifetime})
		s.Merchant, s.shop.Name = shop, shop.Config().Shop
		return shop.Config().Token
	case carrierkit.Nuvemshop:
		if scopes == nil {
			scopes = s.cfg.Scopes(s.Platform)
		}
		shop := fakenuvemshop.NewShop(fakenuvemshop.Options{App: s, ClientID: clientID, Scopes: scopes, RedirectURL: s.cfg.URL + "/nuvemshop/callback"})
		s.Merchant, s.shop.Name = shop, shop.Config().Shop
		return shop.Config().Token
	}
	manifest, err := s.cfg.Manifest(s.Platform)
	s.must(err)
	shop := fakelaunchmystore.NewShop(fakelaunchmystore.Options{App: s, ClientID: clientID, Scopes: scopes, TokenLifetime: lifetime, Manifest: manifest})
	s.Merchant, s.shop.Name = shop, shop.Config().Shop
	return shop.Config().Token
}

func (s *stage) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !s.deaf.Load() || !strings.Contains(r.URL.Path, "/webhooks") {
		s.front.ServeHTTP(w, r)
	}
}

// connect has the apps that are made from s.cfg call the shop through via.
func (s *stage) connect(via roundTripper) {
	creds := s.cfg.Platforms[s.Platform]
	creds.HTTP.Client = &http.Client{Transport: via}
	s.cfg.Platforms[s.Platform] = creds
}

func (s *stage) callShop(r *http.Request) (*http.Response, error) {
	resp, err := s.shopAPI.RoundTrip(r)
	if err == nil && s.oddStatus.Load() {
		body, _ := io.ReadAll(resp.Body) // it is in memory
		resp.Body = io.NopCloser(bytes.NewReader(bytes.ReplaceAll(body, []byte(`"paid"`), []byte(`"odds"`))))
	}
	return resp, err
}

// acts are what the people around the shop do in a fixture's history.
var acts = map[string]func(*stage){
	"order":               ordering(fake.OrderOptions{Code: "acme-std"}),
	"order unpaid":        ordering(fake.OrderOptions{Code: "acme-std", Unpaid: true}),
	"order on delivery":   ordering(fake.OrderOptions{Code: "acme-std", OnDelivery: true}),
	"order another rate":  ordering(fake.OrderOptions{Code: fake.MerchantRate}),
	"readdress":           changing(fake.OrderChange{Destination: &office}),
	"hold":                changing(fake.OrderChange{Hold: true}),
	"cancel":              changing(fake.OrderChange{Cancel: true}),
	"ship a mug":          changing(fake.OrderChange{Ship: &fake.Shipment{TrackingNumbers: []string{"OWN1"}, Lines: []fake.Line{{SKU: "MUG", Quantity: 1}}}}),
	"uninstall":           func(s *stage) { s.must(s.Uninstall(s.Context())) },
	"withhold addresses":  func(s *stage) { s.withhold(fakeshopify.CustomerAddress) },
	"withhold orders":     func(s *stage) { s.withhold(fakeshopify.CustomerData) },
	"rename paid":         func(s *stage) { s.oddStatus.Store(true) },
	"cancel the shipment": func(s *stage) { changing(fake.OrderChange{CancelShipment: s.shipments()[0].ID})(s) },
}

func ordering(opts fake.OrderOptions) func(*stage) {
	return func(s *stage) {
		order, err := s.Place(s.Context(), cart, opts)
		s.must(err)
		s.order = order.ID
	}
}

func changing(change fake.OrderChange) func(*stage) {
	return func(s *stage) { s.must(s.Change(s.Context(), s.order, change)) }
}

func (s *stage) withhold(data fakeshopify.ProtectedData) {
	s.Merchant.(*fakeshopify.Shop).Withhold(data)
}

func (s *stage) shipments() []fake.Shipment {
	order, _ := s.Order(s.order)
	return order.Shipments
}

func readFixture(t *testing.T, path string) (lines []fixtureLine) {
	file, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for text := range bytes.Lines(file) {
		var line fixtureLine
		if err := json.Unmarshal(text, &line); err != nil {
			t.Fatalf("%s: %v", path, err)
		}
		lines = append(lines, line)
	}
	return lines
}

// replay returns today's app at the moment of the fixture. It has seen no webhook so far.
func replay(t *testing.T, platform carrierkit.Platform, path string) *stage {
	lines := readFixture(t, path)
	head := lines[0]
	time.Sleep(time.Until(head.Start))
	s := newStage(t, platform, head.Scopes)
	s.connect(func(r *http.Request) (*http.Response, error) { return s.callShop(s.withShopToken(r, head.Token)) })
	s.front = s.replica() // for the checkouts
	s.deaf.Store(true)
	if head.Setup != "" {
		setup := readFixture(t, filepath.Join(filepath.Dir(path), head.Setup))
		for _, line := range setup {
			if line.Method != "" {
				s.repeatWrite(line, setup[0].Token)
			}
		}
	}
	for _, line := range lines {
		time.Sleep(time.Until(line.At))
		switch {
		case line.Act != "":
			acts[line.Act](s)
			if s.order != line.Order {
				t.Fatalf("the fake's order is %q, not %q; if it draws other ids now, run scripts/released fixtures", s.order, line.Order)
			}
		case line.Method != "":
			s.repeatWrite(line, head.Token)
		case line.Booking != "":
			s.ids = append(s.ids, line.Booking)
		}
	}
	time.Sleep(time.Until(head.End))
	for _, line := range lines {
		if line.Key != "" {
			s.restore(line)
		}
	}
	s.app = s.replica()
	s.front = s.app
	s.deaf.Store(false)
	return s
}

// withShopToken has the fake honour the token that the release was given, and no other.
func (s *stage) withShopToken(r *http.Request, granted string) *http.Request {
	r = r.Clone(r.Context())
	for name := range r.Header {
		r.Header.Set(name, strings.ReplaceAll(r.Header.Get(name), granted, s.shopToken))
	}
	return r
}

func (s *stage) repeatWrite(line fixtureLine, token string) {
	r, err := http.NewRequestWithContext(s.Context(), line.Method, line.URL, strings.NewReader(line.Body))
	s.must(err)
	r.Header = line.Header
	resp, err := s.shopAPI.RoundTrip(s.withShopToken(r, token))
	s.must(err)
	s.must(resp.Body.Close())
	if resp.StatusCode != line.Status {
		s.Fatalf("the release's %s %s gets %d from the fake, not %d", line.Method, line.URL, resp.StatusCode, line.Status)
	}
}

func (s *stage) restore(line fixtureLine) {
	value, ttl := slices.Concat(line.Value, line.Bytes), time.Duration(0)
	if !line.Expires.IsZero() {
		ttl = time.Until(line.Expires)
	}
	stored, err := s.cfg.State.Swap(s.Context(), line.Key, nil, value, ttl)
	if err != nil || !stored {
		s.Fatalf("%s was not stored: %v", line.Key, err)
	}
}
