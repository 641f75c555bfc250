package oauth_test

import (
	"context"
	"errors"
	"net/url"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/hmac"
	"github.com/carrierkit/carrierkit/internal/oauth"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/internal/tokens"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/kv"
)

const (
	acme   = "acme.myshopify.com"
	secret = "app-secret"
)

func newApp(t *testing.T, steps ...wiretest.Step) oauth.App {
	return oauth.App{
		Platform: &transport.Platform{Name: carrierkit.Shopify, ContentType: "application/json"}, ClientID: "app-id", Secret: secret,
		State: kv.NewMemory(), HTTP: wiretest.Script(t, steps...), Keeper: new(tokens.Keeper), Lifetime: time.Hour,
	}
}

func errOf[T any](_ T, err error) error { return err }

func TestSignedQueries(t *testing.T) {
	const (
		now  = "&timestamp=946684800" // when simulated time starts
		rest = "&shop=" + acme + "&state=n1" + now
	)
	scheme := oauth.Signed{Signature: "hmac", Unsigned: "signature", Shop: "shop", State: "state", MaxAge: time.Minute}
	synctest.Test(t, func(t *testing.T) {
		for name, tc := range map[string]struct{ query, signed, says string }{ // an empty signed is the query itself
			"plain":               {"code=c" + rest, "", ""},
			"escaped":             {"code=c&host=a+b%3D" + rest, "code=c&host=a%20b%3D" + rest, ""},
			"decoded":             {"code=c&host=a+b%3D" + rest, "code=c&host=a b=" + rest, ""},
			"milliseconds":        {"code=c" + rest + "000", "", ""},
			"an unsigned one":     {"signature=x&code=c" + rest, "code=c" + rest, ""},
			"two read as one":     {"code=c%26host%3Dh" + rest, "code=c&host=h" + rest, "signature"},
			"changed":             {"code=d" + rest, "code=c" + rest, "signature"},
			"added":               {"code=c&more=1" + rest, "code=c" + rest, "signature"},
			"added with no name":  {"=1&code=c" + rest, "code=c" + rest, "signature"},
			"repeated":            {"code=c&code=d" + rest, "code=c" + rest, `"code" is repeated`},
			"from the future":     {"code=c&shop=acme&state=n1&timestamp=946684861", "", "1m1s off"},
			"no time":             {"code=c&shop=acme&state=n1", "", "not a Unix time"},
			"another host":        {"code=c&shop=other.example&state=n1" + now, "", "custom domain"},
			"a URL":               {"code=c&shop=" + acme + "/admin&state=n1" + now, "", "is a URL"},
			"another state":       {"code=c&shop=acme&state=n2" + now, "", "state is not the one"},
			"the merchant denied": {"error=access_denied" + rest, "", "no code"},
		} {
			if tc.signed == "" {
				tc.signed = tc.query
			}
			query, _ := url.ParseQuery(tc.query + "&hmac=" + hmac.Sign(secret, []byte(tc.signed), hmac.Hex))
			got, err := newApp(t).VerifyRedirect(scheme, query, "n1")
			if tc.says != "" {
				wiretest.WantError(t, err, carrierkit.ErrUnauthorized, tc.says)
			} else if got != (carrierkit.Redirect{Shop: acme, Code: "c"}) {
				t.Errorf("%s: got %+v, %v", name, got, err)
			}
		}
	})
}

func TestAnUnsignedRedirectStillNeedsItsState(t *testing.T) {
	app, scheme := newApp(t), oauth.Signed{State: "state"}
	wiretest.WantError(t, errOf(app.VerifyRedirect(scheme, url.Values{"code": {"c"}}, "")), carrierkit.ErrUnauthorized, "the expected state is empty")
	if got, err := app.VerifyRedirect(scheme, url.Values{"code": {"c"}, "state": {"n1"}, "shop": {acme}}, "n1"); got != (carrierkit.Redirect{Code: "c"}) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestTokenReplies(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		now := time.Now()
		for reply, want := range map[string]carrierkit.Token{
			`{"access_token":"a","scope":null,"user_id":17}`:                          {Shop: "17", Access: "a"},
			`{"access_token":"a","scope":"x y","store_id":"18","expires_in":"60"}`:    {Shop: "18", Access: "a", Scopes: []string{"x", "y"}, Expires: now.Add(time.Minute)},
			`{"data":{"access_token":"a","scope":["x", "y"],"refresh_token":"r"}}`:    {Access: "a", Refresh: "r", Scopes: []string{"x", "y"}, Expires: now.Add(time.Hour)},
			`{"access_token":"a","expires_in":1,"refresh_token_expires_in":86400.00}`: {Access: "a", Expires: now.Add(time.Second), RefreshExpires: now.AddDate(0, 0, 1)},
		} {
			app := newApp(t, wiretest.Step{Request: "POST https://auth.example/token", Body: `{"client_id":"app-id","client_secret":"app-secret","code":"c"}`, Reply: reply})
			got, err := app.Ask(t.Context(), "ask", oauth.Endpoint{Host: "auth.example", Path: "token"}, oauth.Request{Code: "c"}, false)
			wiretest.WantResult(t, []any{got, err}, []any{want, nil})
		}
	})
}

func TestAGrantOutlivesItsCaller(t *testing.T) {
	app := newApp(t)
	ctx, cancel := context.WithCancel(t.Context())
	get := func(ctx context.Context, _ string) (carrierkit.Token, error) {
		cancel()
		return carrierkit.Token{Shop: acme, Access: "a"}, ctx.Err()
	}
	_, err := app.Exchange(ctx, "", "c", get)
	app.Keeper = new(tokens.Keeper) // as after a restart
	if got, loadErr := app.TokenSource("ACME").Token(t.Context()); got != "a" || err != nil {
		t.Errorf("got %q after %v and %v", got, err, loadErr)
	}
	wiretest.WantError(t, errOf(app.Exchange(ctx, "", "c", get)), context.Canceled)
}

func TestNoCodeIsSpentByAnAppThatCannotKeepTheToken(t *testing.T) {
	ctx, app, noState, noSecret := t.Context(), newApp(t), newApp(t), newApp(t)
	noState.State, noSecret.Secret = nil, ""
	for _, tc := range []struct {
		err  error
		says string
	}{
		{errOf(noState.Exchange(ctx, "", "c", nil)), "App.State is required"},
		{errOf(noSecret.Exchange(ctx, "", "c", nil)), "App.Secret are required"},
		{errOf(app.Exchange(ctx, "", "", nil)), "the code is empty"},
		{errOf(noState.AuthorizeURL(oauth.Page{Shop: acme}, "n1", nil)), "App.State is required"},
		{errOf(noSecret.VerifyInstall("verify", oauth.Signed{}, nil)), "App.Secret is required"},
		{errOf(noState.TokenSource(acme).Token(ctx)), "App.State is required"},
		{errOf(app.TokenSource("other.example").Token(ctx)), "custom domain"},
		{app.Import(ctx, carrierkit.Token{Shop: acme}), "Token.Access is required"},
		{app.Import(ctx, carrierkit.Token{Access: "a"}), `shop ""`},
		{app.Forget(ctx, ""), `shop ""`},
	} {
		wiretest.WantError(t, tc.err, carrierkit.ErrInvalid, tc.says)
	}
	wiretest.WantError(t, errOf(app.Name(carrierkit.Token{Access: "a"}, "")), carrierkit.ErrReauthorize, "which shop")
}

func TestWhichRefusalsEndAGrant(t *testing.T) {
	for e, dead := range map[*carrierkit.Error]bool{
		{Kind: carrierkit.ErrUnauthorized}:                                   true,
		{Kind: carrierkit.ErrInvalid, Code: "invalid_grant"}:                 true,
		{Kind: carrierkit.ErrInvalid, Message: "Refresh token has expired"}:  true,
		{Kind: carrierkit.ErrUnauthorized, Code: "invalid_client"}:           false,
		{Kind: carrierkit.ErrUnauthorized, Message: "Invalid client secret"}: false,
		{Kind: carrierkit.ErrInvalid, Message: "Bad JSON"}:                   false,
		{Kind: carrierkit.ErrUnavailable, Message: "The token store is off"}: false,
	} {
		if err := oauth.Dead(e, oauth.RefusedGrant); errors.Is(err, carrierkit.ErrReauthorize) != dead || dead && !errors.Is(err, carrierkit.ErrUnauthorized) {
			t.Errorf("%v: want dead = %t", err, dead)
		}
	}
}
