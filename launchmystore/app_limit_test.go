package launchmystore_test

import (
	"errors"
	"fmt"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/launchmystore"
)

// limitedTokens plays a token endpoint, and fails the test at an eleventh request
// within a minute.
func limitedTokens(t *testing.T) carrierkit.HTTPOptions {
	var (
		mu   sync.Mutex
		sent []time.Time
	)
	mock := httpmock.NewMockTransport()
	mock.RegisterNoResponder(func(*http.Request) (*http.Response, error) {
		mu.Lock()
		defer mu.Unlock()
		if sent = append(sent, time.Now()); len(sent) > 10 && time.Since(sent[len(sent)-11]) <= time.Minute {
			t.Errorf("request %d is over the limit", len(sent))
		}
		return httpmock.NewStringResponse(200, `{"access_token":"fresh","refresh_token":"next"}`), nil
	})
	return carrierkit.HTTPOptions{Client: &http.Client{Transport: mock}}
}

// expiredStores returns two replicas that share the expired tokens of n stores.
func expiredStores(t *testing.T, n int, options carrierkit.HTTPOptions, state kv.Store) []*launchmystore.App {
	apps := []*launchmystore.App{newApp(options, state), newApp(options, state)}
	for i := range n {
		fails(t, apps[0].Import(ctx, carrierkit.Token{Shop: fmt.Sprint("store-", i), Access: "old", Refresh: "first", Expires: time.Now()}), nil)
	}
	return apps
}

func TestRefreshesKeepToTheTokenEndpointsLimit(t *testing.T) {
	refresh := func(app *launchmystore.App, store int) error {
		return errOf(app.TokenSource(fmt.Sprint("store-", store)).Token(ctx))
	}
	run(t, "in a row", func(t *testing.T) {
		apps, start := expiredStores(t, 25, limitedTokens(t), kv.NewMemory()), time.Now()
		for i := range 25 {
			fails(t, refresh(apps[i%2], i), nil)
			equal(t, time.Since(start), time.Duration(i/10)*62*time.Second)
		}
	})
	run(t, "all at once, on each replica", func(t *testing.T) {
		apps, start := expiredStores(t, 25, limitedTokens(t), kv.NewMemory()), time.Now()
		var wg sync.WaitGroup
		for i := range 50 {
			wg.Go(func() { equal(t, refresh(apps[i%2], i/2), nil) })
		}
		wg.Wait()
		equal(t, time.Since(start).Truncate(time.Minute), 2*time.Minute)
	})
	run(t, "when State cannot pace", func(t *testing.T) {
		t.Cleanup(func() { // the process's own count would outlast simulated time
			const key = "carrierkit:v1:pace:launchmystore:-:oauth"
			must.Get(pace.Local.Swap(ctx, key, must.Get(pace.Local.Get(ctx, key)), nil, 0))
		})
		state := flakykv.Wrap(kv.NewMemory())
		state.SetFor(":pace:", flakykv.Down)
		apps := expiredStores(t, 11, limitedTokens(t), state)
		for i := range 11 {
			fails(t, refresh(apps[0], i), nil)
		}
	})
	run(t, "no longer than MaxWait, and with exchanges", func(t *testing.T) {
		options := limitedTokens(t)
		options.MaxWait = time.Second
		apps := expiredStores(t, 11, options, kv.NewMemory())
		for i := range 10 {
			fails(t, refresh(apps[0], i), nil)
		}
		for _, err := range []error{refresh(apps[1], 10), errOf(apps[1].Exchange(ctx, "the-code", "s"))} {
			fails(t, err, carrierkit.ErrRateLimited, "token requests")
			e, _ := errors.AsType[*carrierkit.Error](err)
			equal(t, e.RetryAfter, 62*time.Second)
		}
	})
}
