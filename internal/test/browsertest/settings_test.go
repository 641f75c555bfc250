package browsertest

import (
	"context"
	"html/template"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/quote"
)

var form = template.Must(template.New("").Parse(`<!doctype html>
{{if .Embedded}}<script data-api-key="{{.ClientID}}" src="https://cdn.shopify.com/shopifycloud/app-bridge.js"></script>{{end}}
{{range .Todo}}<p>{{.}}</p>{{end}}
<form method="post" action="/settings">
  <input type="hidden" name="carrierkit_token" value="{{.Token}}">
  <label>Account <input name="account" value="{{.Account}}"></label> <button>Save</button>
</form>`))

func withSettings(cfg *carrierapp.Config, accounts *sync.Map) {
	cfg.Page = func(w http.ResponseWriter, r *http.Request, v carrierapp.Visit) {
		if r.Method == http.MethodPost {
			accounts.Store(v.Shop, r.PostFormValue("account"))
		}
		account, _ := accounts.LoadOrStore(v.Shop, "")
		_ = form.Execute(w, map[string]any{
			"Token": v.Token, "Todo": v.Todo, "Account": account,
			"Embedded": v.Embedded, "ClientID": cfg.Platforms[v.Shop.Platform].ClientID,
		})
	}
}

func routes(app *carrierapp.App, cfg carrierapp.Config) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/", app)
	mux.Handle("POST /settings", app.RequireMerchant(cfg.Page))
	return mux
}

func settingsConfig(accounts *sync.Map, address string, embedded bool) carrierapp.Config {
	cfg := carrierapp.Config{
		Name: "Acme Post", Handle: "acme", URL: address, Logger: slog.New(slog.DiscardHandler),
		Services: []carrierapp.Service{{Code: "acme-std", Name: "Standard"}},
		Quoter:   quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) { return nil, nil }),
		Shopify:  carrierapp.ShopifyOptions{Embedded: embedded},
	}
	if embedded {
		cfg.Platforms = map[carrierkit.Platform]carrierapp.Credentials{carrierkit.Shopify: {ClientID: "4001"}}
	}
	withSettings(&cfg, accounts)
	return cfg
}

func TestTheManualShowsThisForm(t *testing.T) {
	source := read("settings_test.go")
	code := source[strings.Index(source, "var form"):strings.Index(source, "\nfunc settingsConfig")]
	if lines := strings.Count(code, "\n"); lines >= 30 || !strings.Contains(read("../../../docs/app.md"), code) {
		t.Errorf("the form has %d lines, or docs/app.md does not have:\n%s", lines, code)
	}
}

// The fake checks an embedded page, since a browser would load App Bridge from Shopify.
func TestShopifysAdminTakesTheForm(t *testing.T) {
	if _, err := fakeapp.Install(t.Context(), settingsConfig(new(sync.Map), "", true), fakeapp.Options{}); err != nil {
		t.Error(err)
	}
}

func TestASettingsFormNeedsNoCookie(t *testing.T) {
	chromium := findChromium(t)
	var accounts sync.Map
	server := httptest.NewUnstartedServer(nil)
	defer server.Close()
	world, err := fakeapp.Install(t.Context(), settingsConfig(&accounts, "http://"+server.Listener.Addr().String(), false), fakeapp.Options{})
	if err != nil {
		t.Fatal(err)
	}
	site := routes(world.App, world.Config)
	server.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/settings" && r.Header.Get("Cookie") != "" {
			t.Errorf("the form was sent with the cookie %s", r.Header.Get("Cookie"))
		}
		site.ServeHTTP(approver{w, t, world}, r)
	})
	server.Start()

	b := openBrowser(t, chromium)
	for _, shop := range world.Shops {
		link := server.URL + "/" + string(shop.Platform) + "/install"
		if signer, ok := shop.Merchant.(interface{ InstallURL(string) (string, error) }); ok && shop.Platform != carrierkit.LaunchMyStore {
			link, err = signer.InstallURL(link)
			if err != nil {
				t.Fatal(err)
			}
		}
		b.do(chromedp.Navigate(link))
		for _, account := range []string{"A-1", `"><b>` + shop.Name} { // the second is sent with the first answer's token
			b.fill("[name=account]", account)
			b.click("button")
			b.until(`location.pathname === "/settings" && document.querySelector("[name=account]").defaultValue === %q`, account)
			if got, _ := accounts.Load(carrierapp.Shop{Platform: shop.Platform, Name: shop.Name}); got != account {
				t.Errorf("%s has the account %q, want %q", shop.Platform, got, account)
			}
		}
		if err := shop.Uninstall(t.Context()); err != nil {
			t.Fatal(err)
		}
		b.click("button")
		b.sees("p", "open the app again")
	}
}

// approver stands in for the platforms' authorize pages, so that the browser never leaves the server.
type approver struct {
	http.ResponseWriter
	t     *testing.T
	world *fakeapp.World
}

func (a approver) WriteHeader(status int) {
	if page := a.Header().Get("Location"); page != "" {
		a.Header().Del("Location")
		for _, shop := range a.world.Shops {
			back, err := shop.Merchant.(interface{ Authorize(string) (string, error) }).Authorize(page)
			if err == nil {
				a.Header().Set("Location", back)
			}
		}
		if a.Header().Get("Location") == "" {
			a.t.Errorf("no shop approves %s", page)
		}
	}
	a.ResponseWriter.WriteHeader(status)
}
