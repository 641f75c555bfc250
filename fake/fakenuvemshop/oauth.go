package fakenuvemshop

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const codeLifetime = 5 * time.Minute

// usualScopes are reported for an app that has all scopes.
var usualScopes = []string{"write_shipping", "write_orders", "read_customers", "write_fulfillment_orders", "read_locations"}

// Authorize acts as the merchant, who approves the app's authorize URL. It returns
// [Options.RedirectURL] with the state and a code that works once and for five
// minutes. Nuvemshop does not sign it, and has no install request before it.
func (s *Shop) Authorize(authorizeURL string) (string, error) {
	want := "/apps/" + s.opts.ClientID + "/authorize"
	u, err := url.Parse(authorizeURL)
	if err != nil || u.Path != want {
		return "", fmt.Errorf("fakenuvemshop: the path of %q is not %s", authorizeURL, want)
	}
	params := url.Values{"code": {s.grants.Codes.Issue("", codeLifetime, sim.Grant{})}}
	if state := u.Query().Get("state"); state != "" {
		params.Set("state", state)
	}
	return sim.Redirect("fakenuvemshop: Options.RedirectURL", s.opts.RedirectURL, params, nil)
}

func isAuthorize(u *url.URL) bool {
	return strings.HasPrefix(u.Path, "/apps/") && strings.HasSuffix(u.Path, "/authorize")
}

// Install plays the merchant's browser from the app's install URL, through the
// authorize page and [Options.RedirectURL], to the app's last page.
func (s *Shop) Install(ctx context.Context, installURL string) error {
	return sim.Install(ctx, "fakenuvemshop", s.opts.App, installURL, sim.Pages{
		Authorize: s.Authorize, IsAuthorize: isAuthorize,
		Domains: []string{"tiendanube.com", "mitiendanube.com", "nuvemshop.com.br", "lojavirtualnuvem.com.br"},
	})
}

// ExpireTokens revokes the token that OAuth gave this app, as a newer one would:
// Nuvemshop's tokens do not expire and cannot be refreshed. The token in Config is
// not affected.
func (s *Shop) ExpireTokens() { s.grants.Access.ExpireIn(0) }

// Uninstall removes the app with its tokens, carriers and subscriptions. If it
// subscribed to app/uninstalled, the first attempt at that is made. Exchanging a
// new code installs it again.
func (s *Shop) Uninstall(ctx context.Context) error {
	return s.lifecycle(ctx, "app/uninstalled", func() {
		s.grants.Uninstall()
		s.subscriptions = nil
		s.store.carriers = slices.DeleteFunc(s.store.carriers, func(c *carrier) bool { return c.app == s })
	})
}

// Suspend plays an unpaid bill: it sends app/suspended, and until Resume every API
// call gets 402 and new events are not sent to this app.
func (s *Shop) Suspend(ctx context.Context) error {
	return s.lifecycle(ctx, "app/suspended", func() { s.suspended.Store(true) })
}

// Resume undoes Suspend, and sends app/resumed.
func (s *Shop) Resume(ctx context.Context) error {
	return s.lifecycle(ctx, "app/resumed", func() { s.suspended.Store(false) })
}

func (s *Shop) lifecycle(ctx context.Context, topic string, change func()) error {
	s.store.mu.Lock()
	deliveries := s.publish(topic, sim.Object{"id": sim.NumberID(carrierkit.ID(s.opts.ClientID))})
	change()
	s.store.mu.Unlock()
	return sim.Send(ctx, deliveries...)
}

// serveToken takes JSON or a form, and reports a failure inside a 200.
func (s *Shop) serveToken(r *http.Request, body []byte) sim.Reply {
	param := sim.Params(r, body)
	refuse := func(name, description string) sim.Reply {
		return sim.JSON(http.StatusOK, sim.Object{"error": name, "error_description": description})
	}
	switch {
	case param("client_id") != s.opts.ClientID || param("client_secret") != s.opts.Secret:
		return refuse("invalid_client", "The client id or secret is wrong")
	case param("grant_type") != "authorization_code":
		return refuse("unsupported_grant_type", "The grant type must be authorization_code")
	}
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	if _, ok := s.grants.Codes.Take(param("code")); !ok {
		return refuse("invalid_grant", "The code is unknown, used or expired")
	}
	s.grants.Install()
	s.ExpireTokens()
	scopes := s.opts.Scopes
	if scopes == nil {
		scopes = usualScopes
	}
	return sim.JSON(http.StatusOK, sim.Object{
		"access_token": s.grants.Access.Issue("", 0, sim.Grant{}), "token_type": "bearer",
		"scope": strings.Join(scopes, ","), "user_id": sim.NumberID(s.store.id),
	})
}
