package carrierservice

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/hmac"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/shopname"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// sessionLeeway allows for clocks that differ.
const sessionLeeway = 10

// VerifySessionToken checks the session token that Shopify gives an embedded app's
// page, and returns the shop that it names. It makes no request and needs no State.
// A failure is [carrierkit.ErrUnauthorized], also for the token that a buyer gets
// from a checkout or customer account extension.
func (a *App) VerifySessionToken(token string) (shop string, err error) {
	return a.verifySession("verify session token", pasted.Token(token))
}

func (a *App) verifySession(op, token string) (string, error) {
	app := a.shared()
	verifier, err := app.Verifier(op)
	if err != nil {
		return "", err
	}
	if app.ClientID == "" {
		return "", app.Invalid(op, errors.New("App.ClientID is required"))
	}
	shop, err := sessionShop(verifier, app.ClientID, token)
	if err != nil {
		return "", app.Refuse(op, err)
	}
	return shop, nil
}

// sessionShop verifies a session token, which is a JWT under the app's secret, and
// returns the shop that it names. The algorithm is always taken to be HS256,
// whatever the token's own header claims.
func sessionShop(verifier *hmac.Verifier, clientID, token string) (string, error) {
	parts := strings.SplitN(token, ".", 4)
	if len(parts) != 3 {
		return "", errors.New("the session token is not a JWT")
	}
	payload, payloadErr := base64.RawURLEncoding.DecodeString(parts[1])
	signature, signatureErr := base64.RawURLEncoding.DecodeString(parts[2])
	err := errors.Join(payloadErr, signatureErr)
	if err == nil {
		err = verifier.Verify([]byte(parts[0]+"."+parts[1]), base64.StdEncoding.EncodeToString(signature))
	}
	var claims struct {
		Audience    string  `json:"aud"`
		Issuer      string  `json:"iss"`
		Destination string  `json:"dest"`
		Expires     float64 `json:"exp"`
		NotBefore   float64 `json:"nbf"`
	}
	if err == nil {
		err = wire.Unmarshal(payload, &claims)
	}
	switch now := float64(time.Now().Unix()); {
	case err != nil:
		return "", fmt.Errorf("the session token: %w", err)
	case claims.Audience != clientID:
		return "", errors.New("the session token is for another app")
	case !strings.HasPrefix(claims.Destination, "https://") || claims.Issuer != claims.Destination+"/admin":
		// Buyers' tokens have the same secret and audience, and differ only in these.
		return "", errors.New("the session token is not from the shop's admin, and may be a buyer's; its dest must be an https URL, and its iss that URL with /admin")
	case now > claims.Expires+sessionLeeway || now < claims.NotBefore-sessionLeeway:
		return "", errors.New("the session token has expired or is not valid yet; get a new one from App Bridge")
	}
	return shopname.Parse(carrierkit.Shopify, claims.Destination)
}
