package carrierkit

import (
	"context"
	"fmt"
	"log/slog"
	"time"
)

// TokenSource gives the access token for one shop. A client asks before every
// attempt, from any goroutine. It drops white space around the token, and a leading
// "Bearer ".
type TokenSource interface {
	Token(context.Context) (string, error)
}

// TokenInvalidator is a [TokenSource] that wants to hear of a 401. After
// Invalidate the client asks for a token again and, if it gets another one,
// repeats the call once.
type TokenInvalidator interface {
	Invalidate(ctx context.Context, rejected string)
}

// StaticToken returns a source of a token that never changes.
func StaticToken(token string) TokenSource {
	return staticToken(func() string { return token })
}

// staticToken is a closure because fmt cannot see into one, even through an
// unexported field.
type staticToken func() string

func (t staticToken) Token(context.Context) (string, error) { return t(), nil }

// Token is what an OAuth grant gave. Printing or logging it hides Access and
// Refresh; encoding it as JSON does not.
type Token struct {
	Shop           string
	Access         string
	Expires        time.Time // zero if Access does not expire
	Refresh        string    // empty on platforms that have no refresh token
	RefreshExpires time.Time // zero if not known
	Scopes         []string
}

// Format prints the token without its secrets, whatever the verb.
func (t Token) Format(f fmt.State, _ rune) {
	_, _ = fmt.Fprintf(f, "carrierkit.Token%v", t.LogValue())
}

// LogValue logs the token without its secrets.
func (t Token) LogValue() slog.Value {
	return slog.GroupValue(slog.String("shop", t.Shop), slog.Time("expires", t.Expires), slog.Any("scopes", t.Scopes))
}

// Redirect is a verified return from a platform's authorization page.
type Redirect struct {
	Shop string // empty on Nuvemshop and LaunchMyStore, where only the exchange tells
	Code string // for App.Exchange
	// State is for LaunchMyStore's App.Exchange, and empty elsewhere. It may be the
	// platform's own value and not the one that was given to AuthorizeURL.
	State string
}
