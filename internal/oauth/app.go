// Package oauth holds what the platforms' install flows have in common.
package oauth

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/carrierkit/carrierkit"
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
	// Refresh and Lifetime are as in [tokens.Config].
	Refresh  func(context.Context, carrierkit.Token) (carrierkit.Token, error)
	Lifetime time.Duration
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
	shop, err := shopname.Parse(a.Platform.Name, shop)
	if err != nil {
		return "", a.Invalid(op, err)
	}
	return shop, nil
}

// Tokens returns what the Keeper needs to know.
func (a App) Tokens() tokens.Config {
	return tokens.Config{Platform: a.Platform.Name, ClientID: a.ClientID, State: a.State, Logger: a.HTTP.Logger, Refresh: a.Refresh, Lifetime: a.Lifetime}
}

// Grant runs get and saves its token. Neither is abandoned when ctx ends, since a
// grant may have retired the token before it. For the same reason grants take turns
// where the shop is known, or the slower reply would store the retired token.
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
	if err != nil {
		return carrierkit.Token{}, err
	}
	return token, nil
}

// Exchange is Grant for an authorization code.
func (a App) Exchange(ctx context.Context, shop, code string, get func(context.Context) (carrierkit.Token, error)) (carrierkit.Token, error) {
	if code == "" {
		return carrierkit.Token{}, a.Invalid(OpExchange, errors.New("the code is empty"))
	}
	if err := a.Check(OpExchange); err != nil {
		return carrierkit.Token{}, err
	}
	return a.Grant(ctx, shop, get)
}

// The names of the two token calls that every platform has.
const (
	OpExchange = "exchange code"
	OpRefresh  = "refresh token"
)

const grantTimeout = 30 * time.Second

// Import saves a token that was granted elsewhere.
func (a App) Import(ctx context.Context, token carrierkit.Token) (err error) {
	const op = "import token"
	if token.Shop, err = a.Shop(op, token.Shop); err != nil {
		return err
	}
	if token.Access == "" {
		return a.Invalid(op, errors.New("Token.Access is required"))
	}
	return a.Keeper.Save(ctx, a.Tokens(), token)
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
		return carrierkit.Token{}, &carrierkit.Error{
			Platform: a.Platform.Name, Op: OpExchange, Kind: carrierkit.ErrUnauthorized,
			Message: "the platform did not say which shop the token is for: " + err.Error(), Err: carrierkit.ErrReauthorize,
		}
	}
	return token, nil
}
