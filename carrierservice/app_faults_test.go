package carrierservice_test

import (
	"bytes"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/carrierkit/carrierkit"
	cs "github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
)

const (
	newPair   = `{"access_token":"shpat_new","expires_in":3600,"refresh_token":"shprt_new"}`
	offline   = `"urn:shopify:params:oauth:token-type:offline-access-token"`
	migration = `"grant_type":"urn:ietf:params:oauth:grant-type:token-exchange","expiring":"1","requested_token_type":` + offline +
		`,"subject_token":"shpat_old","subject_token_type":` + offline
)

func mustImport(t *testing.T, app *cs.App, token carrierkit.Token) {
	t.Helper()
	if err := app.Import(t.Context(), token); err != nil {
		t.Fatal(err)
	}
}

// replicaOf returns the same app in another process.
func replicaOf(app *cs.App) *cs.App {
	other := newApp(app.HTTP)
	other.State = app.State
	return other
}

func callAs(t *testing.T, app *cs.App) error {
	c := must.Get(cs.New(cs.Config{Shop: acme, Token: app.TokenSource(acme), HTTP: app.HTTP}))
	return errOf(c.Do(t.Context(), carrierkit.Request{Path: "shop.json"}, nil))
}

func sentWith(token string, status int) wiretest.Step {
	return wiretest.Step{Header: map[string]string{"X-Shopify-Access-Token": token}, Status: status, Reply: "{}"}
}

func TestAMigrationSurvives(t *testing.T) {
	old := carrierkit.Token{Shop: acme, Access: "shpat_old"}
	inBubble(t, "a 502, and being run again", func(t *testing.T) {
		first := newApp(wiretest.Script(t, tokenCall(migration, 502, ""), tokenCall(migration, 200, newPair)))
		for _, app := range []*cs.App{first, first, replicaOf(first)} {
			mustImport(t, app, old)
			wiretest.WantResult(t, must.Get(app.MigrateToken(t.Context(), acme)).Refresh, "shprt_new")
		}
	})
	inBubble(t, "a lost reply and a restart", func(t *testing.T) {
		app := newApp(wiretest.Script(t,
			wiretest.Step{Err: wiretest.ErrLost}, sentWith("shpat_old", 401), tokenCall(migration, 200, newPair), sentWith("shpat_new", 200),
		))
		app.HTTP.MaxAttempts = 1
		mustImport(t, app, old)
		wiretest.WantError(t, errOf(app.MigrateToken(t.Context(), acme)), carrierkit.ErrUnavailable)
		wiretest.WantResult(t, callAs(t, replicaOf(app)), nil)
	})
}

func TestAnExchangeHandsOverATokenThatItCouldNotSave(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app := newApp(wiretest.Script(t, wiretest.Step{Reply: newPair}))
		store := flakykv.Wrap(app.State)
		app.State = store
		store.SetFor(":token:", flakykv.ReadOnly)
		got, err := app.Exchange(t.Context(), acme, "abc123")
		wiretest.WantError(t, err, carrierkit.ErrUnavailable, "App.State")
		wiretest.WantResult(t, got.Refresh, "shprt_new")
	})
}

func TestAnEndpointThatAlwaysAnswers401RotatesRarely(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shop := fakeshopify.NewShop(fakeshopify.Options{Shop: acme})
		options, broken := shop.Config().HTTP, true
		platform, mock := options.Client.Transport, httpmock.NewMockTransport()
		mock.RegisterNoResponder(func(r *http.Request) (*http.Response, error) {
			if !strings.HasSuffix(r.URL.Path, "/shop.json") {
				return platform.RoundTrip(r)
			}
			if broken {
				return httpmock.NewStringResponse(401, "{}"), nil
			}
			return httpmock.NewStringResponse(200, "{}"), nil
		})
		options.Client = &http.Client{Transport: mock}
		app := newApp(options)
		must.Get(app.ExchangeSessionToken(t.Context(), shop.SessionToken()))
		replicas := []*cs.App{app, replicaOf(app)}
		for i := range 40 {
			err := callAs(t, replicas[i%2])
			wiretest.WantError(t, err, carrierkit.ErrUnauthorized)
			wiretest.WantResult(t, errors.Is(err, carrierkit.ErrReauthorize), false)
			time.Sleep(time.Second)
		}
		wiretest.WantResult(t, shop.Refreshes(), len(replicas))

		// Later, each 401 that a refresh cures gets one.
		broken = false
		time.Sleep(time.Minute)
		c := must.Get(cs.New(cs.Config{Shop: acme, Token: replicas[1].TokenSource(acme), HTTP: options}))
		for range 3 {
			shop.ExpireTokens()
			must.Get(c.Carriers.List(t.Context()))
		}
	})
}

func TestAFailedRenewalGivesTheCallOneKind(t *testing.T) {
	kinds := []error{carrierkit.ErrUnauthorized, carrierkit.ErrReauthorize, carrierkit.ErrUnavailable, carrierkit.ErrInvalid, carrierkit.ErrRateLimited}
	for name, tc := range map[string]struct {
		status int
		reply  string
		want   []error
	}{
		"an outage":      {503, "", []error{carrierkit.ErrUnavailable}},
		"a 400":          {400, `{"error":"invalid_request"}`, []error{carrierkit.ErrUnavailable}},
		"throttled":      {429, "", []error{carrierkit.ErrRateLimited}},
		"a wrong secret": {400, `{"error":"invalid_client"}`, []error{carrierkit.ErrUnauthorized}},
		"uninstalled":    {400, `{"error":"app_not_installed"}`, []error{carrierkit.ErrUnauthorized, carrierkit.ErrReauthorize}},
	} {
		inBubble(t, name, func(t *testing.T) {
			app := newApp(wiretest.Script(t, sentWith("own", 401), tokenCall(`"grant_type":"client_credentials"`, tc.status, tc.reply)))
			app.HTTP.MaxAttempts = 1
			mustImport(t, app, carrierkit.Token{Shop: acme, Access: "own", Expires: time.Now().Add(time.Hour)})
			err := callAs(t, app)
			var got []error
			for _, kind := range kinds {
				if errors.Is(err, kind) {
					got = append(got, kind)
				}
			}
			wiretest.WantResult(t, errors.Join(got...).Error(), errors.Join(tc.want...).Error())
			e, _ := errors.AsType[*carrierkit.Error](err)
			wiretest.WantResult(t, e.RetryAfter > 0, tc.status == 429)
		})
	}
}

func TestASubjectTokenIsRedacted(t *testing.T) {
	var log bytes.Buffer
	session := sessionToken(secret, "test-client", time.Now().Unix()+60)
	echo := func(token string) wiretest.Step {
		return wiretest.Step{Status: 400, Reply: `{"error":"invalid_subject_token","error_description":"` + token + ` is stale"}`}
	}
	app := newApp(wiretest.Script(t, echo(session), echo("shpat_old")))
	app.HTTP.Logger = slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	mustImport(t, app, carrierkit.Token{Shop: acme, Access: "shpat_old"})
	for _, err := range []error{errOf(app.ExchangeSessionToken(t.Context(), session)), errOf(app.MigrateToken(t.Context(), acme))} {
		wiretest.WantError(t, err, carrierkit.ErrInvalid, "[redacted] is stale")
		e, _ := errors.AsType[*carrierkit.Error](err)
		wiretest.WantHidden(t, session, err, e.Body, log.String())
		wiretest.WantHidden(t, "shpat_old", err, e.Body, log.String())
	}
}

func TestOldSecretsVerifyAndAreNotSent(t *testing.T) {
	app := newApp(wiretest.Script(t))
	before := fakeshopify.NewShop(fakeshopify.Options{Shop: acme, Secret: "the-old-secret"})
	install := must.Get(url.Parse(must.Get(before.InstallURL("https://app.example/")))).Query()
	wiretest.WantError(t, errOf(app.VerifyInstall(install)), carrierkit.ErrUnauthorized, "signature")
	wiretest.WantError(t, errOf(app.VerifySessionToken(before.SessionToken())), carrierkit.ErrUnauthorized, "signature")

	session := before.SessionToken()
	app = newApp(wiretest.Script(t, tokenCall(`"grant_type":"urn:ietf:params:oauth:grant-type:token-exchange","expiring":"1","requested_token_type":`+offline+
		`,"subject_token":"`+session+`","subject_token_type":"urn:ietf:params:oauth:token-type:id_token"`, 200, newPair)))
	app.OldSecrets = []string{"", "the-old-secret\n"}
	wiretest.WantResult(t, []string{must.Get(app.VerifyInstall(install)), must.Get(app.VerifySessionToken(session))}, []string{acme, acme})
	must.Get(app.ExchangeSessionToken(t.Context(), session))
	wiretest.WantError(t, errOf(app.VerifySessionToken(sessionToken("", "test-client", time.Now().Unix()+60))), carrierkit.ErrUnauthorized, "signature")
	wiretest.WantHidden(t, "the-old-secret", app)
}

func TestVerifySessionTokenNeedsOnlyTheCredentials(t *testing.T) {
	session := sessionToken(secret, "test-client", time.Now().Unix()+60)
	wiretest.WantResult(t, must.Get((&cs.App{ClientID: "test-client\n", Secret: secret + "\n"}).VerifySessionToken("Bearer "+session)), acme)
	wiretest.WantError(t, errOf((&cs.App{Secret: secret}).VerifySessionToken(session)), carrierkit.ErrInvalid, "App.ClientID")
	wiretest.WantError(t, errOf((&cs.App{ClientID: "test-client", Secret: "\n"}).VerifySessionToken(session)), carrierkit.ErrInvalid, "App.Secret")
}

func TestAPastedAppWorksLikeACleanOne(t *testing.T) {
	ctx := t.Context()
	clean := newApp(wiretest.Script(t, tokenCall(migration, 200, newPair), tokenCall(`"code":"abc123","expiring":"1"`, 200, newPair)))
	app := &cs.App{
		ClientID: "\uFEFFtest-client\n", Secret: " " + secret + "\r\n", Scopes: []string{" write_shipping, read_orders\n", ""},
		RedirectURL: "https://app.example/back\n", State: clean.State, HTTP: clean.HTTP,
	}
	wiretest.WantResult(t, must.Get(app.AuthorizeURL("acme\u200B", "n1\n")), must.Get(clean.AuthorizeURL(acme, "n1")))
	mustImport(t, app, carrierkit.Token{Shop: acme + "\n", Access: "Bearer shpat_old\n"})
	wiretest.WantResult(t, must.Get(clean.TokenSource(acme).Token(ctx)), "shpat_old")
	must.Get(app.MigrateToken(ctx, acme))
	must.Get(app.Exchange(ctx, acme, "abc123\n"))
	wiretest.WantError(t, app.Import(ctx, carrierkit.Token{Shop: acme, Access: "a\nb"}), carrierkit.ErrInvalid, "control character")
	for given, says := range map[string]string{"\n": "required", "two\nlines": "control character"} {
		wiretest.WantError(t, errOf((&cs.App{ClientID: "id", Secret: given, State: app.State}).Exchange(ctx, acme, "abc123")), carrierkit.ErrInvalid, says)
	}
}
