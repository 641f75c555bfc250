// Package fakeapp installs a whole carrier app on fake shops, for a test or a demo.
// It opens no socket, so it works inside testing/synctest.
package fakeapp

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/shopname"
	"github.com/carrierkit/carrierkit/kv"
)

// Options tune the shops. The zero value works. [Install] fills in each shop's App,
// credentials, URLs and scopes from the app's Config.
type Options struct {
	Shopify       fakeshopify.Options
	Shopline      fakeshopline.Options
	Nuvemshop     fakenuvemshop.Options
	LaunchMyStore fakelaunchmystore.Options
	// Wrap, if set, stands between the shops and the app, to play an outage or a load
	// balancer.
	Wrap func(app http.Handler) http.Handler
}

// World is an app and the shops on which it is installed.
type World struct {
	App *carrierapp.App
	// Config is what App was made from. [carrierapp.New] makes a replica from it.
	Config carrierapp.Config
	// Shops has one shop for each platform: Shopify, SHOPLINE, Nuvemshop and
	// LaunchMyStore, in that order. Those of [World.AddShop] follow.
	Shops []Shop

	opts    Options
	front   http.Handler // App, behind Options.Wrap
	routers map[carrierkit.Platform]*router
}

// Shop is a fake shop with the names by which the app knows it. Merchant is the Shop of
// the platform's fake package.
type Shop struct {
	fake.Merchant
	Platform carrierkit.Platform
	Name     string

	browser *browser
}

// Install makes the app, and installs it on a fake shop of each of cfg's Platforms, or of
// all four if it has none. Each shop grants only the scopes that the app asks for.
//
// An empty URL, Contact, State, ClientID or Secret gets a value that suits a test. No
// request leaves the process, whatever HTTP options cfg has.
func Install(ctx context.Context, cfg carrierapp.Config, opts Options) (*World, error) {
	cfg.URL = strings.TrimRight(cmp.Or(pasted.Trim(cfg.URL), "https://app.example"), "/")
	cfg.Contact = cmp.Or(cfg.Contact, "dev@app.example")
	if cfg.State == nil {
		cfg.State = kv.NewMemory()
	}
	w := &World{opts: opts, routers: map[carrierkit.Platform]*router{}}

	given := cfg.Platforms
	cfg.Platforms = map[carrierkit.Platform]carrierapp.Credentials{}
	for platform, creds := range given {
		cfg.Platforms[platform] = creds // New refuses one that is not known
	}
	for _, platform := range []carrierkit.Platform{carrierkit.Shopify, carrierkit.Shopline, carrierkit.Nuvemshop, carrierkit.LaunchMyStore} {
		creds, wanted := given[platform]
		if !wanted && len(given) > 0 {
			continue
		}
		creds.ClientID, creds.Secret = cmp.Or(creds.ClientID, "4001"), cmp.Or(creds.Secret, "test-secret")
		cfg.Platforms[platform] = creds
		shop := w.newShop(platform, "", cfg)
		w.routers[platform] = newRouter(shop)
		creds.HTTP.Client, creds.HTTP.BaseURL = &http.Client{Transport: w.routers[platform]}, ""
		cfg.Platforms[platform], w.Shops = creds, append(w.Shops, shop)
	}

	var err error
	if w.App, err = carrierapp.New(cfg); err != nil {
		return nil, err
	}
	w.Config, w.front = cfg, w.App
	if opts.Wrap != nil {
		w.front = opts.Wrap(w.App)
	}
	for _, shop := range w.Shops {
		if err := w.install(ctx, shop); err != nil {
			return nil, err
		}
	}
	return w, nil
}

// AddShop installs the app on one more shop, with the [Options] of the platform's first, and
// appends it to Shops. name is the shop's handle or domain, or on Nuvemshop its id. Do not
// call it from several goroutines at once.
func (w *World) AddShop(ctx context.Context, platform carrierkit.Platform, name string) (Shop, error) {
	routes := w.routers[platform]
	if routes == nil {
		return Shop{}, fmt.Errorf("fakeapp: %w: Config.Platforms has no %.40q", carrierkit.ErrInvalid, platform)
	}
	name, err := shopname.Parse(platform, name)
	if err != nil {
		return Shop{}, fmt.Errorf("fakeapp: %w: %w", carrierkit.ErrInvalid, err)
	}
	if routes.owner(name) != nil {
		return Shop{}, fmt.Errorf("fakeapp: %w: there is already a shop %s on %s", carrierkit.ErrConflict, name, platform)
	}
	shop := w.newShop(platform, name, w.Config)
	routes.assign(&shop, name)
	w.Shops = append(w.Shops, shop)
	return shop, w.install(ctx, shop)
}

func (w *World) install(ctx context.Context, shop Shop) error {
	if err := shop.Install(ctx, w.Config.URL+"/"+string(shop.Platform)+"/install"); err != nil {
		return fmt.Errorf("install on %s: %w", shop.Platform, err)
	}
	return nil
}

// newShop takes an empty name from the options.
func (w *World) newShop(platform carrierkit.Platform, name string, cfg carrierapp.Config) Shop {
	app, opts := &browser{world: w}, w.opts
	clientID, secret := pasted.Trim(cfg.Platforms[platform].ClientID), pasted.Trim(cfg.Platforms[platform].Secret)
	switch platform {
	case carrierkit.Shopify:
		o := opts.Shopify
		o.App, o.ClientID, o.Secret, o.Shop = app, clientID, secret, cmp.Or(name, o.Shop, "example.myshopify.com")
		o.AppScopes, o.Embedded = cfg.Scopes(platform), cfg.Shopify.Embedded
		o.AllowLoopback = o.AllowLoopback || strings.HasPrefix(cfg.URL, "http:")
		return Shop{fakeshopify.NewShop(o), platform, o.Shop, app}
	case carrierkit.Shopline:
		o := opts.Shopline
		o.App, o.ClientID, o.Secret, o.Shop = app, clientID, secret, cmp.Or(name, o.Shop, "example.myshopline.com")
		return Shop{fakeshopline.NewShop(o), platform, o.Shop, app}
	case carrierkit.Nuvemshop:
		o := opts.Nuvemshop
		o.App, o.ClientID, o.Secret, o.Shop = app, clientID, secret, cmp.Or(name, o.Shop, "1001")
		o.Scopes, o.RedirectURL = cfg.Scopes(platform), cfg.URL+"/nuvemshop/callback"
		return Shop{fakenuvemshop.NewShop(o), platform, o.Shop, app}
	}
	o := opts.LaunchMyStore
	o.App, o.ClientID, o.Secret, o.Shop = app, clientID, secret, cmp.Or(name, o.Shop, "example")
	o.Manifest, _ = cfg.Manifest(platform) // New reports the same faults, with the others
	return Shop{fakelaunchmystore.NewShop(o), platform, o.Shop, app}
}
