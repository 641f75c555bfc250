package main

import (
	"context"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/quote"
)

// awaitPrinted returns the first group of the pattern, once it has been printed.
func awaitPrinted(t *testing.T, out *output, pattern string) string {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		if match := regexp.MustCompile(pattern).FindStringSubmatch(out.String()); match != nil {
			return match[1]
		}
	}
	t.Fatalf("%s was never printed:\n%s", pattern, out.String())
	return ""
}

// The test does only what the command's own words ask for.
func TestVerifyGuidesADeveloperThroughAnOrder(t *testing.T) {
	t.Parallel()
	for _, p := range platforms {
		t.Run(string(p.Name), func(t *testing.T) {
			t.Parallel()
			var target atomic.Pointer[url.URL]
			var opened atomic.Pointer[fakeShop]
			proxy := &httputil.ReverseProxy{Transport: direct, Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(target.Load()) }}
			tunnel := httptest.NewServer(proxy)
			defer tunnel.Close()
			api := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { opened.Load().ServeHTTP(w, r) }))
			defer api.Close()

			var out, errOut output
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			code := make(chan int, 1)
			go func() {
				code <- run(ctx, []string{
					"verify", "-platform", string(p.Name), "-shop", p.shop, "-client-id", "4001", "-timeout", "2m",
					"-url", tunnel.URL + "/app/", "-listen", "127.0.0.1:0", "-base-url", api.URL,
				}, console{&out, &errOut, testSecret})
			}()
			target.Store(&url.URL{Scheme: "http", Host: awaitPrinted(t, &out, `Listening on (\S+)\n`)})
			with := settings{
				app: proxy, shop: p.shop, currency: "USD", clientID: "4001", secret: testSecret, roomy: true,
				redirectURL: awaitPrinted(t, &out, `Redirect URL +(\S+)\n`),
			}
			if p.manifest {
				manifest := httptest.NewRecorder()
				proxy.ServeHTTP(manifest, httptest.NewRequest(http.MethodGet, awaitPrinted(t, &out, `upload (\S+)\n`), nil))
				with.manifest = manifest.Body.Bytes()
			}
			shop := must.Get(p.open(ctx, with))
			opened.Store(shop)
			if err := shop.Install(ctx, awaitPrinted(t, &out, `(http\S+/install)`)); err != nil {
				t.Fatal(err, out.String())
			}

			name := awaitPrinted(t, &out, `Choose the rate "(.+)"`)
			cart := quote.Request{
				Currency:    "USD",
				Destination: quote.Address{Country: "US", ProvinceCode: "OR", City: "Portland", PostalCode: "97205", Address1: "1 Main St", Name: "A Buyer"},
				Items:       []quote.Item{{Name: "Test", SKU: "CARRIERKIT-TEST", Quantity: 3, Grams: 567, Price: carrierkit.MustMoney("12.34", "USD")}},
			}
			var chosen string
			for try := 0; chosen == "" && try < 5; try++ { // a busy machine may miss a platform's time limit
				shop.ClearCache()
				shown := must.Get(shop.Checkout(ctx, cart)).Shown
				if i := slices.IndexFunc(shown, func(r fake.Rate) bool { return r.Name == name }); i >= 0 {
					chosen = shown[i].Code
				}
			}
			order := must.Get(shop.Place(ctx, cart, fake.OrderOptions{Code: chosen}))

			if got := <-code; got != 0 || errOut.String() != "" {
				t.Fatalf("exit %d\n%s%s", got, out.String(), errOut.String())
			}
			has(t, out.String(), "an install replaces that app's token", "7.89 USD was sent, and charged", "OK: the order was shipped")
			lacks(t, out.String(), testSecret, "Main St", "Remedy", "Left behind")
			wantHeld := 12
			if p.Name == carrierkit.LaunchMyStore {
				wantHeld-- // it has no tracking events
				has(t, out.String(), "but 1 assumption was not seen")
			}
			if got := strings.Count(out.String(), "  held  "); got != wantHeld {
				t.Errorf("%d checks held, want %d", got, wantHeld)
			}
			if after, _ := shop.Order(order.ID); len(after.Shipments) != 1 {
				t.Errorf("got the shipments %+v, want one", after.Shipments)
			}
			if left := len(shop.Carriers()) + len(shop.Subscriptions()); left > 0 && !p.manifest {
				t.Errorf("the shop still has %v and %v", shop.Carriers(), shop.Subscriptions())
			}
		})
	}
}

func TestVerifyRefusesAWrongCall(t *testing.T) {
	t.Parallel()
	api := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { t.Errorf("it called %s", r.URL) }))
	defer api.Close()
	call := func(key secret, extra ...string) (int, string) {
		var errOut output
		args := []string{
			"verify", "-platform", "shopify", "-shop", "example", "-client-id", "id",
			"-url", api.URL, "-base-url", api.URL, "-listen", "127.0.0.1:0", "-timeout", "1ms",
		}
		return run(t.Context(), append(args, extra...), console{io.Discard, &errOut, key}), errOut.String()
	}
	for want, extra := range map[string][]string{
		"-platform is":            {"-platform", "magento"},
		"-shop is required":       {"-shop", ""},
		"-shop: ":                 {"-shop", "a/b c"},
		"-client-id is required":  {"-client-id", " "},
		"-url must be":            {"-url", "tunnel.example"},
		"URL must use https":      {"-url", "http://tunnel.example"},
		"-base-url: ":             {"-base-url", "nowhere"},
		"-price must be like":     {"-price", "12,34"},
		"above 0, at most":        {"-price", "0"},
		"three decimal places":    {"-price", "1.2345"},
		"-grams must be":          {"-grams", "0"},
		"-quantity must be":       {"-quantity", "-1"},
		"-timeout must be":        {"-timeout", "0s"},
		"-webhook-wait must be":   {"-webhook-wait", "0s"},
		"-listen must be":         {"-listen", "8080"},
		"only to Nuvemshop":       {"-site", "nuvemshop.com.br"},
		"is neither":              {"-platform", "nuvemshop", "-shop", "1001", "-site", "shop.example"},
		"verify takes only flags": {"now"},
	} {
		if code, said := call(testSecret, extra...); code != 2 || !strings.Contains(said, want) {
			t.Errorf("%q: exit %d with %q, want 2 with %q", extra, code, said, want)
		}
	}
	if code, said := call(""); code != 2 || !strings.Contains(said, secretVariable) {
		t.Errorf("with no secret: exit %d with %q", code, said)
	}
	if code, said := call(testSecret); code != 1 || said != "" {
		t.Errorf("with nothing wrong but the time: exit %d with %q", code, said)
	}
	if code, said := call(testSecret, "-listen", api.Listener.Addr().(*net.TCPAddr).String()); code != 1 || !strings.Contains(said, "-listen") {
		t.Errorf("with a port that is taken: exit %d with %q", code, said)
	}
}
