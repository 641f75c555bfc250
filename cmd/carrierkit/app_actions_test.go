package main

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"testing"

	"github.com/carrierkit/carrierkit/internal/test/must"
)

func TestAHungAppIsNotBlamedOnAFlag(t *testing.T) {
	for _, name := range []string{"shopify", "launchmystore"} {
		ctx, giveUp := context.WithCancel(t.Context())
		app := serve(t, func(_ http.ResponseWriter, r *http.Request, _ string) {
			giveUp()
			<-r.Context().Done()
		})
		m := new(mall)
		m.flags.define(flag.NewFlagSet("", flag.ContinueOnError))
		m.app = must.Get(url.Parse(app))
		if err := m.open(ctx, ordinaryCart()); err != nil {
			t.Fatal(err)
		}
		_, err := m.Stores[slices.IndexFunc(m.Stores, func(s *store) bool { return string(s.Name) == name })].install(ctx, nil)
		has(t, fmt.Sprint(err), "the app did not answer", "stopped waiting")
		lacks(t, fmt.Sprint(err), "-path")
	}
}

func TestAnAppMayTakeAnInstallLinkOnlyOnce(t *testing.T) {
	t.Parallel()
	var seen sync.Map
	app := serve(t, func(w http.ResponseWriter, r *http.Request, _ string) {
		_, used := seen.LoadOrStore(r.RequestURI, true)
		_, _ = fmt.Fprint(w, "used before: ", used)
	})
	shop, _ := startShop(t, "-app", app)
	for _, name := range []string{"shopify", "shopline"} {
		has(t, visit(t, shop, name).do("install"), "used before: false")
	}
}

func TestAnAppMayLetOnlyABrowserInstall(t *testing.T) {
	t.Parallel()
	shop, _ := startShop(t, "-app", answering(t, http.StatusUnauthorized, "Log in first"))
	v := visit(t, shop, "shopify")
	_, complaint := v.try("install")
	has(t, complaint, "The secrets may differ", "The next press opens the link")
	has(t, v.do("install"), "Log in first")
}
