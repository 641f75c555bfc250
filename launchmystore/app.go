package launchmystore

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/oauth"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/tokens"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/kv"
)

// App installs on stores and keeps their tokens, which last a day. Make one for the
// process, and neither copy nor change it after its first use.
//
// What LaunchMyStore signs in its install request is not documented, so App has no
// VerifyInstall. Trust nothing in that request: pass its code and state to
// [App.Exchange], which learns the store from LaunchMyStore itself.
//
// A refresh token works once. If a refresh's reply is lost, or the process dies
// before it has saved the new token, the merchant must authorize again; so too if
// the store goes 30 days without a call.
//
// LaunchMyStore takes ten token requests a minute for all stores together. Exchanges
// and refreshes wait their turn, across the replicas that share State, for up to five
// minutes or HTTP.MaxWait if that is set.
type App struct {
	ClientID, Secret string
	Scopes           []string // for AuthorizeURL; include read_shop, which Exchange may need
	RedirectURL      string   // for AuthorizeURL
	// State keeps the tokens, and must survive a restart. Replicas that share it
	// refresh a store's token once between them.
	State kv.Store
	HTTP  carrierkit.HTTPOptions

	keeper tokens.Keeper
}

func (a *App) shared() oauth.App {
	return oauth.App{
		Platform: &platform, ClientID: a.ClientID, Secret: a.Secret, State: a.State, HTTP: a.HTTP,
		Scopes: a.Scopes, RedirectURL: a.RedirectURL, Keeper: &a.keeper, Refresh: a.refresh, Lifetime: 24 * time.Hour, PerMinute: 10,
	}.Clean()
}

// AuthorizeURL returns where to send the merchant to approve the app, for an install
// that the app starts. state is a random value, which you keep in the browser's
// session for [App.VerifyRedirect].
func (a *App) AuthorizeURL(state string) (string, error) {
	app := a.shared()
	query := url.Values{"client_id": {app.ClientID}, "redirect_uri": {app.RedirectURL}, "scope": {app.ScopeList()}, "response_type": {"code"}}
	return app.AuthorizeURL(oauth.Page{Host: host, Path: "/apps/oauth/authorize", State: "state", Query: query}, state, app.CheckRedirectURL())
}

// VerifyRedirect checks the state of the request to RedirectURL, and nothing else.
// Pass the result's Code and State to [App.Exchange]: LaunchMyStore may return your
// state as clientState, beside one of its own. A failure is [carrierkit.ErrUnauthorized].
func (a *App) VerifyRedirect(query url.Values, state string) (carrierkit.Redirect, error) {
	return a.shared().VerifyRedirect(oauth.Signed{State: "state", ClientState: "clientState"}, query, state)
}

// Exchange trades an authorization code, and the state that came with it, for a
// token, and saves that in State. The token's Shop is the store that LaunchMyStore
// says the token is for. Asking it that may need the scope read_shop. If the store
// cannot be learned, the token comes back with the error and without a Shop: name the
// store yourself and pass it to [App.Import].
func (a *App) Exchange(ctx context.Context, code, state string) (carrierkit.Token, error) {
	app := a.shared()
	return app.Exchange(ctx, "", code, func(ctx context.Context, code string) (carrierkit.Token, error) {
		token, err := a.ask(ctx, oauth.OpExchange, "", oauth.Request{GrantType: oauth.AuthorizationCode, Code: code, State: pasted.Trim(state)})
		if err != nil {
			return token, err
		}
		token.Shop = "" // a store id in the reply is not the store's name
		domain, err := a.domain(ctx, token.Access)
		if e, ok := errors.AsType[*carrierkit.Error](err); ok && e.Is(carrierkit.ErrForbidden) {
			e.Hint = "add read_shop to App.Scopes and to the manifest's scopes"
		}
		if err != nil { // not wrapped, since its kind may invite a repeat
			return token, app.Refuse(oauth.OpExchange, fmt.Errorf("the authorization code is used up, and the store that it was for could not be read (%s); %w", err.Error(), carrierkit.ErrReauthorize))
		}
		return app.Name(token, domain)
	})
}

// Import saves a token that was granted before the app used carrierkit. It changes
// nothing if State has a newer one, so it is safe to run again and on every replica.
func (a *App) Import(ctx context.Context, token carrierkit.Token) error {
	return a.shared().Import(ctx, token)
}

// TokenSource returns the store's token for a [Config], and refreshes it in time.
// If there is none, or its grant is dead, the error is [carrierkit.ErrReauthorize].
func (a *App) TokenSource(shop string) carrierkit.TokenSource { return a.shared().TokenSource(shop) }

// Forget drops the store's token. Call it after an uninstall, once a call has shown
// that the token is dead: the webhook can arrive after a new install.
func (a *App) Forget(ctx context.Context, shop string) error { return a.shared().Forget(ctx, shop) }

// LogValue logs a without its secret.
func (a *App) LogValue() slog.Value { return slog.StringValue(fmt.Sprint(a)) }

// Format prints a without its secret.
func (a *App) Format(f fmt.State, _ rune) { a.shared().Describe(f, "launchmystore.App") }

func (a *App) ask(ctx context.Context, op, shop string, req oauth.Request) (carrierkit.Token, error) {
	return a.shared().Ask(ctx, op, oauth.Endpoint{Shop: shop, Host: host, Path: "apps/oauth/token"}, req, false)
}

func (a *App) refresh(ctx context.Context, old carrierkit.Token) (carrierkit.Token, error) {
	if old.Refresh == "" {
		return carrierkit.Token{}, a.shared().Refuse(oauth.OpRefresh, carrierkit.ErrReauthorize)
	}
	token, err := a.ask(ctx, oauth.OpRefresh, old.Shop, oauth.Request{GrantType: oauth.RefreshToken, RefreshToken: old.Refresh})
	return token, oauth.Dead(err, oauth.RefusedGrant)
}

// domain asks whose token access is. The call is not paced, since there is no
// store yet to name a bucket by.
func (a *App) domain(ctx context.Context, access string) (string, error) {
	api, err := transport.New(transport.Config{Platform: &platform, Host: host, Root: "/api/" + defaultVersion + "/", Anonymous: true, HTTP: a.shared().HTTP})
	if err != nil {
		return "", err
	}
	call := transport.Call{
		Op: "get shop", Method: http.MethodGet, Path: "shop.json",
		Header: http.Header{"Authorization": {"Bearer " + access}}, Secrets: []string{access},
	}
	type shop struct {
		Domain string `json:"mylaunchmystore_domain,case:ignore"`
	}
	found, err := transport.One(ctx, api, call, named(func(raw []byte) (s shop, err error) {
		err = wire.Unmarshal(raw, &s)
		return s, err
	}, "shop"), "data")
	if err != nil {
		return "", err
	}
	return found.Domain, nil
}
