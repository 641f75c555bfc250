package fakeshopline

import (
	"context"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const (
	codeLifetime = 10 * time.Minute
	clockSkew    = 10 * time.Minute
	refreshGrace = 5 * time.Minute // how long a replaced token goes on working

	authorizePath = "/admin/oauth-web/"
	authorizePage = `<!doctype html><title>Authorize</title>
<script>const query = location.hash.split("?")[1]; if (query) location.replace("?" + query)</script>`
)

// InstallURL returns the signed request with which SHOPLINE opens an app when a
// merchant installs it.
func (s *Shop) InstallURL(appURL string) (string, error) { return s.redirect(appURL, url.Values{}) }

// Authorize acts as the merchant, who approves the app's authorize URL. It
// returns the signed redirect, with a code that works once and for ten minutes.
func (s *Shop) Authorize(authorizeURL string) (string, error) {
	u, err := url.Parse(authorizeURL)
	if err != nil {
		return "", fmt.Errorf("fakeshopline: %w", err)
	}
	page, rawQuery, _ := strings.Cut(u.EscapedFragment(), "?")
	query, err := url.ParseQuery(rawQuery)
	switch {
	case err != nil || u.Path != authorizePath || page != "/oauth/authorize":
		return "", fmt.Errorf("fakeshopline: %q is not /admin/oauth-web/#/oauth/authorize with parameters after it", authorizeURL)
	case strings.HasSuffix(u.Host, ".myshopline.com") && u.Host != s.store.domain:
		return "", fmt.Errorf("fakeshopline: the authorize URL is for %s, not %s", u.Host, s.store.domain)
	case query.Get("appKey") != s.opts.ClientID:
		return "", fmt.Errorf("fakeshopline: appKey is %q, not %q", query.Get("appKey"), s.opts.ClientID)
	case query.Get("responseType") != "code":
		return "", fmt.Errorf(`fakeshopline: responseType is %q, not "code"`, query.Get("responseType"))
	}
	grant := sim.Grant{Scopes: strings.Split(query.Get("scope"), ",")}
	params := url.Values{"code": {s.grants.Codes.Issue("", codeLifetime, grant)}}
	if query.Has("customField") {
		params.Set("customField", query.Get("customField"))
	}
	return s.redirect(query.Get("redirectUri"), params)
}

func (s *Shop) serveAuthorize(r *http.Request) sim.Reply {
	if r.URL.RawQuery == "" {
		return sim.Reply{Status: http.StatusOK, Body: []byte(authorizePage)}.With("Content-Type", "text/html; charset=utf-8")
	}
	return sim.Approve(r, func(address string) (string, error) {
		return s.Authorize(strings.Replace(address, "?", "#/oauth/authorize?", 1))
	})
}

// Install plays the merchant's browser from the app's install URL, through the
// authorize page, to the app's last page. A URL that is not signed yet is first
// put through [Shop.InstallURL].
func (s *Shop) Install(ctx context.Context, installURL string) (err error) {
	if u, ok := sim.WebURL(installURL); ok && !u.Query().Has("sign") {
		if installURL, err = s.InstallURL(installURL); err != nil {
			return err
		}
	}
	return sim.Install(ctx, "fakeshopline", s.opts.App, installURL, sim.Pages{
		Authorize:   s.Authorize,
		IsAuthorize: func(u *url.URL) bool { return u.Path == authorizePath },
		Domains:     []string{"myshopline.com"},
	})
}

func (s *Shop) redirect(appURL string, params url.Values) (string, error) {
	params.Set("appkey", s.opts.ClientID)
	params.Set("handle", s.store.handle())
	params.Set("timestamp", strconv.FormatInt(time.Now().UnixMilli(), 10))
	return sim.Redirect("fakeshopline", appURL, params, func(query url.Values) {
		query.Set("sign", sim.HexMAC(s.opts.Secret, sim.SortedPairs(query)))
	})
}

// ExpireTokens ends the life of every token that OAuth gave this app. The app can
// still refresh, and the token in Config is not affected.
func (s *Shop) ExpireTokens() { s.grants.Access.ExpireIn(0) }

// Refreshes returns how often this app has refreshed its token.
func (s *Shop) Refreshes() int { return int(s.grants.Refreshes.Load()) }

// Uninstall removes the app with its tokens, carriers and subscriptions. If it
// subscribed to apps/installed_uninstalled, the first attempt at that is made.
// Exchanging a new code installs it again.
func (s *Shop) Uninstall(ctx context.Context) error {
	s.store.mu.Lock()
	s.grants.Uninstall()
	var deliveries []*sim.Delivery
	if sub := s.subscription(installTopic); sub != nil {
		deliveries = append(deliveries, s.queue(sub, sim.Object{
			"operate": "UNINSTALL", "appkey": s.opts.ClientID, "handle": s.store.handle(), "name": s.store.handle(),
			"store_id": storeID, "merchant_id": merchantID, "country_code": storeAddress.Country, "timezone": "UTC",
			"created_at": time.Now().Format(timeLayout), "timestamp": time.Now().UnixMilli(),
		}, 0))
	}
	s.subscriptions = nil
	s.store.carriers = slices.DeleteFunc(s.store.carriers, func(c *carrier) bool { return c.app == s })
	s.store.mu.Unlock()
	return sim.Send(ctx, deliveries...)
}

func (s *Shop) serveToken(r *http.Request, action string, body []byte) sim.Reply {
	timestamp := r.Header.Get("timestamp")
	millis, err := strconv.ParseInt(timestamp, 10, 64)
	switch {
	case r.Method != http.MethodPost || action != "create" && action != "refresh":
		return notFound("API")
	case !sim.SendsJSON(r):
		return failure(http.StatusBadRequest, "Content-Type must be application/json")
	case r.Header.Get("appkey") != s.opts.ClientID:
		return tokenFailure("APP_NOT_EXIST", "The app key is unknown")
	case err != nil || time.Since(time.UnixMilli(millis)).Abs() > clockSkew:
		return tokenFailure("TIMESTAMP_INVALID", "The timestamp is not the present in milliseconds")
	case r.Header.Get("sign") != sim.HexMAC(s.opts.Secret, slices.Concat(body, []byte(timestamp))):
		return tokenFailure("SIGN_INVALID", "The signature does not match")
	}

	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	if action == "create" {
		f, _ := sim.ParseFields(body) // a body that cannot be read has no code
		grant, ok := s.grants.Codes.Take(f.String("code"))
		if !ok {
			return tokenFailure("OAUTH_CODE_INVALID", "The code is unknown, used or expired")
		}
		s.approved = grant.Scopes
		s.grants.Install()
		return s.issueToken()
	}
	if !s.grants.Installed() {
		return tokenFailure("STORE_NOT_INSTALL_APP", "The store has not installed the app")
	}
	s.grants.Refreshes.Add(1)
	return s.issueToken()
}

func (s *Shop) issueToken() sim.Reply {
	segment := func(v sim.Object) string { return base64.RawURLEncoding.EncodeToString(sim.Marshal(v)) + "." }
	claims := segment(sim.Object{"alg": "HS256"}) + segment(sim.Object{"storeId": storeID, "appKey": s.opts.ClientID})
	s.grants.Access.ExpireIn(refreshGrace)
	return sim.JSON(http.StatusOK, sim.Object{"code": 200, "i18nCode": "SUCCESS", "message": nil, "data": sim.Object{
		"accessToken": s.grants.Access.Issue(claims, s.opts.TokenLifetime, sim.Grant{Scopes: s.approved}),
		"expireTime":  time.Now().Add(s.opts.TokenLifetime).UTC().Format("2006-01-02T15:04:05.000-07:00"),
		"scope":       strings.Join(s.approved, ","),
	}})
}

func tokenFailure(name, message string) sim.Reply {
	return sim.JSON(http.StatusOK, sim.Object{"code": 500, "i18nCode": name, "message": message, "data": nil})
}
