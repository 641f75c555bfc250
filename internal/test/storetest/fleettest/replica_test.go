package fleettest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"strconv"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/shopline"
	"github.com/carrierkit/carrierkit/webhook"
)

// replicaEnv holds a replicaConfig, and makes the test binary a replica of an app.
const replicaEnv = "CARRIERKIT_TEST_REPLICA"

const (
	clientID = "replicated"
	secret   = "the replicas' secret"
	// lease is the default for a webhook's claim, and also a refresh's.
	lease = 10 * time.Second
)

type replicaConfig struct {
	Index    int
	State    stateConfig
	Platform carrierkit.Platform
	Shop     string
	ShopURL  string
	WorkURL  string // a webhook's Func ends when this has answered
}

// oauthApp is what the platforms' Apps have in common, and a cheap API call.
type oauthApp struct {
	authorizeURL func() (string, error)
	exchange     func(ctx context.Context, code, state string) (carrierkit.Token, error)
	save         func(context.Context, carrierkit.Token) error
	call         func(context.Context) error
}

func newOAuthApp(cfg replicaConfig, state kv.Store, log *slog.Logger) oauthApp {
	const redirect = "https://app.example/callback"
	opts := carrierkit.HTTPOptions{BaseURL: cfg.ShopURL, State: state, Logger: log, Client: &http.Client{Transport: onlyTo(cfg.ShopURL)}}
	switch cfg.Platform {
	case carrierkit.Shopify:
		app := &carrierservice.App{ClientID: clientID, Secret: secret, RedirectURL: redirect, Scopes: []string{"write_shipping"}, State: state, HTTP: opts}
		return oauthApp{
			func() (string, error) { return app.AuthorizeURL(cfg.Shop, "state") },
			func(ctx context.Context, code, _ string) (carrierkit.Token, error) {
				return app.Exchange(ctx, cfg.Shop, code)
			},
			app.Import,
			func(ctx context.Context) error {
				c, err := carrierservice.New(carrierservice.Config{Shop: cfg.Shop, Token: app.TokenSource(cfg.Shop), HTTP: opts})
				if err != nil {
					return err
				}
				return c.GraphQL(ctx, "{ shop { id } }", nil, nil)
			},
		}
	case carrierkit.Shopline:
		app := &shopline.App{ClientID: clientID, Secret: secret, RedirectURL: redirect, Scopes: []string{"write_shipping"}, State: state, HTTP: opts}
		return oauthApp{
			func() (string, error) { return app.AuthorizeURL(cfg.Shop, "state") },
			func(ctx context.Context, code, _ string) (carrierkit.Token, error) {
				return app.Exchange(ctx, cfg.Shop, code)
			},
			app.Import,
			func(ctx context.Context) error {
				c, err := shopline.New(shopline.Config{Shop: cfg.Shop, Token: app.TokenSource(cfg.Shop), HTTP: opts})
				if err == nil {
					_, err = c.Carriers.List(ctx)
				}
				return err
			},
		}
	default:
		app := &launchmystore.App{ClientID: clientID, Secret: secret, RedirectURL: redirect, Scopes: []string{"read_orders"}, State: state, HTTP: opts}
		return oauthApp{
			func() (string, error) { return app.AuthorizeURL("state") },
			app.Exchange,
			app.Import,
			func(ctx context.Context) error {
				c, err := launchmystore.New(launchmystore.Config{Shop: cfg.Shop, Token: app.TokenSource(cfg.Shop), HTTP: opts})
				if err == nil {
					_, err = c.FulfillmentServices.List(ctx)
				}
				return err
			},
		}
	}
}

// onlyTo is a transport that can reach one origin.
type onlyTo string

func (origin onlyTo) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.URL.Scheme+"://"+r.URL.Host != string(origin) {
		return nil, fmt.Errorf("a request for %s, which is not the test's server", r.URL.Host)
	}
	return http.DefaultTransport.RoundTrip(r)
}

// runReplica prints its URL and serves until its input is closed, which also
// happens if the test dies.
func runReplica(config string) error {
	var cfg replicaConfig
	if err := json.Unmarshal([]byte(config), &cfg); err != nil {
		return err
	}
	log := slog.New(slog.NewTextHandler(os.Stderr, nil))
	state, _, err := cfg.State.open(context.Background())
	if err != nil {
		return err
	}
	app := newOAuthApp(cfg, state, log)

	webhooks, err := webhook.NewHandler(webhook.Config{Platform: cfg.Platform, Secrets: []string{secret}, State: state, Logger: log},
		func(ctx context.Context, _ *webhook.Event) error {
			_, _, err := post(ctx, cfg.WorkURL+"/"+strconv.Itoa(cfg.Index), nil, nil)
			return err
		})
	if err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.Handle("/webhooks", webhooks)
	mux.HandleFunc("/calls/{n}", func(w http.ResponseWriter, r *http.Request) {
		n, _ := strconv.Atoi(r.PathValue("n"))
		if err := atOnce(n, func(int) error { return app.call(r.Context()) }); err != nil {
			http.Error(w, err.Error(), http.StatusBadGateway)
		}
	})
	fmt.Println(httptest.NewServer(mux).URL)
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

func atOnce(n int, do func(i int) error) error {
	errs := make([]error, n)
	var all sync.WaitGroup
	for i := range n {
		all.Go(func() { errs[i] = do(i) })
	}
	all.Wait()
	return errors.Join(errs...)
}
