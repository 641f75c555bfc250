package fakeshopify_test

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
)

const (
	framing   = "default-src 'self'; frame-ancestors https://example.myshopify.com https://admin.shopify.com;"
	appBridge = `<script data-api-key="test-client" src="https://cdn.shopify.com/shopifycloud/app-bridge.js"></script>`
)

func isSigned(r *http.Request) bool {
	query := r.URL.Query()
	query.Del("hmac")
	return r.FormValue("hmac") == hex.EncodeToString(mac(strings.ReplaceAll(query.Encode(), "+", "%20")))
}

func (a admin) exchange(session string, status int) value {
	a.t.Helper()
	return a.grant(status, "grant_type", tokenExchange, "subject_token", session,
		"subject_token_type", "urn:ietf:params:oauth:token-type:id_token", "requested_token_type", offline)
}

func TestInstallByOAuth(t *testing.T) {
	var seen []string
	var code string
	a := newAdmin(t, fakeshopify.Options{App: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		seen = append(seen, fmt.Sprint(r.URL.Path, " ", isSigned(r), " ", r.Header.Get("Cookie")))
		if code = r.FormValue("code"); code != "" {
			http.Redirect(w, r, "https://admin.shopify.com/store/example/apps/test-client", http.StatusFound)
			return
		}
		w.Header().Set("Set-Cookie", "state=1; Secure; HttpOnly")
		http.Redirect(w, r, authorizeURL, http.StatusFound)
	})})
	equal(t, "error", a.Install(t.Context(), "https://app.example/"), nil)
	equal(t, "pages", seen, []string{"/ true ", "/back true state=1"})
	a.with(a.grant(200, "code", code).text("access_token")).query(`{ currentAppInstallation { accessScopes { handle } } }`).
		is(t, "currentAppInstallation.accessScopes.*.handle", `["read_shipping"]`)
}

func TestEmbeddedInstall(t *testing.T) {
	var seen, sessions []string
	a := newAdmin(t, fakeshopify.Options{Embedded: true, StaleSession: true, AppScopes: []string{"write_shipping"},
		App: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			seen = append(seen, fmt.Sprint(r.URL.Path, " ", isSigned(r), " ", r.FormValue("embedded"), r.Header.Get("Cookie")))
			w.Header().Set("Set-Cookie", "visit=1; Secure; SameSite=None")
			w.Header().Set("Content-Security-Policy", framing)
			if session := cmp.Or(strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "), r.FormValue("id_token")); session != "" {
				sessions = append(sessions, session)
			}
			if r.URL.Query().Has("id_token") {
				http.Redirect(w, r, "/bounce?shopify-reload="+url.QueryEscape("/?embedded=1"), http.StatusFound)
				return
			}
			_, _ = io.WriteString(w, "<!-- <script></script> -->"+appBridge)
		})})
	equal(t, "error", a.Uninstall(t.Context()), nil)
	a.exchange(a.SessionToken(), 400).is(t, "error", `"app_not_installed"`)

	equal(t, "error", a.Install(t.Context(), "https://app.example/"), nil)
	equal(t, "pages", seen, []string{"/ true 1", "/bounce false ", "/ false 1"})
	a.exchange(sessions[0], 400).is(t, "error", `"invalid_subject_token"`)
	a.exchange(sessions[1], 200).is(t, "scope", `"write_shipping"`)
}

func TestEmbeddedPageIsChecked(t *testing.T) {
	for _, c := range []struct{ policy, page, location, want string }{
		{framing, `<meta name="shopify-api-key" content="test-client"><SCRIPT src='https://cdn.shopify.com/shopifycloud/app-bridge.js'>`, "", "<nil>"},
		{"", appBridge, "", "needs frame-ancestors"},
		{"frame-ancestors 'none'", appBridge, "", "needs frame-ancestors"},
		{"frame-ancestors https://admin.shopify.com", appBridge, "", "needs frame-ancestors"},
		{framing, "<p>Hello", "", "has no script"},
		{framing, "<script>start()</script>" + appBridge, "", "first script is not"},
		{framing, strings.Replace(appBridge, "test-client", "other", 1), "", "needs the client id"},
		{framing, "", authorizeURL, "refuses to be framed"},
		{framing, "", "/again", "no page of its own"},
	} {
		shop := fakeshopify.NewShop(fakeshopify.Options{Embedded: true, App: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if w.Header().Set("Content-Security-Policy", c.policy); c.location != "" {
				http.Redirect(w, r, c.location, http.StatusFound)
			}
			_, _ = io.WriteString(w, c.page)
		})})
		if got := fmt.Sprint(shop.Install(t.Context(), "https://app.example/")); !strings.Contains(got, c.want) {
			t.Errorf("%+v: the error is %s", c, got)
		}
	}
}

func TestAppOnLoopback(t *testing.T) {
	app := httptest.NewServer(standard)
	defer app.Close()
	proxy := httputil.NewSingleHostReverseProxy(must.Get(url.Parse(app.URL)))
	proxy.Transport = app.Client().Transport
	newAdmin(t, fakeshopify.Options{}).mutate(createCarrier("Acme", app.URL, true), "").says(t, "userErrors.0.message", "must use HTTPS")

	a := newAdmin(t, fakeshopify.Options{App: proxy, AllowLoopback: true, MaxLog: 2})
	a.mutate(createCarrier("Acme", "http://app.example", true), "").says(t, "userErrors.0.message", "must use HTTPS")
	a.mutate(subscribe("ORDERS_CREATE", "http://app.example"), "").says(t, "userErrors.0.message", "http:// is not supported")
	a.change(subscribe("ORDERS_CREATE", app.URL), "")
	id := a.change(createCarrier("Acme", app.URL, true), "carrierService { id }").text("carrierService.id")
	equal(t, "error", a.AttachCarrier(carrierkit.ID(id)), nil)
	for range 3 {
		must.Get(a.Place(t.Context(), plainCart(), fake.OrderOptions{Code: "std"}))
	}
	equal(t, "logs", []any{len(a.Requests()), len(a.Deliveries()), a.Deliveries()[1].Acknowledged}, []any{2, 2, true})
	equal(t, "cached", a.checkout(plainCart()).Callbacks[0].Cached, true)
	a.ClearCache()
	equal(t, "cached", a.checkout(plainCart()).Callbacks[0].Cached, false)

	w := httptest.NewRecorder()
	a.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "http://127.0.0.1/admin/oauth/authorize?client_id=test-client&redirect_uri="+app.URL, nil))
	equal(t, "status", w.Code, http.StatusFound)
	a.grant(200, "code", must.Get(url.Parse(w.Header().Get("Location"))).Query().Get("code"))
}
