package ensure

import (
	"net/url"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// Only returns the one element that matches, or nil. Several are ErrConflict,
// described as "2 " and then what.
func Only[T any](c *transport.Client, op, what string, all []T, id func(*T) carrierkit.ID, matches func(*T) bool) (*T, error) {
	var (
		found *T
		ids   []carrierkit.ID
	)
	for i := range all {
		if t := &all[i]; matches(t) {
			found, ids = t, append(ids, id(t))
		}
	}
	if len(ids) > 1 {
		e := c.Fail(op, carrierkit.ErrConflict, "%d %s, with ids %v", len(ids), what, ids[:min(len(ids), 10)])
		e.Hint = "delete all but one"
		return nil, e
	}
	return found, nil
}

// SameName ignores the spaces around a name, which platforms trim.
func SameName(a, b string) bool { return pasted.Trim(a) == pasted.Trim(b) }

// SameURL ignores what platforms change when they store a URL: the case of the
// scheme and host, a default port and the slash of the root path. Any other slash
// counts, since a server routes /rates/ and /rates apart.
func SameURL(a, b string) bool { return normalURL(a, false) == normalURL(b, false) }

// alikeURL finds the object whose URL is being corrected.
func alikeURL(a, b string) bool {
	return normalURL(pasted.Trim(a), true) == normalURL(pasted.Trim(b), true)
}

// urlMatches are the ways to match by URL, the best first.
var urlMatches = [...]func(a, b string) bool{SameURL, alikeURL}

func normalURL(text string, anySlash bool) string {
	u, err := url.Parse(text)
	if err != nil {
		return text
	}
	path := u.EscapedPath()
	if anySlash || path == "/" {
		path = strings.TrimRight(path, "/")
	}
	defaultPort := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	host := strings.TrimSuffix(strings.ToLower(u.Host), defaultPort)
	return u.Scheme + "://" + u.User.String() + "@" + host + path + "?" + u.RawQuery
}

// Differs returns &want if it is not the same as have, and otherwise nil, which
// an update leaves alone.
func Differs[T any](have, want T, same func(a, b T) bool) *T {
	if same(have, want) {
		return nil
	}
	return &want
}

// Asked returns want if it is set and is not have, and otherwise nil.
func Asked[T comparable](have T, want *T) *T {
	if want == nil || *want == have {
		return nil
	}
	return want
}

// SameSet ignores order and repeats. It is for short lists.
func SameSet[T comparable](a, b []T) bool {
	within := func(part, whole []T) bool {
		return !slices.ContainsFunc(part, func(t T) bool { return !slices.Contains(whole, t) })
	}
	return within(a, b) && within(b, a)
}
