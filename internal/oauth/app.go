// Package oauth holds what the platforms' install flows have in common.
package oauth

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/shopname"
	"github.com/carrierkit/carrierkit/internal/tokens"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/kv"
)

// App is a platform package's App, for the length of one call.
type App struct {
	Platform         *transport.Platform
	ClientID, Secret string
	OldSecrets       []string
	State            kv.Store
	HTTP             carrierkit.HTTPOptions
	Keeper           *tokens.Keeper
	Scopes           []string
	RedirectURL      string
	// Refresh, Migrate, Try and Lifetime are as in [tokens.Config].
	Refresh, Migrate func(context.Context, carrierkit.Token) (carrierkit.Token, error)
	Try              func(ctx context.Context, shop string) error
	Lifetime         time.Duration
	// PerMinute is how many token requests the platform takes for all shops
	// together. Zero is no limit.
	PerMinute int

	givenID string // ClientID before Clean
}

// Clean returns the app without the white space that pasting leaves around values.
func (a App) Clean() App {
	a.givenID = a.ClientID
	pasted.Fields(&a.ClientID, &a.Secret, &a.RedirectURL, &a.HTTP.BaseURL, &a.HTTP.UserAgent)
	return a
}

// Describe prints the app without its secret.
func (a App) Describe(w io.Writer, name string) {
	_, _ = fmt.Fprintf(w, "%s{ClientID: %q, Secret: hidden}", name, a.ClientID)
}

// Invalid returns the error for input that is refused before any request.
func (a App) Invalid(op string, cause error) error {
	return transport.Invalid(a.Platform.Name, op, cause)
}

// Check refuses an app that could not keep a token, before a code is spent on one.
func (a App) Check(op string) error {
	switch {
	case a.ClientID == "" || a.Secret == "":
		return a.Invalid(op, errors.New("App.ClientID and App.Secret are required"))
	case strings.ContainsFunc(a.ClientID+a.Secret, unicode.IsControl):
		return a.Invalid(op, errors.New("App.ClientID or App.Secret has a control character, such as a newline, inside it"))
	case a.State == nil:
		return a.Invalid(op, errors.New("App.State is required: a token lost on restart locks the app out of the shop"))
	}
	return nil
}

// Shop is Check, and returns the shop's name in its normal form.
func (a App) Shop(op, shop string) (string, error) {
	if err := a.Check(op); err != nil {
		return "", err
	}
	shop, err := shopname.Parse(a.Platform.Name, pasted.Trim(shop))
	if err != nil {
		return "", a.Invalid(op, err)
	}
	return shop, nil
}

// Tokens returns what the Keeper needs to know.
func (a App) Tokens() tokens.Config {
	cfg := tokens.Config{
		Platform: a.Platform.Name, ClientID: cmp.Or(a.givenID, a.ClientID), State: a.State, Logger: a.HTTP.Logger,
		Refresh: a.Refresh, Migrate: a.Migrate, Try: a.Try, Lifetime: a.Lifetime,
	}
	if a.PerMinute > 0 {
		cfg.Pace = func(ctx context.Context) error { return a.awaitTurn(ctx, OpRefresh) }
	}
	return cfg
}

// Grant runs get and saves its token. Neither is abandoned when ctx ends, since a
// grant may have retired the token before it. For the same reason grants take turns
// where the shop is known, or the slower reply would store the retired token.
// A token that was granted is returned even with an error, since it is the only copy.
func (a App) Grant(ctx context.Context, shop string, get func(context.Context) (carrierkit.Token, error)) (carrierkit.Token, error) {
	if shop != "" {
		defer a.Keeper.Exclude(ctx, a.Tokens(), shop)()
	}
	if err := ctx.Err(); err != nil {
		return carrierkit.Token{}, err
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), grantTimeout)
	defer cancel()
	token, err := get(ctx)
	if err == nil {
		err = a.Keeper.Save(ctx, a.Tokens(), token)
	}
	return token, err
}

// Exchange is Grant for an authorization code, which get is given in its clean form.
func (a App) Exchange(ctx context.Context, shop, code string, get func(ctx context.Context, code string) (carrierkit.Token, error)) (carrierkit.Token, error) {
	if code = pasted.Trim(code); code == "" {
		return carrierkit.Token{}, a.Invalid(OpExchange, errors.New("the code is empty; pass the authorization code from the platform's redirect"))
	}
	if err := a.Check(OpExchange); err != nil {
		return carrierkit.Token{}, err
	}
	if err := a.awaitTurn(ctx, OpExchange); err != nil {
		return carrierkit.Token{}, err
	}
	return a.Grant(ctx, shop, func(ctx context.Context) (carrierkit.Token, error) { return get(ctx, code) })
}

// The names of the two token calls that every platform has.
const (
	OpExchange = "exchange code"
	OpRefresh  = "refresh token"
)

const grantTimeout = 30 * time.Second

// Import saves a token that was granted elsewhere, unless the shop has a newer one.
func (a App) Import(ctx context.Context, token carrierkit.Token) (err error) {
	const op = "import token"
	if token.Shop, err = a.Shop(op, token.Shop); err != nil {
		return err
	}
	token.Access, token.Refresh, token.Scopes = pasted.Token(token.Access), pasted.Trim(token.Refresh), cleanScopes(token.Scopes)
	switch {
	case token.Access == "":
		return a.Invalid(op, errors.New("Token.Access is required"))
	case strings.ContainsFunc(token.Access+token.Refresh, unicode.IsControl):
		return a.Invalid(op, errors.New("Token.Access or Token.Refresh has a control character, such as a newline, inside it"))
	}
	return a.Keeper.Import(ctx, a.Tokens(), token)
}

// Forget drops a shop's token.
func (a App) Forget(ctx context.Context, shop string) error {
	shop, err := a.Shop("forget shop", shop)
	if err != nil {
		return err
	}
	return a.Keeper.Forget(ctx, a.Tokens(), shop)
}

// TokenSource returns a source that refreshes, or one that says what is wrong.
func (a App) TokenSource(shop string) carrierkit.TokenSource {
	shop, err := a.Shop("get token", shop)
	if err != nil {
		return failing{err}
	}
	return a.Keeper.Source(a.Tokens(), shop)
}

type failing struct{ err error }

func (f failing) Token(context.Context) (string, error) { return "", f.err }

// Name gives a token the shop that the platform says it is for.
func (a App) Name(token carrierkit.Token, shop string) (_ carrierkit.Token, err error) {
	if token.Shop, err = shopname.Parse(a.Platform.Name, shop); err != nil {
		return token, &carrierkit.Error{
			Platform: a.Platform.Name, Op: OpExchange, Kind: carrierkit.ErrUnauthorized,
			Message: "the platform did not say which shop the token is for: " + err.Error(), Err: carrierkit.ErrReauthorize,
		}
	}
	return token, nil
}
