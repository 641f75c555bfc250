package fakeapp

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"sync"

	"github.com/carrierkit/carrierkit"
)

// router takes the app's calls to the right one of a platform's shops. A call names its shop
// in its host or its path, or else by a code or a token that the shop gave out. The first
// shop answers all other calls.
type router struct {
	first *Shop

	mu     sync.Mutex
	owners map[string]*Shop // by name, and by token
}

func newRouter(first Shop) *router {
	return &router{first: &first, owners: map[string]*Shop{first.Name: &first}}
}

// oauthMessage is what names a shop in a request to a token endpoint, or in its reply.
type oauthMessage struct {
	Code    string        `json:"code"`
	Access  string        `json:"access_token"`
	Refresh string        `json:"refresh_token"`
	Data    *oauthMessage `json:"data"`
}

func (rt *router) RoundTrip(r *http.Request) (*http.Response, error) {
	var asked oauthMessage
	forToken := strings.HasSuffix(r.URL.Path, "/token") && r.Body != nil
	if forToken {
		r = r.Clone(r.Context())
		asked, r.Body = readOAuth(r.Body)
	}
	shop := rt.route(r, asked)
	resp, err := shop.HTTP().Client.Transport.RoundTrip(r)
	if err == nil && forToken && shop != rt.first {
		var given oauthMessage
		given, resp.Body = readOAuth(resp.Body)
		rt.assign(shop, given.Access, given.Refresh)
	}
	return resp, err
}

// readOAuth returns a body that reads as the given one would have.
func readOAuth(body io.ReadCloser) (m oauthMessage, _ io.ReadCloser) {
	var seen bytes.Buffer
	_ = json.NewDecoder(io.TeeReader(body, &seen)).Decode(&m) // what is not JSON names no shop
	if m.Data != nil {
		m = *m.Data
	}
	return m, struct {
		io.Reader
		io.Closer
	}{io.MultiReader(&seen, body), body}
}

func (rt *router) route(r *http.Request, asked oauthMessage) *Shop {
	_, afterVersion, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/")
	storeID, _, _ := strings.Cut(afterVersion, "/")
	bearer := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
	for _, key := range []string{r.URL.Host, bearer, asked.Refresh} {
		if shop := rt.owner(key); shop != nil {
			return shop
		}
	}
	if shop := rt.owner(storeID); shop != nil && shop.Platform == carrierkit.Nuvemshop {
		return shop
	}
	if asked.Code == "" {
		return rt.first
	}
	rt.mu.Lock()
	defer rt.mu.Unlock()
	for _, shop := range rt.owners {
		if _, code := shop.browser.last(); code == asked.Code {
			return shop
		}
	}
	return rt.first
}

func (rt *router) owner(key string) *Shop {
	rt.mu.Lock()
	defer rt.mu.Unlock()
	return rt.owners[key]
}

func (rt *router) assign(shop *Shop, keys ...string) {
	rt.mu.Lock()
	defer rt.mu.Unlock()
	for _, key := range keys {
		if key != "" {
			rt.owners[key] = shop
		}
	}
}
