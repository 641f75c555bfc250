package nuvemshop

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/hmac"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/loopback"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/shopname"
	"github.com/carrierkit/carrierkit/internal/valid"
	"github.com/carrierkit/carrierkit/quote"
)

// Callback is Nuvemshop's rate callback. Nuvemshop waits 5 seconds, and stops
// calling a carrier whose answers are mostly 5xx or late.
//
// Nuvemshop does not sign the callback, so each store's URL ends in a token of its
// own: see [Callback.URL]. Mount the handler on a subtree, such as "/rates/nuvemshop/".
type Callback struct {
	// Secrets holds a secret that only your app knows. URL uses the first. To
	// rotate, put the new one first, run Ensure on every store, then drop the old.
	Secrets []string
	// InsecureSkipVerify, in place of Secrets, lets anyone ask for rates in any
	// store's name.
	InsecureSkipVerify bool
}

const timeout = 5 * time.Second

// URL returns the CallbackURL for a store: base with one more path segment,
// derived from the secret and the store's id. The handler derives it again from the
// body's store_id, so nothing needs storing.
func (c Callback) URL(base, shop string) (string, error) {
	if _, err := callback.NewVerifier(carrierkit.Nuvemshop, c.Secrets, c.InsecureSkipVerify); err != nil {
		return "", err
	}
	base = pasted.Trim(base)
	shop, err := shopname.Parse(carrierkit.Nuvemshop, pasted.Trim(shop))
	if err = errors.Join(err, valid.URL("the base URL", base, !loopback.URL(base))); err != nil {
		return "", callback.Misconfigured(carrierkit.Nuvemshop, err)
	}
	token := "unverified" // so that the same route serves
	if !c.InsecureSkipVerify {
		token = hmac.Sign(pasted.Trim(c.Secrets[0]), tokenMessage(shop), hmac.Hex)
	}
	return url.JoinPath(base, token)
}

// tokenMessage must never change: its signatures are stored in stores' carriers.
// The prefix keeps a token from passing as a webhook's signature.
func tokenMessage(shop string) []byte { return []byte("carrierkit rate callback of store " + shop) }

const tokenLength = 64

// urlTokens returns what errors must not repeat of a callback URL.
func urlTokens(callbackURL *string) []string {
	if callbackURL != nil {
		if u, err := url.Parse(*callbackURL); err == nil && len(path.Base(u.Path)) == tokenLength {
			return []string{path.Base(u.Path)}
		}
	}
	return holdsSecrets
}

// holdsSecrets keeps a reply that has callback URLs out of errors.
var holdsSecrets = []string{""}

// Handler returns a handler that verifies and decodes each callback, asks q
// within the budget, checks the rates and encodes them.
func (c Callback) Handler(q quote.Quoter, opts quote.Options) (http.Handler, error) {
	return callback.Handler(c.engine(q, opts))
}

// Responder is [Callback.Handler] for servers that are not built on net/http.
func (c Callback) Responder(q quote.Quoter, opts quote.Options) (quote.Responder, error) {
	return callback.Responder(c.engine(q, opts))
}

// Decode reads a callback's body and verifies nothing. Raw is body itself.
func (c Callback) Decode(body []byte) (*quote.Request, error) {
	return decodeRequest(body, func(string) bool { return true })
}

// Encode returns the body of an answer, and a problem for each rate left out.
// Unlike the handler it has no request, so it cannot check codes against the options.
func (c Callback) Encode(rates []quote.Rate) (body []byte, problems []quote.Problem) {
	return encodeRates(nil, new(quote.Request), rates)
}

// LogValue logs c without its secrets.
func (c Callback) LogValue() slog.Value { return slog.StringValue(fmt.Sprint(c)) }

// Format prints c without its secrets.
func (c Callback) Format(f fmt.State, _ rune) {
	callback.Describe(f, "nuvemshop.Callback", c.Secrets, c.InsecureSkipVerify)
}

var (
	errNoToken    = errors.New("it does not end in a token; register the URL that Callback.URL returns")
	errWrongToken = errors.New("its token is not that of the body's store_id; check Callback.Secrets")
)

func (c Callback) engine(q quote.Quoter, opts quote.Options) (*callback.Engine, error) {
	verifier, err := callback.NewVerifier(carrierkit.Nuvemshop, c.Secrets, c.InsecureSkipVerify)
	if err != nil {
		return nil, err
	}
	return callback.New(callback.Codec{
		Platform: carrierkit.Nuvemshop, BackupStatus: http.StatusUnprocessableEntity, Encode: encodeRates,
		Timeout: func(http.Header) time.Duration { return timeout },
		Open: func(call quote.Call) (*quote.Request, error) {
			route, _, _ := strings.Cut(call.Path, "?")
			token := path.Base(route)
			if verifier != nil && len(token) != tokenLength {
				return nil, callback.Unauthorized("the URL", errNoToken)
			}
			return decodeRequest(call.Body, func(shop string) bool {
				return verifier == nil || verifier.Verify(tokenMessage(shop), token) == nil
			})
		},
	}, q, opts)
}
