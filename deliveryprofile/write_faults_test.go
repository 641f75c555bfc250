package deliveryprofile_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	dp "github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
)

// meddling returns a client whose requests go to send, with the way to the shop.
func (w *world) meddling(send func(r *http.Request, write bool, shop http.RoundTripper) (*http.Response, error)) *dp.Client {
	return w.client(func(cfg *dp.Config) {
		shop := cfg.HTTP.Client.Transport
		cfg.HTTP.Client = &http.Client{Transport: roundTripper(func(r *http.Request) (*http.Response, error) {
			body := must.Get(io.ReadAll(r.Body))
			r = r.Clone(context.WithoutCancel(r.Context()))
			r.Body = io.NopCloser(bytes.NewReader(body))
			return send(r, bytes.Contains(body, []byte(`"mutation`)), shop)
		})}
	})
}

func bare(status int, header http.Header) (*http.Response, error) {
	return &http.Response{StatusCode: status, Header: header, Body: http.NoBody}, nil
}

// Whichever request the throttle begins at, ErrRateLimited means that nothing was written.
func TestRateLimitedMeansThatNothingChanged(t *testing.T) {
	setTiers := func(w *world) func(*dp.Client) error {
		method, profile := w.addLadder(1), w.general().ID
		return func(c *dp.Client) error {
			_, _, err := c.SetTiers(w.Context(), profile, method, dp.TierSet{Tiers: []dp.Tier{kg("0", "0.9999", "99")}})
			return err
		}
	}
	attach := func(w *world) func(*dp.Client) error {
		carrier := w.carrier("acme")
		return func(c *dp.Client) error {
			_, err := c.AttachCarrier(w.Context(), carrier, dp.AttachOptions{})
			return err
		}
	}
	for _, tc := range []struct {
		opts    fakeshopify.Options
		prepare func(*world) func(*dp.Client) error
	}{{fakeshopify.Options{}, setTiers}, {fakeshopify.Options{}, attach}, {marketDriven, attach}} {
		for allowed, done := 0, false; !done && !t.Failed(); allowed++ {
			on(t, tieredView, tc.opts, func(w *world) {
				requests := 0
				err := tc.prepare(w)(w.meddling(func(r *http.Request, _ bool, shop http.RoundTripper) (*http.Response, error) {
					if requests++; requests > allowed {
						return bare(429, http.Header{"Retry-After": {"3600"}})
					}
					return shop.RoundTrip(r)
				}))
				if done = err == nil; done {
					return
				}
				wrote := len(w.mutations()) > 0
				e, _ := errors.AsType[*carrierkit.Error](err)
				if errors.Is(err, carrierkit.ErrRateLimited) == wrote || errors.Is(err, carrierkit.ErrUnavailable) != wrote || e.RetryAfter != time.Hour {
					w.Errorf("after %d requests, with a write: %t: %v", allowed, wrote, err)
				}
			})
		}
	}
}

func TestAnAttachThatLandsLateIsNotDoubled(t *testing.T) {
	for _, patience := range []time.Duration{3 * time.Second, time.Hour} {
		on(t, tieredView, fakeshopify.Options{}, func(w *world) {
			carrier, late := w.carrier("acme"), true
			c := w.meddling(func(r *http.Request, write bool, shop http.RoundTripper) (*http.Response, error) {
				if !write || !late {
					return shop.RoundTrip(r)
				}
				late = false
				time.AfterFunc(20*time.Second, func() { _ = must.Get(shop.RoundTrip(r)).Body.Close() }) //nolint:bodyclose // closed here
				return bare(504, nil)
			})
			ctx, cancel := context.WithTimeout(w.Context(), patience)
			defer cancel()
			_, err := c.AttachCarrier(ctx, carrier, dp.AttachOptions{})
			equal(w, errors.Is(err, carrierkit.ErrOutcomeUnknown), patience < time.Minute)
			w.attach(carrier, dp.AttachOptions{}, carrierkit.Unchanged)
			time.Sleep(time.Minute)
			equal(w, carrierCounts(w.general(), carrier), []int{1, 1})
		})
	}
}

func TestAttachToMarketsWhoseShippingIsOff(t *testing.T) {
	on(t, tieredView, marketDriven, func(w *world) {
		var out struct {
			Markets struct{ Nodes []struct{ ID carrierkit.ID } }
		}
		equal(w, w.c.GraphQL(w.Context(), `{ markets(first: 5) { nodes { id } } }`, nil, &out), nil)
		switchOff := func(i int) []carrierkit.ID {
			const off = `mutation($id: ID!) { marketUpdate(id: $id, input: {delivery: {shipping: {isEnabled: false}}}) { userErrors { message } } }`
			equal(w, w.c.GraphQL(w.Context(), off, map[string]any{"id": out.Markets.Nodes[i].ID}, nil), nil)
			return []carrierkit.ID{out.Markets.Nodes[i].ID}
		}
		carrier := w.carrier("acme")
		_, err := w.c.AttachCarrier(w.Context(), carrier, dp.AttachOptions{Markets: switchOff(0)})
		fails(w, err, carrierkit.ErrConflict, "switched off")
		w.attach(carrier, dp.AttachOptions{}, carrierkit.Created)
		switchOff(1)
		_, err = w.c.AttachCarrier(w.Context(), carrier, dp.AttachOptions{})
		fails(w, err, carrierkit.ErrConflict, "every market")
		w.detach(carrier, dp.DetachOptions{}, carrierkit.Updated)
	})
}

func TestPastedTextIsTrimmed(t *testing.T) {
	on(t, tieredView, fakeshopify.Options{}, func(w *world) {
		method := flat(" Flat\n", "4")
		method.Description = "By road\n"
		zone := dp.ZoneCreate{Name: "North\n", Countries: []dp.Country{{Code: "ca\n", Provinces: []dp.Province{{Code: "ON\n"}}}}, Methods: []dp.MethodCreate{method}}
		origin := []carrierkit.ID{must.Get(w.c.Locations(w.Context()))[0].ID}
		c := w.client(func(cfg *dp.Config) { cfg.Shop, cfg.Version = "\ufeff"+cfg.Shop, cfg.Version+"\n" })
		must.Get(c.Create(w.Context(), dp.ProfileCreate{Name: "Ours\n", LocationGroups: []dp.LocationGroupCreate{{Locations: origin, Zones: []dp.ZoneCreate{zone}}}}))
		if sent := w.mutations()[0]; strings.Contains(sent, `\n"`) || !strings.Contains(sent, `"Flat"`) {
			w.Errorf("sent %s", sent)
		}
	})
}
