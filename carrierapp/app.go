package carrierapp

import (
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/shopline"
)

// App is a carrier app on every platform of its [Config]. It is safe for concurrent
// use, and any number of replicas may share one State.
type App struct {
	cfg   *Config
	sites map[carrierkit.Platform]*site
	mux   *http.ServeMux
	base  string // the path of Config.URL

	working workCount
	woken   chan struct{} // tells this process's Run that the wake list has changed
	running atomic.Int32  // how many calls of Run have not returned
	started time.Time
}

// New checks cfg, and reports all that is wrong with it in one [carrierkit.ErrInvalid].
// It makes no request and does not touch State.
func New(cfg Config) (*App, error) {
	cfg = cfg.cleaned()
	a := &App{cfg: &cfg, sites: map[carrierkit.Platform]*site{}, mux: http.NewServeMux(), woken: make(chan struct{}, 1), started: time.Now()}
	wrong := cfg.check()
	sound := len(wrong) == 0 // otherwise the packages below would say the same again
	a.mux.HandleFunc("GET /healthz", func(http.ResponseWriter, *http.Request) {})
	for _, name := range slices.Sorted(maps.Keys(cfg.Platforms)) {
		if platforms[name] == nil {
			continue
		}
		site := newSite(&cfg, name)
		a.sites[name] = site
		if _, err := site.connect("1", nil); err != nil && site.creds.HTTP.UserAgent != "" { // "1" is a shop's name everywhere
			wrong = append(wrong, err)
		}
		if sound {
			wrong = append(wrong, a.mount(site)...)
		}
	}
	if err := wrong.err(); err != nil {
		return nil, err
	}
	u, _ := url.Parse(cfg.URL) // it is checked
	a.base = u.Path
	return a, nil
}

func (a *App) mount(site *site) (wrong faults) {
	handle := func(route string, handler http.Handler, err error) {
		if err == nil {
			a.mux.Handle(site.path(route), handler)
		} else if len(wrong) == 0 {
			wrong = append(wrong, err)
		}
	}
	rates, err := a.ratesHandler(site)
	handle(site.ratesRoute, rates, err)
	webhooks, err := a.webhookHandler(site, "")
	handle("/webhooks", webhooks, err)
	for _, topic := range site.unnamedTopics {
		webhooks, err := a.webhookHandler(site, topic)
		handle("/webhooks/"+topic, webhooks, err)
	}
	a.mux.HandleFunc(site.path("/install"), func(w http.ResponseWriter, r *http.Request) { a.serveInstall(w, r, site) })
	a.mux.HandleFunc("GET "+site.path("/callback"), func(w http.ResponseWriter, r *http.Request) { a.serveCallback(w, r, site) })
	if site.mount != nil {
		if err := site.mount(a); err != nil {
			wrong = append(wrong, err)
		}
	}
	return wrong
}

// ServeHTTP serves the routes in the package's doc. If [Config.URL] has a path, a
// request may come with or without it.
func (a *App) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if a.base != "" && strings.HasPrefix(r.URL.Path, a.base+"/") {
		http.StripPrefix(a.base, a.mux).ServeHTTP(w, r)
		return
	}
	a.mux.ServeHTTP(w, r)
}

// observed makes each request a task. Its Report has the result.
func (a *App) observed(kind TaskKind, site *site, next http.Handler) http.Handler {
	if a.cfg.Observe == nil {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, done := a.cfg.Observe(r.Context(), Task{Kind: kind, Shop: Shop{Platform: site.name}})
		if done != nil {
			defer done(nil)
		}
		next.ServeHTTP(w, r.WithContext(ctx))
	})
}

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

func clientOf[C client](a *App, shop Shop) (c C, err error) {
	s, err := a.connect(shop, shopRecord{})
	if err != nil {
		return c, err
	}
	return s.api.client.(C), nil
}

// Format prints a without its secrets, whatever the verb.
func (a *App) Format(f fmt.State, _ rune) {
	_, _ = fmt.Fprintf(f, "carrierapp.App{Name: %q}", a.cfg.Name)
}

// LogValue logs a without its secrets.
func (a *App) LogValue() slog.Value { return slog.StringValue(fmt.Sprint(a)) }
