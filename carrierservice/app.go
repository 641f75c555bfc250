package carrierservice

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/oauth"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/tokens"
	"github.com/carrierkit/carrierkit/kv"
)

// App installs on shops and keeps their tokens. It asks only for offline tokens
// that expire, which public apps must use from 2027. Make one for the process,
// and neither copy nor change it after its first use.
type App struct {
	ClientID, Secret string
	Scopes           []string // for AuthorizeURL
	RedirectURL      string   // for AuthorizeURL
	// State keeps the tokens, and must survive a restart. Replicas that share it
	// refresh a shop's token once between them.
	State kv.Store
	HTTP  carrierkit.HTTPOptions
	// OldSecrets also verify installs, redirects and session tokens while the secret is
	// being rotated. They are never sent.
	OldSecrets []string

	keeper tokens.Keeper
}

const (
	tokenExchangeGrant = "urn:ietf:params:oauth:grant-type:token-exchange"
	sessionTokenType   = "urn:ietf:params:oauth:token-type:id_token"
	offlineTokenType   = "urn:shopify:params:oauth:token-type:offline-access-token"
)

const opMigrate = "migrate token"

var signedQuery = oauth.Signed{Signature: "hmac", Unsigned: "signature", Shop: "shop", State: "state", MaxAge: 90 * time.Second}

func (a *App) shared() oauth.App {
	return oauth.App{
		Platform: &shopify.Platform, ClientID: a.ClientID, Secret: a.Secret, OldSecrets: a.OldSecrets, State: a.State, HTTP: a.HTTP,
		Scopes: a.Scopes, RedirectURL: a.RedirectURL, Keeper: &a.keeper, Refresh: a.refresh, Migrate: a.migrate, Try: a.try, Lifetime: time.Hour,
	}.Clean()
}

// VerifyInstall checks the signed request with which Shopify opens the app, and
// returns the shop. A failure is [carrierkit.ErrUnauthorized].
func (a *App) VerifyInstall(query url.Values) (shop string, err error) {
	return a.shared().VerifyInstall("verify install", signedQuery, query)
}

// AuthorizeURL returns where to send the merchant to approve the app. state is a
// random value, which you keep in the browser's session for [App.VerifyRedirect].
func (a *App) AuthorizeURL(shop, state string) (string, error) {
	app := a.shared()
	query := url.Values{"client_id": {app.ClientID}, "scope": {app.ScopeList()}, "redirect_uri": {app.RedirectURL}}
	return app.AuthorizeURL(oauth.Page{Shop: shop, Path: "/admin/oauth/authorize", State: "state", Query: query}, state, app.CheckRedirectURL())
}

// VerifyRedirect checks the signature, time, shop and state of the request to
// RedirectURL. A failure is [carrierkit.ErrUnauthorized].
func (a *App) VerifyRedirect(query url.Values, state string) (carrierkit.Redirect, error) {
	return a.shared().VerifyRedirect(signedQuery, query, state)
}

// Exchange trades an authorization code for a token, and saves it in State.
func (a *App) Exchange(ctx context.Context, shop, code string) (carrierkit.Token, error) {
	shop, err := a.shared().Shop(oauth.OpExchange, shop)
	if err != nil {
		return carrierkit.Token{}, err
	}
	return a.shared().Exchange(ctx, shop, code, func(ctx context.Context, code string) (carrierkit.Token, error) {
		return a.ask(ctx, oauth.OpExchange, shop, oauth.Request{Code: code, Expiring: "1"})
	})
}

// ExchangeSessionToken verifies an embedded app's session token, trades it for a
// token of the shop that it names, and saves that in State. Each call retires the
// shop's earlier token, so make it when the shop has none.
func (a *App) ExchangeSessionToken(ctx context.Context, sessionToken string) (carrierkit.Token, error) {
	const op = "exchange session token"
	if err := a.shared().Check(op); err != nil {
		return carrierkit.Token{}, err
	}
	sessionToken = pasted.Token(sessionToken)
	shop, err := a.verifySession(op, sessionToken)
	if err != nil {
		return carrierkit.Token{}, err
	}
	return a.grant(ctx, op, shop, tokenExchange(sessionToken, sessionTokenType))
}

// ExchangeClientCredentials gets a token for a shop of the app's own
// organization, and saves it in State. Its TokenSource asks again when it expires.
func (a *App) ExchangeClientCredentials(ctx context.Context, shop string) (carrierkit.Token, error) {
	return a.grant(ctx, "exchange client credentials", shop, oauth.Request{GrantType: oauth.ClientCredentials})
}

// MigrateToken replaces the shop's stored token, if it is one that never expires,
// with one that does. Shopify revokes the old one, and there is no way back. Put
// tokens from elsewhere into State with [App.Import] first.
//
// After a failure, call it again: for seven days Shopify gives the same answer. The
// shop's next API call does so too, if it finds the old token revoked. If only the
// save failed, the new token is returned with the error.
func (a *App) MigrateToken(ctx context.Context, shop string) (carrierkit.Token, error) {
	app := a.shared()
	shop, err := app.Shop(opMigrate, shop)
	if err != nil {
		return carrierkit.Token{}, err
	}
	return a.keeper.Migrate(ctx, app.Tokens(), shop)
}

// Import saves a token that was granted before the app used carrierkit. It changes
// nothing if State has a newer one, so it is safe to run again and on every replica.
// If State's token came of another import, a call to Shopify tells whether it is dead.
func (a *App) Import(ctx context.Context, token carrierkit.Token) error {
	return a.shared().Import(ctx, token)
}

// TokenSource returns the shop's token for a [Config], and refreshes it in time.
// If there is none, or its grant is dead, the error is [carrierkit.ErrReauthorize].
func (a *App) TokenSource(shop string) carrierkit.TokenSource { return a.shared().TokenSource(shop) }

// Forget drops the shop's token. Call it after an uninstall, once a call has shown
// that the token is dead: the webhook can arrive after a new install.
func (a *App) Forget(ctx context.Context, shop string) error { return a.shared().Forget(ctx, shop) }

// LogValue logs a without its secret.
func (a *App) LogValue() slog.Value { return slog.StringValue(fmt.Sprint(a)) }

// Format prints a without its secret.
func (a *App) Format(f fmt.State, _ rune) { a.shared().Describe(f, "carrierservice.App") }

func tokenExchange(subject, subjectType string) oauth.Request {
	return oauth.Request{GrantType: tokenExchangeGrant, SubjectToken: subject, SubjectTokenType: subjectType, RequestedTokenType: offlineTokenType, Expiring: "1"}
}

func (a *App) grant(ctx context.Context, op, shop string, req oauth.Request) (carrierkit.Token, error) {
	shop, err := a.shared().Shop(op, shop)
	if err != nil {
		return carrierkit.Token{}, err
	}
	return a.shared().Grant(ctx, shop, func(ctx context.Context) (carrierkit.Token, error) { return a.ask(ctx, op, shop, req) })
}

func (a *App) ask(ctx context.Context, op, shop string, req oauth.Request) (carrierkit.Token, error) {
	// A code works once. A refresh token works until its successor is used, and a
	// migration for seven days.
	token, err := a.shared().Ask(ctx, op, oauth.Endpoint{Shop: shop, Host: shop, Path: "admin/oauth/access_token"}, req, req.Code == "")
	if e, ok := errors.AsType[*carrierkit.Error](err); ok && e.Code == "app_not_installed" {
		e.Kind, e.Err = carrierkit.ErrUnauthorized, carrierkit.ErrReauthorize
	}
	return token, err
}

func (a *App) migrate(ctx context.Context, old carrierkit.Token) (carrierkit.Token, error) {
	token, err := a.ask(ctx, opMigrate, old.Shop, tokenExchange(old.Access, offlineTokenType))
	return token, oauth.BlameCredentials(err)
}

func (a *App) try(ctx context.Context, shop string) error {
	c, err := New(Config{Shop: shop, Token: a.TokenSource(shop), HTTP: a.HTTP})
	if err != nil {
		return err
	}
	return c.api.Run(ctx, shopify.Operation{Op: "check token", Query: `query CheckToken { shop { id } }`}, nil)
}

func (a *App) refresh(ctx context.Context, old carrierkit.Token) (carrierkit.Token, error) {
	const op = oauth.OpRefresh
	req := oauth.Request{GrantType: oauth.RefreshToken, RefreshToken: old.Refresh}
	switch {
	case old.Refresh != "":
	case !old.Expires.IsZero(): // only client credentials expire without a refresh token
		req.GrantType = oauth.ClientCredentials
	default:
		return carrierkit.Token{}, a.shared().Refuse(op, carrierkit.ErrReauthorize)
	}
	token, err := a.ask(ctx, op, old.Shop, req)
	return token, oauth.Dead(err, oauth.RefusedGrant)
}
