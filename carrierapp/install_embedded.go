package carrierapp

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/shopname"
)

// embedding serves the app inside Shopify's admin, where a session token proves the
// shop and no cookie works.
type embedding struct {
	site *site
	app  *carrierservice.App
}

func (e *embedding) mount(a *App) error {
	a.mux.HandleFunc("GET "+e.site.path("/bounce"), func(w http.ResponseWriter, r *http.Request) { e.bounce(a, w, r) })
	return nil
}

// serve handles a request to the app's URL, unless it is one for OAuth.
func (e *embedding) serve(a *App, w http.ResponseWriter, r *http.Request) (served bool) {
	query := r.URL.Query()
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	switch {
	case strings.EqualFold(scheme, "Bearer"):
		e.serveFetch(a, w, r, token)
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		return false
	case query.Get("embedded") == "1":
		e.servePage(a, w, r, query)
	case e.site.cfg.Shopify.Embedded:
		shop, err := e.app.VerifyInstall(query)
		var admin string
		if err == nil {
			admin, err = shopify.AdminURL(shop, query.Get("host"), e.site.clientID)
		}
		if err != nil {
			a.failInstall(w, r, e.site, err)
		} else {
			http.Redirect(w, r, admin, http.StatusFound)
		}
	default:
		return false
	}
	return true
}

// serveFetch serves a request that the page makes. App Bridge repeats a refused one
// with a new token.
func (e *embedding) serveFetch(a *App, w http.ResponseWriter, r *http.Request, token string) {
	shop, err := e.app.VerifySessionToken(token)
	if err != nil {
		w.Header().Set(shopify.RetrySessionHeader, "1")
		http.Error(w, "The session token is not valid or has expired.", http.StatusUnauthorized)
		return
	}
	e.enter(a, w, r, shop, token, false)
}

func (e *embedding) servePage(a *App, w http.ResponseWriter, r *http.Request, query url.Values) {
	named, err := shopname.Parse(carrierkit.Shopify, query.Get("shop"))
	if err != nil {
		a.failInstall(w, r, e.site, fmt.Errorf("%w: %w", carrierkit.ErrUnauthorized, err))
		return
	}
	token := query.Get("id_token")
	switch shop, err := e.app.VerifySessionToken(token); {
	case err != nil:
		query.Del("id_token")
		query.Del(shopify.ReloadParameter)
		query.Set(shopify.ReloadParameter, e.site.url("/install")+"?"+query.Encode())
		http.Redirect(w, r, a.base+e.site.path("/bounce")+"?"+query.Encode(), http.StatusFound)
	case shop != named:
		a.failInstall(w, r, e.site, fmt.Errorf("%w: the session token is of another shop", carrierkit.ErrUnauthorized))
	default:
		e.enter(a, w, r, shop, token, true)
	}
}

// enter exchanges the session token only if the shop has no live token, since each
// exchange retires the one before. A page load also does so to gain a scope.
func (e *embedding) enter(a *App, w http.ResponseWriter, r *http.Request, shop, token string, pageLoad bool) {
	s, err := a.open(r.Context(), Shop{carrierkit.Shopify, shop}, false)
	if err != nil || !s.hasToken() || pageLoad && !s.authorized(r.Context()) {
		if err == nil || errors.Is(err, errNotInstalled) {
			s, err = a.grant(r.Context(), e.site, func(ctx context.Context) (carrierkit.Token, error) {
				return e.app.ExchangeSessionToken(ctx, token)
			})
		}
		if err != nil {
			a.failInstall(w, r, e.site, err)
			return
		}
	}
	a.welcome(w, r, s, true)
}

// bounce loads App Bridge, which gets a new session token and takes it to the URL in
// the query. So that URL must be the app's own.
func (e *embedding) bounce(a *App, w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	shop, err := shopname.Parse(carrierkit.Shopify, query.Get("shop"))
	reload := query[shopify.ReloadParameter]
	if err != nil || len(reload) != 1 || !strings.HasPrefix(reload[0], e.site.url("/install")+"?") {
		a.failInstall(w, r, e.site, fmt.Errorf("%w: the shopify-reload parameter does not point to this app's page", carrierkit.ErrUnauthorized))
		return
	}
	setPageHeaders(w, shop, true)
	render(w, "bridge", pageData{Bridge: shopify.AppBridgeURL, ClientID: e.site.clientID})
}
