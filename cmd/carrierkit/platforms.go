package main

import (
	"context"
	"encoding/json"
	"net/http"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/shopline"
)

const (
	checkedCarrier = "Your app"
	// inMemory is a base URL, with which a client registers http on loopback too.
	inMemory = "http://fake.invalid"
)

// platform says how to set up one fake. What the platform accepts is for the fake to say.
type platform struct {
	Name     carrierkit.Platform
	Title    string
	shop     string
	signed   bool // its rate requests have a signature
	manifest bool // it learns of an app from a file
	open     func(context.Context, settings) (*fakeShop, error)
}

var platforms = []platform{
	{Name: carrierkit.Shopify, Title: "Shopify", shop: "example.myshopify.com", signed: true, open: openShopify},
	{Name: carrierkit.Shopline, Title: "SHOPLINE", shop: "example.myshopline.com", signed: true, open: openShopline},
	{Name: carrierkit.Nuvemshop, Title: "Nuvemshop", shop: "1001", open: openNuvemshop},
	{Name: carrierkit.LaunchMyStore, Title: "LaunchMyStore", shop: "example", signed: true, manifest: true, open: openLaunchMyStore},
}

// pacing is where the command's own apps count their calls to a platform, if not in their State.
// Only tests set it.
var pacing map[carrierkit.Platform]kv.Store

const platformNames = "shopify, shopline, nuvemshop or launchmystore"

func findPlatform(name string) (platform, bool) {
	for _, p := range platforms {
		if strings.EqualFold(name, string(p.Name)) {
			return p, true
		}
	}
	return platform{}, false
}

// settings describe a shop and the app on it.
type settings struct {
	app                              http.Handler
	shop, currency, clientID, secret string
	// ratesURL, if set, is registered as a carrier's, in place of an install.
	ratesURL            string
	appURL, redirectURL string
	manifest            []byte
	roomy               bool // the highest rate limit, where no user's app calls the API
	// optionsUnknown keeps the options out of a request, since an app may quote only those listed.
	optionsUnknown bool
}

type merchant interface {
	fake.Merchant
	ClearCache()
	SendDueWebhooks(context.Context) error
	ResendWebhooks(context.Context) error
}

type fakeShop struct {
	merchant
	// installURL returns where the platform sends a merchant who installs the app. Nil
	// is the app's URL as it is.
	installURL func(appURL string) (string, error)
	// setManifest is nil on a platform that has no manifest.
	setManifest func([]byte) error
	// addOption lets the carrier at ratesURL use a code. Nil allows every code.
	addOption func(ctx context.Context, code string) error
}

func openShopify(ctx context.Context, s settings) (*fakeShop, error) {
	plan := fakeshopify.Standard
	if s.roomy {
		plan = fakeshopify.Plus
	}
	shop := fakeshopify.NewShop(fakeshopify.Options{
		App: s.app, Shop: s.shop, Currency: s.currency, ClientID: s.clientID, Secret: s.secret, MaxLog: maxExchanges,
		AllowLoopback: true, Plan: plan,
	})
	opened := &fakeShop{merchant: shop, installURL: shop.InstallURL}
	if s.ratesURL == "" {
		return opened, nil
	}
	cfg := shop.Config()
	cfg.HTTP.BaseURL = inMemory
	client, err := carrierservice.New(cfg)
	if err != nil {
		return nil, err
	}
	carrier, err := client.Carriers.Create(ctx, carrierservice.CarrierCreate{Name: checkedCarrier, CallbackURL: s.ratesURL})
	if err != nil {
		return nil, err
	}
	return opened, shop.AttachCarrier(carrier.ID)
}

func openShopline(ctx context.Context, s settings) (*fakeShop, error) {
	shop := fakeshopline.NewShop(fakeshopline.Options{
		App: s.app, Shop: s.shop, Currency: s.currency, ClientID: s.clientID, Secret: s.secret, MaxLog: maxExchanges,
		Enterprise: s.roomy,
	})
	opened := &fakeShop{merchant: shop, installURL: shop.InstallURL}
	if s.ratesURL == "" {
		return opened, nil
	}
	cfg := shop.Config()
	cfg.HTTP.BaseURL = inMemory
	client, err := shopline.New(cfg)
	if err != nil {
		return nil, err
	}
	_, err = client.Carriers.Create(ctx, shopline.CarrierCreate{Name: checkedCarrier, CallbackURL: s.ratesURL})
	return opened, err
}

func openNuvemshop(ctx context.Context, s settings) (*fakeShop, error) {
	shop := fakenuvemshop.NewShop(fakenuvemshop.Options{
		App: s.app, Shop: s.shop, Currency: s.currency, ClientID: s.clientID, Secret: s.secret, MaxLog: maxExchanges,
		RedirectURL: s.redirectURL, LargePlan: s.roomy, OmitCarrier: s.optionsUnknown,
	})
	if s.ratesURL == "" {
		return &fakeShop{merchant: shop}, nil
	}
	cfg := shop.Config()
	cfg.HTTP.BaseURL = inMemory
	client, err := nuvemshop.New(cfg)
	if err != nil {
		return nil, err
	}
	carrier, err := client.Carriers.Create(ctx, nuvemshop.CarrierCreate{
		Name: checkedCarrier, CallbackURL: s.ratesURL, Types: []nuvemshop.ShippingType{"ship", "pickup"},
	})
	if err != nil {
		return nil, err
	}
	return &fakeShop{merchant: shop, addOption: func(ctx context.Context, code string) error {
		_, err := client.CarrierOptions.Create(ctx, carrier.ID, nuvemshop.CarrierOptionCreate{Code: code, Name: code})
		return err
	}}, nil
}

func openLaunchMyStore(_ context.Context, s settings) (_ *fakeShop, err error) {
	if s.ratesURL != "" {
		s.manifest, err = json.Marshal(launchmystore.Manifest{
			Handle: "app", Name: checkedCarrier, RateProviders: []launchmystore.RateProvider{{Handle: "rates", Endpoint: s.ratesURL}},
		})
	}
	shop := fakelaunchmystore.NewShop(fakelaunchmystore.Options{
		App: s.app, Shop: s.shop, Currency: s.currency, ClientID: s.clientID, Secret: s.secret, MaxLog: maxExchanges,
		Manifest: s.manifest, AppURL: s.appURL,
		AdminURL: "https://admin.launchmystore.example/apps", // a real browser follows it, and must not reach the real admin
	})
	return &fakeShop{merchant: shop, setManifest: shop.SetManifest, installURL: func(page string) (string, error) {
		if appURL, marketplace := strings.CutSuffix(page, "/auth"); marketplace {
			return shop.InstallURL(appURL)
		}
		return page, nil
	}}, err
}
