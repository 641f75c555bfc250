package carrierapp_test

import (
	"bytes"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
)

func (b *bench) nameOfOrder(id carrierkit.ID) string {
	status, err := b.app.Explain(b.Context(), b.shop, id)
	b.must(err)
	return strings.TrimPrefix(status.Name, "#")
}

type findTransport func(*http.Request) (*http.Response, error)

func (f findTransport) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// rewriting returns a replica whose requests and replies pass through two functions.
func (b *bench) rewriting(request, reply func([]byte) []byte) *carrierapp.App {
	cfg, creds := b.cfg, b.cfg.Platforms[b.Platform]
	shop := creds.HTTP.Client.Transport
	rewrite := func(body io.ReadCloser, change func([]byte) []byte) (io.ReadCloser, int64) {
		text, err := io.ReadAll(body)
		b.must(err)
		b.must(body.Close())
		text = change(text)
		return io.NopCloser(bytes.NewReader(text)), int64(len(text))
	}
	creds.HTTP.Client = &http.Client{Transport: findTransport(func(r *http.Request) (*http.Response, error) {
		if r.Body != nil {
			r = r.Clone(r.Context())
			r.Body, r.ContentLength = rewrite(r.Body, request)
		}
		resp, err := shop.RoundTrip(r)
		if err == nil {
			resp.Body, resp.ContentLength = rewrite(resp.Body, reply)
		}
		return resp, err
	})}
	cfg.Platforms = map[carrierkit.Platform]carrierapp.Credentials{b.Platform: creds}
	app, err := carrierapp.New(cfg)
	b.must(err)
	return app
}

func TestFindOrder(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		old := b.place(fake.OrderOptions{})
		b.mustShip(b.last(), "T1")
		time.Sleep(20 * day)
		others := b.place(fake.OrderOptions{Code: fake.MerchantRate})
		cancelled := b.place(fake.OrderOptions{})
		b.change(cancelled, fake.OrderChange{Cancel: true})

		for _, id := range []carrierkit.ID{old, others, cancelled} {
			name := b.nameOfOrder(id)
			for _, typed := range []string{name, "#" + name, " # " + name + "\u00a0\n"} {
				if got, err := b.app.FindOrder(b.Context(), b.shop, typed); got != id || err != nil {
					b.Errorf("FindOrder(%q) = %q, %v, want %q", typed, got, err, id)
				}
			}
		}
		name := b.nameOfOrder(old)
		for _, typed := range []string{name + "0", name[:len(name)-1], name + "*", `x" OR name:"` + name, name + `\`, "a&b=c"} {
			_, err := b.app.FindOrder(b.Context(), b.shop, typed)
			b.wantErr(err, carrierkit.ErrNotFound)
		}
		for _, typed := range []string{"", " # ", strings.Repeat("9", 300), "10\xff"} {
			_, err := b.app.FindOrder(b.Context(), b.shop, typed)
			b.wantErr(err, carrierkit.ErrInvalid)
		}
	})
}

func TestFindOrderRefusesToChoose(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		first, second := b.nameOfOrder(b.place(fake.OrderOptions{})), b.nameOfOrder(b.place(fake.OrderOptions{}))
		// The shop ignores Shopify's filter, and gives both orders one name.
		ignoreFilter := func(body []byte) []byte { return bytes.ReplaceAll(body, []byte("name:"), []byte("nome:")) }
		sameName := func(body []byte) []byte {
			return regexp.MustCompile(`(["#:])`+regexp.QuoteMeta(second)+`([",}])`).ReplaceAll(body, []byte("${1}"+first+"${2}"))
		}
		_, err := b.rewriting(ignoreFilter, sameName).FindOrder(b.Context(), b.shop, first)
		b.wantErr(err, carrierkit.ErrConflict)
		_, err = b.rewriting(ignoreFilter, bytes.Clone).FindOrder(b.Context(), b.shop, first)
		b.must(err)

		b.Inject(fake.Fault{Status: 503, Times: -1})
		_, err = b.app.FindOrder(b.Context(), b.shop, first)
		b.wantErr(err, carrierkit.ErrUnavailable)
	})
}
