package main

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

// platform is what differs between the platforms. Each has a file of its own.
type platform interface {
	// mount adds the rate callback, the webhooks and any further routes.
	mount(mux *http.ServeMux) error
	// authorize checks the request that starts an install, and says where the
	// merchant approves it.
	authorize(query url.Values, state string) (string, error)
	// exchange checks the merchant's return, and gets and stores the shop's token.
	exchange(ctx context.Context, query url.Values, state string) (carrierkit.Token, error)
	// ensure sets the shop up. It is safe to run again.
	ensure(ctx context.Context, shop string) error
	// readOrder reads what a webhook tells of an order.
	readOrder(e *webhook.Event) (*ship.Order, error)
	// shipOrder ships what is ours of an order. It is safe to run again.
	shipOrder(ctx context.Context, shop string, order *ship.Order) error
	// ping makes a cheap call with the shop's token.
	ping(ctx context.Context, shop string) error
	Forget(ctx context.Context, shop string) error
}

var platforms = map[carrierkit.Platform]func(site) platform{
	carrierkit.Shopify:       newShopify,
	carrierkit.Shopline:      newShopline,
	carrierkit.Nuvemshop:     newNuvemshop,
	carrierkit.LaunchMyStore: newLaunchMyStore,
}

// site is one platform's part of the server, with what it needs to run.
type site struct {
	credentials
	name   carrierkit.Platform
	appURL string
	state  kv.Store
	http   carrierkit.HTTPOptions
	log    *slog.Logger
}

func (s site) path(route string) string { return "/" + string(s.name) + route }
func (s site) url(route string) string  { return s.appURL + s.path(route) }

func newApp(cfg config, state kv.Store, log *slog.Logger) (http.Handler, error) {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(http.ResponseWriter, *http.Request) {})
	for name, app := range cfg.apps {
		s := site{
			credentials: app, name: name, appURL: cfg.appURL, state: state, log: log,
			http: carrierkit.HTTPOptions{Client: cfg.client, UserAgent: cfg.userAgent, State: state, Logger: log},
		}
		p := platforms[name](s)
		mux.Handle("GET "+s.path("/install"), s.startInstall(p))
		mux.Handle("GET "+s.path("/callback"), s.finishInstall(p))
		if err := p.mount(mux); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	return mux, nil
}
