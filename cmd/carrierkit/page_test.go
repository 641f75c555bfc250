package main

import (
	"errors"
	"fmt"
	"html"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/quote"
)

// storeWith returns a shop whose carrier gives the rates that the function returns.
func storeWith(t *testing.T, name string, rates func() string) *store {
	t.Helper()
	p, _ := findPlatform(name)
	app := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, rates()) })
	shop := must.Get(p.open(t.Context(), settings{app: app, shop: p.shop, secret: testSecret, ratesURL: "https://app.example/rates", roomy: true}))
	if shop.addOption != nil {
		if err := shop.addOption(t.Context(), "a"); err != nil {
			t.Fatal(err)
		}
	}
	s := &store{platform: p, state: storeState{Cart: textOfCart(ordinaryCart())}}
	s.shop = shop
	return s
}

func (s *store) try(t *testing.T, form string) error {
	t.Helper()
	return s.press(t.Context(), "", must.Get(url.ParseQuery("do="+form))).err
}

func TestAnOrderHasThePriceThatWasShown(t *testing.T) {
	t.Parallel()
	onEachPlatform(t, func(t *testing.T, name string) {
		rate := goodRates[name]
		s := storeWith(t, name, func() string { return wrap(rate) })
		if err := errors.Join(s.try(t, mugs+"1"), s.try(t, "clear"), s.try(t, "place&code=a")); err != nil {
			t.Fatal(err)
		}
		rate = strings.Replace(rate, "12", "14", 1)
		if err := errors.Join(s.try(t, "place&code=a"), s.try(t, "clear")); err != nil { // the cache has the old price
			t.Fatal(err)
		}
		has(t, fmt.Sprint(s.try(t, "place&code=a")), "14.95 USD, not Post at 12.95 USD; check out again")
		if len(s.state.orders) != 2 {
			t.Errorf("%d orders, want 2", len(s.state.orders))
		}
	})
}

func TestAnOrderGoesToThePickupPointThatWasChosen(t *testing.T) {
	point := func(reference, price string) string {
		return `{"name":"Locker","code":"a","currency":"USD","type":"pickup","reference":"` + reference + `","price":` + price + `,
			"address":{"address":"Main St","number":"1","city":"Portland","province":"OR","country":"US","zipcode":"97205"},
			"hours":[{"day":1,"start":"0900","end":"1800"}]}`
	}
	s := storeWith(t, "nuvemshop", func() string { return wrap(point("north", "5"), point("south", "7")) })
	if err := s.try(t, mugs+"1"); err != nil || len(s.state.Checkout.Shown) != 2 {
		t.Fatalf("%v: %+v", err, s.state.Checkout)
	}
	if err := s.try(t, "place&code="+url.QueryEscape(choiceOf(s.state.Checkout.Shown, 1))); err != nil {
		t.Fatal(err)
	}
	order, _ := s.shop.Order(s.state.orders[0])
	has(t, fmt.Sprint(order.Rate.Reference, " ", order.Rate.Price), "south 7.00 USD")
}

func TestPlacesAreTakenRightOrRefused(t *testing.T) {
	oregon := textOfAddress(ordinaryCart().Destination)
	describe := func(a quote.Address, err error) string {
		if err := errors.Join(err, checkProvince(a)); err != nil {
			return err.Error()
		}
		return a.Country + "/" + a.Province + "/" + a.ProvinceCode
	}
	for form, want := range map[string]string{
		"country=Germany":                      "DE//",
		"country=uk":                           "GB//",
		"country=United States":                "US/Oregon/OR",
		"country=Germny":                       `country is "Germny"`,
		"province=Washington":                  "US/Washington/WA",
		"province=wa":                          "US/Washington/WA",
		"province_code=US-WA":                  "US/Washington/WA",
		"province=Washingtn":                   "US has none with that name",
		"province=Washington&province_code=CA": `whose code is WA and not "CA"`,
		"province=&province_code=":             "US//",
		"country=MX&province_code=DF":          "MX/Ciudad de México/DF",
		"country=India&province=GOA":           "IN/Goa/GA",
		"country=Japan&province=Kyoto":         "JP/Kyoto/",
		// These mend what was refused.
		"was-province=Idaho&province_code=":                                  "US/Idaho/ID",
		"was-country=Brazl&country=BR&was-province=Bahia&was-province_code=": "BR/Bahia/BA",
	} {
		f := addressOfForm(must.Get(url.ParseQuery(form)), oregon)
		has(t, form+": "+describe(f.applyTo(f.Was).address())+".", want)
	}
	for to, want := range map[addressText]string{
		{Country: "Germany"}:         "DE//",
		{Country: "USA"}:             "US/Oregon/OR",
		{ProvinceCode: "Washington"}: "US/Washington/WA",
	} {
		has(t, describe(cartFlags{to: to}.move(ordinaryCart().Destination)), want)
	}
}

func TestOnlyThePageRefusesAnUnknownProvince(t *testing.T) {
	var got output
	app := serve(t, func(w http.ResponseWriter, _ *http.Request, body string) {
		_, _ = io.WriteString(&got, body)
		_, _ = io.WriteString(w, wrap(goodRates["nuvemshop"]))
	})
	has(t, exits(t, 0, "check", "-platform", "nuvemshop", "-province", "SP", app), `warning: the destination's province is "SP", and US has none`)
	has(t, got.String(), `"SP"`)
	file := tempFile(t, strings.Replace(cartExample, `"US",`, `"US", "province": "Washington",`, 1))
	has(t, exits(t, 0, "check", "-platform", "nuvemshop", "-cart", file, app), `whose code is WA and not "OR"`)

	s := storeWith(t, "shopify", func() string { return wrap(goodRates["shopify"]) })
	if err := errors.Join(s.try(t, mugs+"1"), s.try(t, "place&code=a")); err != nil {
		t.Fatal(err)
	}
	has(t, fmt.Sprint(s.try(t, "edit&province=SP&order="+string(s.state.orders[0]))), "US has none")
	has(t, fmt.Sprint(s.try(t, mugs+"1&province=SP")), "US has none")
}

func TestAnItemsSKUGoesWithItsName(t *testing.T) {
	cart := cartOfForm(url.Values{"item": {"Teapot", "Piano"}}, textOfCart(ordinaryCart()))
	want := []itemText{{Name: "Teapot", SKU: "POT", Grams: null, Width: "24", Height: "16", Depth: "15"}, {Name: "Piano", SKU: "PIANO", Grams: null}}
	if diff := cmp.Diff(want, cart.Items); diff != "" {
		t.Error(diff)
	}
}

func TestANoticeIsShownOnceAndNoCheckoutOutlivesAnInstall(t *testing.T) {
	t.Parallel()
	shop, _ := startShop(t)
	v := visit(t, shop, "shopify")
	has(t, v.do(mugs+"1"), "Install one first")
	has(t, v.do("clear"), "The cache is empty")
	lacks(t, v.page(), "The cache is empty")
	v.install()
	lacks(t, v.page(), "Install one first")
}

func TestAPriceInThousandthsIsNotTheAppsFault(t *testing.T) {
	t.Parallel()
	shop, _ := startShop(t)
	onEachPlatform(t, func(t *testing.T, name string) {
		v := visit(t, shop, name)
		v.install()
		const cart = "checkout&currency=KWD&item=Mug&grams=350&quantity=1&price="
		has(t, v.quote(cart+"1.230"), "4.500 KWD")
		if name == "shopline" || name == "nuvemshop" {
			v.do("clear")
			has(t, v.quote(cart+"1.235"), "4.500 KWD")
			return
		}
		v.do("clear")
		page, complaint := v.try(cart + "1.235")
		has(t, complaint, "1.235 KWD", "counts in hundredths")
		lacks(t, page, "The app failed")
	})
}

func TestThePageWordsAFailedCheckout(t *testing.T) {
	app := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		time.Sleep(3 * time.Second)
		http.Error(w, `{"error": "no rates"}`, http.StatusServiceUnavailable)
	})
	synctest.Test(t, func(t *testing.T) {
		shop := must.Get(openLaunchMyStore(t.Context(), settings{app: app, ratesURL: "https://app.example/rates"}))
		v := view{Hide: secret("").hide, Mall: &mall{}, storeState: storeState{Checkout: must.Get(shop.Checkout(t.Context(), ordinaryCart()))}}
		var page strings.Builder
		if err := pages.ExecuteTemplate(&page, "checkout.html", v); err != nil {
			t.Fatal(err)
		}
		text := html.UnescapeString(page.String())
		has(t, text, `answered 503: {"error": "no rates"}`, "ran out of time", ">The app answered 503 in 3000 ms", ">Retry 3: The app answered 503")
		lacks(t, text, "this cart", `\"`)
	})
	has(t, plain(fmt.Errorf("fakeshopify: order 1: cannot hold: %w: it is %q", carrierkit.ErrConflict, "shipped").Error())+"|", `order 1: cannot hold: it is "shipped"|`)
}

func TestArrival(t *testing.T) {
	first, last := time.Date(2027, 3, 1, 9, 0, 0, 0, time.UTC), time.Date(2027, 3, 4, 18, 0, 0, 0, time.UTC)
	for want, rate := range map[string]fake.Rate{
		"":                          {},
		"Arrives by Thu 4 Mar 2027": {Latest: last},
		"Arrives on Mon 1 Mar 2027": {Earliest: first, Latest: first.Add(time.Hour)},
		"Arrives Mon 1 Mar 2027 to Thu 4 Mar 2027": {Earliest: first, Latest: last},
	} {
		if got := arrival(rate); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
