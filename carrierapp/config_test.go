package carrierapp_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/kv"
)

func fullConfig() carrierapp.Config {
	cfg := config()
	cfg.Platforms = map[carrierkit.Platform]carrierapp.Credentials{}
	for _, platform := range allPlatforms {
		cfg.Platforms[platform] = carrierapp.Credentials{ClientID: "4001", Secret: "s3cret", OldSecrets: []string{"0lder", ""}}
	}
	cfg.Book = func(context.Context, *carrierapp.Booking) error { return nil }
	cfg.Void = func(context.Context, *carrierapp.Withdrawal) error { return nil }
	return cfg
}

func TestNewListsEveryCause(t *testing.T) {
	cfg := fullConfig()
	cfg.URL, cfg.Void, cfg.State, cfg.SyncEvery = "http://acme.example", nil, struct{ kv.Store }{kv.NewMemory()}, 15
	cfg.Services = append(cfg.Services, carrierapp.Service{Code: "express"}, cfg.Services[0])
	cfg.Platforms["etsy"] = carrierapp.Credentials{ClientID: "1", Secret: "\n"}
	cfg.Platforms[carrierkit.Shopline] = carrierapp.Credentials{ClientID: "1", Secret: "s3cret", HTTP: carrierkit.HTTPOptions{BaseURL: "ftp://x"}}
	_, err := carrierapp.New(cfg)
	if !errors.Is(err, carrierkit.ErrInvalid) {
		t.Fatalf("got %v", err)
	}
	for _, cause := range []string{
		"URL must use https", "Void is required", "cannot list its keys", `Services[1].Code "express" must start`, "Services[1].Name",
		"earlier service", `"etsy"`, "Platforms[etsy].Secret", "SyncEvery", "BaseURL",
	} {
		if !strings.Contains(err.Error(), cause) {
			t.Errorf("%q is not in:\n%v", cause, err)
		}
	}
	if _, err := carrierapp.New(carrierapp.Config{}); err == nil || strings.Count(err.Error(), "\n") != 8 {
		t.Errorf("an empty Config: %v", err)
	}
}

func TestURLs(t *testing.T) {
	for address, ok := range map[string]bool{
		"http://127.0.0.1:8080": true, "http://localhost/x": true, "http://[::1]:1": true,
		"http://localhost.acme.example": false, "acme.example": false, "https://u:pa55@acme.example": false, "https://acme.example?x": false,
	} {
		cfg := fullConfig()
		cfg.URL = address
		if _, err := carrierapp.New(cfg); (err == nil) != ok || err != nil && strings.Contains(err.Error(), "pa55") {
			t.Errorf("%s: %v", address, err)
		}
	}
}

func TestPastedValuesWork(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		b.booked()
		if len(b.shops()) != 1 {
			b.Error("the shop is not listed")
		}
	}, func(cfg *carrierapp.Config, _ *fakeapp.Options) {
		cfg.Name, cfg.Handle, cfg.Contact, cfg.Services[0].Code = " Acme Post\n", "Acme\n", "dev@acme.example\r\n", " acme-std"
		for platform := range cfg.Platforms {
			cfg.Platforms[platform] = carrierapp.Credentials{ClientID: "4001\n", Secret: "s3cret\n"}
		}
	})
}

func TestNoSecretShows(t *testing.T) {
	cfg := fullConfig()
	cfg.Shopify.Callback.Secrets = []string{"s3cret"}
	app, err := carrierapp.New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	for _, v := range []any{cfg, &cfg, struct{ C carrierapp.Config }{cfg}, []*carrierapp.Config{&cfg}, cfg.Platforms, app, struct{ A *carrierapp.App }{app}} {
		fmt.Fprintf(&out, "%v %+v %#v %s\n", v, v, v, v)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "v", v)
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "v", v)
		if err := json.NewEncoder(&out).Encode(v); err != nil {
			t.Errorf("%T: %v", v, err)
		}
	}
	if text := out.String(); strings.Contains(text, "s3cret") || strings.Contains(text, "0lder") || !strings.Contains(text, "Acme Post") {
		t.Error(text)
	}
}

func TestShopifyManifest(t *testing.T) {
	cfg := fullConfig()
	cfg.Name, cfg.State, cfg.Shopify.Embedded = `Acme "Post" \ Ñ`, nil, true
	cfg.Platforms[carrierkit.Shopify] = carrierapp.Credentials{ClientID: "abc", Scopes: []string{"read_products ", "read_orders"}}
	got, err := cfg.Manifest(carrierkit.Shopify)
	want := `client_id = "abc"
name = "Acme \"Post\" \\ Ñ"
application_url = "https://app.example/shopify/install"
embedded = true

[access_scopes]
scopes = "write_shipping,write_markets,read_orders,read_locations,write_merchant_managed_fulfillment_orders,write_fulfillments,read_products"

[auth]
redirect_urls = ["https://app.example/shopify/callback"]

[webhooks]
api_version = "2026-10"

[[webhooks.subscriptions]]
uri = "https://app.example/shopify/webhooks"
compliance_topics = ["customers/data_request", "customers/redact", "shop/redact"]
`
	if diff := cmp.Diff(want, string(got)); err != nil || diff != "" {
		t.Errorf("%v (-want +got):\n%s", err, diff)
	}
}

func TestPortalsHaveNoManifest(t *testing.T) {
	_, err := fullConfig().Manifest(carrierkit.Nuvemshop)
	if !errors.Is(err, carrierkit.ErrUnsupported) || !strings.Contains(err.Error(), "https://app.example/nuvemshop/webhooks/store/redact") {
		t.Errorf("got %v", err)
	}
	if _, err := fullConfig().Manifest("etsy"); !errors.Is(err, carrierkit.ErrInvalid) {
		t.Errorf("got %v", err)
	}
}

func TestAnAppThatOnlyQuotesAsksForNoOrders(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		manifest, _ := b.cfg.Manifest(b.Platform)
		asked := fmt.Sprint(b.cfg.Scopes(b.Platform), b.Subscriptions(), string(manifest))
		if strings.Contains(asked, "order") || strings.Contains(asked, "fulfillment") || b.shown() != 1 {
			b.Errorf("it asked for %s", asked)
		}
		b.must(b.Uninstall(b.Context()))
		if shops := b.shops(); slices.Contains(shops, b.shop) {
			b.Error("the shop is still listed")
		}
	}, strict, func(cfg *carrierapp.Config, _ *fakeapp.Options) { cfg.Book, cfg.Void = nil, nil })
}
