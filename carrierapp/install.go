package carrierapp

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/parcels"
)

const (
	// installTimeout bounds each step that a merchant waits for. Run or Sync does the rest.
	installTimeout = 20 * time.Second
	probeTimeout   = 5 * time.Second
)

// stateCookie ties the return from a platform to the browser that was sent there.
func (s *site) stateCookie(state string, seconds int) *http.Cookie {
	cookie := &http.Cookie{Name: "state-" + string(s.name), Value: state, MaxAge: seconds, Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode}
	if !strings.HasPrefix(strings.ToLower(s.cfg.URL), "http:") {
		cookie.Name, cookie.Secure = "__Host-"+cookie.Name, true
	}
	return cookie
}

// serveInstall serves the app's URL, which a merchant opens to install it and to see it.
func (a *App) serveInstall(w http.ResponseWriter, r *http.Request, site *site) {
	w.Header().Set("Cache-Control", "no-store")
	if site.embedding != nil && site.embedding.serve(a, w, r) {
		return
	}
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "Method Not Allowed", http.StatusMethodNotAllowed)
		return
	}
	var shop string
	var err error
	if site.verifyInstall != nil {
		if shop, err = site.verifyInstall(r.URL.Query()); err != nil {
			a.failInstall(w, r, site, err)
			return
		}
		if s, err := a.open(r.Context(), Shop{site.name, shop}, false); err == nil && s.authorized(r.Context()) {
			a.welcome(w, r, s, false)
			return
		}
	}
	state := rand.Text()
	approval, err := site.authorize(shop, state)
	if err != nil {
		a.failInstall(w, r, site, err)
		return
	}
	http.SetCookie(w, site.stateCookie(state, 600))
	http.Redirect(w, r, approval, http.StatusFound)
}

// hasToken reports whether the shop has a token that is not known to be dead.
func (s *shopSession) hasToken() bool { return s.grant.Present && !s.grant.Refused && !s.record.Gone }

// authorized reports whether the shop has a token with the app's scopes. It asks the
// platform too, since the webhook of an uninstall may have been lost.
func (s *shopSession) authorized(ctx context.Context) bool {
	granted := s.grant.Scopes
	lacks := func(scope string) bool {
		return !slices.Contains(granted, scope) && !slices.Contains(granted, strings.Replace(scope, "read_", "write_", 1))
	}
	if !s.hasToken() || len(granted) > 0 && slices.ContainsFunc(s.site.scopes, lacks) {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	return !errors.Is(s.api.probe(ctx), carrierkit.ErrUnauthorized)
}

// serveCallback serves the OAuth redirect URL.
func (a *App) serveCallback(w http.ResponseWriter, r *http.Request, site *site) {
	if site.stateless && r.URL.Query().Get("state") == "" {
		http.Redirect(w, r, a.base+site.path("/install"), http.StatusFound) // it starts over, with a state
		return
	}
	cookie, err := r.Cookie(site.stateCookie("", 0).Name)
	if err != nil {
		a.failInstall(w, r, site, fmt.Errorf("%w: the browser has no state cookie", carrierkit.ErrUnauthorized))
		return
	}
	http.SetCookie(w, site.stateCookie("", -1))
	a.install(w, r, site, func(ctx context.Context) (carrierkit.Token, error) {
		return site.exchange(ctx, r.URL.Query(), cookie.Value)
	})
}

func (a *App) install(w http.ResponseWriter, r *http.Request, site *site, exchange func(context.Context) (carrierkit.Token, error)) {
	s, err := a.grant(r.Context(), site, exchange)
	if err != nil {
		a.failInstall(w, r, site, err)
		return
	}
	a.welcome(w, r, s, false)
}

// grant gets a shop's token, even if the merchant closes the page meanwhile.
func (a *App) grant(ctx context.Context, site *site, exchange func(context.Context) (carrierkit.Token, error)) (*shopSession, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), installTimeout)
	defer cancel()
	token, err := exchange(ctx)
	if err != nil {
		return nil, err
	}
	ctx = context.WithoutCancel(ctx) // the store's calls have their own limit
	s, err := a.open(ctx, Shop{site.name, token.Shop}, true)
	if err != nil {
		return nil, err
	}
	// The new grant may have the scopes that the last one lacked.
	_ = erase(ctx, a.cfg.State, parcels.LackedKey(s.Platform, s.Name)) // failing that, it expires
	return s, a.updateShop(ctx, s, func(rec *shopRecord) {
		rec.Gone, rec.Failing, rec.Dead, rec.Told = false, time.Time{}, time.Time{}, nil
	})
}

// welcome finishes a proven shop's set-up, and shows the merchant's page.
func (a *App) welcome(w http.ResponseWriter, r *http.Request, s *shopSession, embedded bool) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), installTimeout)
	defer cancel()
	err := a.setUp(ctx, s)
	if err != nil {
		a.log(s.Shop).WarnContext(ctx, "carrierapp: a set-up failed, and will be tried again", "error", err)
		if kind, ok := shopTroubleKind(err); ok {
			a.tellOfShop(ctx, s, kind, err)
		}
		a.wake(ctx, s.Shop, now().Add(firstRetry))
	}
	a.showPage(w, r, s, embedded, err)
}

// failInstall tells the log why, and the merchant what to do.
func (a *App) failInstall(w http.ResponseWriter, r *http.Request, site *site, err error) {
	a.cfg.Logger.WarnContext(r.Context(), "carrierapp: an install failed", "platform", site.name, "error", err)
	if errors.Is(err, carrierkit.ErrUnauthorized) {
		http.Error(w, "This link is not valid or has expired. Open the app from your shop's admin.", http.StatusUnauthorized)
	} else {
		http.Error(w, "The install did not finish. Open the app again to retry.", http.StatusBadGateway)
	}
}
