package carrierapp

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/internal/shopname"
)

// embedded serves the app inside a shop's admin, where a session token proves the shop and
// no cookie works.
type embedded struct {
	*installer
	app adapter.Embedder
}

// serve handles a request to the app's URL, unless it is one for OAuth.
func (e embedded) serve(w http.ResponseWriter, r *http.Request) (served bool) {
	token, isFetch := bearerToken(r)
	switch {
	case isFetch:
		e.serveFetch(w, r, token)
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		return false
	case r.URL.Query().Get("embedded") == "1":
		e.servePage(w, r)
	case e.app.Embedding().Always:
		e.redirectToAdmin(w, r)
	default:
		return false
	}
	return true
}

func (e embedded) redirectToAdmin(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	shop, err := e.app.VerifyInstall(query)
	if err != nil {
		e.fail(w, r, err)
		return
	}
	admin, err := e.app.AdminURL(shop, query)
	if err != nil {
		e.fail(w, r, err)
		return
	}
	http.Redirect(w, r, admin, http.StatusFound)
}

// serveFetch serves a request that the page makes. App Bridge repeats a refused one
// with a new token.
func (e embedded) serveFetch(w http.ResponseWriter, r *http.Request, token string) {
	shop, err := e.app.VerifySessionToken(token)
	if err == nil {
		err = e.enter(w, r, shop, token, (*shopSession).hasToken)
	}
	if err != nil {
		w.Header().Set(e.app.Embedding().RetryHeader, "1")
		http.Error(w, "The session token is not valid or has expired.", http.StatusUnauthorized)
	}
}

func (e embedded) servePage(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	named, err := shopname.Parse(e.adapter.Platform, query.Get("shop"))
	if err != nil {
		e.refuse(w, r, err)
		return
	}
	token := query.Get("id_token")
	shop, err := e.app.VerifySessionToken(token)
	if err == nil && shop != named {
		e.refuse(w, r, errors.New("the session token is of another shop"))
		return
	}
	if err == nil {
		// A page load also exchanges its token to gain a scope.
		err = e.enter(w, r, shop, token, func(s *shopSession) bool { return s.authorized(r.Context()) })
	}
	if err != nil {
		e.redirectToBounce(w, r, query)
	}
}

// enter exchanges the session token only if the shop's own is not good enough, since each
// exchange retires the one before. It answers the request, unless it returns that the token is stale.
func (e embedded) enter(w http.ResponseWriter, r *http.Request, shop, token string, goodEnough func(*shopSession) bool) (stale error) {
	s, err := e.shops.open(r.Context(), Shop{e.adapter.Platform, shop})
	exchange := errors.Is(err, errNotInstalled) || err == nil && !goodEnough(s)
	if exchange {
		s, err = e.grant(r.Context(), func(ctx context.Context) (carrierkit.Token, error) {
			return e.app.ExchangeSessionToken(ctx, token)
		})
	}
	switch {
	case errors.Is(err, adapter.ErrStaleSession):
		e.logger.WarnContext(r.Context(), "carrierapp: the platform refused a session token", "platform", e.adapter.Platform, "error", err)
		return err
	case err != nil:
		e.fail(w, r, err)
	default:
		e.finish(w, r, s, arrival{embedded: true, reauthorized: exchange})
	}
	return nil
}

func (e embedded) redirectToBounce(w http.ResponseWriter, r *http.Request, query url.Values) {
	parameter := e.app.Embedding().ReloadParameter
	query.Del("id_token")
	query.Del(parameter)
	query.Set(parameter, e.adapter.URL("/install")+"?"+query.Encode())
	http.Redirect(w, r, e.base+e.adapter.Path("/bounce")+"?"+query.Encode(), http.StatusFound)
}

// serveBounce loads App Bridge, which gets a new session token and takes it to the URL in
// the query. So that URL must be the app's own.
func (e embedded) serveBounce(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	shop, err := shopname.Parse(e.adapter.Platform, query.Get("shop"))
	parameter := e.app.Embedding().ReloadParameter
	reload := query[parameter]
	if err != nil || len(reload) != 1 || !strings.HasPrefix(reload[0], e.adapter.URL("/install")+"?") {
		e.refuse(w, r, fmt.Errorf("the %s parameter does not point to this app's page", parameter))
		return
	}
	e.page.showBridge(w, shop)
}
