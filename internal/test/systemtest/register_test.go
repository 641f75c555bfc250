package systemtest

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/shopline"
	"github.com/carrierkit/carrierkit/webhook"
)

// registrar ensures one kind of object that has a URL. name is its name or topic.
type registrar struct {
	name     string
	ensure   func(name, url string) (carrierkit.Change, error)
	fixedURL bool // the platform cannot change it
	anyHTTP  bool // the platform calls http too
}

func changeOf[T any](_ T, change carrierkit.Change, err error) (carrierkit.Change, error) {
	return change, err
}

// registrars returns one for each Ensure, on new shops, with pasted settings.
func registrars(t *testing.T, tune func(*carrierkit.HTTPOptions)) map[string]registrar {
	shopifyCfg, shoplineCfg := fakeshopify.NewShop(fakeshopify.Options{}).Config(), fakeshopline.NewShop(fakeshopline.Options{}).Config()
	nuvemCfg, lmsCfg := fakenuvemshop.NewShop(fakenuvemshop.Options{}).Config(), fakelaunchmystore.NewShop(fakelaunchmystore.Options{}).Config()
	for _, text := range []*string{
		&shopifyCfg.Shop, &shopifyCfg.Version, &shoplineCfg.Shop, &shoplineCfg.Version, &lmsCfg.Shop, &lmsCfg.Version,
		&nuvemCfg.Shop, &nuvemCfg.Version, (*string)(&nuvemCfg.Site), &nuvemCfg.HTTP.UserAgent,
	} {
		*text = paste(*text)
	}
	for _, opts := range []*carrierkit.HTTPOptions{&shopifyCfg.HTTP, &shoplineCfg.HTTP, &nuvemCfg.HTTP, &lmsCfg.HTTP} {
		tune(opts)
	}
	shopify, err1 := carrierservice.New(shopifyCfg)
	line, err2 := shopline.New(shoplineCfg)
	nuvem, err3 := nuvemshop.New(nuvemCfg)
	lms, err4 := launchmystore.New(lmsCfg)
	check(t, errors.Join(err1, err2, err3, err4))
	ctx := t.Context()
	return map[string]registrar{
		"Shopify's carrier": {name: "Acme", ensure: func(name, url string) (carrierkit.Change, error) {
			return changeOf(shopify.Carriers.Ensure(ctx, carrierservice.CarrierCreate{Name: name, CallbackURL: url}))
		}},
		"Shopify's subscription": {name: webhook.TopicOrderCreated, ensure: func(name, url string) (carrierkit.Change, error) {
			return changeOf(shopify.Subscriptions.Ensure(ctx, carrierservice.SubscriptionCreate{Topic: name, URL: url}))
		}},
		"SHOPLINE's carrier": {name: "Acme", fixedURL: true, anyHTTP: true, ensure: func(name, url string) (carrierkit.Change, error) {
			return changeOf(line.Carriers.Ensure(ctx, shopline.CarrierCreate{Name: name, CallbackURL: url}))
		}},
		"SHOPLINE's subscription": {name: webhook.TopicOrderCreated, anyHTTP: true, ensure: func(name, url string) (carrierkit.Change, error) {
			return changeOf(line.Subscriptions.Ensure(ctx, shopline.SubscriptionCreate{Topic: name, URL: url}))
		}},
		"Nuvemshop's carrier": {name: "Acme", ensure: func(name, url string) (carrierkit.Change, error) {
			return changeOf(nuvem.Carriers.Ensure(ctx, nuvemshop.CarrierCreate{Name: name, CallbackURL: url, LabelsURL: url}))
		}},
		"Nuvemshop's subscription": {name: webhook.TopicOrderCreated, ensure: func(name, url string) (carrierkit.Change, error) {
			return changeOf(nuvem.Subscriptions.Ensure(ctx, nuvemshop.SubscriptionCreate{Topic: name, URL: url}))
		}},
		"LaunchMyStore's service": {name: "Acme", fixedURL: true, ensure: func(name, url string) (carrierkit.Change, error) {
			return changeOf(lms.FulfillmentServices.Ensure(ctx, launchmystore.FulfillmentServiceCreate{Name: name, CallbackURL: url}))
		}},
	}
}

func paste(text string) string { return "\ufeff " + text + "\r\n" }

func TestPastedValuesAndSlashes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for what, r := range registrars(t, func(*carrierkit.HTTPOptions) {}) {
			const url = "https://app.example/rates"
			created, err1 := r.ensure(paste(r.name), paste(url+"/"))
			clean, err2 := r.ensure(r.name, url+"/")
			again, err3 := r.ensure(paste(r.name), paste(url+"/"))
			if err := errors.Join(err1, err2, err3); err != nil || fmt.Sprint(created, clean, again) != "created unchanged unchanged" {
				t.Errorf("%s: %v, %v, %v: %v", what, created, clean, again, err)
			}
			corrected, err := r.ensure(r.name, url)
			if r.fixedURL && !errors.Is(err, carrierkit.ErrConflict) || !r.fixedURL && corrected != carrierkit.Updated {
				t.Errorf("%s without the slash: %v, %v", what, corrected, err)
			}
		}
	})
}

// unreachable stands for a platform that is only asked whether a request is made.
type unreachable struct{}

func (unreachable) RoundTrip(*http.Request) (*http.Response, error) {
	return &http.Response{StatusCode: http.StatusForbidden, Body: http.NoBody}, nil
}

func TestHTTPOnLoopbackNeedsABaseURL(t *testing.T) {
	for _, base := range []string{"", "http://platform.example"} {
		for what, r := range registrars(t, func(o *carrierkit.HTTPOptions) { o.BaseURL, o.Client = base, &http.Client{Transport: unreachable{}} }) {
			for _, host := range []string{"localhost:8080", "127.0.0.1:8080", "[::1]", "app.example", "localhost.example"} {
				_, err := r.ensure(r.name, (&url.URL{Scheme: "http", Host: host, Path: "/rates"}).String())
				allowed := r.anyHTTP || base != "" && !strings.HasSuffix(host, ".example")
				if errors.Is(err, carrierkit.ErrForbidden) != allowed || errors.Is(err, carrierkit.ErrInvalid) == allowed {
					t.Errorf("%s at %s with BaseURL %q: %v", what, host, base, err)
				}
			}
		}
	}
}
