package ensure

import (
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// Carrier is what a carrier is matched by.
type Carrier struct {
	ID                carrierkit.ID
	Name, CallbackURL string
}

// MatchCarrier returns the carrier with the callback URL, or else the one with
// the name, or nil. One without a callback URL is the merchant's, and never matches.
func MatchCarrier[T any](c *transport.Client, op string, all []T, name, callbackURL string, key func(*T) Carrier) (*T, error) {
	id := func(t *T) carrierkit.ID { return key(t).ID }
	found, err := Only(c, op, "carriers have this callback URL", all, id, func(t *T) bool {
		return SameURL(key(t).CallbackURL, callbackURL)
	})
	if found != nil || err != nil {
		return found, err
	}
	return Only(c, op, fmt.Sprintf("carriers are named %.80q", name), all, id, func(t *T) bool {
		return key(t).CallbackURL != "" && SameName(key(t).Name, name)
	})
}

// NotOurs explains a refused update of a carrier that was just listed. Lists show
// every app's carriers, but only the owner may change one.
func NotOurs(err error, id carrierkit.ID) error {
	e, ok := errors.AsType[*carrierkit.Error](err)
	if !ok || !errors.Is(e, carrierkit.ErrNotFound) && !errors.Is(e, carrierkit.ErrForbidden) {
		return err
	}
	hint := fmt.Sprintf("carrier %s matches but may be another app's; if so, choose another name", id)
	if errors.Is(e, carrierkit.ErrNotFound) {
		e.Kind, e.Hint = carrierkit.ErrConflict, hint
	} else {
		e.Hint = strings.TrimPrefix(e.Hint+"; "+hint, "; ")
	}
	return e
}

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
func SameName(a, b string) bool { return strings.TrimSpace(a) == strings.TrimSpace(b) }

// SameURL ignores what platforms change when they store a URL: the case of the
// scheme and host, a default port and a trailing slash.
func SameURL(a, b string) bool { return normalURL(a) == normalURL(b) }

func normalURL(text string) string {
	u, err := url.Parse(strings.TrimSpace(text))
	if err != nil {
		return text
	}
	defaultPort := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	host := strings.TrimSuffix(strings.ToLower(u.Host), defaultPort)
	return u.Scheme + "://" + u.User.String() + "@" + host + strings.TrimRight(u.EscapedPath(), "/") + "?" + u.RawQuery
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
