package launchmystore_test

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/launchmystore"
)

const tokenRequest = "POST https://api.launchmystore.io/apps/oauth/token"

func newApp(options carrierkit.HTTPOptions, state kv.Store) *launchmystore.App {
	return &launchmystore.App{
		ClientID: "test-client", Secret: secret, Scopes: []string{"read_orders", "write_orders"}, RedirectURL: "https://app.example/back",
		State: state, HTTP: options,
	}
}

func TestAuthorize(t *testing.T) {
	app := newApp(wiretest.Script(t), kv.NewMemory())
	equal(t, must.Get(app.AuthorizeURL("a&b")), "https://api.launchmystore.io/apps/oauth/authorize?client_id=test-client"+
		"&redirect_uri=https%3A%2F%2Fapp.example%2Fback&response_type=code&scope=read_orders%2Cwrite_orders&state=a%26b")
	local := newApp(carrierkit.HTTPOptions{BaseURL: "http://127.0.0.1:9000"}, app.State)
	equal(t, must.Get(local.AuthorizeURL("s")), strings.Replace(must.Get(app.AuthorizeURL("s")), "https://api.launchmystore.io", local.HTTP.BaseURL, 1))
	fails(t, errOf(app.AuthorizeURL("")), carrierkit.ErrInvalid, "state is required")
	fails(t, errOf(new(launchmystore.App).AuthorizeURL("s")), carrierkit.ErrInvalid, "App.RedirectURL is required")
	equal(t, must.Get(app.VerifyRedirect(url.Values{"code": {"c"}, "state": {"s"}, "shop": {"unproven"}}, "s")), carrierkit.Redirect{Code: "c", State: "s"})
	equal(t, must.Get(app.VerifyRedirect(url.Values{"code": {"c"}, "state": {"theirs"}, "clientState": {"s"}}, "s")), carrierkit.Redirect{Code: "c", State: "theirs"})
	fails(t, errOf(app.VerifyRedirect(url.Values{"code": {"c"}, "state": {"theirs"}, "clientState": {"x"}}, "s")), carrierkit.ErrUnauthorized, "the state is not")
	fails(t, errOf(app.VerifyRedirect(url.Values{"code": {"c"}, "state": {"x"}}, "s")), carrierkit.ErrUnauthorized, "the state is not")
	fails(t, errOf(newApp(app.HTTP, nil).Exchange(ctx, "c", "s")), carrierkit.ErrInvalid, "App.State is required")
}

func TestExchange(t *testing.T) {
	const tokens, shop = `{"access_token":"` + accessToken + `","refresh_token":"refresh-1","scope":"read_orders"`, `{"mylaunchmystore_domain":"Acme.launchmystore.io","domain":"shop.example"}`
	for name, tc := range map[string]struct {
		grant, shop string
		lifetime    time.Duration
		kind        error
	}{
		"newer":            {newer(tokens + `,"expires_in":3600}`), newer(`{"shop":` + shop + `}`), time.Hour, nil},
		"older":            {tokens + `,"expires_in":"60"}`, older(shop), time.Minute, nil},
		"no lifetime":      {newer(tokens + `}`), older(shop), 24 * time.Hour, nil},
		"no domain":        {newer(tokens + `}`), older(`{"domain":"shop.example"}`), 0, carrierkit.ErrReauthorize},
		"failed, in a 200": {`{"status":400,"state":"error","message":"The state is wrong"}`, "", 0, carrierkit.ErrInvalid},
	} {
		run(t, name, func(t *testing.T) {
			steps := []step{{
				Request: tokenRequest, Header: map[string]string{"Authorization": "", "Content-Type": "application/json"}, Reply: tc.grant,
				Body: `{"grant_type":"authorization_code","client_id":"test-client","client_secret":"test-secret","code":"the-code","state":"the-state"}`,
			}}
			if tc.shop != "" {
				steps = append(steps, step{Request: "GET " + root + "shop.json", Header: map[string]string{"Authorization": "Bearer " + accessToken}, Reply: tc.shop})
			}
			app := newApp(wiretest.Script(t, steps...), kv.NewMemory())
			got, err := app.Exchange(ctx, "the-code", "the-state")
			fails(t, err, tc.kind)
			if saved, err := app.TokenSource("acme").Token(ctx); tc.kind == nil {
				equal(t, got, carrierkit.Token{Shop: "acme", Access: saved, Refresh: "refresh-1", Expires: time.Now().Add(tc.lifetime), Scopes: []string{"read_orders"}})
			} else {
				fails(t, err, carrierkit.ErrReauthorize)
			}
		})
	}
}

// expired returns a source whose token is past its time, and whose refreshes meet steps.
func expired(t *testing.T, steps ...step) carrierkit.TokenSource {
	t.Helper()
	app := newApp(wiretest.Script(t, steps...), kv.NewMemory())
	fails(t, app.Import(ctx, carrierkit.Token{Shop: "acme", Access: accessToken, Refresh: "refresh-1", Expires: time.Now().Add(-time.Hour)}), nil)
	return app.TokenSource("acme")
}

func TestRefresh(t *testing.T) {
	rotation := func(from, to string) step {
		return step{
			Request: tokenRequest, Reply: newer(`{"access_token":"access-` + to + `","refresh_token":"refresh-` + to + `"}`),
			Body: `{"grant_type":"refresh_token","client_id":"test-client","client_secret":"test-secret","refresh_token":"refresh-` + from + `"}`,
		}
	}
	run(t, "a missing lifetime is a day", func(t *testing.T) {
		source := expired(t, rotation("1", "2"), rotation("2", "3"))
		for _, want := range []string{"access-2", "access-2", "access-3"} {
			equal(t, must.Get(source.Token(ctx)), want)
			time.Sleep(12 * time.Hour)
		}
	})
	for name, tc := range map[string]struct {
		answer step
		kind   error
	}{
		"revoked":           {step{Status: 401, Reply: `{"status":401,"state":"error","message":"Revoked"}`}, carrierkit.ErrReauthorize},
		"revoked, in a 200": {step{Reply: `{"status":401,"state":"error","message":"Revoked"}`}, carrierkit.ErrReauthorize},
		"expired":           {step{Status: 400, Reply: `{"success":false,"error":{"message":"The refresh token is old"}}`}, carrierkit.ErrReauthorize},
		"lost":              {step{Err: wiretest.ErrLost}, carrierkit.ErrUnavailable},
	} {
		run(t, name, func(t *testing.T) { fails(t, errOf(expired(t, tc.answer).Token(ctx)), tc.kind) })
	}
}

// installed returns an app that the merchant has installed from the marketplace.
func (s store) installed(t *testing.T) *launchmystore.App {
	t.Helper()
	app := newApp(s.Config().HTTP, kv.NewMemory())
	query := must.Get(url.Parse(must.Get(s.InstallURL("https://app.example")))).Query()
	equal(t, must.Get(app.Exchange(ctx, query.Get("code"), query.Get("state"))).Shop, "example")
	return app
}

func (s store) callAs(app *launchmystore.App) error {
	cfg := s.Config()
	cfg.Token = app.TokenSource(cfg.Shop)
	return errOf(must.Get(launchmystore.New(cfg)).FulfillmentServices.List(ctx))
}

func TestTokenLife(t *testing.T) {
	onEachRevision(t, "", func(t *testing.T, s store) {
		app := s.installed(t)
		replicas := []*launchmystore.App{app, newApp(app.HTTP, app.State)}
		callAtOnce := func(refreshes int) {
			t.Helper()
			var wg sync.WaitGroup
			for i := range 10 {
				wg.Go(func() { equal(t, s.callAs(replicas[i%2]), nil) })
			}
			wg.Wait()
			equal(t, s.Refreshes(), refreshes)
		}
		callAtOnce(0)
		time.Sleep(25 * time.Hour)
		callAtOnce(1)
		s.ExpireTokens() // a 401, then the call again
		callAtOnce(2)

		time.Sleep(31 * 24 * time.Hour)
		fails(t, s.callAs(app), carrierkit.ErrReauthorize, "must authorize the app again")

		back := must.Get(url.Parse(must.Get(s.Authorize(must.Get(app.AuthorizeURL("s"))))))
		must.Get(app.Exchange(ctx, must.Get(app.VerifyRedirect(back.Query(), "s")).Code, "s"))
		fails(t, s.callAs(app), nil)
		fails(t, app.Forget(ctx, "example"), nil)
		fails(t, s.callAs(app), carrierkit.ErrReauthorize)
	})
}

func TestSecretsStayOutOfText(t *testing.T) {
	run(t, "", func(t *testing.T) {
		var text bytes.Buffer
		echo := func(secrets string) step {
			return step{Status: 400, Reply: `{"state":"error","message":"refused ` + secrets + `"}`}
		}
		granted := step{Reply: newer(`{"access_token":"` + accessToken + `"}`)}
		options := wiretest.Script(t, echo(accessToken), echo("the-code "+secret), granted, echo(accessToken), echo("refresh-1 "+secret))
		options.Logger = slog.New(slog.NewTextHandler(&text, &slog.HandlerOptions{Level: slog.LevelDebug}))
		cfg := launchmystore.Config{Shop: "acme", Token: carrierkit.StaticToken(accessToken), HTTP: options}
		c, app := must.Get(launchmystore.New(cfg)), newApp(options, kv.NewMemory())
		fails(t, app.Import(ctx, carrierkit.Token{Shop: "acme", Access: accessToken, Refresh: "refresh-1", Expires: time.Now().Add(-time.Hour)}), nil)
		for _, value := range []any{
			cfg, c, *c, callback, &callback, app, app.TokenSource("acme"), errOf(c.FulfillmentServices.List(ctx)),
			errOf(app.Exchange(ctx, "the-code", "s")), errOf(app.Exchange(ctx, "the-code", "s")), errOf(app.TokenSource("acme").Token(ctx)),
		} {
			fmt.Fprintf(&text, "%v %+[1]v %#[1]v\n", value)
		}
		for _, hidden := range []string{accessToken, secret, "the-code", "refresh-1"} {
			if strings.Contains(text.String(), hidden) {
				t.Errorf("%q is in:\n%s", hidden, &text)
			}
		}
		equal(t, strings.Contains(text.String(), "refused [redacted] [redacted]"), true)
	})
}

func TestAWrongSecretIsNotADeadGrant(t *testing.T) {
	onEachRevision(t, "", func(t *testing.T, s store) {
		app := s.installed(t)
		time.Sleep(25 * time.Hour)
		mistyped := newApp(app.HTTP, app.State)
		mistyped.Secret = "mistyped"
		err := s.callAs(mistyped)
		fails(t, err, carrierkit.ErrUnauthorized, "secret is wrong")
		equal(t, errors.Is(err, carrierkit.ErrReauthorize), false)
		fails(t, s.callAs(app), nil)
	})
}

func TestExchangeThatCannotLearnTheShop(t *testing.T) {
	run(t, "", func(t *testing.T) {
		options := wiretest.Script(t, step{Reply: newer(`{"access_token":"` + accessToken + `"}`)}, step{Status: 503})
		options.MaxAttempts = 1
		_, err := newApp(options, kv.NewMemory()).Exchange(ctx, "the-code", "s")
		fails(t, err, carrierkit.ErrReauthorize, "the authorization code is used up", "HTTP 503")
		equal(t, errors.Is(err, carrierkit.ErrUnavailable), false)
	})
}

func TestExchangeWithoutReadShop(t *testing.T) {
	options := wiretest.Script(t, step{Reply: newer(`{"access_token":"` + accessToken + `","store_id":"17"}`)}, step{Status: 403})
	got, err := newApp(options, kv.NewMemory()).Exchange(ctx, "the-code", "s")
	fails(t, err, carrierkit.ErrReauthorize, "add read_shop")
	equal(t, got, carrierkit.Token{Access: accessToken})
}
