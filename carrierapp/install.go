package carrierapp

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
)

// installTimeout bounds each step that a merchant waits for. Run or Sync does the rest.
const installTimeout = 20 * time.Second

// installer serves one platform's routes for merchants: it proves the shop, gets its token
// if it must, and ends on the page.
type installer struct {
	adapter *adapter.Adapter
	base    string // the path of the app's URL
	shops   *shopLife
	page    *merchantPage
	logger  *slog.Logger
}

// tokenExchange trades what a request carries for a token.
type tokenExchange func(context.Context) (carrierkit.Token, error)

func (in *installer) mount(mux *http.ServeMux) {
	mux.HandleFunc(in.adapter.Path("/install"), in.serveInstall)
	mux.HandleFunc("GET "+in.adapter.Path("/callback"), in.serveCallback)
	if embedder, ok := in.adapter.App.(adapter.Embedder); ok {
		mux.HandleFunc("GET "+in.adapter.Path("/bounce"), embedded{in, embedder}.serveBounce)
	}
	if app, ok := in.adapter.App.(adapter.MarketplaceInstaller); ok {
		m := marketplace{in, app}
		mux.HandleFunc("GET "+in.adapter.Path("/auth"), m.serveAuth)
		mux.HandleFunc("GET "+in.adapter.Path(""), m.serveFrame)
		mux.HandleFunc("GET "+in.adapter.Path("/{$}"), m.serveFrame)
	}
}

// serveInstall serves the app's URL, which a merchant opens to install it and to see it.
func (in *installer) serveInstall(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	if embedder, ok := in.adapter.App.(adapter.Embedder); ok {
		served := embedded{in, embedder}.serve(w, r)
		if served {
			return
		}
	}
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "Method Not Allowed", http.StatusMethodNotAllowed)
		return
	}
	verifier, signed := in.adapter.App.(adapter.InstallVerifier)
	if !signed {
		in.askApproval(w, r, "")
		return
	}
	shop, err := verifier.VerifyInstall(r.URL.Query())
	if err != nil {
		in.fail(w, r, err)
		return
	}
	s, err := in.shops.open(r.Context(), Shop{in.adapter.Platform, shop})
	if err != nil || !s.authorized(r.Context()) {
		in.askApproval(w, r, shop)
		return
	}
	in.finish(w, r, s, arrival{})
}

// askApproval sends the merchant to the platform, which sends them on to the redirect URL.
func (in *installer) askApproval(w http.ResponseWriter, r *http.Request, shop string) {
	state := rand.Text()
	approval, err := in.adapter.App.AuthorizeURL(shop, state)
	if err != nil {
		in.fail(w, r, err)
		return
	}
	http.SetCookie(w, in.stateCookie(state, 600))
	http.Redirect(w, r, approval, http.StatusFound)
}

// stateCookie ties the return from a platform to the browser that was sent there.
func (in *installer) stateCookie(state string, seconds int) *http.Cookie {
	cookie := &http.Cookie{
		Name: "state-" + string(in.adapter.Platform), Value: state, MaxAge: seconds,
		Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode,
	}
	if !strings.HasPrefix(strings.ToLower(in.adapter.Base), "http:") {
		cookie.Name = "__Host-" + cookie.Name
		cookie.Secure = true
	}
	return cookie
}

// serveCallback serves the OAuth redirect URL.
func (in *installer) serveCallback(w http.ResponseWriter, r *http.Request) {
	if in.adapter.Traits.InstallStartsAtRedirect && r.URL.Query().Get("state") == "" {
		http.Redirect(w, r, in.base+in.adapter.Path("/install"), http.StatusFound) // it starts over, with a state
		return
	}
	cookie, err := r.Cookie(in.stateCookie("", 0).Name)
	if err != nil {
		in.refuse(w, r, errors.New("the browser has no state cookie"))
		return
	}
	http.SetCookie(w, in.stateCookie("", -1))
	s, err := in.grant(r.Context(), func(ctx context.Context) (carrierkit.Token, error) {
		return in.adapter.App.Exchange(ctx, r.URL.Query(), cookie.Value)
	})
	if err != nil {
		in.fail(w, r, err)
		return
	}
	in.finish(w, r, s, arrival{reauthorized: true})
}

// grant gets a shop's token, even if the merchant closes the page meanwhile.
func (in *installer) grant(ctx context.Context, exchange tokenExchange) (*shopSession, error) {
	ctx = context.WithoutCancel(ctx)
	limited, cancel := context.WithTimeout(ctx, installTimeout)
	defer cancel()
	token, err := exchange(limited)
	if err != nil {
		return nil, err
	}
	return in.shops.install(ctx, Shop{in.adapter.Platform, token.Shop}) // the store's calls have their own limit
}

// arrival is how a merchant has come to the end of an install.
type arrival struct {
	embedded bool
	// reauthorized says that the request made a new grant, as opening an installed app may too.
	reauthorized bool
	returnTo     string // where to send the merchant in place of the page, if anywhere
}

// finish sets a proven shop up, and shows the merchant's page.
func (in *installer) finish(w http.ResponseWriter, r *http.Request, s *shopSession, how arrival) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), installTimeout)
	defer cancel()
	err := in.shops.setUpOrRetry(ctx, s)
	_ = in.shops.noteGrant(ctx, s, how.reauthorized && err == nil) // failing that, earlier pages expire
	if how.returnTo != "" {
		http.Redirect(w, r, how.returnTo, http.StatusFound)
		return
	}
	seen := review{err: err}
	_, hasBearer := bearerToken(r)
	if isFetch := how.embedded && hasBearer; !isFetch {
		seen = in.shops.review(ctx, s, err)
	}
	in.page.show(w, r, Visit{Shop: s.Shop, Embedded: how.embedded, Token: issueVisitToken(s, how.embedded)}, seen)
}

// refuse fails a request that does not prove its shop.
func (in *installer) refuse(w http.ResponseWriter, r *http.Request, why error) {
	in.fail(w, r, fmt.Errorf("%w: %w", carrierkit.ErrUnauthorized, why))
}

// fail tells the log why, and the merchant what to do.
func (in *installer) fail(w http.ResponseWriter, r *http.Request, err error) {
	in.logger.WarnContext(r.Context(), "carrierapp: an install failed", "platform", in.adapter.Platform, "error", err)
	if errors.Is(err, carrierkit.ErrUnauthorized) {
		http.Error(w, "This link is not valid or has expired. Open the app from your shop's admin.", http.StatusUnauthorized)
	} else {
		http.Error(w, "The install did not finish. Open the app again to retry.", http.StatusBadGateway)
	}
}
