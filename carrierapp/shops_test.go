package carrierapp_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/webhook"
)

func (b *bench) open() {
	b.Helper()
	b.must(b.Install(b.Context(), b.cfg.URL+"/"+string(b.Platform)+"/install"))
	time.Sleep(time.Minute)
}

func (b *bench) shown() int {
	b.Helper()
	time.Sleep(time.Hour) // past the checkout's cache
	checkout, err := b.Checkout(b.Context(), cart)
	b.must(err)
	return len(slices.DeleteFunc(checkout.Shown, func(r fake.Rate) bool { return r.Code != "acme-std" }))
}

func (b *bench) get(target string, header ...string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, target, nil)
	for i := 0; i < len(header); i += 2 {
		r.Header.Set(header[i], header[i+1])
	}
	b.app.ServeHTTP(w, r)
	return w
}

// forgetAllButTheToken leaves State as the first release's server did.
func (b *bench) forgetAllButTheToken() {
	for key, value := range b.stored("shop", "order", "due") {
		_, err := b.cfg.State.Swap(b.Context(), key, []byte(value), nil, 0)
		b.must(err)
	}
}

func embedded(cfg *carrierapp.Config, _ *fakeapp.Options) { cfg.Shopify.Embedded = true }

type hooks struct{ installs, uninstalls, erasures atomic.Int32 }

func (h *hooks) count(cfg *carrierapp.Config, _ *fakeapp.Options) {
	*h = hooks{}
	cfg.OnInstall = func(context.Context, carrierapp.Shop) error { h.installs.Add(1); return nil }
	cfg.OnUninstall = func(context.Context, carrierapp.Shop) error { h.uninstalls.Add(1); return nil }
	cfg.OnPrivacy = func(_ context.Context, _ carrierapp.Shop, p *webhook.Privacy) error {
		if p.Topic == webhook.TopicShopRedact {
			h.erasures.Add(1)
		}
		return nil
	}
}

func (h *hooks) want(b *bench, want ...int32) {
	b.Helper()
	if got := []int32{h.installs.Load(), h.uninstalls.Load(), h.erasures.Load()}; !slices.Equal(got, want) {
		b.Errorf("installs, uninstalls and erasures: got %v, want %v", got, want)
	}
}

func TestOpeningTheAppAgainUndoesNothing(t *testing.T) {
	var h hooks
	test := func(b *bench) {
		if shop, ok := b.Merchant.(*fakeshopify.Shop); ok {
			b.must(shop.DetachCarrier(b.Carriers()[0].ID))
		} else {
			b.must(b.Merchant.(interface {
				SetActive(carrierkit.ID, bool) error
			}).SetActive(b.Carriers()[0].ID, false))
		}
		b.open()
		time.Sleep(2 * day)
		b.sync()
		b.forgetAllButTheToken()
		b.open()
		if b.shown() != 0 || len(b.Carriers()) != 1 {
			b.Errorf("the rate is back, with %v", b.Carriers())
		}
		h.want(b, 1, 0, 0)
	}
	on(t, withParts, test, h.count)
	on(t, only(carrierkit.Shopify), test, h.count, embedded)
}

func TestUninstallAndReinstall(t *testing.T) {
	var h hooks
	test := func(b *bench) {
		id, _ := b.booked()
		b.must(b.Uninstall(b.Context()))
		if shops := b.shops(); len(shops) != 0 {
			b.Errorf("Shops has %v", shops)
		}
		b.wantErr(b.app.Sync(b.Context(), b.shop), carrierkit.ErrNotFound)
		b.change(id, fake.OrderChange{Cancel: true})
		time.Sleep(3 * day)
		b.wantCalls()

		b.open()
		b.sync()
		b.wantCalls("void cancelled")
		if shops := b.shops(); !slices.Equal(shops, []carrierapp.Shop{b.shop}) || b.shown() != 1 {
			b.Errorf("Shops has %v, and the checkout %d rates", shops, b.shown())
		}
		h.want(b, 2, 1, 0)
		b.wantTroubles()
	}
	on(t, allPlatforms, test, h.count)
	on(t, only(carrierkit.Shopify), test, h.count, embedded)
}

func TestAnUninstallThatComesAfterTheReinstallForgetsNothing(t *testing.T) {
	test := func(b *bench) {
		b.down.Store(true)
		b.must(b.Uninstall(b.Context()))
		b.down.Store(false)
		b.open()
		b.must(b.RedeliverWebhooks(b.Context()))
		if late := b.Deliveries()[0]; !late.Acknowledged || len(late.Statuses) < 2 {
			b.Errorf("%s was answered %v", late.Topic, late.Statuses)
		}
		b.booked()
	}
	on(t, allPlatforms, test)
	on(t, only(carrierkit.Shopify), test, embedded)
}

func TestATokenThatCannotBeCheckedStays(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		b.Inject(fake.Fault{Status: 503, Times: -1})
		b.must(b.Uninstall(b.Context()))
		time.Sleep(time.Hour)
		if len(b.shops()) != 1 {
			b.Error("the token is forgotten")
		}
		b.ClearFaults()
		b.sync()
		if len(b.shops()) != 0 {
			b.Error("Sync did not finish the uninstall")
		}
		b.wantTroubles()
	})
}

func TestADeadTokenIsToldOnceAndForgottenAfterAMonth(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		b.booked()
		b.deaf.Store(true)
		b.must(b.Uninstall(b.Context()))
		for range 4 {
			if len(b.shops()) != 1 {
				b.Fatal("the token is forgotten")
			}
			time.Sleep(11 * day)
			b.wantErr(b.app.Sync(b.Context(), b.shop), carrierkit.ErrReauthorize)
		}
		if len(b.shops()) != 0 {
			b.Error("the shop is still listed")
		}
		b.wantCalls()
		b.wantTroubles(carrierapp.TroubleReauthorize)
	})
}

func TestErasingAShop(t *testing.T) {
	var h hooks
	on(t, allPlatforms, func(b *bench) {
		b.booked()
		b.whenBooking(func(context.Context, *carrierapp.Booking) error { return errDepot })
		b.place(fake.OrderOptions{})
		address := b.cfg.URL + "/" + string(b.Platform) + "/webhooks"
		topic := map[carrierkit.Platform]string{carrierkit.Shopline: "merchants/redact", carrierkit.Nuvemshop: "store/redact"}[b.Platform]
		if topic == "" {
			topic = "shop/redact"
		} else if b.Platform == carrierkit.Nuvemshop {
			address += "/" + topic
		}
		b.must(b.RequestPrivacy(b.Context(), topic, address))
		if len(b.shops()) != 1 || len(b.stored("order")) != 2 {
			b.Error("a shop that has the app was erased")
		}
		b.must(b.Uninstall(b.Context()))
		time.Sleep(2 * day)
		b.must(b.RequestPrivacy(b.Context(), topic, address))
		if left := b.stored(""); len(left) != 0 {
			b.Errorf("State has %v", left)
		}
		h.want(b, 1, 1, 1)
	}, h.count)
}

func TestAShopWithOnlyATokenIsTakenOver(t *testing.T) {
	var h hooks
	on(t, allPlatforms, func(b *bench) {
		b.deaf.Store(true)
		before, touched := b.place(fake.OrderOptions{}), b.place(fake.OrderOptions{})
		b.deaf.Store(false)
		b.forgetAllButTheToken()
		b.cfg.Since = time.Now()
		b.app = b.replica()
		if shops := b.shops(); !slices.Equal(shops, []carrierapp.Shop{b.shop}) {
			b.Errorf("Shops has %v", shops)
		}
		requests := len(b.Requests())
		b.sync()
		for _, r := range b.Requests()[requests:] {
			if b.Platform == carrierkit.Nuvemshop && strings.Contains(r.Path, "/orders/"+string(before)) {
				b.Errorf("Sync looked back: %s", r.Path)
			}
		}
		b.change(touched, fake.OrderChange{Destination: &office})
		time.Sleep(time.Hour)
		b.sync()
		b.wantCalls()
		b.booked()
		h.want(b, 1, 0, 0)
		b.wantTroubles()
	}, h.count)
}

func TestAFailedSetUpIsFinished(t *testing.T) {
	for name, finish := range map[string]func(*bench){
		"by Sync": (*bench).sync,
		"by Run":  func(b *bench) { b.run(b.app); time.Sleep(time.Minute) },
	} {
		t.Run(name, func(t *testing.T) {
			var visit carrierapp.Visit
			on(t, withParts, func(b *bench) {
				b.must(b.Uninstall(b.Context()))
				b.Inject(fake.Fault{Method: http.MethodPost, Match: "arrier", Status: 402, Times: -1})
				b.open()
				if visit.Shop != b.shop || visit.Err == nil || !strings.Contains(visit.Todo[0], "plan") {
					b.Errorf("the page was given %+v", visit)
				}
				b.ClearFaults()
				finish(b)
				b.booked()
			}, func(cfg *carrierapp.Config, _ *fakeapp.Options) {
				cfg.Page = func(_ http.ResponseWriter, _ *http.Request, v carrierapp.Visit) { visit = v }
			})
		})
	}
}

func TestTheDefaultPageEscapesWhatItShows(t *testing.T) {
	on(t, only(carrierkit.Shopline), func(b *bench) {
		link, err := b.Merchant.(*fakeshopline.Shop).InstallURL(b.cfg.URL + "/shopline/install")
		b.must(err)
		w := b.get(link)
		body := w.Body.String()
		if w.Code != 200 || strings.Contains(body, "<script") || strings.Count(body, "&lt;script&gt;") < 3 || !strings.Contains(body, "each zone") {
			b.Errorf("got %d %s", w.Code, body)
		}
		if policy := w.Header().Get("Content-Security-Policy"); policy != "frame-ancestors 'none'" {
			b.Errorf("got the policy %q", policy)
		}
		if w := b.get(strings.Replace(link, "example", "other", 2)); w.Code != http.StatusUnauthorized {
			b.Errorf("another shop's name got %d", w.Code)
		}
	}, func(cfg *carrierapp.Config, _ *fakeapp.Options) {
		cfg.Name, cfg.Services[0].Name = "Acme <script>", "<script>"
	})
}

func TestEmbedded(t *testing.T) {
	on(t, only(carrierkit.Shopify), func(b *bench) {
		shop := b.Merchant.(*fakeshopify.Shop)
		tokens := b.stored("token")
		b.open()
		if w := b.get("/shopify/install", "Authorization", "Bearer "+shop.SessionToken()); w.Code != 200 {
			b.Errorf("a fetch got %d", w.Code)
		}
		for key, value := range b.stored("token") {
			if tokens[key] != value {
				b.Error("a live token was exchanged")
			}
		}
		if w := b.get("/shopify/install", "Authorization", "Bearer x"); w.Code != 401 || w.Header().Get("X-Shopify-Retry-Invalid-Session-Request") != "1" {
			b.Errorf("a fetch with a bad token got %d %v", w.Code, w.Header())
		}
		for _, target := range []string{
			"/shopify/install?embedded=1&shop=other.myshopify.com&id_token=" + shop.SessionToken(),
			"/shopify/install?embedded=1&shop=" + url.QueryEscape("a; script-src *"),
			"/shopify/install?shop=example.myshopify.com",
			"/shopify/bounce?shop=example.myshopify.com&shopify-reload=" + url.QueryEscape("https://app.example.other.example/shopify/install?"),
		} {
			if w := b.get(target); w.Code != http.StatusUnauthorized {
				b.Errorf("%s got %d", target, w.Code)
			}
		}
		link, err := shop.InstallURL(b.cfg.URL + "/shopify/install")
		b.must(err)
		if to := b.get(link).Header().Get("Location"); !strings.HasSuffix(to, "/apps/4001") || !strings.Contains(to, "shopify.com/") {
			b.Errorf("outside the admin it goes to %q", to)
		}
	}, embedded, func(_ *carrierapp.Config, o *fakeapp.Options) { o.Shopify.StaleSession = true })
}

func TestURLsWithAPathOrSpace(t *testing.T) {
	for _, address := range []string{"https://app.example/apps/ship/", " https://app.example\n"} {
		on(t, allPlatforms, func(b *bench) { b.booked() }, func(cfg *carrierapp.Config, _ *fakeapp.Options) { cfg.URL = address })
	}
}

func TestARateThatCouldNotBeRecognisedIsLeftOut(t *testing.T) {
	on(t, only(carrierkit.Shopline), func(b *bench) {
		for range 2 {
			time.Sleep(time.Hour)
			if checkout, err := b.Checkout(b.Context(), cart); err != nil || len(checkout.Shown) != 1 {
				b.Errorf("got %+v, %v", checkout, err)
			}
		}
		b.wantTroubles(carrierapp.TroubleRateCode)
	}, func(cfg *carrierapp.Config, _ *fakeapp.Options) {
		price := carrierkit.MustMoney("5", "USD")
		cfg.Quoter = quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) {
			return []quote.Rate{{Code: "std", Name: "Plain", Price: price}, {Code: "acme-std", Name: "Standard", Price: price}}, nil
		})
	})
}

func TestAutoPush(t *testing.T) {
	on(t, only(carrierkit.LaunchMyStore), func(b *bench) {
		b.place(fake.OrderOptions{Code: fake.MerchantRate})
		b.place(fake.OrderOptions{Code: fake.LocalPickup})
		b.sync()
		b.wantCalls(bookAll)
	}, func(cfg *carrierapp.Config, _ *fakeapp.Options) {
		cfg.LaunchMyStore.AutoPush = func(context.Context, carrierapp.Shop) (bool, error) { return true, nil }
	})
}
