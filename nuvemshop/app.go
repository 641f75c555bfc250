package nuvemshop

import (
	"context"
	"fmt"
	"log/slog"
	"net/url"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/oauth"
	"github.com/carrierkit/carrierkit/internal/tokens"
	"github.com/carrierkit/carrierkit/kv"
)

// App installs on stores and keeps their tokens, which last until the app is
// uninstalled or authorized again. Its scopes and redirect URL are set in the
// partner portal. Make one for the process, and neither copy nor change it after
// its first use.
type App struct {
	ClientID, Secret string // ClientID is the app's id
	Site             Site
	State            kv.Store // keeps the tokens, and must survive a restart
	HTTP             carrierkit.HTTPOptions

	keeper tokens.Keeper
}

func (a *App) shared() oauth.App {
	return oauth.App{Platform: &platform, ClientID: a.ClientID, Secret: a.Secret, State: a.State, HTTP: a.HTTP, Keeper: &a.keeper}.Clean()
}

// AuthorizeURL returns where to send the merchant to approve the app. state is a
// random value, which you keep in the browser's session for [App.VerifyRedirect].
func (a *App) AuthorizeURL(state string) (string, error) {
	app := a.shared()
	host, err := a.Site.host("www")
	page := oauth.Page{Host: host, Path: "/apps/" + url.PathEscape(app.ClientID) + "/authorize", State: "state", Query: url.Values{}}
	return app.AuthorizeURL(page, state, err)
}

// VerifyRedirect checks the state of the request to the redirect URL, which is all
// that can be checked: Nuvemshop does not sign it. A failure is
// [carrierkit.ErrUnauthorized].
func (a *App) VerifyRedirect(query url.Values, state string) (carrierkit.Redirect, error) {
	return a.shared().VerifyRedirect(oauth.Signed{State: "state"}, query, state)
}

// Exchange trades an authorization code for a token, and saves it in State. The
// token's Shop is the store that Nuvemshop says the code was for.
func (a *App) Exchange(ctx context.Context, code string) (carrierkit.Token, error) {
	app := a.shared()
	host, err := a.Site.host("www")
	if err != nil {
		return carrierkit.Token{}, app.Invalid(oauth.OpExchange, err)
	}
	return app.Exchange(ctx, "", code, func(ctx context.Context, code string) (carrierkit.Token, error) {
		at := oauth.Endpoint{Host: host, Path: "apps/authorize/token"}
		token, err := app.Ask(ctx, oauth.OpExchange, at, oauth.Request{GrantType: oauth.AuthorizationCode, Code: code}, false)
		if err != nil {
			return token, err
		}
		return app.Name(token, token.Shop)
	})
}

// Import saves a token that was granted before the app used carrierkit. It changes
// nothing if State has a newer one, so it is safe to run again and on every replica.
func (a *App) Import(ctx context.Context, token carrierkit.Token) error {
	return a.shared().Import(ctx, token)
}

// TokenSource returns the store's token for a [Config]. If there is none, or it no
// longer works, the error is [carrierkit.ErrReauthorize].
func (a *App) TokenSource(shop string) carrierkit.TokenSource { return a.shared().TokenSource(shop) }

// Forget drops the store's token. Call it after an uninstall, once a call has shown
// that the token is dead: the webhook can arrive after a new install.
func (a *App) Forget(ctx context.Context, shop string) error { return a.shared().Forget(ctx, shop) }

// LogValue logs a without its secret.
func (a *App) LogValue() slog.Value { return slog.StringValue(fmt.Sprint(a)) }

// Format prints a without its secret.
func (a *App) Format(f fmt.State, _ rune) { a.shared().Describe(f, "nuvemshop.App") }
