package sim

import (
	"context"
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
)

const (
	maxRedirects = 20
	pageTimeout  = 5 * time.Minute
)

// browser is the merchant's browser, with no cookies at first.
type browser struct {
	App http.Handler
	// Platform plays the platform's own pages, and reports whether u is one. It
	// returns where the page redirects to, or nothing if the visit ends there.
	// Every other URL goes to App, whatever host it names.
	Platform func(u *url.URL) (next string, ours bool, err error)
}

// Visit follows redirects from a URL, and fails unless the last page is a 2xx.
func (b browser) Visit(ctx context.Context, address string) error {
	u, ok := WebURL(address)
	if !ok {
		return fmt.Errorf("%w: %q is not an http or https URL", carrierkit.ErrInvalid, address)
	}
	jar := newJar()
	for range maxRedirects {
		if err := ctx.Err(); err != nil {
			return err
		}
		next, ours, err := b.Platform(u)
		if jar.crossSite = jar.crossSite || ours; !ours && err == nil {
			next, err = b.open(ctx, u, jar)
		}
		if err != nil || next == "" {
			return err
		}
		if u, err = u.Parse(next); err != nil {
			return fmt.Errorf("a page redirects to what is not a URL: %w", err)
		}
	}
	return fmt.Errorf("the browser gave up after %d redirects, at %s", maxRedirects, u.Path)
}

func (b browser) open(ctx context.Context, u *url.URL, jar *jar) (next string, err error) {
	header := http.Header{"Accept": {"text/html"}, "User-Agent": {"Mozilla/5.0 (carrierkit fake)"}}
	if cookies := jar.header(u); cookies != "" {
		header.Set("Cookie", cookies)
	}
	answer := Post{URL: u.String(), Header: header, Timeout: pageTimeout}.Get(ctx, b.App)
	jar.keep(u, answer.Header)
	switch next = answer.Header.Get("Location"); {
	case answer.Err != nil:
		return "", fmt.Errorf("GET %s: %w", u.Path, answer.Err)
	case answer.Status/100 == 2:
		return "", nil
	case answer.Status/100 == 3 && next != "":
		return next, nil
	}
	return "", fmt.Errorf("GET %s: %s", u.Path, answer.Failure())
}

// jar adds to net/http's the rules of a browser: loopback is secure, cookies'
// prefixes are checked, and SameSite=Strict ones do not follow another site's redirect.
type jar struct {
	cookies   *cookiejar.Jar
	strict    map[string]bool
	crossSite bool
}

func newJar() *jar {
	cookies, _ := cookiejar.New(nil)
	return &jar{cookies: cookies, strict: map[string]bool{}}
}

func trusted(u *url.URL) *url.URL {
	if u = new(*u); isLoopback(u) {
		u.Scheme = "https"
	}
	return u
}

func (j *jar) keep(u *url.URL, header http.Header) {
	u = trusted(u)
	for _, c := range (&http.Response{Header: header}).Cookies() {
		name := strings.ToLower(c.Name)
		hostOnly := strings.HasPrefix(name, "__host-")
		needsSecure := hostOnly || strings.HasPrefix(name, "__secure-") || c.SameSite == http.SameSiteNoneMode
		if c.Secure && u.Scheme != "https" || needsSecure && !c.Secure || hostOnly && (c.Domain != "" || c.Path != "/") {
			continue
		}
		j.strict[c.Name] = c.SameSite == http.SameSiteStrictMode
		j.cookies.SetCookies(u, []*http.Cookie{c})
	}
}

func (j *jar) header(u *url.URL) string {
	cookies := slices.DeleteFunc(j.cookies.Cookies(trusted(u)), func(c *http.Cookie) bool { return j.crossSite && j.strict[c.Name] })
	return strings.Join(Map(cookies, (*http.Cookie).String), "; ")
}

// Pages are a platform's own pages in an install.
type Pages struct {
	IsAuthorize func(*url.URL) bool
	Authorize   func(authorizeURL string) (redirectURL string, err error)
	Domains     []string // any other page on or under one of these ends the visit
}

// Install visits an app's install URL. Errors begin with the name of the fake.
func Install(ctx context.Context, name string, app http.Handler, installURL string, pages Pages) error {
	err := browser{App: app, Platform: func(u *url.URL) (string, bool, error) {
		if pages.IsAuthorize(u) {
			next, err := pages.Authorize(u.String())
			return next, true, err
		}
		return "", slices.ContainsFunc(pages.Domains, func(domain string) bool { return strings.HasSuffix("."+u.Hostname(), "."+domain) }), nil
	}}.Visit(ctx, installURL)
	if err != nil {
		return fmt.Errorf("%s: install: %w", name, err)
	}
	return nil
}

// Approve answers a browser at a platform's authorize page as if the merchant had
// approved. authorize is the fake's Authorize.
func Approve(r *http.Request, authorize func(string) (string, error)) Reply {
	next, err := authorize(Origin(r) + r.URL.RequestURI())
	if err != nil {
		return Reply{Status: http.StatusBadRequest, Body: []byte(err.Error())}.With("Content-Type", "text/plain; charset=utf-8")
	}
	return Reply{Status: http.StatusFound}.With("Location", next)
}
