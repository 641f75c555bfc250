package carrierapp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
)

// TokenField is the form field in which [App.RequireMerchant] looks for a [Visit.Token].
const TokenField = "carrierkit_token"

// errUnproven is the merchant's to mend, by opening the app again.
var errUnproven = errors.New("the request does not prove an installed shop")

// RequireMerchant guards your own pages and forms, with no cookie. It calls h only for a
// proven, installed shop, with a fresh Token and the headers that [Config.Page] gets.
// Otherwise it answers 401, with a page that says to open the app again, or 503 if State fails.
//
// The proof is a [Visit.Token], as a bearer token or in the [TokenField] of a posted form, and
// never in a URL's query. A session token of Shopify's admin will do as the bearer too.
// The field must be within the form's first 10 MB, or the answer is 413. h can still read the
// whole body.
//
// Each request costs one API call, since the webhook of an uninstall may have been lost.
// On LaunchMyStore, a token still lasts out its hour if that webhook is lost and the merchant
// installs again from your own link. A token also outlasts a rotation, while its secret is
// in [Credentials.OldSecrets].
func (a *App) RequireMerchant(h func(http.ResponseWriter, *http.Request, Visit)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		s, embedded, err := a.admit(r)
		switch {
		case err == nil:
			a.pages[s.Platform].setHeaders(w, s.Name, embedded)
			h(w, r, Visit{Shop: s.Shop, Embedded: embedded, Token: issueVisitToken(s, embedded)})
		case errors.Is(err, errUnproven):
			a.turnAway(w, r)
		case errors.Is(err, errFormTooLarge):
			http.Error(w, "The form is too large: "+err.Error()+".", http.StatusRequestEntityTooLarge)
		default:
			a.cfg.Logger.WarnContext(r.Context(), "carrierapp: a merchant's request could not be checked", "error", err)
			http.Error(w, "The app is not available just now. Please try again.", http.StatusServiceUnavailable)
		}
	})
}

// admit returns the installed shop that a request proves, and whether its page is in the admin.
func (a *App) admit(r *http.Request) (_ *shopSession, embedded bool, _ error) {
	claim, err := a.claimOf(r)
	if err != nil {
		return nil, false, err
	}
	s, err := a.shops.inspect(r.Context(), claim.Shop)
	switch {
	case errors.Is(err, errNotInstalled):
		return nil, false, errUnproven
	case err != nil:
		return nil, false, err
	case !claim.anyInstall && !s.isOfThisInstall(claim.Granted), !s.stillInstalled(r.Context()):
		return nil, false, errUnproven
	}
	return s, claim.Embedded, nil
}

// claimOf returns what a request's bearer token proves, or else its form. It asks nothing of State.
func (a *App) claimOf(r *http.Request) (visitClaim, error) {
	bearer, _ := bearerToken(r)
	claim, err := verifyVisitToken(a.adapters, bearer)
	if err == nil {
		return claim, nil
	}
	for name, platform := range a.adapters {
		if embedder, ok := platform.App.(adapter.Embedder); ok {
			shop, err := embedder.VerifySessionToken(bearer)
			if err == nil {
				return visitClaim{Shop: Shop{name, shop}, Embedded: true, anyInstall: true}, nil
			}
		}
	}
	token, err := peekFormField(r, TokenField)
	if err != nil {
		return visitClaim{}, err
	}
	return verifyVisitToken(a.adapters, token)
}

func bearerToken(r *http.Request) (token string, ok bool) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return "", false
	}
	return strings.TrimSpace(token), true
}

// stillInstalled asks the platform. If that cannot say, the shop's record decides.
func (s *shopSession) stillInstalled(ctx context.Context) bool {
	if !s.hasToken() {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	err := s.api.Probe(ctx)
	return err == nil || !errors.Is(err, carrierkit.ErrReauthorize) && !s.record.mayHaveLeft()
}

// turnAway lets anyone frame its page, which must show in the admin of a shop that is not known.
func (a *App) turnAway(w http.ResponseWriter, r *http.Request) {
	bearer, _ := bearerToken(r)
	for _, platform := range a.adapters {
		embedder, ok := platform.App.(adapter.Embedder)
		if ok && strings.Count(bearer, ".") == 2 { // a JWT
			w.Header().Set(embedder.Embedding().RetryHeader, "1")
		}
	}
	w.Header().Set("WWW-Authenticate", "Bearer")
	showNotice(w, http.StatusUnauthorized, "This page has expired. Please open the app again from your shop's admin.")
}

// showNotice shows a page of one paragraph, which is HTML.
func showNotice(w http.ResponseWriter, status int, paragraph string) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = io.WriteString(w, `<!doctype html><html lang="en"><title>Open the app</title>`)
	_, _ = fmt.Fprintf(w, `<p style="margin: 2rem; font: 15px/1.5 system-ui, sans-serif">%s</p></html>`, paragraph)
}
