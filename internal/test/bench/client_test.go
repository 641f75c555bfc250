package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/shopline"
)

// canned answers every request alike, from memory. Its headers describe a bucket
// that never fills.
type canned string

func (c canned) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.Body != nil {
		_, _ = io.Copy(io.Discard, r.Body)
	}
	return &http.Response{StatusCode: http.StatusOK, Header: roomy, ContentLength: int64(len(c)), Body: io.NopCloser(strings.NewReader(string(c))), Request: r}, nil
}

var roomy = http.Header{
	"Content-Type":                  {"application/json"},
	"X-Shopify-Shop-Api-Call-Limit": {"1/1000000000"},
	"X-Rate-Limit-Limit":            {"1000000000"},
	"X-Rate-Limit-Remaining":        {"999999999"},
	"X-Rate-Limit-Reset":            {"1"},
}

const (
	restCarrier = canned(`{"carrier_service":{"id":770011,"name":"Acme Post","active":true,"service_discovery":true,"carrier_service_type":"api",` +
		`"admin_graphql_api_id":"gid://shopify/DeliveryCarrierService/770011","format":"json","callback_url":"https://app.example/rates"}}`)
	graphQLCarrier = canned(`{"data":{"carrierService":{"id":"gid://shopify/DeliveryCarrierService/770011","name":"Acme Post","callbackUrl":"https://app.example/rates",` +
		`"active":true,"supportsServiceDiscovery":true}},"extensions":{"cost":{"requestedQueryCost":1,"actualQueryCost":1,` +
		`"throttleStatus":{"maximumAvailable":1000000000.0,"currentlyAvailable":999999999,"restoreRate":100000000.0}}}}`)
	bareCarrier = canned(`{"id":770011,"name":"Acme Post","active":true,"callback_url":"https://app.example/rates","types":"ship,pickup",` +
		`"created_at":"2026-03-04T10:00:00-03:00","updated_at":"2026-03-04T10:00:00-03:00"}`)
)

func options(reply canned) carrierkit.HTTPOptions {
	return carrierkit.HTTPOptions{Client: &http.Client{Transport: reply}, State: kv.NewMemory(), UserAgent: userAgent}
}

type getter func(ctx context.Context, id string) (name string, err error)

func shopifyGetter(shop string, opts carrierkit.HTTPOptions, rest bool) getter {
	c := must.Get(carrierservice.New(carrierservice.Config{Shop: shop, Token: carrierkit.StaticToken(token), REST: rest, HTTP: opts}))
	return func(ctx context.Context, id string) (string, error) {
		carrier, err := c.Carriers.Get(ctx, carrierkit.ID(id))
		if err != nil {
			return "", err
		}
		return carrier.Name, nil
	}
}

func nuvemshopGetter(opts carrierkit.HTTPOptions) getter {
	c := must.Get(nuvemshop.New(nuvemshop.Config{Shop: "1001", Token: carrierkit.StaticToken(token), HTTP: opts}))
	return func(ctx context.Context, id string) (string, error) {
		carrier, err := c.Carriers.Get(ctx, carrierkit.ID(id))
		if err != nil {
			return "", err
		}
		return carrier.Name, nil
	}
}

func restBaseline(client *http.Client) getter {
	return func(ctx context.Context, id string) (string, error) {
		var out struct {
			Carrier struct {
				ID               int64  `json:"id"`
				Name             string `json:"name"`
				CallbackURL      string `json:"callback_url"`
				Active           bool   `json:"active"`
				ServiceDiscovery bool   `json:"service_discovery"`
			} `json:"carrier_service"`
		}
		err := baselineFetch(ctx, client, http.MethodGet, "https://acme.myshopify.com/admin/api/2026-10/carrier_services/"+id+".json", nil, &out)
		return out.Carrier.Name, err
	}
}

func graphQLBaseline(client *http.Client) getter {
	return func(ctx context.Context, id string) (string, error) {
		body := must.Get(json.Marshal(map[string]any{
			"query":     `query GetCarrier($id: ID!) { carrierService(id: $id) { id name callbackUrl active supportsServiceDiscovery } }`,
			"variables": map[string]any{"id": "gid://shopify/DeliveryCarrierService/" + id},
		}))
		var out struct {
			Errors []struct{ Message string }
			Data   struct {
				Carrier struct {
					ID               string `json:"id"`
					Name             string `json:"name"`
					CallbackURL      string `json:"callbackUrl"`
					Active           bool   `json:"active"`
					ServiceDiscovery bool   `json:"supportsServiceDiscovery"`
				} `json:"carrierService"`
			} `json:"data"`
		}
		err := baselineFetch(ctx, client, http.MethodPost, "https://acme.myshopify.com/admin/api/2026-10/graphql.json", bytes.NewReader(body), &out)
		return out.Data.Carrier.Name, err
	}
}

func bareBaseline(client *http.Client) getter {
	return func(ctx context.Context, id string) (string, error) {
		var out struct {
			ID          int64     `json:"id"`
			Name        string    `json:"name"`
			CallbackURL string    `json:"callback_url"`
			Active      bool      `json:"active"`
			Types       string    `json:"types"`
			CreatedAt   time.Time `json:"created_at"`
			UpdatedAt   time.Time `json:"updated_at"`
		}
		err := baselineFetch(ctx, client, http.MethodGet, "https://api.tiendanube.com/2025-03/1001/shipping_carriers/"+id, nil, &out)
		return out.Name, err
	}
}

func get(b *testing.B, get getter) cost {
	return measure(b, func() {
		for range b.N {
			if name, err := get(b.Context(), "770011"); name != "Acme Post" || err != nil {
				b.Fatalf("got %q, %v", name, err)
			}
		}
	})
}

// BenchmarkGet reports a paced Get's time and allocations as multiples of the
// baseline's. SHOPLINE is missing because no header can tell it of a larger bucket.
func BenchmarkGet(b *testing.B) {
	rest, graphQL, bare := options(restCarrier), options(graphQLCarrier), options(bareCarrier)
	for _, tc := range []struct {
		name           string
		baseline, ours getter
	}{
		{"shopify-rest", restBaseline(rest.Client), shopifyGetter("acme", rest, true)},
		{"shopify-graphql", graphQLBaseline(graphQL.Client), shopifyGetter("acme", graphQL, false)},
		{"nuvemshop", bareBaseline(bare.Client), nuvemshopGetter(bare)},
	} {
		var base cost
		b.Run(tc.name+"/baseline", func(b *testing.B) { base = get(b, tc.baseline) })
		b.Run(tc.name+"/carrierkit", func(b *testing.B) {
			ours := get(b, tc.ours)
			b.ReportMetric(ours.nanoseconds/base.nanoseconds, "x-time")
			b.ReportMetric(ours.allocations/base.allocations, "x-allocs")
		})
	}
}

func constructors() map[string]func() any {
	source, opts := carrierkit.StaticToken(token), carrierkit.HTTPOptions{UserAgent: userAgent}
	return map[string]func() any{
		"carrierservice": func() any {
			return must.Get(carrierservice.New(carrierservice.Config{Shop: "acme.myshopify.com", Token: source}))
		},
		"deliveryprofile": func() any {
			return must.Get(deliveryprofile.New(deliveryprofile.Config{Shop: "acme.myshopify.com", Token: source}))
		},
		"shopline":      func() any { return must.Get(shopline.New(shopline.Config{Shop: "acme.myshopline.com", Token: source})) },
		"nuvemshop":     func() any { return must.Get(nuvemshop.New(nuvemshop.Config{Shop: "1001", Token: source, HTTP: opts})) },
		"launchmystore": func() any { return must.Get(launchmystore.New(launchmystore.Config{Shop: "acme", Token: source})) },
	}
}

func BenchmarkNew(b *testing.B) {
	for name, construct := range constructors() {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				construct()
			}
		})
	}
}

func liveBytes() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // the second empties the pools
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestAClientIsSmallAndStartsNoGoroutine(t *testing.T) {
	for name, construct := range constructors() {
		clients := make([]any, 1000)
		goroutines, before := runtime.NumGoroutine(), liveBytes()
		for i := range clients {
			clients[i] = construct()
		}
		if each := (liveBytes() - before) / int64(len(clients)); each >= 1024 || runtime.NumGoroutine() > goroutines {
			t.Errorf("%s: %d bytes each, and %d more goroutines", name, each, runtime.NumGoroutine()-goroutines)
		}
		runtime.KeepAlive(clients)
	}
}

func TestPacedShopsAreSmallAndReleasedWhenIdle(t *testing.T) {
	const shops = 100_000
	synctest.Test(t, func(t *testing.T) {
		opts := options(restCarrier)
		call := func(shop string) { must.Get(shopifyGetter(shop, opts, true)(t.Context(), "1")) }
		call("first")
		before := liveBytes()
		for i := range shops {
			call("shop-" + strconv.Itoa(i))
		}
		paced := liveBytes() - before
		time.Sleep(2 * time.Minute)
		call("first")
		idle := liveBytes() - before
		runtime.KeepAlive(opts)

		result := fmt.Sprintf("%d bytes a shop while paced, and %d bytes in all once idle", paced/shops, idle)
		if t.Log(result); paced/shops >= 1024 || paced/shops < 41 || idle > paced/100 {
			t.Fail()
		}
	})
}
