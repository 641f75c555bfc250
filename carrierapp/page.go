package carrierapp

import (
	_ "embed" // for the page
	"fmt"
	"html/template"
	"log/slog"
	"net/http"
	"slices"

	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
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
	// Todo says in English what the merchant must still do. It has the merchant's findings
	// of [App.Diagnose], except in an embedded page's own requests, which make no call.
	// For that, a page reads at most five of Shopify's profiles and markets.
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
	HasCarrier       bool
	NoRates          bool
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

// show fills in the visit's Err and Todo.
func (p *merchantPage) show(w http.ResponseWriter, r *http.Request, visit Visit, seen review) {
	visit.Err = seen.err
	visit.Todo = slices.Concat(seen.todo(), p.adapter.Todo)
	p.setHeaders(w, visit.Shop.Name, visit.Embedded)
	if p.custom != nil {
		p.custom(w, r, visit)
		return
	}
	data := p.plain
	data.Visit = visit
	data.HasCarrier = seen.carrier == carrierWorks
	data.NoRates = seen.carrier == carrierInDoubt
	render(w, "page", data)
}

// showBridge shows a page that has only the script that gets a session token.
func (p *merchantPage) showBridge(w http.ResponseWriter, shop string) {
	p.setHeaders(w, shop, true)
	render(w, "bridge", p.plain)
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
