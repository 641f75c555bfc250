package carrierapp

import (
	_ "embed" // for the page
	"errors"
	"fmt"
	"html/template"
	"log/slog"
	"net/http"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/carrierservice"
)

// Visit is a merchant's request for the app's page, from a shop that is proven. Only
// [Config.Page] is given an Err and a Todo.
type Visit struct {
	Shop Shop
	// Embedded says that the page is inside Shopify's admin. Its first script must then
	// be App Bridge, and its own requests to the app's URL come here too, with any method.
	Embedded bool
	// Err is why the set-up is not finished, or nil. Sync goes on trying.
	Err error
	// Todo says in English what the merchant must still do.
	Todo []string
	// Token proves the shop to [App.RequireMerchant] for an hour, on any replica, and not
	// after an uninstall. Keep it out of URLs. Printing, logging or encoding a Visit hides it.
	Token string `json:"-" xml:"-"`
}

// shownVisit is a Visit without its methods.
type shownVisit Visit

func (v Visit) shown() shownVisit {
	if v.Token != "" {
		v.Token = "hidden"
	}
	return shownVisit(v)
}

// Format prints v without its Token.
func (v Visit) Format(f fmt.State, verb rune) {
	_, _ = fmt.Fprintf(f, fmt.FormatString(f, verb), v.shown())
}

// LogValue logs v without its Token.
func (v Visit) LogValue() slog.Value { return slog.AnyValue(v.shown()) }

//go:embed page.html
var pageSource string

var pageTemplate = template.Must(template.New("page").Parse(pageSource))

type pageData struct {
	Visit
	Name             string
	Services         []Service
	Books            bool
	Bridge, ClientID string
}

// merchantPage is what a merchant sees of the app on one platform.
type merchantPage struct {
	adapter *adapter.Adapter
	custom  func(http.ResponseWriter, *http.Request, Visit) // nil for the plain page
	plain   pageData                                        // all but the Visit
}

func newMerchantPage(cfg *Config, platform *adapter.Adapter) *merchantPage {
	plain := pageData{Name: cfg.Name, Services: cfg.Services, Books: cfg.Book != nil}
	if embedder, ok := platform.App.(adapter.Embedder); ok {
		plain.Bridge = embedder.Embedding().BridgeURL
		plain.ClientID = platform.ClientID
	}
	return &merchantPage{adapter: platform, custom: cfg.Page, plain: plain}
}

// show fills in the visit's Todo.
func (p *merchantPage) show(w http.ResponseWriter, r *http.Request, visit Visit) {
	visit.Todo = slices.Concat(advice(visit.Err), p.adapter.Todo)
	p.setHeaders(w, visit.Shop.Name, visit.Embedded)
	if p.custom != nil {
		p.custom(w, r, visit)
		return
	}
	data := p.plain
	data.Visit = visit
	render(w, "page", data)
}

// showBridge shows a page that has only the script that gets a session token.
func (p *merchantPage) showBridge(w http.ResponseWriter, shop string) {
	p.setHeaders(w, shop, true)
	render(w, "bridge", p.plain)
}

func advice(setUp error) []string {
	switch {
	case setUp == nil:
		return nil
	case errors.Is(setUp, errHook):
	case errors.Is(setUp, carrierkit.ErrPaymentRequired):
		return []string{"Your shop's plan or an unpaid bill does not allow rates from an app. Once it does, the set-up finishes by itself."}
	case errors.Is(setUp, carrierservice.ErrProtectedData):
		return []string{"The app is not yet approved to read your orders. Please contact its developer."}
	}
	return []string{"Nothing yet: the set-up is tried again by itself. If this page says the same in an hour, please contact the app's developer."}
}

// setHeaders lets only the shop's own admin frame an embedded page, and nobody
// any other. The page's URL holds a signature or a token, so it is kept to itself.
func (p *merchantPage) setHeaders(w http.ResponseWriter, shop string, embedded bool) {
	ancestors := "'none'"
	if embedder, ok := p.adapter.App.(adapter.Embedder); ok && embedded {
		ancestors = embedder.FrameAncestors(shop)
	}
	w.Header().Set("Content-Security-Policy", "frame-ancestors "+ancestors)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Referrer-Policy", "strict-origin")
}

func render(w http.ResponseWriter, name string, data pageData) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_ = pageTemplate.ExecuteTemplate(w, name, data) // only the write can fail
}
