package fakeshopify_test

import (
	"encoding/hex"
	"encoding/json"
	"net/http"
	"net/url"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
)

const (
	authorizeURL  = "https://example.myshopify.com/admin/oauth/authorize?client_id=test-client&scope=read_shipping&state=a+b&redirect_uri=https://app.example/back"
	tokenExchange = "urn:ietf:params:oauth:grant-type:token-exchange"
	offline       = "urn:shopify:params:oauth:token-type:offline-access-token"
)

// grant asks for a token, with parameters in pairs.
func (a admin) grant(wantStatus int, params ...string) value {
	a.t.Helper()
	body := object{"client_id": "test-client", "client_secret": "test-secret"}
	for i := 0; i < len(params); i += 2 {
		body[params[i]] = params[i+1]
	}
	r := a.send(http.MethodPost, "/admin/oauth/access_token", "application/json", string(must.Get(json.Marshal(body))))
	if r.status != wantStatus {
		a.t.Fatalf("%v: status %d, want %d: %v", params, r.status, wantStatus, r.v)
	}
	return r.value
}

func (a admin) code() string {
	return must.Get(url.Parse(must.Get(a.Authorize(authorizeURL)))).Query().Get("code")
}

func (a admin) tokenGets(token value, status int) {
	a.t.Helper()
	a.with(token.text("access_token")).rest(http.MethodGet, "shop.json", "", status)
}

func (a admin) refresh(token value, status int) value {
	a.t.Helper()
	return a.grant(status, "grant_type", "refresh_token", "refresh_token", token.text("refresh_token"))
}

func TestRedirectsAreSigned(t *testing.T) {
	a := newAdmin(t, fakeshopify.Options{})
	q := must.Get(url.Parse(must.Get(a.Authorize(authorizeURL)))).Query()
	message := "code=" + q.Get("code") + "&host=" + q.Get("host") + "&shop=example.myshopify.com&state=a%20b&timestamp=" + q.Get("timestamp")
	equal(t, "hmac", q.Get("hmac"), hex.EncodeToString(mac(message)))

	q = must.Get(url.Parse(must.Get(a.InstallURL("https://app.example/")))).Query()
	equal(t, "hmac", q.Get("hmac"), hex.EncodeToString(mac("host="+q.Get("host")+"&shop=example.myshopify.com&timestamp="+q.Get("timestamp"))))

	if _, err := a.AddApp(fakeshopify.Options{}).Authorize(authorizeURL); err == nil {
		t.Error("another app's authorize URL was approved")
	}
}

func TestCodeGrantAndMigration(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAdmin(t, fakeshopify.Options{})
		code := a.code()
		a.grant(400, "code", code, "client_secret", "wrong")
		old := a.grant(200, "code", code)
		a.grant(400, "code", code)
		old.is(t, "expires_in", "null")
		a.with(old.text("access_token")).rest(http.MethodPost, "carrier_services.json", newCarrier, 403)
		a.ExpireTokens()
		time.Sleep(1000 * time.Hour)
		a.tokenGets(old, 200)

		migrate := []string{
			"grant_type", tokenExchange, "subject_token", old.text("access_token"),
			"subject_token_type", offline, "requested_token_type", offline, "expiring", "1",
		}
		token := a.grant(200, migrate...)
		equal(t, "grant", []string{token.text("scope"), token.text("expires_in"), token.text("refresh_token_expires_in")}, []string{"read_shipping", "3600", "7776000"})
		a.tokenGets(old, 401)
		a.tokenGets(token, 200)
		time.Sleep(time.Hour)
		a.tokenGets(token, 401)
		equal(t, "repeated", a.grant(200, migrate...).v, token.v)
		time.Sleep(7 * 24 * time.Hour)
		a.grant(400, migrate...).is(t, "error", `"invalid_subject_token"`)
	})
}

func TestRefreshRotates(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAdmin(t, fakeshopify.Options{})
		first := a.grant(200, "code", a.code(), "expiring", "1")
		a.ExpireTokens()
		a.tokenGets(first, 401)
		lost := a.refresh(first, 200)
		second := a.refresh(first, 200) // allowed until its successor is used
		a.refresh(lost, 401)
		third := a.refresh(second, 200)
		a.refresh(first, 401).says(t, "error_description", "requires an active refresh_token")
		a.tokenGets(third, 200)
		equal(t, "refreshes", a.Refreshes(), 3)

		time.Sleep(30 * 24 * time.Hour)
		a.refresh(second, 401)
		regranted := a.grant(200, "code", a.code(), "expiring", "1")
		a.refresh(third, 401)
		time.Sleep(90 * 24 * time.Hour)
		a.refresh(regranted, 401)
	})
}

func TestTokenExchangeAndClientCredentials(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newAdmin(t, fakeshopify.Options{})
		exchange := func(session, wanted string, status int) value {
			return a.grant(status, "grant_type", tokenExchange, "subject_token", session,
				"subject_token_type", "urn:ietf:params:oauth:token-type:id_token", "requested_token_type", wanted, "expiring", "1")
		}
		equal(t, "error", a.Uninstall(t.Context()), nil)
		a.grant(400, "grant_type", "client_credentials")
		session := a.SessionToken()
		a.refresh(exchange(session, offline, 200), 200)
		exchange(session, "urn:shopify:params:oauth:token-type:online-access-token", 200).is(t, "associated_user.account_owner", "true")
		exchange(session+"x", offline, 400)
		exchange(a.BuyerSessionToken(), offline, 400)
		exchange(a.AddApp(fakeshopify.Options{}).SessionToken(), offline, 400)
		time.Sleep(71 * time.Second)
		exchange(session, offline, 400).is(t, "error", `"invalid_subject_token"`)

		token := a.send(http.MethodPost, "/admin/oauth/access_token", "application/x-www-form-urlencoded",
			"grant_type=client_credentials&client_id=test-client&client_secret=test-secret").value
		token.is(t, "expires_in", "86400")
		a.tokenGets(token, 200)
	})
}
