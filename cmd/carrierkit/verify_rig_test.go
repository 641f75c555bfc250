package main

import (
	"bytes"
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/internal/test/long"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/quote"
)

const rigClientID = "4001"

// rigBuyer has details that occur in no other text, so that a leak can be found.
var rigBuyer = quote.Address{
	Country: "US", ProvinceCode: "OR", Province: "Oregon", City: "Quillville", PostalCode: "97Q05",
	Address1: "20 Zanzibar Court", Name: "Testa Buyerson", Phone: "+15035550177", Email: "buyerson@mail.example",
}

var rigBuyerDetails = []string{"Quillville", "97Q05", "Zanzibar", "Buyerson", "5035550177", "buyerson@"}

// rigLeg is one of the kinds of message between the command and the shop.
type rigLeg int

const (
	legRateRequest rigLeg = iota
	legRateReply
	legWebhook
	legAPIReply
)

// rigEdit rewrites the bodies on one leg. What the shop signed is signed again.
type rigEdit struct {
	leg           rigLeg
	pattern, with string
}

// rigSetup says how a shop departs from what carrierkit assumes. The zero value does not.
type rigSetup struct {
	options  fakeapp.Options
	currency string
	args     []string
	edits    []rigEdit
	faults   []fake.Fault
	unsigned []rigLeg // these lose their signature
	silent   bool     // it sends no webhooks
}

// rig runs the command against a fake shop, with a tunnel between them that can tamper.
type rig struct {
	rigSetup
	t        *testing.T
	platform platform
	shop     merchant
	url      string // the tunnel's
	api      string

	out, err  output
	interrupt context.CancelFunc
	ended     chan struct{}
	code      int // set before ended is closed

	mu      sync.Mutex
	edited  map[rigEdit]bool
	secrets []string // what the shop and the command have told each other in confidence
}

// newRig makes the shop, except on LaunchMyStore, which needs the running command's manifest.
func newRig(t *testing.T, p platform, setup rigSetup) *rig {
	t.Helper()
	r := &rig{rigSetup: setup, t: t, platform: p, ended: make(chan struct{}), edited: map[rigEdit]bool{}}
	r.currency = cmp.Or(r.currency, "USD")
	tunnel, api := httptest.NewServer(http.HandlerFunc(r.tunnel)), httptest.NewServer(http.HandlerFunc(r.serveAPI))
	t.Cleanup(tunnel.Close)
	t.Cleanup(api.Close)
	r.url, r.api = tunnel.URL, api.URL
	if !p.manifest {
		r.openShop()
	}
	return r
}

func (r *rig) openShop() {
	var shop merchant
	app := http.HandlerFunc(r.tunnel)
	switch r.platform.Name {
	case carrierkit.Shopify:
		o := r.options.Shopify
		o.App, o.ClientID, o.Secret, o.Currency = app, rigClientID, cmp.Or(o.Secret, testSecret), r.currency
		o.AllowLoopback, o.Plan = true, fakeshopify.Plus
		shop = fakeshopify.NewShop(o)
	case carrierkit.Shopline:
		o := r.options.Shopline
		o.App, o.ClientID, o.Secret, o.Currency = app, rigClientID, cmp.Or(o.Secret, testSecret), r.currency
		o.Enterprise = true
		shop = fakeshopline.NewShop(o)
	case carrierkit.Nuvemshop:
		o := r.options.Nuvemshop
		o.App, o.ClientID, o.Secret, o.Currency = app, rigClientID, cmp.Or(o.Secret, testSecret), r.currency
		o.LargePlan, o.RedirectURL = true, r.url+"/nuvemshop/callback"
		shop = fakenuvemshop.NewShop(o)
	default:
		o := r.options.LaunchMyStore
		o.App, o.ClientID, o.Secret, o.Currency = app, rigClientID, cmp.Or(o.Secret, testSecret), r.currency
		_, manifest := r.send(http.MethodGet, "/launchmystore/app.json", "")
		o.Manifest = []byte(manifest)
		shop = fakelaunchmystore.NewShop(o)
	}
	for _, fault := range r.faults {
		shop.Inject(fault)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.shop = shop
}

var rigListening = regexp.MustCompile(`Listening on (127\.0\.0\.1:\d+)`)

// start runs the command, and returns once it listens.
func (r *rig) start() *rig {
	r.t.Helper()
	var ctx context.Context
	ctx, r.interrupt = context.WithCancel(r.t.Context())
	return r.launch(func() int { return run(ctx, r.commandLine(), console{&r.out, &r.err, testSecret}) })
}

func (r *rig) commandLine() []string {
	return append([]string{
		"verify", "-json", "-platform", string(r.platform.Name), "-shop", r.platform.shop, "-client-id", rigClientID,
		"-url", r.url, "-listen", "127.0.0.1:0", "-base-url", r.api,
	}, r.args...)
}

func (r *rig) launch(command func() (code int)) *rig {
	r.t.Helper()
	go func() {
		defer close(r.ended)
		r.code = command()
	}()
	r.t.Cleanup(func() { <-r.ended })
	r.await("it listens", func() bool { return rigListening.MatchString(r.printed()) })
	if r.platform.manifest {
		r.openShop()
	}
	return r
}

func (r *rig) printed() string { return r.err.String() + r.out.String() }

func (r *rig) hasEnded() bool {
	select {
	case <-r.ended:
		return true
	default:
		return false
	}
}

func (r *rig) await(what string, holds func() bool) {
	r.t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(25 * time.Millisecond) {
		tooLate := r.hasEnded() || time.Now().After(deadline)
		if holds() {
			return
		}
		if tooLate {
			r.t.Fatalf("never true: %s\n%s", what, r.printed())
		}
	}
}

// send makes a request of the command as a stranger would.
func (r *rig) send(method, path, body string) (status int, reply string) {
	w := httptest.NewRecorder()
	r.forward(w, httptest.NewRequest(method, r.url+path, nil), []byte(body))
	return w.Code, w.Body.String()
}

func (r *rig) forward(w *httptest.ResponseRecorder, in *http.Request, body []byte) {
	listening := rigListening.FindStringSubmatch(r.printed())
	if listening == nil || r.hasEnded() { // another test may have its port by now
		w.WriteHeader(http.StatusBadGateway)
		return
	}
	out := must.Get(http.NewRequestWithContext(in.Context(), in.Method, "http://"+listening[1]+in.URL.RequestURI(), bytes.NewReader(body)))
	out.Header, out.Host = in.Header, in.Host
	resp, err := direct.RoundTrip(out)
	if err != nil {
		w.WriteHeader(http.StatusBadGateway)
		return
	}
	defer func() { _ = resp.Body.Close() }()
	maps.Copy(w.Header(), resp.Header)
	w.WriteHeader(resp.StatusCode)
	_, _ = io.Copy(w, resp.Body)
}

func (r *rig) tunnel(w http.ResponseWriter, in *http.Request) {
	body, _ := io.ReadAll(in.Body)
	isRates := strings.Contains(in.URL.Path, "/rates")
	switch {
	case isRates:
		body = r.tamper(legRateRequest, body, in.Header)
		if token := in.URL.Path[strings.LastIndex(in.URL.Path, "/")+1:]; r.platform.Name == carrierkit.Nuvemshop {
			r.keepSecret(token[max(0, len(token)-16):])
		}
	case in.Method != http.MethodPost:
		r.keepSecret(in.URL.Query().Get("code"))
	case r.silent:
		return
	default:
		body = r.tamper(legWebhook, body, in.Header)
	}
	answer := httptest.NewRecorder()
	r.forward(answer, in, body)
	reply := answer.Body.Bytes()
	if isRates {
		reply = r.edit(legRateReply, reply)
	}
	rigRelay(w, answer, reply)
}

var rigToken = regexp.MustCompile(`"(?:access|refresh)_?[tT]oken":"([^"]+)"`)

func (r *rig) serveAPI(w http.ResponseWriter, in *http.Request) {
	r.mu.Lock()
	shop := r.shop
	r.mu.Unlock()
	answer := httptest.NewRecorder()
	shop.ServeHTTP(answer, in)
	for _, token := range rigToken.FindAllStringSubmatch(answer.Body.String(), -1) {
		r.keepSecret(token[1])
	}
	rigRelay(w, answer, r.edit(legAPIReply, answer.Body.Bytes()))
}

func rigRelay(w http.ResponseWriter, answer *httptest.ResponseRecorder, body []byte) {
	maps.Copy(w.Header(), answer.Header())
	w.Header().Del("Content-Length")
	w.WriteHeader(answer.Code)
	_, _ = w.Write(body)
}

func (r *rig) keepSecret(text string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if text != "" {
		r.secrets = append(r.secrets, text)
	}
}

func (r *rig) edit(leg rigLeg, body []byte) []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, e := range r.edits {
		if e.leg != leg {
			continue
		}
		after := regexp.MustCompile(e.pattern).ReplaceAll(body, []byte(e.with))
		r.edited[e] = r.edited[e] || !bytes.Equal(after, body)
		body = after
	}
	return body
}

// tamper edits a request of the shop's, and gives it the signature that it should then have.
func (r *rig) tamper(leg rigLeg, body []byte, header http.Header) []byte {
	body = r.edit(leg, body)
	mac := hmac.New(sha256.New, []byte(testSecret))
	mac.Write(body)
	for name := range header {
		switch {
		case !strings.Contains(name, "Hmac") && !strings.Contains(name, "Signature"):
		case slices.Contains(r.unsigned, leg):
			header.Del(name)
		case strings.HasSuffix(header.Get(name), "="):
			header.Set(name, base64.StdEncoding.EncodeToString(mac.Sum(nil)))
		default:
			header.Set(name, hex.EncodeToString(mac.Sum(nil)))
		}
	}
	return body
}

func (r *rig) tryInstall() error {
	return r.shop.Install(r.t.Context(), r.url+"/"+string(r.platform.Name)+"/install")
}

func (r *rig) install() *rig {
	r.t.Helper()
	if err := r.tryInstall(); err != nil {
		r.t.Fatalf("%v\n%s", err, r.printed())
	}
	r.await("it is installed", func() bool { return strings.Contains(r.printed(), "The app is installed.") })
	return r
}

// cart is what the command asks the developer to buy, with its default flags.
func (r *rig) cart() quote.Request {
	price := cmp.Or(r.flag("-price"), "12.34")
	return quote.Request{
		Currency: r.currency, Locale: "en", Destination: rigBuyer,
		Items: []quote.Item{{Name: "Test", SKU: "CARRIERKIT-TEST", Quantity: 3, Grams: 567, Price: carrierkit.MustMoney(price, r.currency)}},
	}
}

func (r *rig) flag(name string) string {
	if i := slices.Index(r.args, name); i >= 0 {
		return r.args[i+1]
	}
	return ""
}

// offered returns the rates of apps at a checkout. It asks again after a late answer, since a
// busy machine may miss a platform's limit.
func (r *rig) offered(cart quote.Request) (rates []fake.Rate) {
	r.t.Helper()
	isLate := func(c fake.Callback) bool { return c.Status == 0 || c.Status == http.StatusServiceUnavailable }
	for range 5 {
		r.shop.ClearCache()
		checkout := must.Get(r.shop.Checkout(r.t.Context(), cart))
		rates = slices.DeleteFunc(checkout.Shown, func(rate fake.Rate) bool { return rate.Carrier == "" })
		if !slices.ContainsFunc(checkout.Callbacks, isLate) {
			break
		}
	}
	return rates
}

// buy places an order with the command's rate.
func (r *rig) buy(cart quote.Request, opts fake.OrderOptions) *fake.Order {
	r.t.Helper()
	rates := r.offered(cart)
	if len(rates) != 1 {
		r.t.Fatalf("got the rates %v, want one\n%s", rates, r.printed())
	}
	opts.Code = rates[0].Code
	return must.Get(r.shop.Place(r.t.Context(), cart, opts))
}

type rigCheck struct{ ID, Status, Detail, Remedy string }

type rigReport struct {
	Platform   carrierkit.Platform
	Shipped    bool
	Checks     []rigCheck
	Unreadable []json.RawMessage
	LeftBehind []json.RawMessage `json:"left_behind"`
}

func (report rigReport) with(status string) (ids []string) {
	for _, check := range report.Checks {
		if check.Status == status {
			ids = append(ids, check.ID)
		}
	}
	return ids
}

// stop is Ctrl-C.
func (r *rig) stop() rigReport {
	r.t.Helper()
	r.interrupt()
	return r.report()
}

// report waits for the command to end, and checks what must be true of every run.
func (r *rig) report() (report rigReport) {
	t := r.t
	t.Helper()
	r.await("it ends", func() bool {
		_ = r.shop.RedeliverWebhooks(t.Context()) // those that its own calls cause
		return r.hasEnded()
	})
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(r.printed())
		}
	})
	if err := json.Unmarshal([]byte(r.out.String()), &report); err != nil {
		t.Fatal("the output is not one JSON value:", err)
	}
	var ids []string
	for _, check := range report.Checks {
		ids = append(ids, check.ID)
		if check.Detail == "" || check.Status == "broken" && check.Remedy == "" || check.Status == "held" && check.Remedy != "" {
			t.Errorf("each check needs a detail, and a broken one a remedy: %+v", check)
		}
		remedyNamesRealSettings(t, r.platform, check.Remedy)
	}
	if got := strings.Join(ids, " "); got != rigCheckIDs || report.Platform != r.platform.Name {
		t.Errorf("got the checks %s on %s", got, report.Platform)
	}
	if passed := report.Shipped && report.with("broken") == nil; passed && r.code != 0 || !passed && r.code != 1 {
		t.Errorf("exit %d, with shipped %v and %v broken", r.code, report.Shipped, report.with("broken"))
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	lacks(t, r.printed(), slices.Concat(r.secrets, rigBuyerDetails, []string{testSecret})...)
	for _, e := range r.edits {
		if !r.edited[e] {
			t.Errorf("nothing matched %s, so the shop was as assumed", e.pattern)
		}
	}
	return report
}

const rigCheckIDs = "install signature members price_unit weight_unit per_unit charged webhooks owner lines ship track"

// wantClean checks that the shop has nothing of the command's. LaunchMyStore's carrier and
// subscriptions are the manifest's.
func (r *rig) wantClean(report rigReport) {
	r.t.Helper()
	if r.platform.manifest {
		return
	}
	if carriers, subscriptions := r.shop.Carriers(), r.shop.Subscriptions(); len(carriers)+len(subscriptions)+len(report.LeftBehind) > 0 {
		r.t.Errorf("the shop still has %v and %v, and the report says %s", carriers, subscriptions, report.LeftBehind)
	}
}

func TestVerifyOnFakeShops(t *testing.T) {
	cases := newRigCases(t)
	defer cases.wait()
	verifyFindsWhatIsBroken(cases)
	verifyRaisesNoFalseAlarm(cases)
	verifyLeavesBuyersAlone(cases)
	verifyWaitsForThePayment(cases)
	verifyIgnoresStrangers(cases)
	verifyTouchesNothingThatItDidNotMake(cases)
	verifyCleansUp(cases)
	verifyShowsOnlyTheShapeOfWhatItCannotRead(cases)
}

// rigCases runs more subtests at once than t.Parallel would. In the long form, those on SHOPLINE
// mostly wait for the client's pacing, so they have more turns, of their own.
type rigCases struct {
	t                    *testing.T
	running              sync.WaitGroup
	turns, shoplineTurns chan struct{}
}

func newRigCases(t *testing.T) *rigCases {
	t.Parallel()
	return &rigCases{t: t, turns: make(chan struct{}, 4), shoplineTurns: make(chan struct{}, long.Pick(4, 18))}
}

// on runs a test on the platforms that are named, or on all if none is.
func (c *rigCases) on(names, title string, test func(*testing.T, platform)) {
	for _, p := range platforms {
		if names == "" || slices.Contains(strings.Fields(names), string(p.Name)) {
			c.running.Go(func() {
				turns := c.turns
				if p.Name == carrierkit.Shopline {
					turns = c.shoplineTurns
				}
				turns <- struct{}{}
				defer func() { <-turns }()
				c.t.Run(title+"/"+string(p.Name), func(t *testing.T) { test(t, p) })
			})
		}
	}
}

func (c *rigCases) wait() { c.running.Wait() }
