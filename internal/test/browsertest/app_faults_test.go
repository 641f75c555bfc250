package browsertest

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"path/filepath"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// ownApp is a developer's app, which ships each order as it is booked.
type ownApp struct {
	address string
	config  carrierapp.Config
	server  *http.Server
}

func (a *ownApp) configure(page, secret string) {
	a.config = carrierapp.Config{
		Name: "Acme Post", Handle: "acme", URL: "http://" + a.address, Contact: "dev@acme-post.example",
		State: kv.NewMemory(), Logger: slog.New(slog.DiscardHandler),
		Services:  []carrierapp.Service{{Code: "acme-std", Name: "Standard"}},
		Platforms: map[carrierkit.Platform]carrierapp.Credentials{},
		Quoter: quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) {
			return []quote.Rate{{Code: "acme-std", Name: "Standard", Price: carrierkit.MustMoney("10", "USD")}}, nil
		}),
		Void: func(context.Context, *carrierapp.Withdrawal) error { return nil },
	}
	for _, p := range carrierkit.Platforms() {
		a.config.Platforms[p] = carrierapp.Credentials{ClientID: "4001", Secret: secret, HTTP: carrierkit.HTTPOptions{BaseURL: page + "/" + string(p)}}
	}
}

func (a *ownApp) stop() {
	if a.server != nil {
		_ = a.server.Close()
	}
}

func (a *ownApp) restart(t *testing.T) {
	t.Helper()
	a.stop()
	var app *carrierapp.App
	a.config.Book = func(ctx context.Context, b *carrierapp.Booking) error {
		_, err := app.Ship(ctx, b.ID, ship.Dispatch{Tracking: ship.Tracking{Number: "AP1"}})
		return err
	}
	app, err := carrierapp.New(a.config)
	if err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("tcp", a.address)
	if err != nil {
		t.Fatal(err)
	}
	server := &http.Server{Handler: app, ReadHeaderTimeout: patience}
	a.server = server
	go func() { _ = server.Serve(listener) }()
}

// TestThePageSaysWhatIsWrongWithAnApp has steps that each go on from the last.
func TestThePageSaysWhatIsWrongWithAnApp(t *testing.T) {
	b := openBrowser(t, findChromium(t))
	command := filepath.Join(build(t, "../../../cmd/carrierkit"), "carrierkit")
	app := &ownApp{address: freeAddress(t)}
	defer app.stop()
	startShops := func() string {
		return start(t, command, "shop", "-addr", "127.0.0.1:0", "-app", "http://"+app.address).page(t)
	}
	page := startShops()
	shop := func(name string) string { return page + "/?shop=" + name }

	b.run("not running, until it is", func(b browser) {
		b.do(chromedp.Navigate(page))
		b.press("install")
		b.sees("#notice", "is not running")
		app.configure(page, "another-secret")
		app.restart(b.T)
		b.lacks("#notice, #down")
	})
	b.run("a wrong secret", func(b browser) {
		for _, name := range []string{"shopify", "shopline"} {
			b.do(chromedp.Navigate(shop(name)))
			b.press("install")
			b.sees("#notice", "The secrets may differ")
			b.sees(".exchange .tag.bad", "401")
		}
		for _, name := range []string{"nuvemshop", "launchmystore"} {
			b.do(chromedp.Navigate(shop(name)))
			b.approve("install")
			b.do(chromedp.Navigate(shop(name)))
			b.sees("#app .notice", "The secrets may differ")
			b.until(`!document.body.textContent.includes("another-secret")`)
		}
	})
	b.run("tokens are masked", func(b browser) {
		app.configure(page, "fake-shop-secret")
		app.restart(b.T)
		for _, p := range carrierkit.Platforms() {
			b.install(shop(string(p)))
			b.lacks("#app .notice")
			b.checkOut()
			b.sees(".dropped", "the app's log")
			b.until(`/access_?token": "\[secret\]"/i.test(document.body.textContent)`)
			b.until(`!/[0-9a-f]{40}|fake-shop-secret/.test(document.body.textContent)`)
		}
	})
	b.run("a shop sends webhooks by itself", func(b browser) {
		b.do(chromedp.Navigate(shop("nuvemshop")))
		b.order("paid")
		b.sees(".exchange summary b", "status_updated")
	})
	b.run("Resend loses nothing", func(b browser) {
		b.do(chromedp.Navigate(shop("launchmystore")))
		b.checkOut()
		app.stop()
		b.press("place")
		for range 5 { // more than the platform's attempts
			b.press("resend")
			b.sees("#notice.bad", "failed again")
		}
		app.restart(b.T)
		b.press("resend")
		b.sees("#order-1 .shipment", "AP1")
		b.lacks("#resend")
	})
	b.run("a changed manifest keeps the orders", func(b browser) {
		app.config.Name = "Acme Express"
		app.restart(b.T)
		b.approve("install")
		b.do(chromedp.Navigate(shop("launchmystore")))
		b.sees("#notice", "manifest has changed")
		b.sees(".carrier", "Acme Express")
		b.sees("#order-1 .shipment", "AP1")
	})
	b.run("an app that lost its state", func(b browser) {
		app.config.State = kv.NewMemory()
		app.restart(b.T)
		b.do(chromedp.Navigate(shop("shopify")))
		b.order("paid")
		b.sees("#app .notice", "install it again")
		b.lacks(".carrier .good")
		b.approve("reinstall")
		b.do(chromedp.Navigate(shop("shopify")))
		b.order("paid")
		b.sees("#order-2 .shipment", "AP1")
		b.lacks("#app .notice")
	})
	b.run("new shops for an app that has a token", func(b browser) {
		b.do(chromedp.Navigate(shop("shopline")))
		b.approve("reinstall")
		page = startShops()
		state := app.config.State
		app.configure(page, "fake-shop-secret")
		app.config.State = state
		app.restart(b.T)
		b.install(shop("shopline"))
	})
}
