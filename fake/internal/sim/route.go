package sim

import (
	"fmt"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/loopback"
)

// Route is an endpoint. In Pattern, such as "POST orders/*/fulfillments/*.json",
// a star stands for the non-empty start of one path segment.
type Route[H any] struct {
	Pattern string
	Scope   string // needed to call it; empty for none
	Handle  H
}

// Find returns the first route for a method and an escaped path, and the ids that its
// stars stood for.
func Find[H any](routes []Route[H], method, path string) (route Route[H], ids []carrierkit.ID, ok bool) {
	segments := strings.Split(path, "/")
	for _, route := range routes {
		if pattern, ok := strings.CutPrefix(route.Pattern, method+" "); ok {
			if ids, ok := match(strings.Split(pattern, "/"), segments); ok {
				return route, ids, true
			}
		}
	}
	return route, nil, false
}

func match(pattern, segments []string) (ids []carrierkit.ID, ok bool) {
	if len(pattern) != len(segments) {
		return nil, false
	}
	for i, want := range pattern {
		suffix, wild := strings.CutPrefix(want, "*")
		if !wild {
			if want != segments[i] {
				return nil, false
			}
			continue
		}
		escaped, found := strings.CutSuffix(segments[i], suffix)
		arg, err := url.PathUnescape(escaped)
		if !found || err != nil || arg == "" {
			return nil, false
		}
		ids = append(ids, carrierkit.ID(arg))
	}
	return ids, true
}

// HasScope reports whether granted covers a scope. A write scope includes its
// read scope, and nil grants everything.
func HasScope(granted []string, scope string) bool {
	return granted == nil || scope == "" || slices.Contains(granted, scope) ||
		slices.Contains(granted, strings.Replace(scope, "read_", "write_", 1))
}

// SendsJSON reports whether a request's Content-Type is JSON.
func SendsJSON(r *http.Request) bool {
	media, _, err := mime.ParseMediaType(r.Header.Get("Content-Type"))
	return err == nil && media == "application/json"
}

// Params reads a token request, as JSON or as a form. What cannot be read is missing.
func Params(r *http.Request, body []byte) func(name string) string {
	if SendsJSON(r) {
		fields, _ := ParseFields(body)
		return fields.Text
	}
	form, _ := url.ParseQuery(string(body))
	return form.Get
}

// WebURL parses an absolute http or https URL.
func WebURL(text string) (*url.URL, bool) {
	u, err := url.Parse(text)
	return u, err == nil && u.Hostname() != "" && (u.Scheme == "http" || u.Scheme == "https")
}

// IsAppURL reports whether text is an absolute https URL, or an http one on
// loopback, where an app runs while it is developed.
func IsAppURL(text string) bool {
	u, ok := WebURL(text)
	return ok && (u.Scheme == "https" || loopback.Host(u.Hostname()))
}

// Count reads a query parameter that is a whole number from 1 to limit, and is
// otherwise when absent.
func Count(query url.Values, name string, otherwise, limit int) (int, error) {
	if !query.Has(name) {
		return otherwise, nil
	}
	n, err := strconv.Atoi(query.Get(name))
	if err != nil || n < 1 || n > limit {
		return 0, fmt.Errorf("%s must be a whole number from 1 to %d", name, limit)
	}
	return n, nil
}

// Bearer returns the token in an Authorization header.
func Bearer(r *http.Request) string {
	if token, ok := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer "); ok {
		return token
	}
	return ""
}
