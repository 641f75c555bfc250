package main

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"testing"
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
		m.app = must(url.Parse(app))
		if err := m.open(ctx, ordinaryCart()); err != nil {
			t.Fatal(err)
		}
		_, err := m.Stores[slices.IndexFunc(m.Stores, func(s *store) bool { return string(s.Name) == name })].install(ctx, nil)
		has(t, fmt.Sprint(err), "the app did not answer", "stopped waiting")
		lacks(t, fmt.Sprint(err), "-path")
	}
}
