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
	"github.com/carrierkit/carrierkit/internal/loopback"
)

const (
	maxRedirects = 20
	pageTimeout  = 5 * time.Minute
)

// visit follows redirects from a URL as the merchant's browser, with no cookies at first,
// and fails unless the last page is a 2xx. Every URL that is not the platform's goes to
// app, whatever host it names.
func (p Pages) visit(ctx context.Context, app http.Handler, address string) error {
	u, ok := WebURL(address)
	if !ok {
		return fmt.Errorf("%w: %q is not an http or https URL", carrierkit.ErrInvalid, address)
	}
	jar := newJar()
	for range maxRedirects {
		var next string
		err := ctx.Err()
		switch {
		case err != nil:
		case p.IsAuthorize(u):
			jar.crossSite = true
			next, err = p.Authorize(u.String())
		case !slices.ContainsFunc(p.Domains, func(domain string) bool { return strings.HasSuffix("."+u.Hostname(), "."+domain) }):
			next, err = open(ctx, app, u, jar)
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

func open(ctx context.Context, app http.Handler, u *url.URL, jar *jar) (next string, err error) {
	header := http.Header{"Accept": {"text/html"}, "User-Agent": {"Mozilla/5.0 (carrierkit fake)"}}
	if cookies := jar.header(u); cookies != "" {
		header.Set("Cookie", cookies)
	}
	answer, next, err := Load(ctx, app, u, header)
	jar.keep(u, answer.Header)
	return next, err
}

// Load gets one of the app's pages. Any answer but a 2xx or a redirect to next is an error.
func Load(ctx context.Context, app http.Handler, u *url.URL, header http.Header) (answer Answer, next string, err error) {
	answer = Post{URL: u.String(), Header: header, Timeout: pageTimeout}.Get(ctx, app)
	next = answer.Header.Get("Location")
	switch {
	case answer.Err != nil:
		return answer, "", fmt.Errorf("GET %s: %w", u.Path, answer.Err)
	case answer.Status/100 == 2:
		return answer, "", nil
	case answer.Status/100 == 3 && next != "":
		return answer, next, nil
	}
	return answer, "", fmt.Errorf("GET %s: %s", u.Path, answer.Failure())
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
	u = new(*u)
	if loopback.Host(u.Hostname()) {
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
	if err := pages.visit(ctx, app, installURL); err != nil {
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
