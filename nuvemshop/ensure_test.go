package nuvemshop_test

import (
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/nuvemshop"
)

// changes returns a check that an Ensure did what is wanted.
func changes[T any](t *testing.T, want carrierkit.Change) func(*T, carrierkit.Change, error) *T {
	return func(result *T, got carrierkit.Change, err error) *T {
		t.Helper()
		fails(t, err, nil)
		equal(t, got, want)
		return result
	}
}

func TestEnsureCarrier(t *testing.T) {
	type carrier = nuvemshop.Carrier
	for name, tc := range map[string]struct {
		edit   func(*nuvemshop.CarrierCreate)
		change carrierkit.Change
		want   func(*carrier)
	}{
		"the same": {func(*nuvemshop.CarrierCreate) {}, carrierkit.Unchanged, func(*carrier) {}},
		"spelled otherwise": {func(in *nuvemshop.CarrierCreate) {
			in.CallbackURL = strings.Replace(in.CallbackURL, "app.example", "APP.example:443", 1)
		}, carrierkit.Unchanged, func(*carrier) {}},
		"renamed":          {func(in *nuvemshop.CarrierCreate) { in.Name = "B" }, carrierkit.Updated, func(c *carrier) { c.Name = "B" }},
		"moved":            {func(in *nuvemshop.CarrierCreate) { in.CallbackURL = "https://b.example" }, carrierkit.Updated, func(c *carrier) { c.CallbackURL = "https://b.example" }},
		"with labels":      {func(in *nuvemshop.CarrierCreate) { in.LabelsURL = "https://l.example" }, carrierkit.Updated, func(c *carrier) { c.LabelsURL = "https://l.example" }},
		"asked to be on":   {func(in *nuvemshop.CarrierCreate) { in.Active = new(true) }, carrierkit.Updated, func(c *carrier) { c.Active = true }},
		"types not listed": {func(in *nuvemshop.CarrierCreate) { in.Types = bothTypes }, carrierkit.Unchanged, func(c *carrier) { c.Types = bothTypes }},
	} {
		run(t, name, func(t *testing.T) {
			s := newStore(fixed(), fakenuvemshop.Options{})
			want := changes[carrier](t, carrierkit.Created)(s.client.Carriers.Ensure(ctx, s.carrier))
			fails(t, s.SetActive(want.ID, false), nil)
			want.Active = false
			tc.edit(&s.carrier)
			tc.want(want)
			got := changes[carrier](t, tc.change)(s.client.Carriers.Ensure(ctx, s.carrier))
			if got.Types == nil && s.carrier.Types == nil {
				want.Types = nil // a list leaves them out
			}
			equal(t, got, want)
			equal(t, len(s.Shop.Carriers()), 1)
		})
	}
	run(t, "two match", func(t *testing.T) {
		s := newStore(fixed(), fakenuvemshop.Options{})
		first, second := s.install(), s.install()
		_, _, err := s.client.Carriers.Ensure(ctx, s.carrier)
		fails(t, err, carrierkit.ErrConflict, string(first), string(second), "delete all but one")
	})
	run(t, "types listed", func(t *testing.T) {
		listed := step{Reply: `[` + carrierJSON + `]`}
		c := scripted(t, listed, listed, step{Request: "PUT " + root + "shipping_carriers/9007199254740993", Body: `{"types":"ship"}`, Reply: carrierJSON})
		in := nuvemshop.CarrierCreate{Name: "Acme", CallbackURL: "https://app.example/r", Types: []nuvemshop.ShippingType{"pickup", "ship"}}
		changes[carrier](t, carrierkit.Unchanged)(c.Carriers.Ensure(ctx, in))
		in.Types = in.Types[1:]
		changes[carrier](t, carrierkit.Updated)(c.Carriers.Ensure(ctx, in))
	})
}

func TestEnsureOptionKeepsTheMerchantsSettings(t *testing.T) {
	run(t, "", func(t *testing.T) {
		type option = nuvemshop.CarrierOption
		s := newStore(fixed(), fakenuvemshop.Options{})
		id, in := s.install("STD"), nuvemshop.CarrierOptionCreate{Code: "std", Name: "Standard"}
		want := changes[option](t, carrierkit.Created)(s.CarrierOptions.Ensure(ctx, id, in))
		equal(t, []bool{want.Active, want.AllowFreeShipping}, []bool{true, false})

		want.AdditionalCost, want.AdditionalDays, want.AllowFreeShipping, want.Active = carrierkit.MustDecimal("2.5"), 3, true, false
		fails(t, s.SetOption(id, "std", fakenuvemshop.OptionSettings{AdditionalCost: want.AdditionalCost, AdditionalDays: 3, AllowFreeShipping: true, Inactive: true}), nil)
		equal(t, changes[option](t, carrierkit.Unchanged)(s.CarrierOptions.Ensure(ctx, id, in)), want)

		in.Name, want.Name = "Normal", "Normal"
		equal(t, changes[option](t, carrierkit.Updated)(s.CarrierOptions.Ensure(ctx, id, in)), want)

		in.AdditionalCost = new(carrierkit.MustDecimal("2.50"))
		changes[option](t, carrierkit.Unchanged)(s.CarrierOptions.Ensure(ctx, id, in))

		in.AdditionalCost, in.AdditionalDays, in.AllowFreeShipping, in.Active = new(carrierkit.Decimal), new(0), new(false), new(true)
		want.AdditionalCost, want.AdditionalDays, want.AllowFreeShipping, want.Active = carrierkit.Decimal{}, 0, false, true
		equal(t, changes[option](t, carrierkit.Updated)(s.CarrierOptions.Ensure(ctx, id, in)), want)
	})
}

func TestEnsureSubscription(t *testing.T) {
	run(t, "", func(t *testing.T) {
		type hook = nuvemshop.Subscription
		s := newStore(fixed(), fakenuvemshop.Options{LargePlan: true})
		for range 201 { // more than a page
			must.Get(s.client.Subscriptions.Create(ctx, nuvemshop.SubscriptionCreate{Topic: "order/updated", URL: "https://app.example/other"}))
		}
		in := nuvemshop.SubscriptionCreate{Topic: "order/paid", URL: "https://app.example/a"}
		first := changes[hook](t, carrierkit.Created)(s.client.Subscriptions.Ensure(ctx, in))
		changes[hook](t, carrierkit.Unchanged)(s.client.Subscriptions.Ensure(ctx, in))
		in.URL = "https://app.example/b"
		changes[hook](t, carrierkit.Updated)(s.client.Subscriptions.Ensure(ctx, in))
		equal(t, s.Shop.Subscriptions()[201:], []fake.Subscription{{ID: first.ID, Topic: in.Topic, URL: in.URL}})
	})
}

// setUp ensures a carrier, an option and a subscription, with a client of its own.
func (s store) setUp(t *testing.T) []carrierkit.Change {
	c := must.Get(nuvemshop.New(s.Config()))
	carrier, first, err := c.Carriers.Ensure(ctx, s.carrier)
	if err != nil {
		t.Error(err)
		return nil
	}
	_, second, optionErr := c.CarrierOptions.Ensure(ctx, carrier.ID, nuvemshop.CarrierOptionCreate{Code: "std", Name: "Standard"})
	_, third, hookErr := c.Subscriptions.Ensure(ctx, nuvemshop.SubscriptionCreate{Topic: "order/paid", URL: "https://app.example/h"})
	equal(t, []error{optionErr, hookErr}, []error{nil, nil})
	return []carrierkit.Change{first, second, third}
}

func TestEnsureNeverCreatesTwice(t *testing.T) {
	oneOfEach := func(t *testing.T, s store, done []carrierkit.Change) {
		t.Helper()
		carriers := s.Shop.Carriers()
		equal(t, []int{len(carriers), len(carriers[0].Options), len(s.Shop.Subscriptions())}, []int{1, 1, 1})
		done = slices.DeleteFunc(done, func(c carrierkit.Change) bool { return c == carrierkit.Unchanged })
		equal(t, done, slices.Repeat([]carrierkit.Change{carrierkit.Created}, 3))
	}
	for name, fault := range map[string]fake.Fault{
		"lost before": {Lose: true},
		"lost after":  {Lose: true, AfterWrite: true},
		"502 after":   {Status: 502, AfterWrite: true},
		"cut off":     {CutBody: true},
		"429":         {Status: 429},
	} {
		run(t, name, func(t *testing.T) {
			s := newStore(fixed(), fakenuvemshop.Options{})
			for _, match := range []string{"callback_url", "options", "webhooks"} {
				fault.Method, fault.Match = http.MethodPost, match
				s.Inject(fault)
			}
			oneOfEach(t, s, s.setUp(t))
		})
	}
	run(t, "at once", func(t *testing.T) {
		s := newStore(fixed(), fakenuvemshop.Options{Latency: 80 * time.Millisecond})
		var wg sync.WaitGroup
		done := make([][]carrierkit.Change, 8)
		for i := range done {
			wg.Go(func() { done[i] = s.setUp(t) })
		}
		wg.Wait()
		oneOfEach(t, s, slices.Concat(done...))
		equal(t, s.sent(http.MethodPost), 3)
	})
}
