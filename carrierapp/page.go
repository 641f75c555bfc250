package carrierapp

import (
	_ "embed" // for the page
	"errors"
	"html/template"
	"net/http"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/internal/shopify"
)

// Visit is a merchant's request for the app's page, from a shop that is proven.
type Visit struct {
	Shop Shop
	// Embedded says that the page is inside Shopify's admin. Its first script must then
	// be App Bridge, and its own requests to the app's URL come here too, with any method.
	Embedded bool
	// Err is why the set-up is not finished, or nil. Sync goes on trying.
	Err error
	// Todo says in English what the merchant must still do.
	Todo []string
}

//go:embed page.html
var pageSource string

var page = template.Must(template.New("page").Parse(pageSource))

type pageData struct {
	Visit
	Name             string
	Services         []Service
	Books            bool
	Bridge, ClientID string
}

func (a *App) showPage(w http.ResponseWriter, r *http.Request, s *shopSession, embedded bool, setUp error) {
	visit := Visit{Shop: s.Shop, Embedded: embedded, Err: setUp, Todo: slices.Concat(advice(setUp), s.site.todo)}
	setPageHeaders(w, s.Name, embedded)
	if a.cfg.Page != nil {
		a.cfg.Page(w, r, visit)
		return
	}
	data := pageData{Visit: visit, Name: a.cfg.Name, Services: a.cfg.Services, Books: a.cfg.Book != nil}
	if s.site.embedding != nil {
		data.Bridge, data.ClientID = shopify.AppBridgeURL, s.site.clientID
	}
	render(w, "page", data)
}

func advice(setUp error) []string {
	switch {
	case setUp == nil:
		return nil
	case errors.Is(setUp, errUsers):
	case errors.Is(setUp, carrierkit.ErrPaymentRequired):
		return []string{"Your shop's plan or an unpaid bill does not allow rates from an app. Once it does, the set-up finishes by itself."}
	case errors.Is(setUp, carrierservice.ErrProtectedData):
		return []string{"The app is not yet approved to read your orders. Please contact its developer."}
	}
	return []string{"Nothing yet: the set-up is tried again by itself. If this page says the same in an hour, please contact the app's developer."}
}

// setPageHeaders lets only the shop's own admin frame an embedded page, and nobody
// any other. The page's URL holds a signature or a token, so it is kept to itself.
func setPageHeaders(w http.ResponseWriter, shop string, embedded bool) {
	ancestors := "'none'"
	if embedded {
		ancestors = shopify.FrameAncestors(shop)
	}
	w.Header().Set("Content-Security-Policy", "frame-ancestors "+ancestors)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Referrer-Policy", "strict-origin")
}

func render(w http.ResponseWriter, name string, data pageData) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_ = page.ExecuteTemplate(w, name, data) // only the write can fail
}
