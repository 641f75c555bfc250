package main

import (
	"net/http"
	"net/http/cookiejar"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/webhook"
)

func TestFromInstallToUninstall(t *testing.T) {
	t.Parallel()
	onEachPlatform(t, func(w *world) {
		w.install()
		subscribed := len(w.shop.Subscriptions())
		w.check(w.shop.Install(w.Context(), w.base+"/install"))
		if carriers, subscriptions := w.shop.Carriers(), w.shop.Subscriptions(); len(carriers) != 1 || carriers[0].Name != "Acme Post" || len(subscriptions) != subscribed {
			w.Errorf("two installs left %+v and %+v", carriers, subscriptions)
		}
		w.wantRates()

		w.wantShipped(w.order(cart("ordinary"), standard), 1)
		time.Sleep(48 * time.Hour) // past the life of every token that expires
		parcels := 2
		if w.name == carrierkit.LaunchMyStore {
			parcels = 1
		}
		w.wantShipped(w.order(cart("several origins"), standard), parcels)
		for _, code := range []string{fake.MerchantRate, fake.LocalPickup} {
			if order := w.order(cart("ordinary"), code); len(order.Shipments) != 0 {
				w.Errorf("an order for %s was shipped", code)
			}
		}

		if !w.hasToken() {
			w.Error("the shop has no token")
		}
		w.check(w.shop.Uninstall(w.Context()))
		w.settle()
		if w.hasToken() {
			w.Error("the token outlived the uninstall")
		}
		if strings.Contains(w.log.String(), secret) {
			w.Error("the secret was logged")
		}
	})
}

func TestAllPlatformsOrOnlySome(t *testing.T) {
	on(t, carrierkit.Shopify, func(w *world) {
		w.visit(appURL+"/healthz", http.StatusOK)
		w.visit(appURL+"/nuvemshop/install", http.StatusNotFound)

		for _, name := range carrierkit.Platforms() {
			// Any user agent will do, and values pasted with a line break.
			prefix := strings.ToUpper(string(name))
			w.env["APP_URL"], w.env["USER_AGENT"] = "https://App.Example:8443/", "acme"
			w.env[prefix+"_CLIENT_ID"], w.env[prefix+"_SECRET"] = clientID+"\n", secret+"\n"
		}
		w.start()
		for _, name := range carrierkit.Platforms() {
			w.visit(appURL+"/"+string(name)+"/webhooks", http.StatusMethodNotAllowed)
		}
	})
}

func TestInstallNeedsTheBrowserThatStartedIt(t *testing.T) {
	onEachPlatform(t, func(w *world) {
		back := w.approve()
		w.cookies, _ = cookiejar.New(nil)
		w.visit(back, http.StatusUnauthorized)
		w.approve() // gives this browser a state of its own
		w.visit(back, http.StatusUnauthorized)
		if w.hasToken() {
			w.Error("the code was exchanged")
		}
	})
}

func TestUnsignedInstall(t *testing.T) {
	for _, name := range []carrierkit.Platform{carrierkit.Shopify, carrierkit.Shopline} {
		on(t, name, func(w *world) { w.visit(w.base+"/install?shop="+w.shopName, http.StatusUnauthorized) })
	}
}

func TestInstallFromAnAppStore(t *testing.T) {
	on(t, carrierkit.LaunchMyStore, func(w *world) {
		link, err := w.shop.(*fakelaunchmystore.Shop).InstallURL(w.base)
		w.check(err)
		if next := w.visit(link, http.StatusFound).Header().Get("Location"); !strings.Contains(next, "/admin/apps/") {
			w.Errorf("the merchant was sent to %q", next)
		}
		w.wantShipped(w.order(cart("ordinary"), standard), 1)
	})
	on(t, carrierkit.Nuvemshop, func(w *world) {
		if next := w.visit(w.base+"/callback?code=abc", http.StatusFound).Header().Get("Location"); next != "/nuvemshop/install" {
			w.Errorf("the merchant was sent to %q", next)
		}
	})
}

func TestLateUninstallKeepsTheNewToken(t *testing.T) {
	onEachPlatform(t, func(w *world) {
		w.install()
		w.shop.Inject(fake.Fault{Status: http.StatusServiceUnavailable, Times: -1})
		w.check(w.shop.Uninstall(w.Context()))
		time.Sleep(patience)
		if !w.shop.Deliveries()[0].Pending {
			w.Fatal("the uninstall is not late")
		}
		w.shop.ClearFaults()
		w.install()
		w.settle()
		w.wantShipped(w.order(cart("ordinary"), standard), 1)
	})
}

func TestPrivacy(t *testing.T) {
	topics := map[carrierkit.Platform][]string{
		carrierkit.Shopify:       {webhook.TopicShopRedact, webhook.TopicCustomerRedact, webhook.TopicCustomerDataRequest},
		carrierkit.Shopline:      {webhook.TopicShoplineShopRedact, webhook.TopicCustomerRedact},
		carrierkit.Nuvemshop:     {webhook.TopicNuvemshopShopRedact, webhook.TopicCustomerRedact, webhook.TopicCustomerDataRequest},
		carrierkit.LaunchMyStore: {webhook.TopicShopRedact, webhook.TopicCustomerRedact, webhook.TopicCustomerDataRequest},
	}
	onEachPlatform(t, func(w *world) {
		for _, topic := range topics[w.name] {
			url, before := w.base+"/webhooks", strings.Count(w.log.String(), "privacy request")
			if w.name == carrierkit.Nuvemshop {
				url += "/" + topic
			}
			w.check(w.shop.RequestPrivacy(w.Context(), topic, url))
			w.settle()
			if strings.Count(w.log.String(), "privacy request") == before {
				w.Errorf("%s was not logged", topic)
			}
		}
	})
}

func TestOnlyPaidOrdersSinceBookSinceAreShipped(t *testing.T) {
	onEachPlatform(t, func(w *world) {
		w.env["BOOK_SINCE"] = time.Now().Add(time.Hour).Format(time.RFC3339)
		w.start()
		w.install()
		early := w.order(cart("ordinary"), standard)
		time.Sleep(time.Hour)
		unpaid, err := w.shop.Place(w.Context(), cart("ordinary"), fake.OrderOptions{Code: standard, Unpaid: true})
		w.check(err)
		w.wantShipped(w.order(cart("ordinary"), standard), 1)
		for _, id := range []carrierkit.ID{early.ID, unpaid.ID} {
			if order, _ := w.shop.Order(id); len(order.Shipments) != 0 {
				w.Errorf("order %s was shipped", id)
			}
		}
	})
}

func TestDemoDelivery(t *testing.T) {
	t.Parallel()
	for _, name := range []carrierkit.Platform{carrierkit.Shopify, carrierkit.Shopline, carrierkit.Nuvemshop} {
		on(t, name, func(w *world) {
			w.env["DEMO_DELIVERY"] = "6h"
			w.start()
			w.install()
			order := w.order(cart("ordinary"), standard)
			cancelled := w.order(cart("ordinary"), standard)
			w.check(w.shop.Change(w.Context(), cancelled.ID, fake.OrderChange{Cancel: true}))
			time.Sleep(3*time.Hour + time.Minute)
			if cancelled, _ = w.shop.Order(cancelled.ID); len(order.Shipments)+len(cancelled.Shipments) != 0 {
				w.Errorf("%s: a parcel left without waiting, or after its order was cancelled", name)
			}
			order, _ = w.shop.Order(order.ID)
			w.wantShipped(order, 1)
			before := len(order.Shipments[0].Events)
			for hour := 1; hour <= 3; hour++ {
				time.Sleep(time.Hour)
				order, _ = w.shop.Order(order.ID)
				if events := order.Shipments[0].Events[before:]; len(events) != hour || (order.Status == fake.Delivered) != (hour == 3) {
					w.Errorf("%s: after %d hours the order is %s with %v", name, hour, order.Status, events)
				}
			}
		})
	}
}
