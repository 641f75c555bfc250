package oauth

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// The standard grant types.
const (
	AuthorizationCode = "authorization_code"
	RefreshToken      = "refresh_token"
	ClientCredentials = "client_credentials"
)

// Request is the body of a token request.
type Request struct {
	ClientID           string `json:"client_id"`
	ClientSecret       string `json:"client_secret"`
	GrantType          string `json:"grant_type,omitzero"`
	Code               string `json:"code,omitzero"`
	State              string `json:"state,omitzero"`
	RefreshToken       string `json:"refresh_token,omitzero"`
	SubjectToken       string `json:"subject_token,omitzero"`
	SubjectTokenType   string `json:"subject_token_type,omitzero"`
	RequestedTokenType string `json:"requested_token_type,omitzero"`
	Expiring           string `json:"expiring,omitzero"`
}

// Endpoint is where tokens are asked for.
type Endpoint struct {
	Shop       string // for logs; may be empty
	Host, Path string
}

// Send makes a call to the endpoint, with no token and no pacing.
func (a App) Send(ctx context.Context, at Endpoint, call transport.Call) error {
	c, err := transport.New(transport.Config{Platform: a.Platform, Shop: at.Shop, Host: at.Host, Root: "/", Anonymous: true, HTTP: a.HTTP})
	if err != nil {
		return err
	}
	call.Method, call.Path, call.Secrets = http.MethodPost, at.Path, append(call.Secrets, a.Secret)
	return c.Send(ctx, call)
}

// reply is a token reply, which LaunchMyStore may wrap in data.
type reply struct {
	Data             *reply        `json:"data"`
	Access           string        `json:"access_token"`
	Refresh          string        `json:"refresh_token"`
	Scope            wire.Raw      `json:"scope"`
	ExpiresIn        float64       `json:"expires_in"`
	RefreshExpiresIn float64       `json:"refresh_token_expires_in"`
	UserID           carrierkit.ID `json:"user_id"`
	StoreID          carrierkit.ID `json:"store_id"`
}

// Ask requests a token in the usual OAuth form. The token's Shop is the
// endpoint's, or else the store id in the reply. A token that can be refreshed
// always gets an expiry.
func (a App) Ask(ctx context.Context, op string, at Endpoint, req Request, idempotent bool) (token carrierkit.Token, err error) {
	req.ClientID, req.ClientSecret = a.ClientID, a.Secret
	// The first release stored imported tokens as they were pasted.
	req.RefreshToken, req.SubjectToken = pasted.Trim(req.RefreshToken), pasted.Token(req.SubjectToken)
	asked := time.Now()
	err = a.Send(ctx, at, transport.Call{
		Op: op, Body: req, Idempotent: idempotent, Secrets: []string{req.Code, req.RefreshToken, req.SubjectToken},
		Read: func(r *transport.Reply) error {
			w := new(reply)
			if err := wire.Unmarshal(r.Body, w); err != nil {
				return err
			}
			if w = cmp.Or(w.Data, w); w.Access == "" {
				return errors.New("it has no access_token")
			}
			token = carrierkit.Token{
				Shop: cmp.Or(at.Shop, string(w.UserID), string(w.StoreID)), Access: w.Access, Refresh: w.Refresh,
				Expires: after(asked, w.ExpiresIn), RefreshExpires: after(asked, w.RefreshExpiresIn), Scopes: Scopes(string(w.Scope)),
			}
			return nil
		},
	})
	if err == nil && token.Expires.IsZero() && (token.Refresh != "" || req.GrantType == ClientCredentials) {
		token.Expires = asked.Add(a.Lifetime)
	}
	return token, err
}

func after(start time.Time, seconds float64) time.Time {
	if seconds <= 0 {
		return time.Time{}
	}
	return start.Add(transport.Seconds(seconds))
}

// Scopes splits a list of scopes, also one that is still JSON.
func Scopes(list string) []string {
	if list == "null" || list == "" {
		return nil
	}
	return strings.FieldsFunc(list, func(r rune) bool { return strings.ContainsRune(`, "[]`+"\t\r\n", r) })
}

// cleanScopes gives one scope for each element, however they were pasted.
func cleanScopes(given []string) (scopes []string) {
	for _, scope := range Scopes(strings.Join(given, ",")) {
		if scope = pasted.Trim(scope); scope != "" {
			scopes = append(scopes, scope)
		}
	}
	return scopes
}

// ScopeList returns the app's scopes as an authorize URL names them.
func (a App) ScopeList() string { return strings.Join(cleanScopes(a.Scopes), ",") }

// Dead marks err as the end of a grant if dead says that it is one, and is otherwise
// [BlameCredentials].
func Dead(err error, dead func(*carrierkit.Error) bool) error {
	if e, ok := errors.AsType[*carrierkit.Error](err); ok && dead(e) {
		e.Kind, e.Err, e.Hint = carrierkit.ErrUnauthorized, carrierkit.ErrReauthorize, ""
	}
	return BlameCredentials(err)
}

// BlameCredentials makes a refusal of the app's own id or secret ErrUnauthorized
// alone, whatever its status.
func BlameCredentials(err error) error {
	e, ok := errors.AsType[*carrierkit.Error](err)
	if ok && errors.Is(e.Kind, carrierkit.ErrInvalid) && (e.Code == "invalid_client" || transport.Says(e, "secret")) {
		e.Kind, e.Hint = carrierkit.ErrUnauthorized, "check App.ClientID and App.Secret"
	}
	return err
}

// RefusedGrant is the usual sign of a dead refresh token. A wrong client secret
// is the app's fault, and no reason to trouble the merchant.
func RefusedGrant(e *carrierkit.Error) bool {
	blamesApp := transport.Says(e, "client") || transport.Says(e, "secret")
	if e.Code == "invalid_client" || blamesApp && e.Code != "invalid_grant" && !transport.Says(e, "refresh") {
		return false
	}
	refused := errors.Is(e.Kind, carrierkit.ErrInvalid) && (e.Code == "invalid_grant" || transport.Says(e, "token"))
	return refused || errors.Is(e.Kind, carrierkit.ErrUnauthorized)
}
