package systemtest

import (
	"context"
	"log/slog"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/redistest"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/kv/rediskv"
	"github.com/carrierkit/carrierkit/quote"
)

func TestShopsAreListedOnRedisWithoutAScan(t *testing.T) {
	t.Parallel()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	server := redistest.Start(t)
	server.Do("ACL SETUSER acme on >secret ~app:* +eval +evalsha +get +set +del +scan +select")
	client := redis.NewClient(&redis.Options{Addr: server.Addr, Username: "acme", Password: "secret", DB: 3})
	defer func() { _ = client.Close() }()
	state := rediskv.New(client, "app:")
	var syncs atomic.Int32
	w, err := fakeapp.Install(t.Context(), carrierapp.Config{
		Name: "Acme Post", Handle: "acme-post", State: state, SyncEvery: time.Second, Logger: slog.New(slog.DiscardHandler),
		Services: []carrierapp.Service{{Code: "acme-post-std", Name: "Standard"}},
		Quoter:   quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) { return nil, nil }),
		Observe: func(ctx context.Context, task carrierapp.Task) (context.Context, func(error)) {
			if task.Kind == carrierapp.TaskSync {
				syncs.Add(1)
			}
			return ctx, func(error) {}
		},
	}, fakeapp.Options{})
	check(err)
	wantShops := func(app *carrierapp.App, want int) {
		t.Helper()
		got := 0
		for _, err := range app.Shops(t.Context()) {
			check(err)
			got++
		}
		if got != want {
			t.Errorf("got %d shops, want %d", got, want)
		}
	}
	scans := func() string { return regexp.MustCompile(`scan:calls=\d+`).FindString(server.Do("INFO commandstats")) }
	wantShops(w.App, 4) // the first listing looks for the last release's tokens
	before := scans()

	replica, err := carrierapp.New(w.Config)
	check(err)
	wantShops(replica, 4)
	syncs.Store(0)
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()
	go func() {
		for syncs.Load() < 8 && ctx.Err() == nil {
			time.Sleep(10 * time.Millisecond)
		}
		stop()
	}()
	_ = replica.Run(ctx)
	if after := scans(); after != before || before == "" || syncs.Load() < 8 {
		t.Errorf("with %d syncs, %q became %q", syncs.Load(), before, after)
	}

	// A wrapper that hides ScansAllKeys still finds every shop, by a scan.
	wrapped := w.Config
	wrapped.State = struct {
		kv.Store
		kv.Lister
	}{state, state}
	scanner, err := carrierapp.New(wrapped)
	check(err)
	wantShops(scanner, 4)
	if scans() == before {
		t.Error("a scan was not counted")
	}

	listed := func() (all string) {
		for key, err := range state.Keys(t.Context(), "carrierkit:v1:directory:") {
			check(err)
			value, err := state.Get(t.Context(), key)
			check(err)
			all += string(value)
		}
		return all
	}
	if !strings.Contains(listed(), ":shopify:") {
		t.Fatalf("the directory is %s", listed())
	}
	shop := w.Shops[0].Merchant.(*fakeshopify.Shop)
	check(shop.Uninstall(t.Context()))
	check(shop.RequestPrivacy(t.Context(), "shop/redact", w.Config.URL+"/shopify/webhooks"))
	wantShops(replica, 3)
	if strings.Contains(listed(), ":shopify:") {
		t.Errorf("the erased shop is still in %s", listed())
	}
}
