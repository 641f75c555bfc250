package browsertest

import (
	"context"
	"log/slog"
	"net/http/httptest"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/quote"
)

// shopWithPrice starts the shops and an app that has one rate, and returns the page's URL.
func shopWithPrice(t *testing.T, price *atomic.Value) string {
	t.Helper()
	server := httptest.NewUnstartedServer(nil)
	t.Cleanup(server.Close)
	url := "http://" + server.Listener.Addr().String()
	page := start(t, filepath.Join(build(t, "../../../cmd/carrierkit"), "carrierkit"), "shop", "-addr", "127.0.0.1:0", "-app", url).page(t)
	app, err := carrierapp.New(carrierapp.Config{
		Name: "Acme Post", Handle: "acme", URL: url, Contact: "dev@acme-post.example",
		State: kv.NewMemory(), Logger: slog.New(slog.DiscardHandler),
		Services: []carrierapp.Service{{Code: "acme-std", Name: "Standard"}},
		Platforms: map[carrierkit.Platform]carrierapp.Credentials{
			carrierkit.Shopify: {ClientID: "4001", Secret: "fake-shop-secret", HTTP: carrierkit.HTTPOptions{BaseURL: page + "/shopify"}},
		},
		Quoter: quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) {
			first := time.Date(2099, 3, 2, 12, 0, 0, 0, time.UTC)
			return []quote.Rate{{
				Code: "acme-std", Name: "Standard", Price: carrierkit.MustMoney(price.Load().(string), "USD"),
				Earliest: first, Latest: first.AddDate(0, 0, 3),
			}}, nil
		}),
	})
	if err != nil {
		t.Fatal(err)
	}
	server.Config.Handler = app
	server.Start()
	return page
}

// TestThePageDoesWhatItShows has two tabs on one shop. Each step goes on from the last.
func TestThePageDoesWhatItShows(t *testing.T) {
	chromium := findChromium(t)
	var price atomic.Value
	price.Store("10.00")
	page := shopWithPrice(t, &price)
	first := openBrowser(t, chromium)
	second := openBrowser(t, chromium) // a tab behind another would not refresh
	first.do(chromedp.Navigate(page))
	first.press("install")
	first.click("#approve")
	first.until(`!document.getElementById("approve")`)
	first.do(chromedp.Navigate(page))
	first.sees(".carrier", "Acme Post")

	step := func(name string, run func(b, other browser)) {
		if !t.Run(name, func(t *testing.T) { run(browser{t, first.ctx}, browser{t, second.ctx}) }) {
			t.FailNow()
		}
	}
	step("a new price is not ordered", func(b, _ browser) {
		b.checkOut()
		b.sees(".rate", "10.00 USD")
		b.sees(".rate", "Arrives Mon 2 Mar 2099 to Thu 5 Mar 2099")
		price.Store("14.00")
		b.press("clear")
		b.press("place")
		b.sees("#notice", "14.00 USD, not Standard at 10.00 USD; check out again")
		b.hasOrders(0)
	})
	step("a cart that was edited is not ordered", func(b, _ browser) {
		b.checkOut()
		b.fill("#cart [name=quantity]", "7")
		b.fill("#cart [name=city]", "Salem")
		b.press("place")
		b.sees("#notice", "check out again")
		b.holds("#cart [name=quantity]", "7")
		b.holds("#cart [name=city]", "Salem")
		b.hasOrders(0)
	})
	step("another tab's checkout is not ordered", func(b, other browser) {
		b.checkOut()
		b.until(`document.getElementById("checkout").removeAttribute("data-live") || true`) // as if the click came first
		other.do(chromedp.Navigate(page))
		other.fill("#cart [name=country]", "Germany")
		other.checkOut()
		other.holds("#cart [name=country]", "DE")
		other.holds("#cart [name=province_code]", "")
		b.press("place")
		b.sees("#notice", "check out again")
		b.holds("#cart [name=country]", "US")
		b.hasOrders(0)
		other.sees("#checkout .empty", "Check out")
	})
	step("a double click makes one order", func(b, _ browser) {
		b.fill("#cart [name=province]", "Washington")
		b.checkOut()
		b.holds("#cart [name=province_code]", "WA")
		b.fill("[name=payment]", "unpaid")
		// Both clicks may reach the shop before the next page comes.
		b.until(`((form, button) => (window.sent ??= fetch(form.action, {method: "POST", body: new URLSearchParams(new FormData(form, button))})
			.then(() => window.answered = true), window.answered))(document.getElementById("buy"), document.querySelector("[value=place]"))`)
		b.press("place")
		b.sees("#order-1", "Salem")
		b.hasOrders(1)
		// Or the second lands on the next page.
		b.until(`!document.querySelector("[value=place]").dispatchEvent(new MouseEvent("click", {detail: 2, bubbles: true, cancelable: true}))`)
	})
	step("an edit changes only what was changed", func(b, other browser) {
		b.until(`document.getElementById("edit-1").open = true`)
		b.do(chromedp.SendKeys("#edit-1 [name=recipient]", "Ann "))
		other.sees("#order-1", "Salem")
		other.until(`document.getElementById("edit-1").open = true`)
		other.fill("#edit-1 [name=city]", "Tacoma")
		other.fill("#edit-1 [name^=quantity]", "3")
		other.press("edit")
		b.sees("#order-1 .muted", "Tacoma")
		b.until(`document.activeElement.name === "recipient" && document.activeElement.value.includes("Ann")`)
		b.press("edit")
		b.until(`document.querySelector("#edit-1 [name=recipient]").value.includes("Ann")`)
		b.sees("#order-1 .muted", "Tacoma")
		b.sees("#order-1 .muted", "3 × MUG")
	})
	step("a refused edit keeps what was typed, and the scroll", func(b, _ browser) {
		b.until(`document.getElementById("edit-1").open = true`)
		b.fill("#edit-1 [name=province]", "Idaho")
		b.fill("#edit-1 [name^=quantity]", "many")
		b.until(`(scrollTo(0, 150), sessionStorage.cart = document.getElementById("cart").getBoundingClientRect().top, scrollY === 150)`)
		b.press("edit")
		b.sees("#notice", "many")
		b.until(`Math.abs(document.getElementById("cart").getBoundingClientRect().top - sessionStorage.cart) < 2`)
		b.until(`document.getElementById("notice").getBoundingClientRect().top >= 0`)
		b.holds("#edit-1 [name^=quantity]", "many")
		b.fill("#edit-1 [name^=quantity]", "2")
		b.press("edit")
		b.holds("#edit-1 [name=province_code]", "ID")
	})
	step("a refresh keeps an open body's scroll and focus", func(b, other browser) {
		b.until(`((call) => {
			call.open = true;
			call.querySelector("summary").focus();
			window.body = call.querySelector("pre");
			body.scrollTop = 40;
			return body.scrollTop === 40;
		})([...document.querySelectorAll(".exchange")].find((e) => e.querySelector(".tag.callback")))`)
		other.fill("#cart [name=city]", "Yakima")
		other.checkOut()
		b.sees(".exchange pre", "Yakima")
		b.until(`body.isConnected && body.scrollTop === 40 && body.closest("details").contains(document.activeElement)`)
	})
}

func (b browser) holds(selector, value string) {
	b.Helper()
	b.until(`document.querySelector(%q).value === %q`, selector, value)
}

func (b browser) hasOrders(n int) {
	b.Helper()
	b.until(`document.querySelectorAll(".order").length === %d`, n)
}
