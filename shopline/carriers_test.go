package shopline_test

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	sl "github.com/carrierkit/carrierkit/shopline"
)

func wantEnsure(t *testing.T, c *sl.Client, in sl.CarrierCreate, want carrierkit.Change) *sl.Carrier {
	t.Helper()
	got, change, err := c.Carriers.Ensure(t.Context(), in)
	if err != nil || change != want || got.Name != in.Name || in.Active != nil && got.Active != *in.Active {
		t.Fatalf("Ensure(%+v) = %+v, %v, %v; want %v", in, got, change, err, want)
	}
	return got
}

func ensureError(t *testing.T, c *sl.Client, in sl.CarrierCreate) error {
	_, _, err := c.Carriers.Ensure(t.Context(), in)
	return err
}

func TestCarrierLifeCycle(t *testing.T) {
	ctx := t.Context()
	shop, c := newShop(fakeshopline.Options{})
	id := wantEnsure(t, c, acmePost, carrierkit.Created).ID
	wantEnsure(t, c, sl.CarrierCreate{Name: "Acme Post", CallbackURL: "https://APP.example/rates"}, carrierkit.Unchanged)
	wiretest.WantError(t, ensureError(t, c, sl.CarrierCreate{Name: "Acme Post", CallbackURL: hooksURL}), carrierkit.ErrConflict, string(id), "another CallbackURL", "Delete the carrier")
	wiretest.WantError(t, ensureError(t, c, sl.CarrierCreate{Name: "Acme Post", CallbackURL: ratesURL, ServiceDiscovery: true}), carrierkit.ErrConflict, "another ServiceDiscovery")

	if err := shop.SetActive(id, false); err != nil {
		t.Fatal(err)
	}
	wantEnsure(t, c, acmePost, carrierkit.Unchanged)
	wantEnsure(t, c, sl.CarrierCreate{Name: "Renamed", CallbackURL: ratesURL}, carrierkit.Updated)
	wiretest.WantResult(t, must.Get(c.Carriers.Get(ctx, id)), &sl.Carrier{ID: id, Name: "Renamed", CallbackURL: ratesURL, Type: sl.CarrierAPI}) // still off
	wantEnsure(t, c, sl.CarrierCreate{Name: "Renamed", CallbackURL: ratesURL, Active: new(true)}, carrierkit.Updated)

	twin := must.Get(c.Carriers.Create(ctx, acmePost))
	wiretest.WantError(t, ensureError(t, c, acmePost), carrierkit.ErrConflict, string(id), string(twin.ID), "delete all but one")
	if err := c.Carriers.Delete(ctx, id); err != nil {
		t.Fatal(err)
	}
	wiretest.WantError(t, c.Carriers.Delete(ctx, id), carrierkit.ErrNotFound)
	wiretest.WantResult(t, must.Get(c.Carriers.List(ctx)), []sl.Carrier{*twin})
}

func TestEnsureMeetsAnotherAppsCarrier(t *testing.T) {
	shop, c := newShop(fakeshopline.Options{})
	must.Get(must.Get(sl.New(shop.AddApp(fakeshopline.Options{}).Config())).Carriers.Create(t.Context(), sl.CarrierCreate{Name: "Acme Post", CallbackURL: "https://rival.example/rates"}))
	wiretest.WantError(t, ensureError(t, c, acmePost), carrierkit.ErrConflict, "another app's", "choose another name")
}

// SHOPLINE accepts equal carriers, so only Ensure stands between a fault and a twin.
func TestEnsureMakesOneCarrierWhateverIsLost(t *testing.T) {
	for name, fault := range map[string]fake.Fault{
		"lost before": {Method: "POST", Lose: true}, "lost after": {Method: "POST", Lose: true, AfterWrite: true}, "cut off": {Method: "POST", CutBody: true},
		"504 after": {Method: "POST", Status: 504, AfterWrite: true}, "throttled": {Method: "POST", Status: 434, Times: 2},
		"the switch fails": {Method: "PUT", Status: 500, Times: 5},
	} {
		inBubble(t, name, func(t *testing.T) {
			shop, c := newShop(fakeshopline.Options{})
			shop.Inject(fault)
			id := wantEnsure(t, c, sl.CarrierCreate{Name: "Acme Post", CallbackURL: ratesURL, Active: new(false)}, carrierkit.Created).ID
			wiretest.WantResult(t, shop.Carriers(), []fake.Carrier{{ID: id, Name: "Acme Post", CallbackURL: ratesURL}})
			if n := len(shop.Requests()); n <= 3 {
				t.Errorf("%d requests were made, so the fault was not met", n)
			}
		})
	}
}

func TestConcurrentEnsures(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shop, _ := newShop(fakeshopline.Options{Latency: 50 * time.Millisecond})
		var wg sync.WaitGroup
		for range 8 {
			wg.Go(func() {
				if err := ensureError(t, must.Get(sl.New(shop.Config())), acmePost); err != nil {
					t.Error(err)
				}
			})
		}
		wg.Wait()
		wiretest.WantResult(t, len(shop.Carriers()), 1)
	})
}

func TestEnsureMetafields(t *testing.T) {
	const (
		unsaid  = ``
		cleared = `,"metafield":[]`
		set     = `,"metafield":[{"resource":"Customer","identifiers":[{"namespace":"club","key":"level"}]}]`
	)
	object := func(metafields string) string {
		return `{"id":"77","name":"Acme Post","callback_url":"` + ratesURL + `"` + metafields + `}`
	}
	for name, tc := range map[string]struct {
		keys              []sl.MetafieldKey
		before, put, then string
		want              carrierkit.Change
	}{
		"not asked for":  {nil, set, "", "", carrierkit.Unchanged},
		"the same":       {[]sl.MetafieldKey{level}, set, "", "", carrierkit.Unchanged},
		"added":          {[]sl.MetafieldKey{level}, cleared, set, set, carrierkit.Updated},
		"cleared":        {[]sl.MetafieldKey{}, set, cleared, cleared, carrierkit.Updated},
		"cleared unseen": {[]sl.MetafieldKey{}, unsaid, cleared, unsaid, carrierkit.Unchanged},
		"never shown":    {[]sl.MetafieldKey{level}, unsaid, set, unsaid, carrierkit.Unchanged},
	} {
		t.Run(name, func(t *testing.T) {
			steps := []wiretest.Step{{Reply: `{"carrier_services":[` + object(tc.before) + `]}`}}
			if tc.put != "" {
				steps = append(steps, wiretest.Step{Body: `{"carrier_service":{` + tc.put[1:] + `}}`, Reply: `{"carrier_service":` + object(tc.then) + `}`})
			}
			wantEnsure(t, scripted(t, steps...), sl.CarrierCreate{Name: "Acme Post", CallbackURL: ratesURL, Metafields: tc.keys}, tc.want)
		})
	}
}

func TestSubscriptions(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shop, c := newShop(fakeshopline.Options{})
		shop.Inject(fake.Fault{Method: "POST", Lose: true, AfterWrite: true})
		var got *sl.Subscription
		for _, step := range []struct {
			url  string
			want carrierkit.Change
		}{{ratesURL, carrierkit.Created}, {ratesURL, carrierkit.Unchanged}, {hooksURL, carrierkit.Updated}} {
			s, change, err := c.Subscriptions.Ensure(t.Context(), sl.SubscriptionCreate{Topic: "orders/create", URL: step.url})
			if got = s; err != nil || change != step.want {
				t.Fatalf("%+v: got %v, %v", step, change, err)
			}
		}
		wiretest.WantResult(t, shop.Subscriptions(), []fake.Subscription{{ID: got.ID, Topic: "orders/create", URL: hooksURL}})
		shop.Inject(fake.Fault{Lose: true, AfterWrite: true})
		if err := c.Subscriptions.Delete(t.Context(), got.ID); err != nil {
			t.Error(err)
		}
		wiretest.WantError(t, errOf(c.Subscriptions.Get(t.Context(), got.ID)), carrierkit.ErrNotFound)
	})
}
