package carrierservice_test

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	cs "github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/kv"
)

const acme = "acme.myshopify.com"

func newApp(opts carrierkit.HTTPOptions) *cs.App {
	return &cs.App{
		ClientID: "test-client", Secret: secret, Scopes: []string{"write_shipping", "read_orders"},
		RedirectURL: "https://app.example/back", State: kv.NewMemory(), HTTP: opts,
	}
}

// tokenCall expects a token request with these members besides the app's own.
func tokenCall(members string, status int, reply string) wiretest.Step {
	return wiretest.Step{
		Request: "POST https://" + acme + "/admin/oauth/access_token", Status: status, Reply: reply,
		Header: map[string]string{"Content-Type": "application/json", "Accept": "application/json", "X-Shopify-Access-Token": ""},
		Body:   `{"client_id":"test-client","client_secret":"` + secret + `",` + members + `}`,
	}
}

func sessionToken(key, audience string, expires int64) string {
	return sessionTokenFrom(`"iss":"https://`+acme+`/admin","dest":"https://`+acme+`"`, key, audience, expires)
}

// sessionTokenFrom takes the members that say where the token was issued.
func sessionTokenFrom(origin, key, audience string, expires int64) string {
	encode := base64.RawURLEncoding.EncodeToString
	text := encode([]byte(`{"alg":"HS256"}`)) + "." + encode(fmt.Appendf(nil, `{"aud":%q,%s,"exp":%d,"nbf":%d}`, audience, origin, expires, expires-60))
	mac := hmac.New(sha256.New, []byte(key))
	mac.Write([]byte(text))
	return text + "." + encode(mac.Sum(nil))
}

func TestAuthorizeURL(t *testing.T) {
	app := newApp(carrierkit.HTTPOptions{})
	wiretest.WantResult(t, must.Get(app.AuthorizeURL("ACME", "a&b")),
		"https://acme.myshopify.com/admin/oauth/authorize?client_id=test-client&redirect_uri=https%3A%2F%2Fapp.example%2Fback&scope=write_shipping%2Cread_orders&state=a%26b")
	wiretest.WantError(t, errOf(app.AuthorizeURL("other.example", "n1")), carrierkit.ErrInvalid, "custom domain")
	wiretest.WantError(t, errOf(app.AuthorizeURL(acme, "")), carrierkit.ErrInvalid, "state is required")
	wiretest.WantError(t, errOf(new(cs.App).AuthorizeURL(acme, "n1")), carrierkit.ErrInvalid, "App.RedirectURL is required")

	app = newApp(carrierkit.HTTPOptions{BaseURL: "http://127.0.0.1:9000/shopify/\n"})
	app.Scopes, app.RedirectURL = nil, "http://localhost:8080/back"
	wiretest.WantResult(t, must.Get(app.AuthorizeURL(acme, "n1")),
		"http://127.0.0.1:9000/shopify/admin/oauth/authorize?client_id=test-client&redirect_uri=http%3A%2F%2Flocalhost%3A8080%2Fback&scope=&state=n1")
	wiretest.WantError(t, errOf(newApp(carrierkit.HTTPOptions{BaseURL: "127.0.0.1"}).AuthorizeURL(acme, "n1")), carrierkit.ErrInvalid, "HTTP.BaseURL")
}

func TestVerifyRedirect(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// The digest was computed elsewhere.
		query := must.Get(url.ParseQuery("code=abc123&shop=acme.myshopify.com&state=n1&timestamp=1797724800&signature=x&hmac=3b123f7af5c79d7e327218d46c04dbb3c71b46b17af1cbc2bb41cec1831c0469"))
		app := newApp(carrierkit.HTTPOptions{})
		time.Sleep(time.Until(time.Unix(1797724800+90, 0)))
		wiretest.WantResult(t, must.Get(app.VerifyRedirect(query, "n1")), carrierkit.Redirect{Shop: acme, Code: "abc123"})
		wiretest.WantError(t, errOf(app.VerifyRedirect(query, "n2")), carrierkit.ErrUnauthorized, "state")
		time.Sleep(time.Second)
		wiretest.WantError(t, errOf(app.VerifyRedirect(query, "n1")), carrierkit.ErrUnauthorized, "at most 1m30s")
	})
}

func TestGrantsOnTheWire(t *testing.T) {
	const (
		pair     = `{"access_token":"shpat_new","scope":"write_shipping,read_orders","expires_in":3599,"refresh_token":"shprt_new","refresh_token_expires_in":7776000}`
		exchange = `"grant_type":"urn:ietf:params:oauth:grant-type:token-exchange","expiring":"1","requested_token_type":` + offline
	)
	synctest.Test(t, func(t *testing.T) {
		ctx, now := t.Context(), time.Now()
		session := sessionToken(secret, "test-client", now.Unix()+60)
		app := newApp(wiretest.Script(t,
			tokenCall(`"code":"abc123","expiring":"1"`, 200, pair),
			tokenCall(exchange+`,"subject_token":"`+session+`","subject_token_type":"urn:ietf:params:oauth:token-type:id_token"`, 200, pair),
			tokenCall(exchange+`,"subject_token":"shpat_old","subject_token_type":`+offline, 200, pair),
			tokenCall(`"grant_type":"refresh_token","refresh_token":"shprt_new"`, 200, `{"access_token":"no lifetime"}`),
			tokenCall(`"grant_type":"refresh_token","refresh_token":"shprt_new"`, 200, `{"access_token":"third"}`),
			tokenCall(`"grant_type":"client_credentials"`, 200, `{"access_token":"own","expires_in":86399}`),
			tokenCall(`"grant_type":"client_credentials"`, 200, `{"access_token":"own again","expires_in":86399}`),
		))
		want := carrierkit.Token{
			Shop: acme, Access: "shpat_new", Expires: now.Add(3599 * time.Second), Refresh: "shprt_new", RefreshExpires: now.AddDate(0, 0, 90), Scopes: app.Scopes,
		}
		wiretest.WantResult(t, must.Get(app.Exchange(ctx, "acme", "abc123")), want)
		wiretest.WantResult(t, must.Get(app.ExchangeSessionToken(ctx, session)), want)
		if err := errors.Join(app.Forget(ctx, acme), app.Import(ctx, carrierkit.Token{Shop: "acme", Access: "shpat_old"})); err != nil {
			t.Fatal(err)
		}
		wiretest.WantResult(t, must.Get(app.MigrateToken(ctx, acme)), want)
		wiretest.WantResult(t, must.Get(app.MigrateToken(ctx, acme)), want) // with no request

		after := func(d time.Duration) string { time.Sleep(d); return must.Get(app.TokenSource(acme).Token(ctx)) }
		wiretest.WantResult(t, []string{after(0), after(time.Hour), after(time.Minute), after(time.Hour)}, []string{"shpat_new", "no lifetime", "no lifetime", "third"})
		must.Get(app.ExchangeClientCredentials(ctx, acme))
		wiretest.WantResult(t, []string{after(23 * time.Hour), after(time.Hour)}, []string{"own", "own again"})
	})
}

func TestFailedRefreshes(t *testing.T) {
	for name, tc := range map[string]struct {
		status int
		reply  string
		kind   error
	}{
		"dead":           {401, `{"error":"invalid_request","error_description":"This request requires an active refresh_token"}`, carrierkit.ErrReauthorize},
		"invalid grant":  {400, `{"error":"invalid_grant","error_description":"shprt_old"}`, carrierkit.ErrReauthorize},
		"inside a 200":   {200, `{"error":"invalid_grant"}`, carrierkit.ErrReauthorize},
		"a wrong secret": {401, `{"error":"invalid_client","error_description":"` + secret + ` is wrong"}`, carrierkit.ErrUnauthorized},
		"no token":       {200, `{"refresh_token":"shprt_new"}`, carrierkit.ErrUnavailable},
		"an outage":      {503, ``, carrierkit.ErrUnavailable},
	} {
		inBubble(t, name, func(t *testing.T) {
			var log bytes.Buffer
			app := newApp(wiretest.Script(t, tokenCall(`"grant_type":"refresh_token","refresh_token":"shprt_old"`, tc.status, tc.reply)))
			app.HTTP.MaxAttempts, app.HTTP.Logger = 1, slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
			if err := app.Import(t.Context(), carrierkit.Token{Shop: acme, Access: "shpat_old", Refresh: "shprt_old", Expires: time.Now()}); err != nil {
				t.Fatal(err)
			}
			_, err := app.TokenSource(acme).Token(t.Context())
			wiretest.WantError(t, err, tc.kind, "refresh token")
			wiretest.WantResult(t, errors.Is(err, carrierkit.ErrReauthorize), errors.Is(tc.kind, carrierkit.ErrReauthorize))
			wiretest.WantHidden(t, secret, err, log.String())
			wiretest.WantHidden(t, "shprt_", err, log.String())
		})
	}
}

func TestACodeIsNotSentTwice(t *testing.T) {
	app := newApp(wiretest.Script(t, wiretest.Step{Err: wiretest.ErrLost}))
	wiretest.WantError(t, errOf(app.Exchange(t.Context(), acme, "abc123")), carrierkit.ErrOutcomeUnknown)
}

func TestBadSessionTokens(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app, now := newApp(wiretest.Script(t)), time.Now().Unix()
		for session, says := range map[string]string{
			"shpat_x": "not a JWT",
			sessionToken("other", "test-client", now+60): "signature",
			sessionToken(secret, "other", now+60):        "another app",
			sessionToken(secret, "test-client", now-11):  "expired",
			sessionToken(secret, "test-client", now+71):  "not valid yet",
		} {
			wiretest.WantError(t, errOf(app.ExchangeSessionToken(t.Context(), session)), carrierkit.ErrUnauthorized, says)
		}
	})
}

func TestABuyersSessionTokenIsRefused(t *testing.T) {
	sessions := map[string]string{"the fake's": fakeshopify.NewShop(fakeshopify.Options{Shop: acme, Secret: secret}).BuyerSessionToken()}
	for _, origin := range []string{
		`"dest":"acme.myshopify.com"`,
		`"dest":"acme.myshopify.com","iss":"https://acme.myshopify.com/checkouts"`,
		`"dest":"acme.myshopify.com","iss":"acme.myshopify.com/admin"`,
		`"dest":"acme.myshopify.com","iss":"https://acme.myshopify.com/admin"`,
		`"dest":"https://acme.myshopify.com"`,
		`"dest":"https://acme.myshopify.com","iss":"https://acme.myshopify.com/checkouts"`,
		`"dest":"https://acme.myshopify.com","iss":"https://other.myshopify.com/admin"`,
	} {
		sessions[origin] = sessionTokenFrom(origin, secret, "test-client", time.Now().Unix()+60)
	}
	for name, session := range sessions {
		t.Run(name, func(t *testing.T) {
			app := newApp(wiretest.Script(t))
			wiretest.WantError(t, errOf(app.VerifySessionToken(session)), carrierkit.ErrUnauthorized, "not from the shop's admin")
			wiretest.WantError(t, errOf(app.ExchangeSessionToken(t.Context(), session)), carrierkit.ErrUnauthorized, "not from the shop's admin")
		})
	}
}

func TestFromInstallToUninstall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, shop := t.Context(), fakeshopify.NewShop(fakeshopify.Options{Shop: acme})
		cfg := shop.Config()
		app := newApp(cfg.HTTP)
		queryOf := func(link string) url.Values { return must.Get(url.Parse(link)).Query() }

		name := must.Get(app.VerifyInstall(queryOf(must.Get(shop.InstallURL("https://app.example/")))))
		back := must.Get(app.VerifyRedirect(queryOf(must.Get(shop.Authorize(must.Get(app.AuthorizeURL(name, "n 1=&"))))), "n 1=&"))
		granted := must.Get(app.Exchange(ctx, back.Shop, back.Code))
		wiretest.WantError(t, errOf(app.Exchange(ctx, back.Shop, back.Code)), carrierkit.ErrInvalid, "exchange code")

		cfg.Token = app.TokenSource(name)
		c := must.Get(cs.New(cfg))
		for refreshes, before := range []func(){
			func() {},
			func() { time.Sleep(56 * time.Minute) },
			shop.ExpireTokens, // a 401, after which even a create is repeated
		} {
			before()
			must.Get(c.Carriers.Create(ctx, cs.CarrierCreate{Name: fmt.Sprint("Carrier ", refreshes), CallbackURL: ratesURL}))
			wiretest.WantResult(t, shop.Refreshes(), refreshes)
		}
		for _, hidden := range []string{secret, granted.Refresh, must.Get(cfg.Token.Token(ctx))} {
			wiretest.WantHidden(t, hidden, app, cfg, c, *c, c.Carriers, granted, cs.Callback{Secrets: []string{secret}})
		}

		if err := shop.Uninstall(ctx); err != nil {
			t.Fatal(err)
		}
		wiretest.WantError(t, errOf(c.Carriers.List(ctx)), carrierkit.ErrReauthorize, "authorize the app again")
		must.Get(app.ExchangeSessionToken(ctx, shop.SessionToken()))
		must.Get(c.Carriers.List(ctx))
		must.Get(app.ExchangeClientCredentials(ctx, name))
		must.Get(c.Carriers.List(ctx))

		if err := app.Forget(ctx, "ACME"); err != nil {
			t.Fatal(err)
		}
		wiretest.WantError(t, errOf(c.Carriers.List(ctx)), carrierkit.ErrReauthorize, "no token is stored")
	})
}

func TestMigrateToken(t *testing.T) {
	ctx, cfg := t.Context(), fakeshopify.NewShop(fakeshopify.Options{}).Config()
	app, old := newApp(cfg.HTTP), must.Get(cs.New(cfg))
	if err := app.Import(ctx, carrierkit.Token{Shop: cfg.Shop, Access: must.Get(cfg.Token.Token(ctx))}); err != nil {
		t.Fatal(err)
	}
	if got := must.Get(app.MigrateToken(ctx, cfg.Shop)); got.Expires.IsZero() || got.Refresh == "" {
		t.Errorf("got %v", got)
	}
	wiretest.WantError(t, errOf(old.Carriers.List(ctx)), carrierkit.ErrUnauthorized)
	cfg.Token = app.TokenSource(cfg.Shop)
	must.Get(must.Get(cs.New(cfg)).Carriers.List(ctx))
}

func TestAStaticTokenIsNeverPrinted(t *testing.T) {
	cfg := cs.Config{Shop: acme, Token: carrierkit.StaticToken(token)}
	wiretest.WantHidden(t, token, cfg, &cfg, must.Get(cs.New(cfg)))
}
