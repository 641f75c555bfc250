package shopline

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/hmac"
	"github.com/carrierkit/carrierkit/internal/oauth"
	"github.com/carrierkit/carrierkit/internal/tokens"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/kv"
)

// App installs on shops and keeps their tokens, which last ten hours. Make one for
// the process, and neither copy nor change it after its first use.
type App struct {
	ClientID, Secret string   // SHOPLINE's app key and app secret
	Scopes           []string // for AuthorizeURL
	RedirectURL      string   // for AuthorizeURL
	// State keeps the tokens, and must survive a restart. Replicas that share it
	// refresh a shop's token once between them.
	State kv.Store
	HTTP  carrierkit.HTTPOptions
	// OldSecrets also verify installs and redirects while the secret is
	// being rotated. They are never sent.
	OldSecrets []string

	keeper tokens.Keeper
}

const tokenLifetime = 10 * time.Hour

// SHOPLINE has no state parameter, but hands customField back unchanged.
var signedQuery = oauth.Signed{Signature: "sign", Shop: "handle", State: "customField", MaxAge: 10 * time.Minute}

func (a *App) shared() oauth.App {
	return oauth.App{
		Platform: &platform, ClientID: a.ClientID, Secret: a.Secret, OldSecrets: a.OldSecrets, State: a.State, HTTP: a.HTTP,
		Scopes: a.Scopes, RedirectURL: a.RedirectURL, Keeper: &a.keeper, Refresh: a.refresh, Lifetime: tokenLifetime,
	}.Clean()
}

// VerifyInstall checks the signed request with which SHOPLINE opens the app, and
// returns the shop. A failure is [carrierkit.ErrUnauthorized].
func (a *App) VerifyInstall(query url.Values) (shop string, err error) {
	return a.shared().VerifyInstall("verify install", signedQuery, query)
}

// AuthorizeURL returns where to send the merchant to approve the app. state is a
// random value, which you keep in the browser's session for [App.VerifyRedirect].
func (a *App) AuthorizeURL(shop, state string) (string, error) {
	app := a.shared()
	query := url.Values{"appKey": {app.ClientID}, "responseType": {"code"}, "scope": {app.ScopeList()}, "redirectUri": {app.RedirectURL}}
	page := oauth.Page{Shop: shop, Path: "/admin/oauth-web/#/oauth/authorize", State: signedQuery.State, Query: query}
	return app.AuthorizeURL(page, state, app.CheckRedirectURL())
}

// VerifyRedirect checks the signature, time, shop and state of the request to
// RedirectURL. A failure is [carrierkit.ErrUnauthorized].
func (a *App) VerifyRedirect(query url.Values, state string) (carrierkit.Redirect, error) {
	return a.shared().VerifyRedirect(signedQuery, query, state)
}

// Exchange trades an authorization code for a token, and saves it in State.
func (a *App) Exchange(ctx context.Context, shop, code string) (carrierkit.Token, error) {
	app := a.shared()
	shop, err := app.Shop(oauth.OpExchange, shop)
	if err != nil {
		return carrierkit.Token{}, err
	}
	return app.Exchange(ctx, shop, code, func(ctx context.Context, code string) (carrierkit.Token, error) {
		body, _ := wire.Marshal(map[string]string{"code": code}) // a map of strings always encodes
		return a.ask(ctx, shop, "create", body, transport.Call{Op: oauth.OpExchange, Secrets: []string{code}})
	})
}

// Import saves a token that was granted before the app used carrierkit. It changes
// nothing if State has a newer one, so it is safe to run again and on every replica.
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
func (a *App) Format(f fmt.State, _ rune) { a.shared().Describe(f, "shopline.App") }

// refresh needs no refresh token: the app's signature is enough.
func (a *App) refresh(ctx context.Context, old carrierkit.Token) (carrierkit.Token, error) {
	token, err := a.ask(ctx, old.Shop, "refresh", nil, transport.Call{Op: oauth.OpRefresh, Idempotent: true})
	return token, oauth.Dead(err, func(e *carrierkit.Error) bool {
		return e.Code == "STORE_NOT_INSTALL_APP" || transport.Says(e, "store_not_install_app")
	})
}

// ask makes a token call, which is signed over its body and the time.
func (a *App) ask(ctx context.Context, shop, action string, body []byte, call transport.Call) (token carrierkit.Token, err error) {
	app, now := a.shared(), time.Now()
	timestamp := strconv.FormatInt(now.UnixMilli(), 10)
	call.Header = http.Header{
		"Appkey": {app.ClientID}, "Timestamp": {timestamp}, "Content-Type": {"application/json"},
		"Sign": {hmac.Sign(app.Secret, []byte(string(body)+timestamp), hmac.Hex)},
	}
	call.Body = wire.Raw(body)
	call.Read = func(r *transport.Reply) error {
		var w struct {
			Code    string `json:"code"`
			Message string `json:"message"`
			Data    struct {
				Access  string    `json:"accessToken"`
				Expires time.Time `json:"expireTime"`
				Scope   string    `json:"scope"`
			} `json:"data"`
		}
		switch err := wire.Unmarshal(r.Body, &w); {
		case err != nil:
			return err
		case w.Code != "200":
			return &carrierkit.Error{Kind: carrierkit.ErrInvalid, Code: w.Code, Message: w.Message}
		case w.Data.Access == "":
			return errors.New("it has no data.accessToken")
		}
		token = carrierkit.Token{Shop: shop, Access: w.Data.Access, Expires: w.Data.Expires, Scopes: oauth.Scopes(w.Data.Scope)}
		if token.Expires.IsZero() {
			token.Expires = now.Add(tokenLifetime)
		}
		return nil
	}
	err = app.Send(ctx, oauth.Endpoint{Shop: shop, Host: shop, Path: "admin/oauth/token/" + action}, call)
	return token, err
}
