package nuvemshop_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
)

func newApp(options carrierkit.HTTPOptions) *nuvemshop.App {
	return &nuvemshop.App{ClientID: "4001", Secret: "test-secret", State: kv.NewMemory(), HTTP: options}
}

func TestAuthorize(t *testing.T) {
	app := newApp(wiretest.Script(t))
	equal(t, must.Get(app.AuthorizeURL("a&b")), "https://www.tiendanube.com/apps/4001/authorize?state=a%26b")
	local := newApp(carrierkit.HTTPOptions{BaseURL: "http://127.0.0.1:9000"})
	local.ClientID += "\n"
	equal(t, must.Get(local.AuthorizeURL("s")), "http://127.0.0.1:9000/apps/4001/authorize?state=s")
	fails(t, errOf(app.AuthorizeURL("")), carrierkit.ErrInvalid, "state is required")
	equal(t, must.Get(app.VerifyRedirect(url.Values{"code": {"c"}, "state": {"s"}}, "s")), carrierkit.Redirect{Code: "c"})
	fails(t, errOf(app.VerifyRedirect(url.Values{"code": {"c"}, "state": {"x"}}, "s")), carrierkit.ErrUnauthorized, "the state is not")
	fails(t, errOf(app.VerifyRedirect(url.Values{"code": {"c"}}, "")), carrierkit.ErrUnauthorized, "the expected state is empty")
	fails(t, errOf(app.Exchange(ctx, "")), carrierkit.ErrInvalid, "the code is empty")
	fails(t, errOf((&nuvemshop.App{ClientID: "1", Secret: "s", HTTP: app.HTTP}).Exchange(ctx, "c")), carrierkit.ErrInvalid, "App.State is required")
	fails(t, errOf((&nuvemshop.App{Site: "app.example", HTTP: app.HTTP}).Exchange(ctx, "c")), carrierkit.ErrInvalid, "neither SiteTiendanube")
}

func TestExchange(t *testing.T) {
	want := carrierkit.Token{Shop: "4242", Access: accessToken, Scopes: []string{"write_shipping", "read_orders"}}
	const granted = `{"access_token":"` + accessToken + `","token_type":"bearer","scope":"write_shipping,read_orders"`
	for reply, kind := range map[string]error{
		granted + `,"user_id":4242}`:   nil,
		granted + `,"user_id":"4242"}`: nil,
		granted + `,"store_id":4242}`:  nil,
		granted + `}`:                  carrierkit.ErrReauthorize,
		`{"user_id":4242}`:             carrierkit.ErrOutcomeUnknown,

		`{"error":"invalid_grant","error_description":"The code is old"}`: carrierkit.ErrInvalid,
	} {
		run(t, reply, func(t *testing.T) {
			app := newApp(wiretest.Script(t, step{
				Request: "POST https://www.nuvemshop.com.br/apps/authorize/token", Header: map[string]string{"Authorization": "", "Authentication": ""},
				Body: `{"client_id":"4001","client_secret":"test-secret","grant_type":"authorization_code","code":"the-code"}`, Reply: reply,
			}))
			app.Site = nuvemshop.SiteNuvemshop
			token, err := app.Exchange(ctx, "the-code")
			fails(t, err, kind)
			if saved, err := app.TokenSource("4242").Token(ctx); kind == nil {
				equal(t, []any{token, saved}, []any{want, accessToken})
			} else {
				fails(t, err, carrierkit.ErrReauthorize)
			}
		})
	}
}

func TestInstallAndUninstall(t *testing.T) {
	run(t, "", func(t *testing.T) {
		shop := fakenuvemshop.NewShop(fakenuvemshop.Options{Shop: "4242"})
		cfg := shop.Config()
		app := newApp(cfg.HTTP)
		install := func(app *nuvemshop.App) carrierkit.Token {
			back := must.Get(url.Parse(must.Get(shop.Authorize(must.Get(app.AuthorizeURL("s"))))))
			return must.Get(app.Exchange(ctx, must.Get(app.VerifyRedirect(back.Query(), "s")).Code))
		}
		cfg.Token = app.TokenSource(install(app).Shop)
		c := must.Get(nuvemshop.New(cfg))
		must.Get(c.Carriers.List(ctx))

		// Another replica's new token ends the one in hand, so the 401 is repeated.
		token := install(&nuvemshop.App{ClientID: app.ClientID, Secret: app.Secret, State: app.State, HTTP: app.HTTP})
		must.Get(c.Carriers.List(ctx))

		fails(t, app.Forget(ctx, "4242"), nil)
		before := len(shop.Requests())
		fails(t, errOf(c.Carriers.List(ctx)), carrierkit.ErrReauthorize)
		equal(t, len(shop.Requests()), before)

		fails(t, app.Import(ctx, token), nil)
		must.Get(c.Carriers.List(ctx))
		fails(t, shop.Uninstall(ctx), nil)
		fails(t, errOf(c.Carriers.List(ctx)), carrierkit.ErrReauthorize, "must authorize the app again")
	})
}

func TestSecretsStayOutOfText(t *testing.T) {
	run(t, "", func(t *testing.T) {
		const callbackURL = "https://app.example/rates/" + urlToken
		var text bytes.Buffer
		echo := step{Status: 422, Reply: `{"callback_url":["` + callbackURL + ` refused ` + accessToken + `"]}`}
		unusable := step{Reply: `[{"callback_url":"` + callbackURL + `"}]`}
		options := wiretest.Script(t, echo, echo, unusable, unusable, step{Status: 400, Reply: `{"error":"test-secret and the-code"}`}, step{Reply: `{"access_token":["` + accessToken + `"]}`})
		options.Logger = slog.New(slog.NewTextHandler(&text, &slog.HandlerOptions{Level: slog.LevelDebug}))
		cfg := nuvemshop.Config{Shop: "4242", Token: carrierkit.StaticToken(accessToken), HTTP: options}
		c, app := must.Get(nuvemshop.New(cfg)), newApp(options)
		fails(t, app.Import(ctx, carrierkit.Token{Shop: "4242", Access: accessToken}), nil)
		respond := must.Get(callback.Responder(fixed(), quote.Options{Logger: options.Logger}))
		text.Write(respond(ctx, quote.Call{Path: "/rates/" + urlToken, Body: []byte(`{"store_id":1}`)}).Body)

		for _, value := range []any{
			cfg, c, *c, callback, &callback, app, app.TokenSource("4242"),
			errOf(c.Carriers.Create(ctx, nuvemshop.CarrierCreate{Name: "A", CallbackURL: callbackURL})),
			errOf(c.Carriers.Update(ctx, "7", nuvemshop.CarrierUpdate{CallbackURL: new(callbackURL)})),
			errOf(c.Carriers.Create(ctx, nuvemshop.CarrierCreate{Name: "A", CallbackURL: "http" + callbackURL[5:]})),
			errOf(c.Carriers.List(ctx)), errOf(c.Carriers.Get(ctx, "7")),
			errOf(app.Exchange(ctx, "the-code")), errOf(app.Exchange(ctx, "the-code")),
		} {
			fmt.Fprintf(&text, "%v %+[1]v %#[1]v\n", value)
		}
		for _, secret := range []string{urlToken, accessToken, "callback-secret", "test-secret", "the-code"} {
			if strings.Contains(text.String(), secret) {
				t.Errorf("%q is in:\n%s", secret, &text)
			}
		}
		equal(t, strings.Contains(text.String(), "https://app.example/rates/[redacted] refused [redacted]"), true)
	})
}
