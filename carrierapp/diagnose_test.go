package carrierapp_test

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/shopline"
)

var onlyShopify, onlyShopline, onlyNuvemshop = only(carrierkit.Shopify), only(carrierkit.Shopline), only(carrierkit.Nuvemshop)

// wantFindings also checks that Diagnose writes nothing, to the shop or to the app's records.
func (b *bench) wantFindings(want ...carrierapp.FindingKind) []carrierapp.Finding {
	b.Helper()
	records := func() map[string]string { return b.stored("shop", "order", "due", "stuck", "unsynced") }
	before, requests := records(), len(b.Requests())
	findings, err := b.app.Diagnose(b.Context(), b.shop)
	b.must(err)
	var got []carrierapp.FindingKind
	for _, f := range findings {
		got = append(got, f.Kind)
		if f.Remedy == "" || strings.Contains(f.Remedy, "{}") {
			b.Errorf("the remedy is %q", f)
		}
	}
	if !slices.Equal(got, want) {
		b.Fatalf("got findings %v, want %v", findings, want)
	}
	for _, r := range b.Requests()[requests:] {
		isQuery := strings.Contains(r.Path, "graphql") && !strings.Contains(string(r.Body), "mutation")
		if r.Method != http.MethodGet && !isQuery && !strings.Contains(r.Path, "oauth") {
			b.Errorf("Diagnose sent %s %s %s", r.Method, r.Path, r.Body)
		}
	}
	if after := records(); !maps.Equal(before, after) {
		b.Errorf("State was %v, and is %v", before, after)
	}
	return findings
}

func (b *bench) shopifyFake() *fakeshopify.Shop { return b.Merchant.(*fakeshopify.Shop) }

func (b *bench) deleteCarrier() {
	b.must(b.Merchant.(interface{ DeleteCarrier(carrierkit.ID) error }).DeleteCarrier(b.Carriers()[0].ID))
}

func (b *bench) switchCarrier(on bool) {
	id := b.Carriers()[0].ID
	if b.Platform != carrierkit.Shopify {
		b.must(b.Merchant.(interface {
			SetActive(carrierkit.ID, bool) error
		}).SetActive(id, on))
		return
	}
	b.shopifyFake().SetCarrierShipping(on)
	if on {
		c, err := b.app.Shopify(b.shop.Name)
		b.must(err)
		_, err = c.Carriers.Update(b.Context(), id, carrierservice.CarrierUpdate{Active: &on})
		b.must(err)
	}
}

func (b *bench) syncNextDay() {
	b.Helper()
	time.Sleep(day)
	b.sync()
}

// defaultPage opens the app on Shopify or SHOPLINE.
func (b *bench) defaultPage() string {
	link, err := b.Merchant.(interface{ InstallURL(string) (string, error) }).InstallURL(b.cfg.URL + "/" + string(b.Platform) + "/install")
	b.must(err)
	w := b.get(link)
	if w.Code != http.StatusOK {
		b.Fatalf("the page got %d", w.Code)
	}
	return w.Body.String()
}

func (b *bench) wantStuckShop(want ...carrierapp.TroubleKind) {
	b.Helper()
	var got []carrierapp.TroubleKind
	for stuck, err := range b.app.Stuck(b.Context()) {
		b.must(err)
		got = append(got, stuck.Trouble)
	}
	if !slices.Equal(got, want) {
		b.Errorf("Stuck has %v, want %v", got, want)
	}
}

func marketDriven(_ *carrierapp.Config, o *fakeapp.Options) { o.Shopify.MarketDriven = true }

func TestAHealthyShopHasNoFindings(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		b.wantFindings()
		b.booked()
		time.Sleep(day)
		b.wantFindings(carrierapp.FindingNoSync)
		b.sync()
		b.wantFindings()
		b.Inject(fake.Fault{Status: 503, Times: -1})
		_, err := b.app.Diagnose(b.Context(), b.shop)
		b.wantErr(err, carrierkit.ErrUnavailable)
		for range 2 {
			b.wantErr(b.app.Sync(b.Context(), b.shop), carrierkit.ErrUnavailable)
			time.Sleep(time.Hour)
		}
		b.ClearFaults()
		b.wantFindings(carrierapp.FindingSyncFailing)
	}, strict)
	on(t, onlyShopify, func(b *bench) { b.wantFindings() }, marketDriven)
	on(t, allPlatforms, func(b *bench) { b.wantFindings() }, strict,
		func(cfg *carrierapp.Config, _ *fakeapp.Options) { cfg.Book, cfg.Void = nil, nil })
}

func TestDiagnoseOfAShopWithoutAccess(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		closable := b.Merchant.(interface {
			Close(int)
			Reopen()
		})
		for _, status := range []int{402, 403, 404, 423} {
			closable.Close(status)
			b.wantFindings(carrierapp.FindingClosed)
		}
		time.Sleep(90 * time.Minute) // Shopify's token must now be refreshed
		for _, status := range []int{402, 404, 423} {
			closable.Close(status)
			b.wantFindings(carrierapp.FindingClosed)
		}
		closable.Reopen()
		b.sync()
		b.down.Store(true)
		b.must(b.Uninstall(b.Context()))
		b.wantFindings(carrierapp.FindingRevoked)
		b.down.Store(false)
		b.must(b.RedeliverWebhooks(b.Context()))
		b.wantFindings(carrierapp.FindingNoToken)
		b.shop.Name = "77"
		b.wantFindings(carrierapp.FindingNoToken)
		_, err := b.app.Diagnose(b.Context(), carrierapp.Shop{Platform: "etsy", Name: "a"})
		b.wantErr(err, carrierkit.ErrInvalid)
	})
}

func TestDiagnoseNamesAMissingScope(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		creds := b.cfg.Platforms[b.Platform]
		creds.Scopes = []string{"read_products"}
		b.cfg.Platforms[b.Platform] = creds
		b.app = b.replica()
		if f := b.wantFindings(carrierapp.FindingScope)[0]; !f.Merchant || !strings.Contains(f.Remedy, "read_products") {
			b.Errorf("got %+v", f)
		}
	})
}

func TestDiagnoseFindsProtectedData(t *testing.T) {
	on(t, onlyShopify, func(b *bench) {
		b.shopifyFake().Withhold(fakeshopify.CustomerData)
		b.wantFindings(carrierapp.FindingProtectedData)
		b.shopifyFake().Withhold(fakeshopify.CustomerPhone)
		b.booked()
		b.wantFindings()
		b.shopifyFake().Withhold(fakeshopify.CustomerAddress)
		b.wantFindings(carrierapp.FindingProtectedData)
	})
}

func TestDiagnoseFindsWebhooksAndRatesThatGoElsewhere(t *testing.T) {
	on(t, withParts, func(b *bench) {
		b.cfg.URL = "https://moved.example"
		b.app = b.replica()
		b.wantFindings(carrierapp.FindingCarrierURL, carrierapp.FindingSubscription)
	})
}

func TestAPlanWithoutCarrierRates(t *testing.T) {
	on(t, onlyShopify, func(b *bench) {
		b.wantFindings(carrierapp.FindingPlan, carrierapp.FindingNoCarrier)
		if page := b.defaultPage(); strings.Contains(page, "installed") || strings.Count(page, "plan") != 1 {
			b.Errorf("the page is %s", page)
		}
		b.shopifyFake().SetCarrierShipping(true)
		b.sync()
		b.wantFindings()

		b.shopifyFake().SetCarrierShipping(false)
		if f := b.wantFindings(carrierapp.FindingCarrierOff)[0]; !strings.Contains(f.Remedy, "plan") {
			b.Errorf("got %v", f)
		}
		b.deleteCarrier()
		if page := b.defaultPage(); strings.Contains(page, "installed") || !strings.Contains(page, "plan") {
			b.Errorf("the page is %s", page)
		}
		b.wantFindings(carrierapp.FindingPlan, carrierapp.FindingNoCarrier)
		b.shopifyFake().SetCarrierShipping(true)
		b.sync()
		b.wantFindings()
	}, func(_ *carrierapp.Config, o *fakeapp.Options) { o.Shopify.NoCarrierShipping = true })
}

func TestZonesAndProfilesAreTheMerchantsChoice(t *testing.T) {
	var visit carrierapp.Visit
	page := func(cfg *carrierapp.Config, _ *fakeapp.Options) {
		cfg.Page = func(_ http.ResponseWriter, _ *http.Request, v carrierapp.Visit) { visit = v }
	}
	test := func(b *bench) {
		b.must(b.shopifyFake().DetachCarrier(b.Carriers()[0].ID))
		b.syncNextDay()
		b.open()
		if f := b.wantFindings(carrierapp.FindingNoZone)[0]; !slices.Equal(visit.Todo, []string{f.Remedy}) {
			b.Errorf("the page was given %q", visit.Todo)
		}
	}
	on(t, onlyShopify, test, page)
	on(t, onlyShopify, test, page, marketDriven)
	on(t, onlyShopify, func(b *bench) {
		shop := b.shopifyFake()
		shop.AddProfile("Empty")
		b.wantFindings()
		shop.AddProfile("Fragile", shop.AddProduct(1)...)
		if f := b.wantFindings(carrierapp.FindingProfile)[0]; !strings.Contains(f.Remedy, "Fragile") {
			b.Errorf("got %v", f)
		}
		for range 30 {
			shop.AddProfile("More")
		}
		before := len(b.Requests())
		b.open()
		if n := len(b.Requests()) - before; n > 15 || len(visit.Todo) != 1 {
			b.Errorf("the page took %d requests, and was given %q", n, visit.Todo)
		}
	}, page)
}

func TestADeletedCarrierComesBack(t *testing.T) {
	var h hooks
	on(t, withParts, func(b *bench) {
		b.deleteCarrier()
		b.wantFindings(carrierapp.FindingNoCarrier)
		time.Sleep(day)
		// The first try gets as far as the carrier, where it has a further step.
		b.Inject(fake.Fault{Match: "deliveryProfileUpdate", Status: 400, Times: -1})
		b.Inject(fake.Fault{Match: "/options", Status: 400, Times: -1})
		if err := b.app.Sync(b.Context(), b.shop); (err == nil) != (b.Platform == carrierkit.Shopline) {
			b.Errorf("got %v", err)
		}
		b.ClearFaults()
		b.sync()
		b.wantFindings()
		if b.shown() != 1 || len(b.Carriers()) != 1 {
			b.Errorf("the shop has %v", b.Carriers())
		}
		b.booked()
		h.want(b, 1, 0, 0)
		b.wantTroubles()
	}, h.count)
	on(t, only(carrierkit.Shopify, carrierkit.Shopline), func(b *bench) {
		b.deleteCarrier()
		b.Inject(fake.Fault{Method: http.MethodPost, Match: "https://app.example/" + string(b.Platform) + "/rates", Status: 400, Times: -1})
		if page := b.defaultPage(); strings.Contains(page, "installed") || strings.Contains(page, "Nothing more") {
			b.Errorf("the page is %s", page)
		}
		b.ClearFaults()
		if page := b.defaultPage(); !strings.Contains(page, "is installed") || b.shown() != 1 {
			b.Errorf("the page is %s", page)
		}
	})
}

func TestACarrierThatIsOffIsStuckUntilItIsOn(t *testing.T) {
	on(t, withParts, func(b *bench) {
		for range 2 {
			b.switchCarrier(false)
			b.syncNextDay()
			b.syncNextDay()
			b.wantFindings(carrierapp.FindingCarrierOff)
			b.wantTroubles(carrierapp.TroubleCarrierOff)
			b.wantStuckShop(carrierapp.TroubleCarrierOff)
			if b.Platform != carrierkit.Nuvemshop && strings.Contains(b.defaultPage(), "installed") {
				b.Error("the page says that it is installed")
			}
			b.switchCarrier(true)
			b.sync()
			b.wantStuckShop()
		}
		b.switchCarrier(false)
		b.syncNextDay()
		b.must(b.app.Dismiss(b.Context(), b.shop, ""))
		b.syncNextDay()
		b.wantStuckShop()
		b.wantTroubles(carrierapp.TroubleCarrierOff)
	})
}

func TestANewNameAndURLLeaveOneCarrier(t *testing.T) {
	on(t, withParts, func(b *bench) {
		id := b.Carriers()[0].ID
		b.cfg.Name, b.cfg.URL = "Acme Express", "https://moved.example"
		b.app = b.replica()
		err := b.app.Sync(b.Context(), b.shop)
		if all := b.Carriers(); len(all) != 1 || all[0].ID != id || all[0].Name != "Acme Express" {
			b.Errorf("the shop has %v", all)
		}
		if b.Platform == carrierkit.Shopline { // which cannot move a carrier
			b.wantErr(err, carrierkit.ErrConflict)
			b.wantFindings(carrierapp.FindingCarrierURL)
			b.deleteCarrier()
			err = b.app.Sync(b.Context(), b.shop)
		}
		b.must(err)
		b.wantFindings()
	})
	on(t, onlyShopline, func(b *bench) {
		b.cfg.Name = "Acme Express"
		b.app = b.replica()
		b.sync()
		c, err := b.app.Shopline(b.shop.Name)
		b.must(err)
		_, err = c.Carriers.Create(b.Context(), shopline.CarrierCreate{Name: "Acme Post", CallbackURL: "https://old.example/shopline/rates"})
		b.must(err)
		b.wantFindings(carrierapp.FindingOldCarrier)
	})
}

func TestTakingOverACarrierKeepsItsServiceDiscovery(t *testing.T) {
	on(t, onlyShopify, func(b *bench) {
		c, err := b.app.Shopify(b.shop.Name)
		b.must(err)
		_, err = c.Carriers.Update(b.Context(), b.Carriers()[0].ID, carrierservice.CarrierUpdate{ServiceDiscovery: new(true), CallbackURL: new("https://old.example/rates")})
		b.must(err)
		b.forgetAllButTheToken()
		b.sync()
		if all, err := c.Carriers.List(b.Context()); err != nil || len(all) != 1 || !all[0].ServiceDiscovery {
			b.Errorf("got %+v, %v", all, err)
		}
		b.wantFindings()
	})
	on(t, onlyShopline, func(b *bench) {
		b.deleteCarrier()
		c, err := b.app.Shopline(b.shop.Name)
		b.must(err)
		_, err = c.Carriers.Create(b.Context(), shopline.CarrierCreate{Name: "Acme", CallbackURL: b.cfg.URL + "/shopline/rates", ServiceDiscovery: true})
		b.must(err)
		b.forgetAllButTheToken()
		b.sync()
		if all, err := c.Carriers.List(b.Context()); err != nil || len(all) != 1 || !all[0].ServiceDiscovery || all[0].Name != b.cfg.Name {
			b.Errorf("got %+v, %v", all, err)
		}
	})
}

func TestNuvemshopsOptionsFollowTheServices(t *testing.T) {
	services := []carrierapp.Service{{Code: "acme-std", Name: "Standard"}, {Code: "acme-fast", Name: "Fast"}, {Code: "acme-slow", Name: "Slow"}}
	on(t, onlyNuvemshop, func(b *bench) {
		carrier := b.Carriers()[0].ID
		c, err := b.app.Nuvemshop(b.shop.Name)
		b.must(err)
		offer := func(services []carrierapp.Service, want ...string) []nuvemshop.CarrierOption {
			b.Helper()
			b.cfg.Services = services
			b.app = b.replica()
			b.syncNextDay()
			options, err := c.CarrierOptions.List(b.Context(), carrier)
			b.must(err)
			var active []string
			for _, o := range options {
				if o.Active {
					active = append(active, o.Code)
				}
			}
			if !slices.Equal(active, want) {
				b.Errorf("got the active options %v, want %v", active, want)
			}
			return options
		}
		_, err = c.CarrierOptions.Create(b.Context(), carrier, nuvemshop.CarrierOptionCreate{Code: "acme-own", Name: "Made elsewhere"})
		b.must(err)
		b.must(b.Merchant.(*fakenuvemshop.Shop).SetOption(carrier, "acme-slow", fakenuvemshop.OptionSettings{Inactive: true}))
		offer(services[:1], "acme-std", "acme-own")
		b.wantFindings()
		options := offer(services, "acme-std", "acme-fast", "acme-own")
		b.wantFindings(carrierapp.FindingOptionOff)
		b.must(c.CarrierOptions.Delete(b.Context(), carrier, options[0].ID))
		offer(services, "acme-fast", "acme-own")
		b.wantFindings(carrierapp.FindingNoOption, carrierapp.FindingOptionOff)
		b.open()
		b.wantFindings(carrierapp.FindingOptionOff)
	}, func(cfg *carrierapp.Config, _ *fakeapp.Options) { cfg.Services = services })
}

// onlyWriteScopes takes the read scopes out of the redirect to SHOPLINE's approval.
type onlyWriteScopes struct{ http.ResponseWriter }

func (w onlyWriteScopes) WriteHeader(status int) {
	for _, scope := range []string{"read_shipping", "read_orders", "read_assigned_fulfillment_orders"} {
		if to := w.Header().Get("Location"); to != "" {
			w.Header().Set("Location", strings.NewReplacer(","+scope, "", "%2C"+scope, "").Replace(to))
		}
	}
	w.ResponseWriter.WriteHeader(status)
}

func TestShoplineShopsWithoutTheReadScopesAreAskedOnlyIfTheyMust(t *testing.T) {
	for _, exact := range []bool{false, true} {
		old := true
		on(t, onlyShopline, func(b *bench) {
			old = false
			link, err := b.Merchant.(*fakeshopline.Shop).InstallURL(b.cfg.URL + "/shopline/install")
			b.must(err)
			if asked := b.get(link).Code == http.StatusFound; asked != exact {
				b.Errorf("asked to authorize again: %v", asked)
			}
			if exact {
				b.wantFindings(carrierapp.FindingScope)
				b.open()
			}
			b.wantFindings()
			_, booking := b.booked()
			b.mustShip(booking, "AP1")
		}, func(_ *carrierapp.Config, o *fakeapp.Options) {
			o.Shopline.ExactScopes, o.Shopline.StrictScopes = exact, true
			wrap := o.Wrap
			o.Wrap = func(app http.Handler) http.Handler {
				app = wrap(app)
				return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					if old {
						w = onlyWriteScopes{w}
					}
					app.ServeHTTP(w, r)
				})
			}
		})
	}
}

func TestShoplinesHoldsAndMovesAreHeardWhereTheShopAllows(t *testing.T) {
	quiet := func(_ *carrierapp.Config, o *fakeapp.Options) { o.Shopline.QuietParts = true }
	on(t, onlyShopline, func(b *bench) {
		id, _ := b.booked()
		b.change(id, fake.OrderChange{Hold: true})
		b.wantCalls("void held")
		b.change(id, fake.OrderChange{Release: true})
		b.wantCalls(bookAll)
		b.change(id, fake.OrderChange{Move: true})
		b.wantCalls("void changed", bookAll)

		others := b.place(fake.OrderOptions{Code: fake.MerchantRate})
		before := len(b.Requests())
		b.change(others, fake.OrderChange{Hold: true})
		if n := len(b.Requests()) - before; n != 0 {
			b.Errorf("the hold of the merchant's own order took %d requests", n)
		}
	}, quiet)
	on(t, onlyShopline, func(b *bench) {
		b.syncNextDay()
		b.wantFindings()
		b.booked()
		if !slices.ContainsFunc(b.Subscriptions(), func(s fake.Subscription) bool { return s.Topic == "refunds/create" }) {
			b.Errorf("got %v", b.Subscriptions())
		}
	}, func(cfg *carrierapp.Config, o *fakeapp.Options) {
		o.Shopline.RefusedTopics = []string{"fulfillment_order/on_hold"}
		cfg.OnTrouble = func(_ context.Context, trouble carrierapp.Trouble) { t.Error(trouble) }
	})
}
