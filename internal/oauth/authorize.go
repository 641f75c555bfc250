package oauth

import (
	"cmp"
	"errors"
	"net/url"
	"strings"

	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/valid"
)

const opAuthorize = "build authorize URL"

// Page is where a merchant approves an app.
type Page struct {
	Host  string // empty is the shop's own
	Shop  string
	Path  string // with its first slash
	State string // the name of the parameter
	Query url.Values
}

// CheckRedirectURL refuses a RedirectURL that no browser could be sent to.
func (a App) CheckRedirectURL() error {
	return valid.URL("App.RedirectURL", a.RedirectURL, false)
}

// AuthorizeURL returns the page's URL, under HTTP.BaseURL if that is set. It refuses
// an authorization that could not be verified on its return, and any for which the
// caller found a fault.
func (a App) AuthorizeURL(page Page, state string, fault error) (string, error) {
	if state = pasted.Trim(state); state == "" {
		return "", a.Invalid(opAuthorize, errors.New("state is required: pass a random value, such as rand.Text(), and keep it in the browser's session"))
	}
	if fault != nil {
		return "", a.Invalid(opAuthorize, fault)
	}
	err := a.Check(opAuthorize)
	if page.Host == "" {
		page.Host, err = a.Shop(opAuthorize, page.Shop)
	}
	if err == nil && a.HTTP.BaseURL != "" {
		_, err = transport.New(transport.Config{Platform: a.Platform, Anonymous: true, HTTP: a.HTTP}) // checks BaseURL
	}
	if err != nil {
		return "", err
	}
	page.Query.Set(page.State, state)
	return cmp.Or(strings.TrimRight(a.HTTP.BaseURL, "/"), "https://"+page.Host) + page.Path + "?" + page.Query.Encode(), nil
}
