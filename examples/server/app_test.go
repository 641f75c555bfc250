package main

import (
	"net/http"
	"net/http/cookiejar"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/webhook"
)

const standard = "acme-post-standard"

func TestFromInstallToUninstall(t *testing.T) {
	onEachPlatform(t, func(w *world) {
		w.install()
		w.install()
		if carriers, subscriptions := w.shop.Carriers(), w.shop.Subscriptions(); len(carriers) != 1 || len(subscriptions) != 2 {
			w.Errorf("two installs left %+v and %+v", carriers, subscriptions)
		}

		checkout, err := w.shop.Checkout(w.Context(), cart("ordinary")) // 1.6 kg
		w.check(err)
		var shown []string
		for _, rate := range checkout.Shown {
			shown = append(shown, rate.Name+" "+rate.Price.String())
		}
		if diff := cmp.Diff([]string{"Standard 9.00 USD", "Express 18.00 USD"}, shown); diff != "" {
			w.Errorf("rates (-want +got):\n%s\nhidden: %+v", diff, checkout.Hidden)
		}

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

		cfg, err := readConfig(func(name string) string {
			if name == "APP_URL" {
				return appURL
			}
			return clientID
		})
		w.check(err)
		w.app, err = newApp(cfg, w.state, silent)
		w.check(err)
		for name := range platforms {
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
		w.visit(link, http.StatusOK)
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
		time.Sleep(workTimeout)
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
		for i, topic := range topics[w.name] {
			url, want := w.base+"/webhooks", "topic="+topic
			if w.name == carrierkit.Nuvemshop {
				url += "/" + topic
			}
			if i == 0 {
				want = "msg=forgotten"
			}
			w.check(w.shop.RequestPrivacy(w.Context(), topic, url))
			w.settle()
			if !strings.Contains(w.log.String(), want) {
				w.Errorf("%s: the log lacks %s", topic, want)
			}
		}
	})
}
