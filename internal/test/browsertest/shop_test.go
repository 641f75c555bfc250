package browsertest

import (
	"path/filepath"
	"testing"

	"github.com/chromedp/chromedp"
)

func TestFromInstallToDelivered(t *testing.T) {
	chromium := findChromium(t)
	bin := build(t, "../../../cmd/carrierkit", "../../../examples/server")
	b := openBrowser(t, chromium)

	app := freeAddress(t)
	shop := start(t, filepath.Join(bin, "carrierkit"), "shop", "-addr", "127.0.0.1:0", "-app", "http://"+app)
	page := shop.page(t)
	// The server gets what the command printed, through a shell, and only a quicker delivery.
	server := start(t, "/bin/sh", "-ec", read(shop.stdout)+`DEMO_DELIVERY=1s exec "$0"`, filepath.Join(bin, "server"))
	if got := server.address(t); got != app {
		t.Fatalf("the server listens on %s, want %s", got, app)
	}

	const markup = `<img src=x id=injected>`
	for _, tc := range []struct{ shop, end string }{
		{"shopify", "delivered"}, {"shopline", "delivered"}, {"nuvemshop", "delivered"},
		{"launchmystore", "shipped"}, // it has no tracking events
	} {
		passed := t.Run(tc.shop, func(t *testing.T) {
			b := browser{t, b.ctx}
			b.do(chromedp.Navigate(page))
			b.click(`nav a[href$="` + tc.shop + `"]`)
			b.press("install")
			b.sees("h1", "Install this app?")
			b.click("#approve")
			b.until(`location.host === %q && document.body.innerText.includes("Acme Post")`, app)
			b.do(chromedp.Navigate(page + "/?shop=" + tc.shop))
			b.sees(".carrier", "Acme Post")

			// Five mugs and a teapot are three started kilograms.
			b.fill(`#cart [name=quantity]`, "5")
			b.fill(`#cart [name=city]`, markup)
			b.checkOut()
			b.sees(".rate", "13.50")
			b.fill(`[name=payment]`, "unpaid")
			b.press("place")
			b.sees("#order-1 .payment", "pending")
			b.sees("#order-1 .status", "unshipped")
			b.press("pay")

			// From here the page updates itself.
			b.until(`document.querySelector("#order-1 .status").textContent === %q`, tc.end)
			b.sees("#order-1 .shipment code", "AP")
			for _, kind := range []string{"callback", "webhook", "API"} {
				b.sees(".exchange .tag", kind)
			}
			b.sees("#order-1", markup)
			b.sees(".exchange pre", markup)
			b.until(`!document.getElementById("injected")`)
			b.until(`performance.getEntriesByType("resource").every((r) => r.name.startsWith(location.origin))`)
		})
		if !passed {
			return // four waits in vain would outlast go test's own timeout
		}
	}
}

// checkOut tries again while the app misses the platform's limit, as it may on a busy machine.
func (b browser) checkOut() {
	b.Helper()
	for range 10 {
		b.press("checkout")
		b.sees("#checkout button", "Place the order")
		text, err := b.text(`document.querySelector(".hidden-rate")?.textContent ?? ""`)
		if err != nil || text == "" {
			return
		}
		b.Log(text)
		b.press("clear")
	}
}
