package carrierapp

import (
	"context"
	"fmt"
	"iter"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/internal/workqueue"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/shopline"
)

// App is a carrier app on every platform of its [Config]. It is safe for concurrent
// use, and any number of replicas may share one State.
type App struct {
	cfg      *Config
	adapters map[carrierkit.Platform]*adapter.Adapter
	pages    map[carrierkit.Platform]*merchantPage
	mux      *http.ServeMux
	base     string // the path of Config.URL

	reporter *reporter
	shops    *shopLife
	orders   *orderWork
	stuck    stuckList
	watchdog *watchdog

	erasuresSeen atomic.Int64 // when a Sync last looked for erasures, in Unix seconds
}

// New checks cfg, and reports all that is wrong with it in one [carrierkit.ErrInvalid].
// It makes no request and does not touch State.
func New(cfg Config) (*App, error) {
	cfg = cfg.cleaned()
	a := wire(&cfg)
	wrong := cfg.check()
	sound := len(wrong) == 0 // otherwise the packages below would say the same again
	if sound {
		u, _ := url.Parse(cfg.URL) // it is checked
		a.base = u.Path
	}
	a.mux.HandleFunc("GET /healthz", func(http.ResponseWriter, *http.Request) {})
	for _, name := range slices.Sorted(maps.Keys(a.adapters)) {
		platform := a.adapters[name]
		_, err := platform.App.Connect("1", nil) // "1" is a shop's name everywhere
		if err != nil && cfg.Platforms[name].HTTP.UserAgent != "" {
			wrong = append(wrong, err)
		}
		if sound {
			wrong = append(wrong, a.mount(platform)...)
		}
	}
	if err := wrong.err(); err != nil {
		return nil, err
	}
	return a, nil
}

// wire makes the app's parts, and joins them.
func wire(cfg *Config) *App {
	a := &App{
		cfg:      cfg,
		adapters: map[carrierkit.Platform]*adapter.Adapter{},
		pages:    map[carrierkit.Platform]*merchantPage{},
		mux:      http.NewServeMux(),
		reporter: &reporter{logger: cfg.Logger, onTrouble: cfg.OnTrouble, observe: cfg.Observe},
		stuck:    stuckList{cfg.State},
	}
	a.orders = &orderWork{cfg: cfg, records: stored.Remembering(cfg.State), queues: map[carrierkit.Platform]*workqueue.Queue{}, stuck: a.stuck, reporter: a.reporter}
	for name := range cfg.Platforms {
		if adapter.Exists(name) {
			a.adapters[name] = cfg.adapter(name)
			a.orders.queues[name] = newQueue(cfg, a.adapters[name])
		}
	}
	a.watchdog = newWatchdog(cfg, a.reporter)
	a.shops = &shopLife{
		state:       cfg.State,
		adapters:    a.adapters,
		carrierName: cfg.Name,
		hooks:       shopHooks{onInstall: cfg.OnInstall, onUninstall: cfg.OnUninstall, onPrivacy: cfg.OnPrivacy},
		orders:      a.orders,
		stuck:       a.stuck,
		reporter:    a.reporter,
	}
	a.orders.shops = a.shops
	return a
}

// mount adds a platform's routes.
func (a *App) mount(platform *adapter.Adapter) (wrong faults) {
	handle := func(route string, handler http.Handler, err error) {
		if err == nil {
			a.mux.Handle(platform.Path(route), handler)
		} else if len(wrong) == 0 { // the others would say the same
			wrong = append(wrong, err)
		}
	}
	rates, err := ratesHandler(a.cfg, platform, a.reporter)
	handle(platform.RatesRoute, rates, err)
	webhooks, err := a.webhookHandler(platform, "")
	handle("/webhooks", webhooks, err)
	for _, topic := range platform.Topics.Unnamed {
		webhooks, err := a.webhookHandler(platform, topic)
		handle("/webhooks/"+topic, webhooks, err)
	}

	page := newMerchantPage(a.cfg, platform)
	a.pages[platform.Platform] = page
	installs := &installer{adapter: platform, base: a.base, shops: a.shops, page: page, logger: a.cfg.Logger}
	installs.mount(a.mux)

	if manifester, ok := platform.App.(adapter.Manifester); ok && platform.ManifestRoute != "" {
		manifest, err := manifestHandler(manifester)
		if err != nil {
			return append(wrong, err)
		}
		a.mux.Handle("GET "+platform.Path(platform.ManifestRoute), manifest)
	}
	return wrong
}

// ServeHTTP serves the routes in the package's doc. If [Config.URL] has a path, a
// request may come with or without it.
func (a *App) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if a.hasBase(r.URL.Path) {
		http.StripPrefix(a.base, a.mux).ServeHTTP(w, r)
		return
	}
	a.mux.ServeHTTP(w, r)
}

// hasBase reports whether a path is that of Config.URL and then a route. The start alone does
// not tell: if the URL ends in /shopify, Shopify's routes start so even without it.
func (a *App) hasBase(path string) bool {
	route, ok := strings.CutPrefix(path, a.base+"/")
	first, _, _ := strings.Cut(route, "/")
	return a.base != "" && ok && (first == "healthz" || adapter.Exists(carrierkit.Platform(first)))
}

// Shops yields each shop that the app is installed on, once and in no order. It lists
// the keys of State, or on Redis reads a directory that a rare scan keeps complete. It
// goes on after an error about one shop, which comes with that shop.
func (a *App) Shops(ctx context.Context) iter.Seq2[Shop, error] { return a.shops.installed(ctx) }

// Shopify returns a shop's client, with its token, for what the app does not do itself.
func (a *App) Shopify(shop string) (*carrierservice.Client, error) {
	return clientOf[*carrierservice.Client](a, Shop{carrierkit.Shopify, shop})
}

// Shopline returns a shop's client, with its token, for what the app does not do itself.
func (a *App) Shopline(shop string) (*shopline.Client, error) {
	return clientOf[*shopline.Client](a, Shop{carrierkit.Shopline, shop})
}

// Nuvemshop returns a store's client, with its token, for what the app does not do itself.
func (a *App) Nuvemshop(shop string) (*nuvemshop.Client, error) {
	return clientOf[*nuvemshop.Client](a, Shop{carrierkit.Nuvemshop, shop})
}

// LaunchMyStore returns a store's client, with its token, for what the app does not do itself.
func (a *App) LaunchMyStore(shop string) (*launchmystore.Client, error) {
	return clientOf[*launchmystore.Client](a, Shop{carrierkit.LaunchMyStore, shop})
}

// ProfileConfig returns what [deliveryprofile.New] needs for a Shopify shop, with the app's token,
// pacing and API version. It is RatesOnly unless the shop has granted read_locations and
// read_products, which it reads from State. It makes no request.
func (a *App) ProfileConfig(shop string) (deliveryprofile.Config, error) {
	s, err := a.shops.locate(Shop{carrierkit.Shopify, shop})
	if err != nil {
		return deliveryprofile.Config{}, err
	}
	s.grant, err = a.shops.peekGrant(context.Background(), s.Shop) // it has a time limit of its own
	if err != nil {
		return deliveryprofile.Config{}, err
	}
	if len(s.grant.Scopes) == 0 {
		s.grant.Scopes = s.adapter.Scopes
	}
	cfg := s.adapter.App.(adapter.Profiler).ProfileConfig(s.Name)
	cfg.RatesOnly = s.lacksScope("read_locations") || s.lacksScope("read_products")
	return cfg, nil
}

func clientOf[C adapter.Client](a *App, shop Shop) (c C, err error) {
	s, err := a.shops.connect(shop)
	if err != nil {
		return c, err
	}
	return s.api.Client().(C), nil
}

// Format prints a without its secrets, whatever the verb.
func (a *App) Format(f fmt.State, _ rune) {
	_, _ = fmt.Fprintf(f, "carrierapp.App{Name: %q}", a.cfg.Name)
}

// LogValue logs a without its secrets.
func (a *App) LogValue() slog.Value { return slog.StringValue(fmt.Sprint(a)) }
