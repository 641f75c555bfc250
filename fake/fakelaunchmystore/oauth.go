package fakelaunchmystore

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const (
	codeLifetime    = 10 * time.Minute
	refreshLifetime = 30 * 24 * time.Hour
)

// InstallURL returns where a marketplace install sends the merchant: /auth under
// appURL, with a code and the state that its exchange must echo. What the hmac
// covers is not documented, so do not build on the fake's.
func (s *Shop) InstallURL(appURL string) (string, error) {
	u, ok := sim.WebURL(appURL)
	if !ok {
		return "", fmt.Errorf("fakelaunchmystore: %q is not an http or https URL", appURL)
	}
	grant := sim.Grant{Scopes: s.scopes(), State: sim.RandomHex(32)}
	return sim.Redirect("fakelaunchmystore", u.JoinPath("auth").String(), url.Values{
		"shop": {s.store.domain()}, "storeId": {storeID}, "state": {grant.State},
		"code":      {s.grants.Codes.Issue("", codeLifetime, grant)},
		"host":      {base64.StdEncoding.EncodeToString([]byte(s.opts.AdminURL))},
		"timestamp": {strconv.FormatInt(time.Now().UnixMilli(), 10)},
	}, func(query url.Values) { query.Set("hmac", sim.HexMAC(s.opts.Secret, sim.SortedPairs(query))) })
}

// Authorize acts as the merchant, who approves the app's authorize URL. It returns
// the redirect, with a code that works once and for ten minutes, and with the app's
// state or else a new one. See also [Options.ClientState].
func (s *Shop) Authorize(authorizeURL string) (string, error) {
	u, err := url.Parse(authorizeURL)
	if err != nil || !isAuthorize(u) {
		return "", fmt.Errorf("fakelaunchmystore: the path of %q is not /apps/oauth/authorize", authorizeURL)
	}
	query := u.Query()
	grant := sim.Grant{
		Scopes: strings.Split(query.Get("scope"), ","), State: cmp.Or(query.Get("state"), sim.RandomHex(32)), Proof: query.Get("code_challenge"),
	}
	switch method := query.Get("code_challenge_method"); {
	case query.Get("client_id") != s.opts.ClientID:
		return "", fmt.Errorf("fakelaunchmystore: client_id is %q, not %q", query.Get("client_id"), s.opts.ClientID)
	case query.Get("response_type") != "code":
		return "", fmt.Errorf(`fakelaunchmystore: response_type is %q, not "code"`, query.Get("response_type"))
	case method != "" && method != "plain" && method != "S256":
		return "", fmt.Errorf("fakelaunchmystore: code_challenge_method is %q, not S256 or plain", method)
	case method != "S256" && grant.Proof != "":
		grant.Proof = challenge(grant.Proof)
	}
	params := url.Values{}
	if s.opts.ClientState && query.Get("state") != "" {
		params.Set("clientState", grant.State)
		grant.State = sim.RandomHex(32)
	}
	params.Set("state", grant.State)
	params.Set("code", s.grants.Codes.Issue("", codeLifetime, grant))
	return sim.Redirect("fakelaunchmystore: redirect_uri", query.Get("redirect_uri"), params, nil)
}

func isAuthorize(u *url.URL) bool { return strings.TrimPrefix(u.Path, "/apps") == "/oauth/authorize" }

// Install plays the merchant's browser from the app's install URL to its last page.
// A URL that ends in /auth and has no query is a marketplace install, and gets what
// [Shop.InstallURL] adds. Any other is opened as it is, and may lead through the
// authorize page.
func (s *Shop) Install(ctx context.Context, installURL string) (err error) {
	if appURL, marketplace := strings.CutSuffix(installURL, "/auth"); marketplace && !strings.Contains(appURL, "?") {
		if installURL, err = s.InstallURL(appURL); err != nil {
			return err
		}
	}
	return sim.Install(ctx, "fakelaunchmystore", s.opts.App, installURL, sim.Pages{
		Authorize: s.Authorize, IsAuthorize: isAuthorize, Domains: []string{"launchmystore.io", "launchmystore.example"},
	})
}

func challenge(verifier string) string {
	sum := sha256.Sum256([]byte(verifier))
	return base64.RawURLEncoding.EncodeToString(sum[:])
}

// ExpireTokens ends the life of every access token that OAuth gave this app. Its
// refresh tokens and the token in Config are not affected.
func (s *Shop) ExpireTokens() { s.grants.Access.ExpireIn(0) }

// Refreshes returns how often this app has refreshed a token.
func (s *Shop) Refreshes() int { return int(s.grants.Refreshes.Load()) }

// Uninstall removes the app with its tokens, rate providers and subscriptions. If
// it subscribed to app/uninstalled, the first attempt at that is made. Exchanging a
// new code installs it again.
func (s *Shop) Uninstall(ctx context.Context) error {
	s.store.mu.Lock()
	deliveries := s.publish("app/uninstalled", sim.Object{"app_id": s.id, "shop_domain": s.store.slug}, webhookPolicy)
	s.grants.Uninstall()
	s.subscriptions, s.services = nil, nil
	s.store.mu.Unlock()
	return sim.Send(ctx, deliveries...)
}

func (s *Shop) serveOAuth(r *http.Request, body []byte) sim.Reply {
	c, limit, serve := call{Request: r, style: s.style(NewerRevision)}, s.opts.TokenLimit.window(), s.grantToken
	switch r.Method + " " + strings.TrimPrefix(r.URL.Path, "/apps") {
	case "GET /oauth/authorize":
		return sim.Approve(r, s.Authorize)
	case "POST /oauth/token":
	case "POST /oauth/revoke":
		limit, serve = &s.revokeCalls, s.revokeToken
	default:
		return c.notFound("Route")
	}
	if _, _, fits := limit.Take(); !fits {
		return s.refuse(r, http.StatusTooManyRequests, limit.Span)
	}
	var err error
	if c.body, err = sim.ParseFields(body); err != nil || !sim.SendsJSON(r) {
		return c.failure(http.StatusBadRequest, notJSON)
	}
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	return serve(c)
}

func (s *Shop) grantToken(c call) sim.Reply {
	f := c.body
	if f.String("client_id") != s.opts.ClientID || f.String("client_secret") != s.opts.Secret {
		return c.failure(http.StatusUnauthorized, "The client id or secret is wrong")
	}
	switch f.String("grant_type") {
	case "authorization_code":
		grant, ok := s.grants.Codes.Take(f.String("code"))
		switch {
		case !ok:
			return c.failure(http.StatusBadRequest, "The code is unknown, used or expired")
		case !c.older && f.String("state") != grant.State:
			return c.failure(http.StatusBadRequest, "Invalid state parameter")
		case grant.Proof != "" && challenge(f.String("code_verifier")) != grant.Proof:
			return c.failure(http.StatusBadRequest, "The code verifier does not match")
		}
		s.grants.Install()
		return s.issueTokens(c, grant.Scopes)
	case "refresh_token":
		grant, ok := s.grants.Refresh.Take(f.String("refresh_token"))
		if !ok {
			return c.failure(http.StatusUnauthorized, "Token has been revoked")
		}
		s.grants.Access.Take(grant.Partner)
		s.grants.Refreshes.Add(1)
		return s.issueTokens(c, grant.Scopes)
	}
	return c.failure(http.StatusBadRequest, "The grant type must be authorization_code or refresh_token")
}

func (s *Shop) issueTokens(c call, scopes []string) sim.Reply {
	access := "at_" + sim.RandomHex(32)
	refresh := s.grants.Refresh.Issue("rt_", refreshLifetime, sim.Grant{Scopes: scopes, Partner: access})
	s.grants.Access.Put(access, sim.Grant{Scopes: scopes, Partner: refresh}, s.opts.TokenLifetime)
	tokens := sim.Object{
		"access_token": access, "refresh_token": refresh, "token_type": "Bearer",
		"expires_in": int64(s.opts.TokenLifetime / time.Second), "scope": strings.Join(scopes, ","),
	}
	if c.older {
		return sim.JSON(http.StatusOK, tokens)
	}
	return c.success(http.StatusOK, tokens)
}

// revokeToken ends a pair, given its access token. Anything else is also a success.
func (s *Shop) revokeToken(c call) sim.Reply {
	if grant, ok := s.grants.Access.Take(c.body.String("token")); ok {
		s.grants.Refresh.Take(grant.Partner)
	}
	return c.success(http.StatusOK, sim.Object{})
}
