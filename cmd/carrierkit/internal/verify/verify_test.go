package verify

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/hmac"
	"github.com/carrierkit/carrierkit/ship"
)

const secret = "test-secret"

// installed returns a session whose shop has given a token. Its API is a server that must not be called.
func installed(t testing.TB, platform carrierkit.Platform, price string, quantity int) *Session {
	t.Helper()
	api := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { t.Errorf("it called %s", r.URL) }))
	t.Cleanup(api.Close)
	shop := map[carrierkit.Platform]string{carrierkit.Shopify: "example.myshopify.com", carrierkit.Nuvemshop: "1001", carrierkit.LaunchMyStore: "example"}[platform]
	s := newSession(t, platform, shop, api.URL)
	s.cfg.Product = Product{carrierkit.MustDecimal(price), 567, quantity}
	s.install.granted = true
	return s
}

func newSession(t testing.TB, platform carrierkit.Platform, shop, api string) *Session {
	t.Helper()
	s, err := New(Config{
		Platform: platform, Shop: shop, ClientID: "4001", Secret: secret, URL: "https://app.example", BaseURL: api,
		Say: func(string) {}, Clean: func(text string) string { return text },
	})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// ask sends a rate request as LaunchMyStore, and reports whether it got the rate.
func ask(t testing.TB, s *Session, key, body string) bool {
	t.Helper()
	r := httptest.NewRequest(http.MethodPost, s.ratesURL, strings.NewReader(body))
	r.Header.Set("X-Lms-Signature", hmac.Sign(key, []byte(body), hmac.Hex))
	w := httptest.NewRecorder()
	s.routes().ServeHTTP(w, r)
	quoted := strings.Contains(w.Body.String(), s.code)
	if w.Code != http.StatusOK || !quoted && w.Body.String() != `{"rates":[]}` {
		t.Errorf("got %d %s, which may give a buyer the backup rates", w.Code, w.Body)
	}
	return quoted
}

func request(currency string, items ...string) string {
	return fmt.Sprintf(`{"shop":{"domainSlug":"example"},"destination":{"country":"US"},"currency":%q,"items":[%s]}`, currency, strings.Join(items, ","))
}

func testItem(figures string) string { return `{"sku":"CARRIERKIT-TEST",` + figures + `}` }

const usual = `"quantity":3,"price":1234,"grams":567`

// verdicts returns the first letters of the statuses from signature to per_unit, and all remedies.
func verdicts(s *Session) (statuses, remedies string, r *Report) {
	r = newReport(s.cfg.Platform)
	s.judgeRates(r)
	for _, c := range r.Checks[1:6] {
		statuses += string(c.Status[0])
		remedies += c.Remedy
	}
	return statuses, remedies, r
}

func TestUnitsAreToldApart(t *testing.T) {
	for _, tc := range []struct{ price, currency, figures, want, remedy string }{
		{"12.34", "USD", usual, "hhhhh", ""},
		{"12.34", "USD", `"quantity":3,"price":"12.34","grams":567`, "hhbhh", "Callback.MajorUnitPrices"},
		{"12.34", "USD", `"quantity":3,"price":1234.0,"grams":567`, "hhbhh", `PricePlaces to {"USD": 2}`},
		{"499", "USD", `"quantity":3,"price":499,"grams":567`, "hhbhh", "Callback.MajorUnitPrices"},
		{"1200", "JPY", `"quantity":3,"price":120000,"grams":567`, "hhhhh", ""},
		{"12.34", "JPY", `"quantity":3,"price":1200,"grams":567`, "hhnhn", ""},
		{"12.34", "KWD", `"quantity":3,"price":12340,"grams":567`, "hhbhh", `PricePlaces to {"KWD": 3}`},
		{"12.34", "USD", `"quantity":3,"price":999,"grams":567`, "hhbhn", "-price"},
		{"12.34", "USD", `"quantity":3,"price":1234,"grams":0.567`, "hhhbh", `WeightUnit to "kg"`},
		{"12.34", "USD", `"quantity":3,"price":1234,"grams":20`, "hhhbh", `WeightUnit to "oz"`},
		{"12.34", "USD", `"quantity":3,"price":1234,"grams":3.75`, "hhhbb", `WeightUnit to "lb"`},
		{"12.34", "USD", `"quantity":3,"price":1234,"weight":567`, "hbhbh", `WeightUnit to "g"`},
		{"12.34", "USD", `"quantity":3,"price":3702,"grams":567`, "hhhhb", "divide"},
		{"12.34", "USD", `"quantity":3,"price":1234,"grams":null`, "hbhnn", "Request.Raw"},
		{"12.34", "USD", `"quantity":1,"price":1234,"grams":567`, "hhhhn", ""},
		{"12.34", "USD", `"quantity":10,"price":1234,"grams":567`, "hhnhn", ""}, // or ten, in tenths
		{"12.34", "USD", `"quantity":16,"price":1234,"grams":20`, "hhhnn", ""},  // ounces, or sixteen in pounds
	} {
		s := installed(t, carrierkit.LaunchMyStore, tc.price, 3)
		quoted := ask(t, s, secret, request(tc.currency, testItem(tc.figures)))
		if got, remedies, r := verdicts(s); !quoted || got != tc.want || !strings.Contains(remedies, tc.remedy) {
			t.Errorf("%s %s as %s: quoted %v and got %s, want %s with %q: %+v", tc.price, tc.currency, tc.figures, quoted, got, tc.want, tc.remedy, r.Checks[1:6])
		}
	}
}

func TestOnlyTheTestCartIsQuoted(t *testing.T) {
	s := installed(t, carrierkit.LaunchMyStore, "12.34", 3)
	mug := `{"sku":"MUG",` + usual + `}`
	for _, body := range []string{
		request("USD", mug),
		request("USD", testItem(usual), mug),
		request("USD", `{"sku":"MUG","name":"CARRIERKIT-TEST","properties":{"sku":"CARRIERKIT-TEST"},`+usual+`}`),
		request("USD", `{"sku":"MUG","properties":[{"sku":"CARRIERKIT-TEST"}],`+usual+`}`),
		strings.Replace(request("USD", mug), `"destination"`, `"attributes":[{"sku":"CARRIERKIT-TEST"}],"destination"`, 1),
		strings.Replace(request("USD", testItem(usual)), "example", "another", 1),
	} {
		if ask(t, s, secret, body) {
			t.Errorf("%s was quoted", body)
		}
	}
	if got, _, r := verdicts(s); got != "hnnnn" || len(r.Unreadable) > 0 {
		t.Errorf("got %s and %v", got, r.Unreadable)
	}
}

func TestTheCartThatShowsMostIsJudged(t *testing.T) {
	s := installed(t, carrierkit.LaunchMyStore, "12.34", 3)
	wrong := request("USD", testItem(`"quantity":3,"price":1,"grams":1`))
	if quoted := ask(t, s, "another secret", wrong); !quoted {
		t.Error("a wrong signature hides the later checks")
	}
	if got, remedies, _ := verdicts(s); got != "bhbbn" || !strings.Contains(remedies, "LaunchMyStore.Callback.InsecureSkipVerify") {
		t.Errorf("got %s, with %q", got, remedies)
	}
	ask(t, s, secret, request("USD", testItem(usual)))
	ask(t, s, secret, request("USD", testItem(`"quantity":1,"price":1234,"grams":567`)))
	if ask(t, s, "another secret", wrong) {
		t.Error("a stranger was quoted, though the shop signs")
	}
	if got, _, _ := verdicts(s); got != "hhhhh" {
		t.Errorf("got %s", got)
	}
}

func TestUnreadableRequestsAreBounded(t *testing.T) {
	s := installed(t, carrierkit.LaunchMyStore, "12.34", 3)
	for i := range 20 {
		ask(t, s, secret, fmt.Sprintf(`{"cart%d":[]}`, i))
		ask(t, s, "another secret", fmt.Sprintf(`{"stray%d":[]}`, i))
	}
	if got, _, r := verdicts(s); got != "hbnnn" || len(r.Unreadable) != maxUnreadable || strings.Contains(fmt.Sprint(r), "stray") {
		t.Errorf("got %s, with %v", got, r.Unreadable)
	}
}

func TestUnsignedRequestsCountUntilOneIsSigned(t *testing.T) {
	s := installed(t, carrierkit.LaunchMyStore, "12.34", 3)
	ask(t, s, "another secret", `{"shop":{"domainSlug":"example"},"basket":[]}`)
	if got, _, r := verdicts(s); got != "bbnnn" || !strings.Contains(fmt.Sprint(r.Unreadable), "basket: array") {
		t.Errorf("got %s, with %v", got, r.Unreadable)
	}
	ask(t, s, secret, request("USD", testItem(usual)))
	if got, _, r := verdicts(s); got != "hhhhh" || len(r.Unreadable) > 0 {
		t.Errorf("after a signed one: got %s, with %v", got, r.Unreadable)
	}
}

func TestShapeHasNoValues(t *testing.T) {
	got := shape(parseJSON([]byte(`{"to":{"address1":"1 Main St","a@b.example":true},"lines":[{"qty":1,"properties":{"Ann":"x"}},{"qty":null}]}`)))
	want := []string{
		"lines: array", "lines[].properties: object", "lines[].qty: null", "lines[].qty: number", "lines[]: object",
		"to.?: boolean", "to.address1: string", "to: object",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func FuzzRateRequest(f *testing.F) {
	f.Add(request("USD", testItem(usual)))
	f.Add(request("", testItem(`"quantity":999999999999,"price":1e17,"grams":-1`)))
	f.Add(`[[{"a":{"sku":"CARRIERKIT-TEST"}}]]`)
	s := installed(f, carrierkit.LaunchMyStore, "12.34", 3)
	f.Fuzz(func(t *testing.T, body string) {
		s.rates = rateEvidence{}
		ask(t, s, secret, body)
		if _, _, r := verdicts(s); len(r.Unreadable) > 0 && len(r.Unreadable[0].Members) > maxMembers {
			t.Errorf("%d members", len(r.Unreadable[0].Members))
		}
	})
}

func TestChargeIsComparedWithTheRate(t *testing.T) {
	for _, tc := range []struct {
		currency string
		charged  carrierkit.Money
		want     Status
		remedy   string
	}{
		{"USD", carrierkit.MustMoney("7.890", "USD"), Held, ""},
		{"JPY", carrierkit.MustMoney("789", "JPY"), Held, ""},
		{"JPY", carrierkit.MustMoney("78900", "JPY"), Broken, `Shopify.Callback.PricePlaces to {"JPY": 0}`},
		{"KWD", carrierkit.MustMoney("0.789", "KWD"), Broken, `Shopify.Callback.PricePlaces to {"KWD": 3}`},
		{"USD", carrierkit.MustMoney("9.89", "USD"), Broken, "handling fee"},
		{"USD", carrierkit.MustMoney("7.89", "EUR"), NotSeen, ""},
		{"USD", carrierkit.Money{}, NotSeen, ""},
	} {
		s := installed(t, carrierkit.Shopify, "12.34", 3)
		s.rates.cart = &cart{currency: tc.currency}
		if got := s.judgeCharge([]ship.ShippingLine{{Price: tc.charged}}); got.Status != tc.want || !strings.Contains(got.Remedy, tc.remedy) {
			t.Errorf("%v in a %s shop: got %+v, want %s with %q", tc.charged, tc.currency, got, tc.want, tc.remedy)
		}
	}
}

func TestNoTextHasAPlatformsWordsOrAToken(t *testing.T) {
	s := installed(t, carrierkit.Nuvemshop, "12.34", 3)
	refusal := &carrierkit.Error{Op: "ship parcel", Status: 422, Kind: carrierkit.ErrInvalid, Message: "Ann", Body: "Ann", Err: errors.New("Ann")}
	got := s.clean(describe(fmt.Errorf("for Ann: %w", refusal)) + " at " + path.Base(s.ratesURL))
	if want := "ship parcel failed with status 422 (invalid) at [token]"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestASlowShopHasRefusedNoTopic(t *testing.T) {
	for err, refused := range map[error]bool{context.DeadlineExceeded: false, carrierkit.ErrOutcomeUnknown: false, carrierkit.ErrForbidden: true} {
		log := new(installLog)
		slog.New(installLogger{}).InfoContext(context.WithValue(t.Context(), installLogKey{}, log), "an optional webhook", "error", err)
		if got := log.refusedTopic != nil; got != refused {
			t.Errorf("%v: refused is %v", err, got)
		}
	}
}

// onNuvemshop installs a session for the store 1001 on a fake store.
func onNuvemshop(t *testing.T, store string) (*Session, *fakenuvemshop.Shop) {
	t.Helper()
	var s *Session
	shop := fakenuvemshop.NewShop(fakenuvemshop.Options{
		Shop: store, LargePlan: true, RedirectURL: "https://app.example/nuvemshop/callback",
		App: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { s.routes().ServeHTTP(w, r) }),
	})
	api := httptest.NewServer(shop)
	t.Cleanup(api.Close)
	s = newSession(t, carrierkit.Nuvemshop, "1001", api.URL)
	if err := shop.Install(t.Context(), s.url("/install")); (err == nil) != (store == "1001") {
		t.Fatalf("the install on %s: %v", store, err)
	}
	return s, shop
}

func TestAnotherShopIsNotSetUp(t *testing.T) {
	s, shop := onNuvemshop(t, "2002")
	if got := s.installSoFar(); got != (installEvidence{}) || len(shop.Carriers())+len(shop.Subscriptions()) > 0 {
		t.Errorf("got %+v, %v and %v", got, shop.Carriers(), shop.Subscriptions())
	}
}

func TestARenamedCarrierIsRemovedAfterAnInterrupt(t *testing.T) {
	s, shop := onNuvemshop(t, "1001")
	s.rememberCarrier(t.Context())
	client, _ := s.app.Nuvemshop("1001")
	rename := carrierkit.Request{Method: http.MethodPut, Path: "shipping_carriers/" + string(shop.Carriers()[0].ID), Body: json.RawMessage(`{"name":"Other"}`)}
	if _, err := client.Do(t.Context(), rename, nil); err != nil {
		t.Fatal(err)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if left := s.removeAll(ended); len(left)+len(shop.Carriers())+len(shop.Subscriptions()) > 0 {
		t.Errorf("left %v, %v and %v", left, shop.Carriers(), shop.Subscriptions())
	}
}
