// Package verify settles carrierkit's assumptions with one order on a real shop.
//
// [Session.Run] serves a throwaway carrierapp, waits for the install and the test order, ships that
// order and removes what it made. The shop may have buyers, so three guards stand around the app:
// survey.go keeps its set-up from what others made, rates.go gives a rate to the test cart alone,
// and order.go ships the test order alone.
package verify

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"path"
	"strings"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// SKU marks the test product.
const SKU = "CARRIERKIT-TEST"

const (
	handle = "carrierkit-verify"
	// maxBody bounds a rate request or a webhook.
	maxBody = 1 << 20
	// maxNotices bounds the progress that others' requests can cause.
	maxNotices = 50
)

// Product is what the developer buys. Its price and weight are for one unit.
type Product struct {
	Price           carrierkit.Decimal // in major units of the shop's currency
	Grams, Quantity int
}

// Config describes one run.
type Config struct {
	Platform         carrierkit.Platform
	Shop             string // as shopname.Parse returns it
	ClientID, Secret string
	URL, BaseURL     string
	Site             nuvemshop.Site
	Product          Product
	// WebhookWait is how long after the order is found its webhook may still come.
	WebhookWait time.Duration
	// Pacing is where calls are counted against the rate limit. Nil is the app's own State.
	Pacing kv.Store
	// Say prints a line of progress. It is called by one goroutine at a time.
	Say func(line string)
	// Clean makes a text fit to print, without the Secret. All progress and the report pass through it.
	Clean func(text string) string
}

// Session is one run.
type Session struct {
	cfg      Config
	platform platform
	shop     carrierapp.Shop
	// name and code are the carrier's and its rate's. No other run has them, so they show what
	// is this run's whatever else the platform gets wrong.
	name, code string
	app        *carrierapp.App
	appConfig  carrierapp.Config
	api        shopAPI
	ratesURL   string
	isSigned   func(context.Context, quote.Call) bool

	wake chan struct{} // says that there is new evidence
	// installing is held by each request that may set the shop up, and guards closed.
	installing sync.RWMutex
	closed     bool
	survey     survey

	mu       sync.Mutex
	install  installEvidence
	rates    rateEvidence
	webhooks map[string]*delivered         // by order, or by part
	bookings map[string]carrierapp.Booking // by ID

	saying  sync.Mutex
	noticed map[string]bool
}

// New checks cfg. It makes no request.
func New(cfg Config) (*Session, error) {
	cfg.URL = strings.TrimRight(cfg.URL, "/")
	nonce := strings.ToLower(rand.Text()[:6])
	s := &Session{
		cfg: cfg, platform: platforms[cfg.Platform], shop: carrierapp.Shop{Platform: cfg.Platform, Name: cfg.Shop},
		name: "carrierkit test " + nonce, code: handle + "-" + nonce,
		wake:     make(chan struct{}, 1),
		webhooks: map[string]*delivered{}, bookings: map[string]carrierapp.Booking{}, noticed: map[string]bool{},
	}
	s.appConfig = carrierapp.Config{
		Name: s.name, Handle: handle, URL: cfg.URL,
		Services: []carrierapp.Service{{Code: s.code, Name: s.name}},
		Platforms: map[carrierkit.Platform]carrierapp.Credentials{cfg.Platform: {
			ClientID: cfg.ClientID, Secret: cfg.Secret,
			HTTP: carrierkit.HTTPOptions{BaseURL: cfg.BaseURL, State: cfg.Pacing, UserAgent: "carrierkit verify (" + cfg.URL + ")"},
		}},
		State:      &gatedStore{Memory: kv.NewMemory(), admit: s.admit},
		Quoter:     quote.Func(s.quote),
		Book:       s.book,
		Void:       func(context.Context, *carrierapp.Withdrawal) error { return nil }, // Book buys no label
		BookUnpaid: func(_ context.Context, p *ship.Parcel) (ship.Terms, error) { return p.Order.Terms, nil },
		OnInstall:  s.onInstall,
		Logger:     slog.New(installLogger{}),
		Nuvemshop:  carrierapp.NuvemshopOptions{Site: cfg.Site},
	}
	var err error
	if s.app, err = carrierapp.New(s.appConfig); err != nil {
		return nil, err
	}
	if s.api, err = s.platform.connect(s); err != nil {
		return nil, err
	}
	if err := s.prepareRates(); err != nil {
		return nil, err
	}
	return s, nil
}

// Run serves on listener until the test order has been shipped, nothing more can be learnt, or ctx
// ends. In every case it then removes what it made.
func (s *Session) Run(ctx context.Context, listener net.Listener) *Report {
	server := &http.Server{
		Handler: s.routes(), ReadTimeout: 30 * time.Second, MaxHeaderBytes: 64 << 10,
		ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelError),
	}
	go func() { _ = server.Serve(listener) }() // it ends at Close
	defer func() { _ = server.Close() }()
	s.say("Listening on %s", listener.Addr())
	s.askForInstall()

	report := newReport(s.cfg.Platform)
	if s.awaitInstall(ctx) {
		s.rememberCarrier(ctx)
		s.askForOrder()
		s.followOrder(ctx, report)
	}
	switch {
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		s.say("The time is up.")
	case ctx.Err() != nil:
		s.say("Interrupted.")
	}

	// It still serves, since a carrier that does not answer gives buyers the shop's backup rates.
	s.endInstalls()
	report.LeftBehind = append(report.LeftBehind, s.removeAll(ctx)...)
	s.judgeInstall(report)
	s.judgeRates(report)
	report.clean(s.clean)
	return report
}

// routes puts the guards before the app's routes. Like the app, it takes a path with or without
// that of the URL.
func (s *Session) routes() http.Handler {
	base, _ := url.Parse(s.cfg.URL) // the app has checked it
	prefix := "/" + string(s.cfg.Platform)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		route, ok := strings.CutPrefix(r.URL.Path, base.Path+prefix+"/")
		if !ok {
			route = strings.TrimPrefix(r.URL.Path, prefix+"/")
		}
		switch first, _, _ := strings.Cut(route, "/"); {
		case r.Method == http.MethodPost && first == "rates":
			s.serveRates(w, r)
		case r.Method == http.MethodPost && route == "webhooks":
			s.serveWebhook(w, r)
		default:
			s.serveInstall(w, r)
		}
	})
}

func (s *Session) url(route string) string {
	return s.cfg.URL + "/" + string(s.cfg.Platform) + route
}

func (s *Session) askForInstall() {
	p := s.cfg.Product
	s.say("")
	s.say("Use the credentials of an app that runs nowhere else: an install replaces that app's token.")
	s.say("")
	s.say("1. In the shop, make a product that needs shipping, with the SKU %s, the price %v and the weight %d g.", SKU, p.Price, p.Grams)
	if p.Price.Places() > 0 {
		s.say("   If the shop's currency has no decimals, start again with a whole -price.")
	}
	s.say("2. Give the app these settings, and install it on %s:", s.cfg.Shop)
	if s.cfg.Platform == carrierkit.LaunchMyStore {
		s.say("     Manifest      upload %s", s.url("/app.json"))
	} else {
		s.say("     App URL       %s", s.url("/install"))
	}
	s.say("     Redirect URL  %s", s.url("/callback"))
	s.say("     Scopes        %s", strings.Join(s.appConfig.Scopes(s.cfg.Platform), ","))
	s.say("   %s", strings.ReplaceAll(s.platform.installHint, "URL/", s.url("/")))
}

func (s *Session) askForOrder() {
	s.say("")
	s.say("The app is installed.")
	if s.cfg.Platform == carrierkit.Shopline {
		s.say("In the shop's shipping settings, add the carrier %q to your zone, with no handling fee.", s.name)
	}
	s.say("3. Buy %d of %s and nothing else, with no discount. Choose the rate %q, and pay.", s.cfg.Product.Quantity, SKU, s.name)
}

func (s *Session) say(format string, args ...any) {
	s.saying.Lock()
	defer s.saying.Unlock()
	s.cfg.Say(s.clean(fmt.Sprintf(format, args...)))
}

// notice says a thing once, however often it happens.
func (s *Session) notice(format string, args ...any) {
	line := s.clean(fmt.Sprintf(format, args...))
	s.saying.Lock()
	defer s.saying.Unlock()
	if !s.noticed[line] && len(s.noticed) < maxNotices {
		s.noticed[line] = true
		s.cfg.Say(line)
	}
}

func (s *Session) clean(text string) string {
	if s.cfg.Platform == carrierkit.Nuvemshop {
		text = strings.ReplaceAll(text, path.Base(s.ratesURL), "[token]")
	}
	return s.cfg.Clean(text)
}

// note changes the evidence, and wakes Run.
func (s *Session) note(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// pause waits for new evidence, for at most limit. It reports whether to go on.
func (s *Session) pause(ctx context.Context, limit time.Duration) bool {
	select {
	case <-s.wake:
	case <-time.After(limit):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
