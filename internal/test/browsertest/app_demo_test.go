package browsertest

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/chromedp/chromedp"
)

func TestTheDemoSaysWhy(t *testing.T) {
	b := openBrowser(t, findChromium(t))
	bin := build(t, "../../../cmd/carrierkit")
	card := filepath.Join(bin, "card.csv")
	if err := os.WriteFile(card, []byte("service,weight_to,price\nstd,30000,5.50\nodd,30000,7.125\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	page := start(t, filepath.Join(bin, "carrierkit"), "shop", "-addr", "127.0.0.1:0", "-card", card, "-card-decimal", ".", "-country", "US", "-currency", "KWD").page(t)

	b.run("what is left to do", func(b browser) {
		b.do(chromedp.Navigate(page + "/?shop=shopline"))
		b.approve("install")
		b.sees("li", "zone")
		b.click("#back")
		b.press("install")
		b.sees("li", "zone")
	})
	b.run("a dropped rate", func(b browser) {
		b.install(page)
		b.checkOut()
		b.sees(".dropped", "7.125")
	})
	b.run("an order's stage", func(b browser) {
		b.order("unpaid")
		b.sees("#order-1 .stage .tag", "unpaid")
		b.press("retry")
		b.sees("#notice", "read the order again")
		b.press("hold")
		b.sees("#order-1 .stage .tag", "held")

		b.order("on-delivery")
		b.sees("#order-2 .stage", "BookUnpaid")
		b.click(`#order-2 [value=book]`)
		b.sees("#order-2 .stage .tag", "shipped")
		b.lacks(`#order-2 [value=book]`)
	})
}

func TestTheExampleVoidsAndBooksAgain(t *testing.T) {
	b := openBrowser(t, findChromium(t))
	bin := build(t, "../../../cmd/carrierkit", "../../../examples/server")
	shop := start(t, filepath.Join(bin, "carrierkit"), "shop", "-addr", "127.0.0.1:0", "-app", "http://"+freeAddress(t))
	page := shop.page(t)
	server := start(t, "/bin/sh", "-ec", read(shop.stdout)+`DEMO_DELIVERY=1h exec "$0"`, filepath.Join(bin, "server"))
	server.address(t)

	b.install(page)
	b.order("paid")
	server.await(t, regexp.MustCompile(`"msg":"(booked)"`))
	b.press("hold")
	server.await(t, regexp.MustCompile(`"msg":"(voided)"`))
	b.press("release")
	server.await(t, regexp.MustCompile(`(?s)"msg":"voided".*"msg":"(booked)"`))
	b.sees("#order-1 .status", "unshipped")
}
