package carrierapp_test

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
)

const formType = "application/x-www-form-urlencoded"

// tokenPage makes the app's page the visit's token.
func tokenPage(cfg *carrierapp.Config, _ *fakeapp.Options) {
	cfg.Page = func(w http.ResponseWriter, _ *http.Request, v carrierapp.Visit) { _, _ = io.WriteString(w, v.Token) }
}

// guarded sends r through RequireMerchant. The visit is zero unless it was let in.
func (b *bench) guarded(r *http.Request) (v carrierapp.Visit, w *httptest.ResponseRecorder) {
	w = httptest.NewRecorder()
	b.app.RequireMerchant(func(_ http.ResponseWriter, _ *http.Request, got carrierapp.Visit) { v = got }).ServeHTTP(w, r)
	return v, w
}

func withBearer(token string) *http.Request {
	r := httptest.NewRequest(http.MethodGet, "/settings", nil)
	r.Header.Set("Authorization", "Bearer "+token)
	return r
}

func posted(contentType, body string) *http.Request {
	r := httptest.NewRequest(http.MethodPost, "/settings", strings.NewReader(body))
	r.Header.Set("Content-Type", contentType)
	return r
}

func (b *bench) wantAdmitted(when, token string) carrierapp.Visit {
	b.Helper()
	v, w := b.guarded(withBearer(token))
	if v.Shop != b.shop {
		b.Errorf("%s: got %d and the shop %q", when, w.Code, v.Shop)
	}
	return v
}

func (b *bench) wantTurnedAway(when, token string) {
	b.Helper()
	v, w := b.guarded(withBearer(token))
	if v.Token != "" || w.Code != http.StatusUnauthorized || !strings.Contains(w.Body.String(), "open the app again") {
		b.Errorf("%s: got %d and the shop %q", when, w.Code, v.Shop)
	}
}

func (b *bench) reconfigure(change func(*carrierapp.Credentials)) {
	creds := b.cfg.Platforms[b.Platform]
	change(&creds)
	b.cfg.Platforms[b.Platform] = creds
	b.app = b.replica()
}

func TestATokenLastsAnHourOnAnyReplica(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		first := b.Page().Body // a minute ago
		b.open()
		b.open()
		b.app = b.replica()
		time.Sleep(56 * time.Minute) // each open took one more
		b.sync()
		fresh := b.wantAdmitted("after the app was opened again", first).Token
		_, w := b.guarded(withBearer(first))
		for _, name := range []string{"Content-Security-Policy", "Cache-Control", "Referrer-Policy"} {
			if got := w.Header().Get(name); got == "" || got != b.Page().Header.Get(name) {
				b.Errorf("%s is %q, unlike the page's", name, got)
			}
		}
		time.Sleep(time.Minute)
		b.wantTurnedAway("after an hour", first)
		time.Sleep(58 * time.Minute)
		b.wantAdmitted("with the fresh token", fresh)
	}, tokenPage)
}

func TestATokenOutlivesARotationOfTheSecret(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		old := b.Page().Body
		b.reconfigure(func(c *carrierapp.Credentials) { c.Secret, c.OldSecrets = "newer", []string{c.Secret + "\n"} })
		fresh := b.wantAdmitted("during the rotation", old).Token
		b.reconfigure(func(c *carrierapp.Credentials) { c.OldSecrets = nil })
		b.wantAdmitted("with the new secret's token", fresh)
		b.wantTurnedAway("with the dropped secret's token", old)
	}, tokenPage)
}

func TestATokenEndsWithItsInstall(t *testing.T) {
	for _, webhook := range []string{"heard", "late", "lost"} {
		t.Run(webhook, func(t *testing.T) {
			on(t, allPlatforms, func(b *bench) {
				old := b.Page().Body
				b.deaf.Store(webhook == "lost")
				b.down.Store(webhook == "late")
				_ = b.Uninstall(b.Context()) // it fails if its webhook does
				b.wantTurnedAway("after the uninstall", old)
				if webhook == "lost" && b.Platform == carrierkit.LaunchMyStore {
					b.must(b.Install(b.Context(), b.cfg.URL+"/launchmystore/auth")) // nothing else shows a new install
				}
				b.open()
				fresh := b.Page().Body
				b.down.Store(false)
				b.must(b.RetryWebhooks(b.Context()))
				b.wantTurnedAway("after a new install", old)
				b.open()
				b.wantTurnedAway("after the new install was opened again", old)
				b.wantAdmitted("with the new install's token", fresh)
			}, tokenPage)
		})
	}
}

func TestATokenWorksWhileThePlatformIsDown(t *testing.T) {
	on(t, allPlatforms, func(b *bench) {
		b.Inject(fake.Fault{Status: http.StatusServiceUnavailable, Times: -1})
		b.wantAdmitted("in an outage", b.Page().Body)
	}, tokenPage)
}

func TestATokenIsBoundToItsPlatformShopAndApp(t *testing.T) { synctest.Test(t, testTokenBinding) }

func testTokenBinding(t *testing.T) {
	cfg := config()
	tokenPage(&cfg, nil)
	world, err := fakeapp.Install(t.Context(), cfg, fakeapp.Options{})
	b := &bench{T: t}
	b.must(err)
	for _, platform := range allPlatforms {
		_, err := world.AddShop(t.Context(), platform, "2002")
		b.must(err)
	}
	cfg.State, cfg.Platforms = world.Config.State, map[carrierkit.Platform]carrierapp.Credentials{}
	for _, platform := range allPlatforms {
		cfg.Platforms[platform] = carrierapp.Credentials{ClientID: "5005"} // with the same secret
	}
	otherApp, err := fakeapp.Install(t.Context(), cfg, fakeapp.Options{})
	b.must(err)
	for i, shop := range world.Shops {
		b.app, b.shop = world.App, carrierapp.Shop{Platform: shop.Platform, Name: shop.Name}
		token := shop.Page().Body
		b.wantAdmitted("as it was issued", token)
		claim, signature, _ := strings.Cut(token, ".")
		for j, other := range world.Shops {
			if otherClaim, _, _ := strings.Cut(other.Page().Body, "."); i != j {
				b.wantTurnedAway("with another shop's signature", otherClaim+"."+signature)
			}
		}
		text, _ := base64.RawURLEncoding.DecodeString(claim)
		longer := base64.RawURLEncoding.EncodeToString(bytes.Replace(text, []byte(`"expires":"2`), []byte(`"expires":"3`), 1))
		for _, bad := range []string{"", ".", claim, claim + ".", token + "A", token[:len(token)-1], longer + "." + signature, strings.Repeat(token, 9)} {
			b.wantTurnedAway("with a damaged token", bad)
		}
		b.wantTurnedAway("with another app's token", otherApp.Shops[i%4].Page().Body)
	}
}

func TestATokenIsTakenFromAFormThatCanStillBeRead(t *testing.T) {
	on(t, only(carrierkit.Shopline), func(b *bench) {
		token := b.Page().Body
		field := carrierapp.TokenField + "=" + token
		upload := func(before, after int) (contentType, body string) {
			var text strings.Builder
			form := multipart.NewWriter(&text)
			b.must(form.WriteField("before", strings.Repeat("x", before)))
			b.must(form.WriteField(carrierapp.TokenField, token))
			b.must(form.WriteField("after", strings.Repeat("x", after)))
			b.must(form.Close())
			return form.FormDataContentType(), text.String()
		}
		want := func(status int, contentType, body string) {
			b.Helper()
			w := httptest.NewRecorder()
			echo := func(w http.ResponseWriter, r *http.Request, _ carrierapp.Visit) { _, _ = io.Copy(w, r.Body) }
			r := posted(contentType, body)
			r.URL.RawQuery = field
			b.app.RequireMerchant(echo).ServeHTTP(w, r)
			if w.Code != status || status == http.StatusOK && w.Body.String() != body {
				b.Errorf("%s of %d bytes: got %d and %d bytes", contentType, len(body), w.Code, w.Body.Len())
			}
		}
		want(http.StatusOK, formType+"; charset=UTF-8", "a=1&"+field+"&b=%zz")
		want(http.StatusUnauthorized, formType, "a=1") // the query does not count
		want(http.StatusUnauthorized, "text/plain", field)
		want(http.StatusUnauthorized, "multipart/form-data", field)
		contentType, body := upload(100_000, 11<<20)
		want(http.StatusOK, contentType, body)
		contentType, body = upload(11<<20, 0)
		want(http.StatusRequestEntityTooLarge, contentType, body)

		for body, admitted := range map[string]bool{field: true, "a=1": false} {
			r := posted(formType, body)
			r.URL.RawQuery = field
			b.must(r.ParseForm())
			if v, _ := b.guarded(r); (v.Shop == b.shop) != admitted {
				b.Errorf("a parsed form %.20q got the shop %q", body, v.Shop)
			}
		}
	}, tokenPage)
}

func TestAVisitHidesItsToken(t *testing.T) {
	visit := carrierapp.Visit{Shop: carrierapp.Shop{Platform: carrierkit.Nuvemshop, Name: "4242"}, Token: "s3cret"}
	for _, v := range []any{visit, &visit, []carrierapp.Visit{visit}, struct{ V carrierapp.Visit }{visit}, struct{ carrierapp.Visit }{visit}} {
		var out bytes.Buffer
		fmt.Fprintf(&out, "%v %+v %#v %s %q %d\n", v, v, v, v, v, v)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "v", v)
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "v", v)
		err := json.NewEncoder(&out).Encode(v)
		if text := out.String(); err != nil || strings.Contains(text, "s3cret") || strings.Count(text, "4242") != 9 {
			t.Errorf("%T: %v: %s", v, err, text)
		}
	}
}

func TestTheAdminsSessionTokenIsABearer(t *testing.T) {
	on(t, only(carrierkit.Shopify), func(b *bench) {
		shop := b.Merchant.(*fakeshopify.Shop)
		session := shop.SessionToken()
		token := b.wantAdmitted("with a session token", session).Token
		v, w := b.guarded(posted(formType, carrierapp.TokenField+"="+token))
		if !v.Embedded || !strings.Contains(w.Header().Get("Content-Security-Policy"), "https://admin.shopify.com") {
			b.Errorf("the form's answer cannot be framed: %v, %v", v, w.Header())
		}
		b.wantTurnedAway("with a buyer's token", shop.BuyerSessionToken())
		time.Sleep(2 * time.Minute)
		if _, w := b.guarded(withBearer(session)); w.Code != http.StatusUnauthorized || w.Header().Get(retrySession) != "1" {
			b.Errorf("a stale token got %d %v", w.Code, w.Header())
		}
		b.must(b.Uninstall(b.Context()))
		b.wantTurnedAway("after the uninstall", shop.SessionToken())
	}, embedded)
}

func TestAStoreThatFailsSendsNoMerchantAway(t *testing.T) {
	on(t, only(carrierkit.Shopline), func(b *bench) {
		token := b.Page().Body
		for key := range b.stored("shop") {
			b.put(key, `{"v":2}`)
		}
		if v, w := b.guarded(withBearer(token)); v.Token != "" || w.Code != http.StatusServiceUnavailable {
			b.Errorf("got %d and the shop %q", w.Code, v.Shop)
		}
	}, tokenPage)
}
