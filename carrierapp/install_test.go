package carrierapp_test

import (
	"encoding/base64"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
)

const retrySession = "X-Shopify-Retry-Invalid-Session-Request"

func TestAURLMayEndInAPlatformsName(t *testing.T) {
	for _, platform := range allPlatforms {
		for _, base := range []string{"/" + string(platform), "/apps/" + string(platform)} {
			for _, stripped := range []string{"", base} {
				on(t, only(platform), func(b *bench) {
					b.booked()
					for _, path := range []string{"/healthz", base + "/healthz"} {
						if w := b.get(path); w.Code != http.StatusOK {
							b.Errorf("%s got %d", path, w.Code)
						}
					}
					if shop, ok := b.Merchant.(*fakelaunchmystore.Shop); ok {
						b.must(shop.OpenInAdmin(b.Context()))
					}
				}, func(cfg *carrierapp.Config, o *fakeapp.Options) {
					cfg.URL += base
					wrap := o.Wrap
					o.Wrap = func(app http.Handler) http.Handler { return http.StripPrefix(stripped, wrap(app)) }
				})
			}
		}
	}
}

func TestAMarketplaceInstallReturnsOnlyToTheAdmin(t *testing.T) {
	for host, followed := range map[string]bool{
		"": true, // the fake's own
		"https://admin.launchmystore.io/admin/apps/acme?a=~~~": true,
		"https://store.launchmystore.io/":                      false,
		"https://admin.launchmystore.io.other.example/":        false,
		"https://admin.launchmystore.io@other.example/":        false,
		`https://other.example\@admin.launchmystore.io/`:       false,
		"//admin.launchmystore.io/":                            false,
		"javascript://admin.launchmystore.io/%0aalert(1)":      false,
	} {
		on(t, only(carrierkit.LaunchMyStore), func(b *bench) {
			b.must(b.Uninstall(b.Context()))
			link, err := b.Merchant.(*fakelaunchmystore.Shop).InstallURL(b.cfg.URL + "/launchmystore")
			b.must(err)
			u, _ := url.Parse(link)
			admin, _ := base64.StdEncoding.DecodeString(u.Query().Get("host"))
			w := b.get(link)
			if got := w.Header().Get("Location"); followed && got != string(admin) || !followed && (got != "" || w.Code != http.StatusOK) {
				b.Errorf("%s: got %d to %q", admin, w.Code, got)
			}
			b.booked()
		}, func(_ *carrierapp.Config, o *fakeapp.Options) { o.LaunchMyStore.AdminURL = host })
	}
}

func TestLaunchMyStoresManifestHasPermissionsAndAPage(t *testing.T) {
	on(t, only(carrierkit.LaunchMyStore), func(b *bench) {
		b.must(b.Uninstall(b.Context()))
		b.must(b.Install(b.Context(), b.cfg.URL+"/launchmystore/auth"))
		b.booked()
		b.must(b.Merchant.(*fakelaunchmystore.Shop).OpenInAdmin(b.Context()))
		if body := b.Page().Body; !strings.Contains(body, `href="https://app.example/launchmystore/install"`) || !strings.Contains(body, "Acme &lt;b&gt;") {
			b.Errorf("the admin shows %s", body)
		}
	}, func(cfg *carrierapp.Config, o *fakeapp.Options) {
		cfg.Name, o.LaunchMyStore.PermissionsOnly, o.LaunchMyStore.StrictScopes = "Acme <b>", true, true
	})
}

func TestASessionTokenThatShopifyRefusesIsStale(t *testing.T) {
	on(t, only(carrierkit.Shopify), func(b *bench) {
		b.must(b.Uninstall(b.Context()))
		b.Inject(fake.Fault{Match: "access_token", Status: http.StatusBadRequest, Body: `{"error":"invalid_subject_token"}`, Times: 2})
		token := b.Merchant.(*fakeshopify.Shop).SessionToken()
		if w := b.get("/shopify/install", "Authorization", "Bearer "+token); w.Code != http.StatusUnauthorized || w.Header().Get(retrySession) != "1" {
			b.Errorf("a fetch got %d %v", w.Code, w.Header())
		}
		b.open() // by way of the bounce page
		b.booked()
	}, embedded)
}

func TestShopifysCLITakesTheManifest(t *testing.T) {
	cfg := fullConfig()
	for name, fits := range map[string]bool{strings.Repeat("ñ", 30): true, strings.Repeat("a", 31): false, strings.Repeat("a", 29) + "📦": false} {
		cfg.Name = name
		if _, err := cfg.Manifest(carrierkit.Shopify); (err == nil) != fits || !fits && !errors.Is(err, carrierkit.ErrInvalid) {
			t.Errorf("%s: %v", name, err)
		}
	}
	cfg.Name = "Acme"
	cfg.Platforms[carrierkit.Shopify] = carrierapp.Credentials{ClientID: "abc", Version: "2026-07"}
	for address, uri := range map[string]string{"http://localhost:8080/app": "/app", "HTTPS://app.example": "https://app.example"} {
		cfg.URL = address
		got, err := cfg.Manifest(carrierkit.Shopify)
		if text := string(got); err != nil || !strings.Contains(text, `uri = "`+uri+`/shopify/webhooks"`) || !strings.Contains(text, `api_version = "2026-07"`) {
			t.Errorf("%s: %v: %s", address, err, got)
		}
	}
}

func TestEveryCallHasTheVersion(t *testing.T) {
	for platform, version := range map[carrierkit.Platform]string{carrierkit.Shopify: "unstable", carrierkit.Shopline: "v20260601", carrierkit.Nuvemshop: "unstable"} {
		on(t, only(platform), func(b *bench) {
			b.booked()
			for _, r := range b.Requests() {
				if !strings.Contains(r.Path, "token") && !strings.Contains(r.Path, version+"/") {
					b.Errorf("it called %s", r.Path)
				}
			}
		}, func(cfg *carrierapp.Config, _ *fakeapp.Options) {
			cfg.Platforms[platform] = carrierapp.Credentials{Version: version + "\n"}
		})
	}
	for _, platform := range allPlatforms {
		cfg := config()
		cfg.Platforms = map[carrierkit.Platform]carrierapp.Credentials{platform: {ClientID: "1", Secret: "s", Version: "latest"}}
		if _, err := carrierapp.New(cfg); !errors.Is(err, carrierkit.ErrInvalid) || !strings.Contains(err.Error(), `"latest"`) {
			t.Errorf("%s: %v", platform, err)
		}
	}
}

func TestProfileConfigReadsWhatTheShopHasGranted(t *testing.T) {
	for _, scopes := range [][]string{nil, {"read_products"}, {"write_products"}} {
		on(t, only(carrierkit.Shopify), func(b *bench) {
			b.reconfigure(func(c *carrierapp.Credentials) { c.Scopes = []string{"read_products"} }) // asked for since
			cfg, err := b.app.ProfileConfig("example")
			b.must(err)
			if cfg.RatesOnly != (scopes == nil) || cfg.Version != "unstable" || cfg.HTTP.State != b.cfg.State {
				b.Errorf("with %v: RatesOnly is %t and Version %q", scopes, cfg.RatesOnly, cfg.Version)
			}
			client, err := deliveryprofile.New(cfg)
			b.must(err)
			read := 0
			for profile, err := range client.All(b.Context(), deliveryprofile.Filter{}) {
				b.must(err)
				_, err = client.Get(b.Context(), profile.ID)
				b.must(err)
				read++
			}
			if read == 0 {
				b.Error("it read no profile")
			}
			_, err = b.app.ProfileConfig("not a shop")
			b.wantErr(err, carrierkit.ErrInvalid)
		}, func(cfg *carrierapp.Config, _ *fakeapp.Options) {
			cfg.Platforms[carrierkit.Shopify] = carrierapp.Credentials{Version: "unstable", Scopes: scopes}
		})
	}
	on(t, only(carrierkit.Shopline), func(b *bench) {
		_, err := b.app.ProfileConfig("example")
		b.wantErr(err, carrierkit.ErrInvalid)
	})
}

func TestFurtherShopsEachGetTheirOwnCalls(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		cfg := b.cfg
		cfg.State = nil
		world, err := fakeapp.Install(b.Context(), cfg, fakeapp.Options{})
		b.must(err)
		for _, name := range []string{"2002", "3003"} {
			_, err := world.AddShop(b.Context(), b.Platform, name)
			b.must(err)
		}
		_, err = world.AddShop(b.Context(), b.Platform, "2002")
		b.wantErr(err, carrierkit.ErrConflict)
		time.Sleep(2 * day) // so that tokens are refreshed
		for _, shop := range slices.Backward(world.Shops) {
			if page := shop.Page(); page.Status != http.StatusOK || !strings.Contains(page.Body, ">"+shop.Name+"<") {
				b.Errorf("the install on %s ended on %+v", shop.Name, page)
			}
			b.Shop = shop
			if _, booking := b.booked(); booking.Key.Shop != shop.Name {
				b.Errorf("%s's order was booked for %s", shop.Name, booking.Key.Shop)
			}
		}
	})
}
