package adapter

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/shopline"
)

// A SHOPLINE order shows only its rate's code, and kite-staging-std starts with the handles of
// both kite and kite-staging. The shop's other carriers are all the evidence that there is.

// CheckCodes takes one call, and only for a code that a longer handle could have made.
func (s *shoplineShop) CheckCodes(ctx context.Context, parcels []ship.Parcel) error {
	carriers := sync.OnceValues(func() ([]shopline.Carrier, error) { return s.client.Carriers.List(ctx) })
	for i, p := range parcels {
		if p.Route.Outcome != ship.Mine || !s.app.mayBeAnothers(p.Route.Code) {
			continue
		}
		all, err := carriers()
		if err != nil {
			// Not wrapped, since an ErrNotFound here says nothing of the order.
			return fmt.Errorf("%w: tell whose the code %.80q is: %s", carrierkit.ErrUnavailable, p.Route.Code, err.Error())
		}
		parcels[i].Route = s.app.routeAmong(all, p.Route)
	}
	return nil
}

// afterHandle returns the rest of one of the app's codes, in lower case.
func (a *shoplineApp) afterHandle(code string) string {
	return strings.TrimPrefix(strings.ToLower(code), a.settings.Handle+"-")
}

// mayBeAnothers is false for a service's code, for one that goes on from it, such as
// kite-std-17, and for one that leaves no room for a longer handle.
func (a *shoplineApp) mayBeAnothers(code string) bool {
	rest := a.afterHandle(code)
	return strings.Contains(rest, "-") && !slices.ContainsFunc(a.settings.Services, func(s Service) bool {
		return strings.HasPrefix(rest+"-", a.afterHandle(s.Code)+"-")
	})
}

func (a *shoplineApp) routeAmong(carriers []shopline.Carrier, route ship.Route) ship.Route {
	rest := a.afterHandle(route.Code)
	// Such as kite-staging-std beside the service kite-std.
	likeACopy := slices.ContainsFunc(a.settings.Services, func(s Service) bool {
		return strings.HasSuffix(rest, "-"+a.afterHandle(s.Code))
	})
	handle, code := wordsOf(a.settings.Handle), wordsOf(route.Code)
	next, _, _ := strings.Cut(rest, "-")
	for _, c := range carriers {
		if c.CallbackURL == "" || ensure.SameURL(c.CallbackURL, a.at.URL("/rates")) || ensure.SameName(c.Name, a.settings.Name) {
			continue
		}
		name := wordsOf(c.Name)
		shown := name + wordsOf(c.CallbackURL)
		isKin := strings.Contains(shown, handle)
		switch {
		case len(name) > len(handle) && len(name) < len(code) && strings.HasPrefix(code, name):
			reason := fmt.Sprintf("the code %.80q starts with the name of the carrier %.80q", route.Code, c.Name)
			return ship.Route{Outcome: ship.OtherApp, Name: route.Name, Reason: reason}
		case isKin && strings.Contains(shown, wordsOf(next)),
			likeACopy && (isKin || strings.HasSuffix(c.CallbackURL, a.at.Path("/rates"))):
			route.Outcome = ship.CannotTell
			route.Reason = fmt.Sprintf("the code %.80q is not in Services, and may be of the carrier %.80q", route.Code, c.Name)
		}
	}
	if route.Outcome == ship.CannotTell {
		route.Code = ""
	}
	return route
}

// wordsOf returns a text's words in lower case, with a space around each.
func wordsOf(text string) string {
	words := strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return " " + strings.Join(words, " ") + " "
}
