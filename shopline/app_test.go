package shopline_test

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/kv"
	sl "github.com/carrierkit/carrierkit/shopline"
)

const acme = "acme.myshopline.com"

// signedAt is the time in the digests below, which were computed elsewhere.
var signedAt = time.UnixMilli(1797700000000)

func newApp(opts carrierkit.HTTPOptions) *sl.App {
	return &sl.App{
		ClientID: "k1", Secret: secret, Scopes: []string{"read_shipping", "write_shipping"},
		RedirectURL: "https://app.example/back", State: kv.NewMemory(), HTTP: opts,
	}
}

func TestAuthorizeURL(t *testing.T) {
	app := newApp(carrierkit.HTTPOptions{})
	wiretest.WantResult(t, must.Get(app.AuthorizeURL("acme", "n1")), "https://acme.myshopline.com/admin/oauth-web/#/oauth/authorize?"+
		"appKey=k1&customField=n1&redirectUri=https%3A%2F%2Fapp.example%2Fback&responseType=code&scope=read_shipping%2Cwrite_shipping")
	wiretest.WantError(t, errOf(app.AuthorizeURL("other.example", "n1")), carrierkit.ErrInvalid, "custom domain")
	wiretest.WantResult(t, must.Get(newApp(carrierkit.HTTPOptions{BaseURL: "http://127.0.0.1:9000"}).AuthorizeURL("acme", "n1")),
		"http://127.0.0.1:9000"+must.Get(app.AuthorizeURL("acme", "n1"))[len("https://"+acme):])
}

func TestAPastedAppInstallsWhileItsSecretIsRotated(t *testing.T) {
	shop := fakeshopline.NewShop(fakeshopline.Options{Shop: acme, ClientID: "k1", Secret: secret})
	app := newApp(shop.Config().HTTP)
	app.ClientID, app.Secret, app.OldSecrets = "k1\n", secret+"\n", []string{"the-old-secret"}
	before := fakeshopline.NewShop(fakeshopline.Options{Shop: acme, ClientID: "k1", Secret: "the-old-secret"})
	name := must.Get(app.VerifyInstall(must.Get(url.Parse(must.Get(before.InstallURL("https://app.example/")))).Query()))
	back := must.Get(app.VerifyRedirect(must.Get(url.Parse(must.Get(shop.Authorize(must.Get(app.AuthorizeURL(name, "n1")))))).Query(), "n1"))
	wiretest.WantResult(t, must.Get(app.Exchange(t.Context(), back.Shop, back.Code+"\n")).Shop, acme)
}

func TestVerifyInstall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		query := must.Get(url.ParseQuery("appkey=k1&code=abc123&handle=acme&timestamp=1797700000000&sign=d84f74a787bc8c83cd4526ddf907d323c72b1e122d9f9017f9cc7552bf7f4e8d"))
		app := newApp(carrierkit.HTTPOptions{})
		time.Sleep(time.Until(signedAt.Add(10 * time.Minute)))
		wiretest.WantResult(t, must.Get(app.VerifyInstall(query)), acme)
		wiretest.WantError(t, errOf(app.VerifyRedirect(query, "n1")), carrierkit.ErrUnauthorized, "state")
		time.Sleep(time.Second)
		wiretest.WantError(t, errOf(app.VerifyInstall(query)), carrierkit.ErrUnauthorized, "at most 10m0s")
	})
}

func TestTokenCallsOnTheWire(t *testing.T) {
	call := func(action, body, sign, data string) wiretest.Step {
		return wiretest.Step{
			Request: "POST https://" + acme + "/admin/oauth/token/" + action, Body: body,
			Header: map[string]string{"Content-Type": "application/json", "appkey": "k1", "timestamp": "1797700000000", "sign": sign, "Authorization": ""},
			Reply:  `{"code":200,"i18nCode":"SUCCESS","message":"ok","data":{` + data + `}}`,
		}
	}
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(signedAt))
		ctx, app := t.Context(), newApp(wiretest.Script(t,
			call("create", `{"code":"abc123"}`, "0e6ddda661d8c3031c676364a25d262dc328f91e840e1e7a9a244fe41965c7da",
				`"accessToken":"first","expireTime":"2026-12-20T03:00:00.250+00:00","scope":"read_shipping,write_shipping"`),
			call("refresh", "", "a3e06ce411a8edc55cd8d28881cce8d9c8c49e4c2097fc30b701175d6b67a60a", `"accessToken":"no lifetime"`),
			wiretest.Step{Reply: `{"code":"200","data":{"accessToken":"third"}}`},
		))
		wiretest.WantResult(t, must.Get(app.Exchange(ctx, "acme", "abc123")),
			carrierkit.Token{Shop: acme, Access: "first", Expires: time.Date(2026, 12, 20, 3, 0, 0, 250e6, time.UTC), Scopes: app.Scopes})
		source := app.TokenSource(acme)
		source.(carrierkit.TokenInvalidator).Invalidate(ctx, "first")
		after := func(d time.Duration) string { time.Sleep(d); return must.Get(source.Token(ctx)) }
		wiretest.WantResult(t, []string{after(0), after(9 * time.Hour), after(time.Hour)}, []string{"no lifetime", "no lifetime", "third"})
	})
}

func TestFailedRefreshes(t *testing.T) {
	for _, tc := range []struct {
		status int
		reply  string
		kind   error
		says   string
	}{
		{200, `{"code":500,"i18nCode":"STORE_NOT_INSTALL_APP","data":null,"traceId":"trace-1"}`, carrierkit.ErrReauthorize, "trace-1"},
		{500, `{"code":500,"i18nCode":"STORE_NOT_INSTALL_APP"}`, carrierkit.ErrReauthorize, "authorize the app again"},
		{200, `{"code":"STORE_NOT_INSTALL_APP","message":"Gone"}`, carrierkit.ErrReauthorize, "Gone"},
		{200, `{"code":500,"i18nCode":"REQUEST_FREQUENTLY"}`, carrierkit.ErrRateLimited, "REQUEST_FREQUENTLY"},
		{200, `{"code":500,"i18nCode":"APP_AUDIT_NOT_PASS"}`, carrierkit.ErrForbidden, "APP_AUDIT_NOT_PASS"},
		{200, `{"code":500,"i18nCode":"REQUEST_NOT_IN_APP_IP_WHITELIST"}`, carrierkit.ErrForbidden, "IP_WHITELIST"},
		{200, `{"code":401,"i18nCode":"SIGN_ERROR","message":"Not ` + secret + `"}`, carrierkit.ErrUnauthorized, "Not [redacted]"},
		{200, `{"code":200,"i18nCode":"SUCCESS","data":{"refreshToken":"` + secret + `"}}`, carrierkit.ErrUnavailable, "no data.accessToken"},
	} {
		inBubble(t, tc.says, func(t *testing.T) {
			var log bytes.Buffer
			app := newApp(wiretest.Script(t, wiretest.Step{Status: tc.status, Reply: tc.reply}))
			app.HTTP.MaxAttempts, app.HTTP.Logger = 1, slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
			if err := app.Import(t.Context(), carrierkit.Token{Shop: acme, Access: token, Expires: time.Now()}); err != nil {
				t.Fatal(err)
			}
			_, err := app.TokenSource(acme).Token(t.Context())
			wiretest.WantError(t, err, tc.kind, "refresh token", tc.says)
			wiretest.WantResult(t, errors.Is(err, carrierkit.ErrReauthorize), errors.Is(tc.kind, carrierkit.ErrReauthorize))
			wiretest.WantHidden(t, secret, err, log.String())
		})
	}
}

func TestACodeIsNotSentTwice(t *testing.T) {
	app := newApp(wiretest.Script(t, wiretest.Step{Err: wiretest.ErrLost}))
	wiretest.WantError(t, errOf(app.Exchange(t.Context(), acme, "abc123")), carrierkit.ErrOutcomeUnknown)
}

func TestFromInstallToUninstall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx := t.Context()
		shop, _ := newShop(fakeshopline.Options{ClientID: "k1"})
		cfg := shop.Config()
		app := newApp(cfg.HTTP)
		queryOf := func(link string) url.Values { return must.Get(url.Parse(link)).Query() }

		name := must.Get(app.VerifyInstall(queryOf(must.Get(shop.InstallURL("https://app.example/")))))
		back := must.Get(app.VerifyRedirect(queryOf(must.Get(shop.Authorize(must.Get(app.AuthorizeURL(name, "n 1="))))), "n 1="))
		must.Get(app.Exchange(ctx, back.Shop, back.Code))
		wiretest.WantError(t, errOf(app.Exchange(ctx, back.Shop, back.Code)), carrierkit.ErrInvalid, "OAUTH_CODE_INVALID")

		cfg.Token = app.TokenSource(name)
		c := must.Get(sl.New(cfg))
		for refreshes, before := range []func(){
			func() { time.Sleep(9 * time.Hour) },
			func() { time.Sleep(56 * time.Minute) },
			shop.ExpireTokens, // a 401, after which even a create is repeated
		} {
			before()
			must.Get(c.Carriers.Create(ctx, sl.CarrierCreate{Name: fmt.Sprint("Carrier ", refreshes), CallbackURL: ratesURL}))
			wiretest.WantResult(t, []int{shop.Refreshes(), len(shop.Carriers())}, []int{refreshes, refreshes + 1})
		}
		for _, hidden := range []string{secret, must.Get(cfg.Token.Token(ctx))} {
			wiretest.WantHidden(t, hidden, app, cfg, c, *c, c.Carriers, sl.Callback{Secrets: []string{secret}})
		}

		if err := shop.Uninstall(ctx); err != nil {
			t.Fatal(err)
		}
		wiretest.WantError(t, errOf(c.Carriers.List(ctx)), carrierkit.ErrReauthorize, "authorize the app again")
		if err := app.Forget(ctx, name); err != nil {
			t.Fatal(err)
		}
		wiretest.WantError(t, errOf(c.Carriers.List(ctx)), carrierkit.ErrReauthorize, "no token is stored")
	})
}
