package main

import (
	"bytes"
	"embed"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/ship"
)

//go:embed web
var web embed.FS

var pages = template.Must(template.New("").Funcs(template.FuncMap{
	"address": textOfAddress,
	"words":   func(status string) string { return strings.ReplaceAll(status, "_", " ") },
	"ms":      func(d time.Duration) string { return fmt.Sprintf("%d ms", d.Milliseconds()) },
}).ParseFS(web, "web/*.html"))

const pagePolicy = "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'"

func (m *mall) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", m.servePage)
	for _, name := range []string{"style.css", "page.js"} {
		mux.HandleFunc("GET /"+name, func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, web, "web/"+name) })
	}
	for _, s := range m.Stores {
		base := "/" + string(s.Name)
		mux.HandleFunc("POST /act"+base, s.serveAction)
		mux.Handle(base+"/", http.StripPrefix(base, http.HandlerFunc(s.serveAPI)))
	}
	return mux
}

// view is what the page shows of one shop.
type view struct {
	storeState
	Hide         func(string) string
	Mall         *mall
	Store        *store
	App, Shop    string
	Act          string // where the forms post to
	Orders       []orderView
	Traffic      []exchange
	Pending      int // webhooks that the app has not acknowledged
	MerchantRate string
	MaxExchanges int
}

type orderView struct {
	*fake.Order
	Page   *view
	Number int
	Held   bool
}

func (m *mall) servePage(w http.ResponseWriter, r *http.Request) {
	s := m.Stores[max(0, slices.IndexFunc(m.Stores, func(s *store) bool { return string(s.Name) == r.URL.Query().Get("shop") }))]
	shop := s.shop.Load()
	v := view{
		storeState: s.snapshot(), Hide: m.secret.hide, Mall: m, Store: s, App: m.app.String(), Shop: s.settings.shop,
		Act: "/act/" + string(s.Name), Traffic: s.traffic.newestFirst(), MerchantRate: fake.MerchantRate, MaxExchanges: maxExchanges,
	}
	v.Cart.Items = append(slices.Clip(v.Cart.Items), itemText{}) // a row to add one in
	for i, id := range slices.Backward(v.orders) {
		if order, ok := shop.Order(id); ok {
			held := slices.ContainsFunc(order.Parts, func(p fake.Part) bool { return p.State == ship.Held })
			v.Orders = append(v.Orders, orderView{Order: order, Page: &v, Number: i + 1, Held: held})
		}
	}
	for _, d := range shop.Deliveries() {
		if d.Pending && len(d.Statuses) > 0 {
			v.Pending++
		}
	}
	render(w, "page.html", v)
}

// askConsent shows an authorize page, whose Approve leads to approved.
func (s *store) askConsent(w http.ResponseWriter, r *http.Request, approved string) {
	v := struct {
		Store                   *store
		App, Shop, Approve, Far string
		Scopes                  []string
	}{
		Store: s, App: s.mall.app.String(), Shop: s.settings.shop, Approve: approved,
		Scopes: strings.FieldsFunc(r.URL.Query().Get("scope"), func(r rune) bool { return r == ',' || r == ' ' }),
	}
	if u, err := url.Parse(approved); err == nil && !sameOrigin(u, s.mall.app) {
		v.Approve, v.Far = "", u.Scheme+"://"+u.Host
	}
	render(w, "authorize.html", v)
}

func render(w http.ResponseWriter, name string, data any) {
	var page bytes.Buffer
	if err := pages.ExecuteTemplate(&page, name, data); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", pagePolicy)
	w.Header().Set("Cache-Control", "no-store")
	_, _ = w.Write(page.Bytes())
}
