package fakeapp

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"sync"
)

// Page is the app's answer to a merchant's browser.
type Page struct {
	Status int
	Header http.Header
	Body   string
}

// Page returns the last page that the shop's merchant loaded from the app, which is the one
// that the latest Install ended on. If that ended in the shop's admin, it is the redirect there.
func (s Shop) Page() Page {
	page, _ := s.browser.last()
	page.Header = page.Header.Clone()
	return page
}

// browser passes one shop's requests to the app, and remembers what its merchant loaded.
type browser struct {
	world *World

	mu   sync.Mutex
	page Page
	code string // the OAuth code that the merchant last took to the app
}

func (b *browser) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet { // a callback or a webhook
		b.world.front.ServeHTTP(w, r)
		return
	}
	b.mu.Lock()
	b.page, b.code = Page{}, r.URL.Query().Get("code")
	b.mu.Unlock()

	answer := httptest.NewRecorder()
	b.world.front.ServeHTTP(answer, r)
	page := Page{Status: answer.Code, Header: answer.Result().Header, Body: answer.Body.String()}
	b.mu.Lock()
	b.page = page
	b.mu.Unlock()

	maps.Copy(w.Header(), page.Header)
	w.WriteHeader(page.Status)
	_, _ = answer.Body.WriteTo(w)
}

func (b *browser) last() (_ Page, code string) {
	if b == nil { // the Shop is the user's own literal
		return Page{}, ""
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.page, b.code
}
