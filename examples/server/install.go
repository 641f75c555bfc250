package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"

	"github.com/carrierkit/carrierkit"
)

// stateCookie ties the return from a platform to the browser that was sent there.
func (s site) stateCookie(state string, seconds int) *http.Cookie {
	return &http.Cookie{
		Name: s.cookieName(), Value: state, MaxAge: seconds,
		Path: "/", Secure: true, HttpOnly: true, SameSite: http.SameSiteLaxMode,
	}
}

func (s site) cookieName() string { return "__Host-state-" + string(s.name) }

func (s site) startInstall(p platform) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		state := rand.Text()
		approval, err := p.authorize(r.URL.Query(), state)
		if err != nil {
			s.failInstall(w, r, err)
			return
		}
		http.SetCookie(w, s.stateCookie(state, 600))
		http.Redirect(w, r, approval, http.StatusFound)
	}
}

func (s site) finishInstall(p platform) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		// An install from Nuvemshop's app store arrives here first, with no state
		// to check. It starts over, this time with one.
		if s.name == carrierkit.Nuvemshop && r.URL.Query().Get("state") == "" {
			http.Redirect(w, r, s.path("/install"), http.StatusFound)
			return
		}
		cookie, err := r.Cookie(s.cookieName())
		if err != nil {
			s.failInstall(w, r, fmt.Errorf("%w: the browser has no state cookie", carrierkit.ErrUnauthorized))
			return
		}
		http.SetCookie(w, s.stateCookie("", -1))
		s.install(w, r, p, func(ctx context.Context) (carrierkit.Token, error) {
			return p.exchange(ctx, r.URL.Query(), cookie.Value)
		})
	}
}

// install gets a shop's token and sets the shop up, even if the merchant closes
// the page meanwhile.
func (s site) install(w http.ResponseWriter, r *http.Request, p platform, exchange func(context.Context) (carrierkit.Token, error)) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), workTimeout)
	defer cancel()
	token, err := exchange(ctx)
	if err == nil {
		err = p.ensure(ctx, token.Shop)
	}
	if err != nil {
		s.failInstall(w, r, err)
		return
	}
	s.log.InfoContext(ctx, "installed", "platform", s.name, "shop", token.Shop)
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, _ = fmt.Fprintln(w, carrierName, "is installed.")
}

// failInstall tells the log why, and the merchant what to do.
func (s site) failInstall(w http.ResponseWriter, r *http.Request, err error) {
	s.log.WarnContext(r.Context(), "an install failed", "platform", s.name, "error", err)
	switch {
	case errors.Is(err, carrierkit.ErrUnauthorized):
		http.Error(w, "This link is not valid or has expired. Open the app from your shop's admin.", http.StatusUnauthorized)
	case errors.Is(err, carrierkit.ErrPaymentRequired):
		http.Error(w, "Your shop's plan or an unpaid bill does not allow rates from an app.", http.StatusPaymentRequired)
	default:
		http.Error(w, "The install did not finish. Open the app again to retry.", http.StatusBadGateway)
	}
}
