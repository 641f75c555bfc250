package fakeshopify

import (
	"context"
	"errors"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const (
	adminHost    = "admin.shopify.com"
	appBridge    = "https://cdn.shopify.com/shopifycloud/app-bridge.js"
	maxPageLoads = 10
)

// Install plays the merchant, who installs the app at the given URL or, if it is
// installed, opens it again. The shop signs the URL itself.
//
// By default that is OAuth: the browser keeps cookies, follows the app's redirects
// and approves the scopes that the app asks for. It ends at a page of the app's
// that answers 2xx, or in the admin.
//
// With [Options.Embedded], Shopify grants [Options.AppScopes] and opens the app in
// a frame, with a session token and no cookies. A bounce page is played as App
// Bridge would: its shopify-reload URL is fetched with a new token in the
// Authorization header. Every page must let this shop and the admin frame it, and
// have app-bridge.js, with the client id, as its first script.
func (s *Shop) Install(ctx context.Context, installURL string) error {
	if _, ok := sim.WebURL(installURL); !ok {
		return fmt.Errorf("fakeshopify: %w: %q is not an http or https URL", carrierkit.ErrInvalid, installURL)
	}
	if !s.opts.Embedded {
		start, _ := s.InstallURL(installURL) // it fails only for what is not a URL
		return sim.Install(ctx, "fakeshopify", s.opts.App, start, sim.Pages{
			IsAuthorize: func(u *url.URL) bool { return u.Path == authorizePath },
			Authorize:   s.Authorize, Domains: []string{adminHost, s.store.domain},
		})
	}
	if err := s.installEmbedded(ctx, installURL); err != nil {
		return fmt.Errorf("fakeshopify: install: %w", err)
	}
	return nil
}

func (s *Shop) installEmbedded(ctx context.Context, appURL string) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	unlock := s.store.lock()
	s.grants.Install()
	s.oauth.approved = s.opts.AppScopes
	unlock()

	issued := time.Now()
	if s.opts.StaleSession {
		issued = issued.Add(-time.Hour)
	}
	address, err := s.redirect(appURL, url.Values{"embedded": {"1"}, "locale": {"en"}, "id_token": {s.sessionToken(issued)}})
	if err != nil {
		return err
	}
	page, _ := url.Parse(address) // it was made from a parsed one
	header := http.Header{"Accept": {"text/html"}}
	for range maxPageLoads {
		if page, err = s.loadFrame(ctx, page, header); page == nil {
			return err
		}
	}
	return fmt.Errorf("the app showed no page of its own in %d page loads", maxPageLoads)
}

// loadFrame loads a page of an embedded app, and returns the next one, or nil after the
// last or an error. A bounce page adds a session token to header.
func (s *Shop) loadFrame(ctx context.Context, u *url.URL, header http.Header) (*url.URL, error) {
	if u.Path == authorizePath || u.Host == adminHost || u.Host == s.store.domain {
		return nil, fmt.Errorf("the app sent its frame to %s%s, which refuses to be framed", u.Host, u.Path)
	}
	answer, next, err := sim.Load(ctx, s.opts.App, u, header)
	if err != nil {
		return nil, err
	}
	if next == "" {
		if err := errors.Join(s.checkFraming(answer.Header), s.checkAppBridge(string(answer.Body))); err != nil {
			return nil, fmt.Errorf("GET %s: %w", u.Path, err)
		}
		if next = u.Query().Get("shopify-reload"); next == "" {
			return nil, nil
		}
		header.Set("Authorization", "Bearer "+s.SessionToken())
	}
	to, err := u.Parse(next)
	if err != nil {
		return nil, fmt.Errorf("GET %s: it leads to what is not a URL: %w", u.Path, err)
	}
	if header.Get("Authorization") != "" && (to.Scheme != u.Scheme || to.Host != u.Host) {
		return nil, fmt.Errorf("GET %s: it leads to %s://%s, and App Bridge sends a session token only to the app's own origin", u.Path, to.Scheme, to.Host)
	}
	return to, nil
}

func (s *Shop) checkFraming(header http.Header) error {
	want := []string{"https://" + s.store.domain, "https://" + adminHost}
	policies := strings.Join(header.Values("Content-Security-Policy"), ";")
	var got [][]string
	for directive := range strings.FieldsFuncSeq(policies, func(r rune) bool { return r == ';' || r == ',' }) {
		if words := strings.Fields(directive); len(words) > 0 && strings.EqualFold(words[0], "frame-ancestors") {
			got = append(got, slices.Sorted(slices.Values(words[1:])))
		}
	}
	sorted := slices.Sorted(slices.Values(want))
	if got == nil || slices.ContainsFunc(got, func(sources []string) bool { return !slices.Equal(sources, sorted) }) {
		return fmt.Errorf("its Content-Security-Policy is %q, and needs frame-ancestors %s", policies, strings.Join(want, " "))
	}
	return nil
}

var (
	htmlComment   = regexp.MustCompile(`(?s)<!--.*?-->`)
	htmlTag       = regexp.MustCompile(`(?is)<(script|meta)\b([^>]*)>`)
	htmlAttribute = regexp.MustCompile(`([\w-]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|(\S+))`)
)

// checkAppBridge takes the client id from the script, or from a meta tag before it.
func (s *Shop) checkAppBridge(page string) error {
	named := false
	for _, tag := range htmlTag.FindAllStringSubmatch(htmlComment.ReplaceAllString(page, ""), -1) {
		attributes := map[string]string{}
		for _, m := range htmlAttribute.FindAllStringSubmatch(tag[2], -1) {
			attributes[strings.ToLower(m[1])] = html.UnescapeString(m[2] + m[3] + m[4])
		}
		switch {
		case strings.EqualFold(tag[1], "meta"):
			named = named || attributes["name"] == "shopify-api-key" && attributes["content"] == s.opts.ClientID
		case attributes["src"] != appBridge:
			return fmt.Errorf("its first script is not %s", appBridge)
		case !named && attributes["data-api-key"] != s.opts.ClientID:
			return fmt.Errorf("its App Bridge script needs the client id %q in data-api-key", s.opts.ClientID)
		default:
			return nil
		}
	}
	return fmt.Errorf("it has no script, and its first must be %s", appBridge)
}
