package fakeshopify

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const (
	codeLifetime    = 10 * time.Minute
	sessionLifetime = time.Minute
	sessionLeeway   = 10 * time.Second
	userID          = shopID + 2
	authorizePath   = "/admin/oauth/authorize"
	perUser         = "per-user"
)

var allScopes = []string{
	"write_shipping", "read_locations", "read_products", "write_markets", "read_orders", "read_payment_terms", "write_fulfillments",
	"write_merchant_managed_fulfillment_orders", "write_assigned_fulfillment_orders", "write_third_party_fulfillment_orders",
}

func scopeList(granted []string) []string {
	if granted == nil {
		return allScopes
	}
	return granted
}

// InstallURL returns the signed request with which Shopify opens an app when a
// merchant installs it.
func (s *Shop) InstallURL(appURL string) (string, error) { return s.redirect(appURL, url.Values{}) }

// Authorize acts as the merchant, who approves the app's authorize URL. It
// returns the signed redirect, with a code that works once and for ten minutes.
func (s *Shop) Authorize(authorizeURL string) (string, error) {
	u, err := url.Parse(authorizeURL)
	if err != nil {
		return "", fmt.Errorf("fakeshopify: %w", err)
	}
	query := u.Query()
	switch {
	case u.Path != authorizePath:
		return "", fmt.Errorf("fakeshopify: the path of the authorize URL is %q, not /admin/oauth/authorize", u.Path)
	case strings.HasSuffix(u.Host, ".myshopify.com") && u.Host != s.store.domain:
		return "", fmt.Errorf("fakeshopify: the authorize URL is for %s, not %s", u.Host, s.store.domain)
	case query.Get("client_id") != s.opts.ClientID:
		return "", fmt.Errorf("fakeshopify: client_id is %q, not %q", query.Get("client_id"), s.opts.ClientID)
	}
	// State remembers whether an online token was asked for.
	grant := sim.Grant{Scopes: s.opts.AppScopes, State: query.Get("grant_options[]")}
	if scope := query.Get("scope"); scope != "" {
		grant.Scopes = strings.Split(scope, ",")
	}
	params := url.Values{"code": {s.grants.Codes.Issue("", codeLifetime, grant)}}
	if query.Has("state") {
		params.Set("state", query.Get("state"))
	}
	return s.redirect(query.Get("redirect_uri"), params)
}

func (s *Shop) redirect(appURL string, params url.Values) (string, error) {
	params.Set("shop", s.store.domain)
	params.Set("host", base64.RawStdEncoding.EncodeToString([]byte("admin.shopify.com/store/"+s.store.handle())))
	params.Set("timestamp", strconv.FormatInt(time.Now().Unix(), 10))
	return sim.Redirect("fakeshopify", appURL, params, func(query url.Values) {
		query.Del("hmac")
		query.Set("hmac", sim.HexMAC(s.opts.Secret, []byte(strings.ReplaceAll(query.Encode(), "+", "%20"))))
	})
}

type sessionClaims struct {
	Issuer    string `json:"iss"`
	Dest      string `json:"dest"`
	Audience  string `json:"aud"`
	Subject   string `json:"sub"`
	Expires   int64  `json:"exp"`
	NotBefore int64  `json:"nbf"`
	IssuedAt  int64  `json:"iat"`
	ID        string `json:"jti"`
	Session   string `json:"sid"`
}

// SessionToken returns the JWT that the admin gives an embedded app. For a minute
// it can be exchanged for an access token.
func (s *Shop) SessionToken() string { return s.sessionToken(time.Now()) }

// BuyerSessionToken returns the JWT that a buyer's browser gets if the app has a
// checkout extension. It is signed like the admin's, and an app must not take it for
// the merchant's. It cannot be exchanged.
func (s *Shop) BuyerSessionToken() string {
	return s.signSession(time.Now(), "https://"+s.store.domain+"/checkouts", s.store.domain, "gid://shopify/Customer/1")
}

func (s *Shop) sessionToken(now time.Time) string {
	origin := "https://" + s.store.domain
	return s.signSession(now, origin+"/admin", origin, strconv.FormatInt(userID, 10))
}

func (s *Shop) signSession(now time.Time, issuer, dest, subject string) string {
	segment := func(v any) string { return base64.RawURLEncoding.EncodeToString(sim.Marshal(v)) }
	return s.signJWT(segment(sim.Object{"alg": "HS256", "typ": "JWT"}) + "." + segment(sessionClaims{
		Issuer: issuer, Dest: dest, Audience: s.opts.ClientID, Subject: subject,
		Expires: now.Add(sessionLifetime).Unix(), NotBefore: now.Unix(), IssuedAt: now.Unix(), ID: sim.UUID(), Session: sim.UUID(),
	}))
}

func (s *Shop) signJWT(unsigned string) string {
	toURLAlphabet := strings.NewReplacer("+", "-", "/", "_", "=", "")
	return unsigned + "." + toURLAlphabet.Replace(sim.Base64MAC(s.opts.Secret, []byte(unsigned)))
}

func (s *Shop) validSession(token string) bool {
	segments := strings.Split(token, ".")
	if len(segments) != 3 || s.signJWT(segments[0]+"."+segments[1]) != token {
		return false
	}
	var claims sessionClaims
	payload, err := base64.RawURLEncoding.DecodeString(segments[1])
	return err == nil && json.Unmarshal(payload, &claims) == nil &&
		claims.Audience == s.opts.ClientID && claims.Dest == "https://"+s.store.domain &&
		time.Since(time.Unix(claims.Expires, 0)) <= sessionLeeway && time.Until(time.Unix(claims.NotBefore, 0)) <= sessionLeeway
}

// ExpireTokens ends the life of every expiring access token that OAuth gave this
// app. The app can still refresh, and the token in Config is not affected.
func (s *Shop) ExpireTokens() { s.grants.Access.ExpireIn(0) }

// Refreshes returns how often this app has refreshed its token.
func (s *Shop) Refreshes() int { return int(s.grants.Refreshes.Load()) }

// Uninstall removes the app with its tokens, carriers and subscriptions. If it
// subscribed to app/uninstalled, the first attempt at that is made. Exchanging a
// new code installs it again. So does exchanging a session token, except with
// [Options.Embedded], where that takes [Shop.Install].
func (s *Shop) Uninstall(ctx context.Context) error {
	unlock := s.store.lock()
	s.grants.Uninstall()
	s.oauth.permanent.ExpireIn(0)
	s.oauth.migrations.ExpireIn(0)
	deliveries := s.notify("app/uninstalled", sim.UUID(), s.store.wire())
	s.subscriptions = nil
	for _, c := range slices.Clone(s.store.shipping.Carriers) {
		if c.Owner == s.id {
			s.store.shipping.DeleteCarrier(c)
		}
	}
	unlock()
	return sim.Send(ctx, deliveries...)
}
