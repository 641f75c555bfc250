package sim

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"
)

// Grant is what a code or a token stands for.
type Grant struct {
	Scopes  []string
	State   string // that the exchange must echo
	Proof   string // a PKCE challenge, as S256
	Partner string // the other token of a pair
}

// Tickets are secrets that expire: codes, access tokens or refresh tokens.
// Get checks one, Take spends or revokes one, and ExpireIn ends them all.
type Tickets struct{ Cache[Grant] }

// Issue returns a new secret: the prefix and 64 hex digits. A lifetime of zero
// is for ever.
func (t *Tickets) Issue(prefix string, lifetime time.Duration, g Grant) string {
	secret := prefix + RandomHex(32)
	t.Put(secret, g, lifetime)
	return secret
}

// Grants are one app's credentials for one shop. The zero value is an installed
// app with no OAuth tokens.
type Grants struct {
	// Static is the token in the shop's Config. It works while the app is
	// installed, and has StaticScopes.
	Static       string
	StaticScopes []string

	Codes, Access, Refresh Tickets
	Refreshes              atomic.Int64
	uninstalled            atomic.Bool
}

// Check returns the grant behind an access token.
func (g *Grants) Check(token string) (Grant, bool) {
	if token != "" && token == g.Static {
		return Grant{Scopes: g.StaticScopes}, g.Installed()
	}
	return g.Access.Get(token)
}

// Installed reports whether the app is on the shop.
func (g *Grants) Installed() bool { return !g.uninstalled.Load() }

// Install puts the app back on the shop.
func (g *Grants) Install() { g.uninstalled.Store(false) }

// Uninstall revokes every code and token.
func (g *Grants) Uninstall() {
	g.uninstalled.Store(true)
	g.Codes.ExpireIn(0)
	g.Access.ExpireIn(0)
	g.Refresh.ExpireIn(0)
}

// RandomHex returns n random bytes in hex.
func RandomHex(n int) string {
	b := make([]byte, n)
	_, _ = rand.Read(b)
	return hex.EncodeToString(b)
}

// UUID returns a random UUID.
func UUID() string {
	h := RandomHex(15)
	return h[:8] + "-" + h[8:12] + "-4" + h[12:15] + "-8" + h[15:18] + "-" + h[18:]
}

// HexMAC returns the HMAC-SHA256 of a message in lower-case hex.
func HexMAC(secret string, message []byte) string { return hex.EncodeToString(mac(secret, message)) }

// Base64MAC returns the HMAC-SHA256 of a message in padded base64.
func Base64MAC(secret string, message []byte) string {
	return base64.StdEncoding.EncodeToString(mac(secret, message))
}

func mac(secret string, message []byte) []byte {
	h := hmac.New(sha256.New, []byte(secret))
	h.Write(message)
	return h.Sum(nil)
}

// SortedPairs joins a query's decoded pairs as k=v&k=v, sorted by key.
func SortedPairs(query url.Values) []byte {
	var pairs []string
	for _, key := range slices.Sorted(maps.Keys(query)) {
		pairs = append(pairs, key+"="+query.Get(key))
	}
	return []byte(strings.Join(pairs, "&"))
}

// Redirect adds params to an app's URL. If sign is not nil, it may add a
// signature to the whole query. An error begins with source, which says whose URL it is.
func Redirect(source, appURL string, params url.Values, sign func(query url.Values)) (string, error) {
	u, ok := WebURL(appURL)
	if !ok {
		return "", fmt.Errorf("%s: %q is not an http or https URL", source, appURL)
	}
	query := u.Query()
	maps.Copy(query, params)
	if sign != nil {
		sign(query)
	}
	u.RawQuery = query.Encode()
	return u.String(), nil
}
