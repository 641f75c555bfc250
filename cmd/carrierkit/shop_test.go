package main

import (
	"context"
	"encoding/json"
	"fmt"
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/nuvemshop"
)

// startShop runs the command until the test ends, and returns its page's URL.
func startShop(t *testing.T, flags ...string) (string, *output) {
	t.Helper()
	var out output
	var running sync.WaitGroup
	ctx, stop := context.WithCancel(context.Background())
	running.Go(func() {
		if code := run(ctx, append([]string{"shop", "-addr", "127.0.0.1:0"}, flags...), console{&out, &out, testSecret}); code != 0 {
			t.Errorf("exit %d:\n%s", code, &out)
		}
	})
	t.Cleanup(func() {
		stop()
		running.Wait()
		lacks(t, out.String(), testSecret)
	})
	eventually(t, "the shop starts", func() bool { return find(`Open (\S+) `, out.String()) != "" })
	return find(`Open (\S+) `, out.String()), &out
}

func find(pattern, text string) string {
	if match := regexp.MustCompile(pattern).FindStringSubmatch(text); match != nil {
		return html.UnescapeString(match[1])
	}
	return ""
}

// visitor is a browser on one shop's page.
type visitor struct {
	*testing.T
	url, shop string
	client    *http.Client
}

func visit(t *testing.T, url, shop string) visitor {
	t.Helper()
	return visitor{t, url, shop, &http.Client{Transport: direct, Jar: must.Get(cookiejar.New(nil)), CheckRedirect: func(r *http.Request, via []*http.Request) error {
		if r.URL.Hostname() != "127.0.0.1" || len(via) > 10 {
			return fmt.Errorf("led to %s", r.URL)
		}
		return nil
	}}}
}

func (v visitor) send(method, url, form string) string {
	v.Helper()
	r := must.Get(http.NewRequestWithContext(v.Context(), method, url, strings.NewReader(form)))
	r.Header = http.Header{"Accept": {"text/html"}, "Content-Type": {"application/x-www-form-urlencoded"}}
	if strings.HasPrefix(form, "{") {
		r.Header.Set("Content-Type", "application/json")
	}
	resp, err := v.client.Do(r)
	if err != nil {
		v.Fatal(err)
	}
	defer func() { _ = resp.Body.Close() }()
	page := string(must.Get(io.ReadAll(resp.Body)))
	lacks(v.T, page, testSecret)
	// SHOPLINE's authorize page has a script that does this.
	if _, query, ok := strings.Cut(resp.Request.URL.EscapedFragment(), "?"); ok {
		return v.send(http.MethodGet, v.url+resp.Request.URL.Path+"?"+query, "")
	}
	return page
}

func (v visitor) page() string { return v.send(http.MethodGet, v.url+"/?shop="+v.shop, "") }

// try presses a button, and returns the page and its complaint.
func (v visitor) try(form string) (page, complaint string) {
	v.Helper()
	page = v.send(http.MethodPost, v.url+"/act/"+v.shop, "do="+form)
	return page, find(`id="notice" class="notice wide bad" role="alert">([^<]*)`, page)
}

func (v visitor) do(form string) string {
	v.Helper()
	page, complaint := v.try(form)
	if complaint != "" {
		v.Fatalf("%s: %s", form, complaint)
	}
	return page
}

func (v visitor) install() {
	v.Helper()
	page := v.do("install")
	link := find(`id="approve"[^>]* href="([^"]+)"`, page)
	if link == "" {
		v.Fatalf("nothing to approve in:\n%s", page)
	}
	v.send(http.MethodGet, link, "")
}

const mugs = "checkout&currency=USD&item=Mug&grams=350&price=18.50&quantity="

// quote checks out until the app has answered, which on a busy machine may be too late.
func (v visitor) quote(form string) (page string) {
	v.Helper()
	eventually(v.T, "the app answers in time", func() bool {
		if page = v.do(form); strings.Contains(page, "The app failed or declined") {
			v.do("clear")
			return false
		}
		return true
	})
	return page
}

func (v visitor) place(payment string) (order string) {
	v.Helper()
	return "&order=" + find(`name="order" value="([^"]+)"`, v.do("place&code=demo-standard&payment="+payment))
}

func TestDemoFromInstallToDelivered(t *testing.T) {
	t.Parallel()
	shop, _ := startShop(t)
	onEachPlatform(t, func(t *testing.T, name string) {
		v := visit(t, shop, name)
		has(t, v.do(mugs+"1"), "No app was asked")
		v.install()
		has(t, v.page(), "Demo Post is a carrier")
		has(t, v.quote(mugs+"5"), "9.00 USD", "18.00 USD", "Arrives ", "The app answered 200")
		has(t, v.do(mugs+"5"), "from the shop's cache")
		v.do("clear")
		lacks(t, v.quote(mugs+"5"), "from the shop's cache")
		_, complaint := v.try(mugs + "1.200")
		has(t, complaint, "item 1: quantity")

		v.quote(mugs + "5")
		has(t, v.do("cancel"+v.place("unpaid")), ">cancelled<")
		order := v.place("unpaid")
		has(t, v.do("edit&city=Salem"+order), "to Salem, US")
		has(t, v.do("edit&"+find(`name="(quantity-[^"]+)"`, v.page())+"=3"+order), "3 × MUG")
		page, complaint := v.try("hold" + order)
		if name == "shopify" || name == "shopline" {
			has(t, page, ">held<")
			lacks(t, v.do("release"+order), ">held<")
		} else {
			has(t, strings.ToLower(complaint), "hold")
			lacks(t, page, `value="hold"`, "fake"+name, "unsupported")
		}
		has(t, v.do("pay"+order), `payment">paid<`)
		end := "delivered"
		if name == "launchmystore" {
			end = "shipped" // it has no tracking events
		}
		eventually(t, "the order is "+end, func() bool { return find(`class="tag status[^"]*">(\w+)`, v.page()) == end })
		has(t, v.page(), "<code>DP", `"tag callback"`, `"tag webhook"`, `"tag API"`)

		has(t, v.do("uninstall"), "The shop has no carrier yet")
		v.install()
		has(t, v.page(), "Demo Post is a carrier")
	})
}

func TestCheckPassesTheDemo(t *testing.T) {
	m := &mall{url: answering(t, 404, ""), secret: testSecret, flags: shopFlags{clientID: "4001"}}
	m.app = must.Get(url.Parse(answering(t, 404, "")))
	d := must.Get(newDemo(m, io.Discard))
	app := serve(t, func(w http.ResponseWriter, r *http.Request, body string) {
		r.Body = io.NopCloser(strings.NewReader(body))
		d.app.ServeHTTP(w, r)
	})
	onEachPlatform(t, func(t *testing.T, name string) {
		rates, signature := app+"/"+name+"/rates", signatureChecked
		if name == "nuvemshop" {
			rates, signature = must.Get(nuvemshop.Callback{Secrets: []string{testSecret}}.URL(rates, "1001")), signatureNone
		}
		has(t, exits(t, 0, "check", "-platform", name, rates), "Standard, 9.00 USD", signatureLines[signature], "OK: ")
	})
}

func TestShopRefusesOtherOriginsAndHosts(t *testing.T) {
	shop, _ := startShop(t)
	port := must.Get(url.Parse(shop)).Port()
	for _, tc := range []struct {
		request, host string
		header        http.Header
		want          int
	}{
		{"POST /act/shopify", "", http.Header{"Origin": {shop}, "Sec-Fetch-Site": {"same-origin"}}, 303},
		{"GET /", "localhost:" + port, http.Header{}, 200},
		{"GET /", "", http.Header{"Sec-Fetch-Site": {"cross-site"}, "Sec-Fetch-Dest": {"document"}}, 200},
		{"GET /", "other.example:" + port, http.Header{}, 403},
		{"GET /shopify/admin", "other.example", http.Header{}, 403},
		{"GET /", "", http.Header{"Sec-Fetch-Site": {"cross-site"}, "Sec-Fetch-Dest": {"iframe"}}, 403},
		{"POST /act/shopify", "", http.Header{"Origin": {"http://other.example"}}, 403},
		{"POST /act/shopify", "", http.Header{"Origin": {"null"}}, 403},
		{"POST /act/shopify", "", http.Header{"Sec-Fetch-Site": {"same-site"}, "Sec-Fetch-Dest": {"document"}}, 403},
	} {
		method, path, _ := strings.Cut(tc.request, " ")
		r := must.Get(http.NewRequestWithContext(t.Context(), method, shop+path, nil))
		r.Host, r.Header = tc.host, tc.header
		resp, err := direct.RoundTrip(r)
		if err != nil {
			t.Fatal(err)
		}
		if _ = resp.Body.Close(); resp.StatusCode != tc.want {
			t.Errorf("%+v: got %d", tc, resp.StatusCode)
		}
	}
}

func TestShopSaysThatTheAppIsDown(t *testing.T) {
	app := refusing(t)
	shop, out := startShop(t, "-app", app)
	has(t, out.String(), "carrierkit: the app at "+app+" is not running (connection refused); start it, then install it\n", "NUVEMSHOP_BASE_URL="+shop+"/nuvemshop ")
	_, complaint := visit(t, shop, "shopify").try("install")
	has(t, complaint, "is not running")
}

func manifestFor(rates string) string {
	return string(must.Get(json.Marshal(launchmystore.Manifest{Handle: "app", Name: "App", RateProviders: []launchmystore.RateProvider{{Handle: "rates", Endpoint: rates}}})))
}

func TestShopFindsAnAppsOwnPaths(t *testing.T) {
	app := serve(t, func(w http.ResponseWriter, r *http.Request, _ string) {
		text := "the app got " + r.RequestURI
		if r.URL.Path == "/my.json" {
			text = manifestFor("http://" + r.Host + "/rates")
		}
		_, _ = io.WriteString(w, text)
	})
	shop, _ := startShop(t, "-app", app, "-client-id", "77", "-install-path", "/go/{platform}", "-install-path", "launchmystore=/auth",
		"-redirect-path", "/back", "-manifest-path", "/my.json")
	has(t, visit(t, shop, "shopify").do("install"), "the app got /go/shopify?", "hmac=")
	has(t, visit(t, shop, "launchmystore").do("install"), "the app got /auth?", "code=")
	has(t, visit(t, shop, "nuvemshop").send(http.MethodGet, shop+"/nuvemshop/apps/77/authorize?state=s", ""), `href="`+app+"/back?")

	shop, _ = startShop(t, "-app", app, "-manifest-file", tempFile(t, manifestFor(app+"/rates")))
	has(t, visit(t, shop, "launchmystore").do("install"), "the app got /launchmystore/install")
	shop, _ = startShop(t, "-app", app) // what it serves at the usual path is no manifest
	_, complaint := visit(t, shop, "launchmystore").try("install")
	has(t, complaint, "manifest")
}

func TestShopShowsWhatWasSentAsText(t *testing.T) {
	const markup = `"'><img src=x>`
	quoted := string(must.Get(json.Marshal(markup + testSecret)))
	app := serve(t, func(w http.ResponseWriter, r *http.Request, _ string) {
		if r.Method == http.MethodGet {
			_, _ = io.WriteString(w, strings.Replace(manifestFor("http://"+r.Host+"/rates"), `"App"`, string(must.Get(json.Marshal(markup))), 1))
			return
		}
		rate := strings.Replace(goodRates["launchmystore"], `"Post"`, quoted, 1)
		_, _ = io.WriteString(w, wrap(rate, `{"service_name":`+quoted+`,"service_code":`+quoted+`}`))
	})
	shop, _ := startShop(t, "-app", app, "-install-path", "/auth")
	v := visit(t, shop, "launchmystore")
	resp, err := direct.RoundTrip(postForm(t, shop+"/act/launchmystore", "do=install"))
	if err != nil {
		t.Fatal(err)
	}
	_ = resp.Body.Close()
	grant := must.Get(resp.Location()).Query()
	v.send(http.MethodPost, shop+"/launchmystore/apps/oauth/token", fmt.Sprintf(
		`{"client_id":"4001","client_secret":%q,"grant_type":"authorization_code","code":%q,"state":%q}`, testSecret, grant.Get("code"), grant.Get("state")))
	v.send(http.MethodPost, shop+"/launchmystore/"+url.PathEscape(markup), markup)
	typed := url.QueryEscape(markup)
	v.quote("checkout&currency=USD&grams=1&price=1&quantity=1&item=" + typed + "&city=" + typed)
	v.do("place&code=a")
	page, _ := v.try("pay&order=" + typed)
	has(t, page, "&lt;img src=x&gt;[secret]</b>", `class="hidden-rate"`, `class="problem"`, `id="order-1"`, "has no order")
	lacks(t, page, "<img", `"'>`)
}

func postForm(t *testing.T, url, form string) *http.Request {
	t.Helper()
	r := must.Get(http.NewRequestWithContext(t.Context(), http.MethodPost, url, strings.NewReader(form)))
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	return r
}

func TestShopKeepsLittleAndCallsOnlyTheApp(t *testing.T) {
	m := &mall{app: must.Get(url.Parse(answering(t, 200, ""))), flags: shopFlags{clientID: "4001"}}
	if err := m.open(t.Context(), ordinaryCart()); err != nil {
		t.Fatal(err)
	}
	s := m.Stores[len(m.Stores)-1]
	other := serve(t, func(http.ResponseWriter, *http.Request, string) { t.Error("another server was called") })
	r := postForm(t, other, "")
	if resp, err := s.RoundTrip(r); err == nil {
		_ = resp.Body.Close()
		t.Error("a call to another server gave no error")
	}

	for range maxExchanges {
		s.record(exchange{}, r, nil, nil)
	}
	deep := strings.Repeat("[", 4000) + strings.Repeat("]", 4000)
	s.record(exchange{}, r, []byte(deep), make([]byte, 1<<20))
	if last := s.traffic.list[len(s.traffic.list)-1]; len(s.traffic.list) != maxExchanges || last.Request != deep || len(last.Reply) > maxBodyShown+100 {
		t.Errorf("%d exchanges, the last of %d and %d bytes", len(s.traffic.list), len(last.Request), len(last.Reply))
	}

	act := func(form string) error {
		values := must.Get(url.ParseQuery("do=" + form))
		_, err := actions[values.Get("do")](s, t.Context(), values)
		return err
	}
	err := act(mugs + "1")
	for i := 0; err == nil && i <= maxOrders; i++ {
		err = act("place&code=" + url.QueryEscape(fake.MerchantRate))
	}
	has(t, fmt.Sprint(err), "keeps 100 orders")
	s.changes = maxChanges
	has(t, fmt.Sprint(act("cancel&order="+string(s.state.orders[0]))), "takes 2000 changes")
}
