package main

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"embed"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/ship"
)

//go:embed web
var web embed.FS

var pages = template.Must(template.New("").Funcs(template.FuncMap{
	"address":  addressOfForm,
	"text":     textOfAddress,
	"quantity": quantityOfForm,
	"choice":   choiceOf,
	"arrival":  arrival,
	"attempts": attempts,
	"plain":    plain,
	"words":    func(status string) string { return strings.ReplaceAll(status, "_", " ") },
	"ms":       func(d time.Duration) string { return fmt.Sprintf("%d ms", d.Milliseconds()) },
}).ParseFS(web, "web/*.html"))

const pagePolicy = "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'"

// assets serves what every page loads.
func assets() *http.ServeMux {
	mux := http.NewServeMux()
	for _, name := range []string{"style.css", "page.js"} {
		mux.HandleFunc("GET /"+name, func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, web, "web/"+name) })
	}
	return mux
}

func (m *mall) routes() http.Handler {
	mux := assets()
	mux.HandleFunc("GET /{$}", m.servePage)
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
	Refresh      string // where the script gets this page anew
	Orders       []orderView
	Traffic      []exchange
	MerchantRate string
	MaxExchanges int
}

type orderView struct {
	*fake.Order
	Page    *view
	Number  int
	Held    bool
	Refused url.Values // what was typed in an edit that failed
}

func (m *mall) servePage(w http.ResponseWriter, r *http.Request) {
	s := m.Stores[max(0, slices.IndexFunc(m.Stores, func(s *store) bool { return string(s.Name) == r.URL.Query().Get("shop") }))]
	v := view{
		Hide: m.secret.hide, Mall: m, Store: s, App: m.app.String(), Shop: s.settings.shop,
		Traffic: s.traffic.newestFirst(), MerchantRate: fake.MerchantRate, MaxExchanges: maxExchanges,
	}
	v.load(r.URL.Query())
	v.Cart.Items = append(slices.Clip(v.Cart.Items), itemText{}) // a row to add one in
	for i, id := range slices.Backward(v.orders) {
		if order, ok := s.shop.Order(id); ok {
			held := slices.ContainsFunc(order.Parts, func(p fake.Part) bool { return p.State == ship.Held })
			v.Orders = append(v.Orders, orderView{Order: order, Page: &v, Number: i + 1, Held: held, Refused: v.refusedEdit(id)})
		}
	}
	render(w, "page.html", v)
}

// load reads the store's state for a new page, or for the refresh of one that is open.
func (v *view) load(query url.Values) {
	refresh := query.Has("page")
	v.Store.update(func(state *storeState) {
		v.storeState = *state
		if !refresh {
			state.Notice, state.refused = notice{}, nil
		}
	})
	if refresh {
		v.refused = nil // it is for another tab
	}
	if !v.offers(v.Store.Carriers()) || refresh && query.Get("checkout") != v.CheckoutID {
		v.Checkout = nil
	}
	name, page := string(v.Store.Name), cmp.Or(query.Get("page"), rand.Text())
	v.Act = "/act/" + name + "?page=" + url.QueryEscape(page)
	v.Refresh = "/?" + url.Values{"shop": {name}, "page": {page}, "checkout": {v.CheckoutID}}.Encode()
}

func (v *view) refusedEdit(order carrierkit.ID) url.Values {
	if v.refused.Get("do") == "edit" && v.refused.Get("order") == string(order) {
		return v.refused
	}
	return nil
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
