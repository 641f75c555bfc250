package fake_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakenuvemshop"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/fake/internal/simtest"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

// platform makes a fake for an app at an origin, and knows its authorize URL.
type platform struct {
	open      func(app http.Handler, callback string) fake.Merchant
	authorize string // after the host, with the escaped callback and then the state to fill in
	state     string // the parameter in which the state comes back
}

var platforms = map[string]platform{
	"shopline": {
		func(app http.Handler, _ string) fake.Merchant {
			return fakeshopline.NewShop(fakeshopline.Options{App: app})
		},
		"/admin/oauth-web/#/oauth/authorize?appKey=test-client&responseType=code&scope=read_orders&redirectUri=%s&customField=%s", "customField",
	},
	"nuvemshop": {
		func(app http.Handler, callback string) fake.Merchant {
			return fakenuvemshop.NewShop(fakenuvemshop.Options{App: app, RedirectURL: callback})
		},
		"/apps/4001/authorize?unused=%s&state=%s", "state",
	},
	"launchmystore": {
		func(app http.Handler, _ string) fake.Merchant {
			return fakelaunchmystore.NewShop(fakelaunchmystore.Options{App: app})
		},
		"/apps/oauth/authorize?client_id=test-client&response_type=code&scope=read_orders&redirect_uri=%s&state=%s", "state",
	},
}

func onEach(t *testing.T, test func(*testing.T, platform)) {
	for name, p := range platforms {
		t.Run(name, func(t *testing.T) { test(t, p) })
	}
}

func lines(sku string, quantity int) []fake.Line { return []fake.Line{{SKU: sku, Quantity: quantity}} }

func TestAnOrderFromUnpaidToShipped(t *testing.T) {
	onEach(t, func(t *testing.T, p platform) {
		shop, to := p.open(nil, ""), quote.Address{Country: "US", City: "Salem", Address1: "3 Elm Row"}
		order := simtest.Ordinary(t, shop, fake.OrderOptions{Unpaid: true})
		simtest.Equal(t, order.Payment, ship.Pending)

		order = simtest.Change(t, shop, order, fake.OrderChange{Pay: true, Destination: &to, Quantities: append(lines("MUG", 5), lines("POT", 0)...)})
		simtest.Equal(t, []any{order.Payment, order.Destination, order.Parts[0].State}, []any{ship.Paid, to, ship.Open})
		simtest.Equal(t, order.Parts[0].Lines, []fake.Line{{ID: order.Lines[0].ID, SKU: "MUG", Quantity: 5}})

		order = simtest.Change(t, shop, order, fake.OrderChange{Ship: &fake.Shipment{TrackingNumbers: []string{"M1"}}})
		simtest.Equal(t, []any{order.Status, order.Parts[0].State, order.Shipments[0].TrackingNumbers}, []any{fake.Shipped, ship.Shipped, []string{"M1"}})

		order = simtest.Change(t, shop, order, fake.OrderChange{Refund: true, Cancel: true})
		simtest.Equal(t, []any{order.Payment, order.Cancelled, order.Parts[0].State}, []any{ship.Refunded, true, ship.Shipped})
	})
}

func TestABadChangeSaysWhyAndChangesNothing(t *testing.T) {
	onEach(t, func(t *testing.T, p platform) {
		shop := p.open(nil, "")
		order := simtest.Ordinary(t, shop, fake.OrderOptions{Unpaid: true})
		for _, c := range []struct {
			change fake.OrderChange
			kind   error
		}{
			{fake.OrderChange{}, carrierkit.ErrInvalid},
			{fake.OrderChange{Pay: true, Quantities: lines("MUG", -1)}, carrierkit.ErrInvalid},
			{fake.OrderChange{Pay: true, Quantities: lines("CUP", 1)}, carrierkit.ErrNotFound},
			{fake.OrderChange{Pay: true, Part: "nowhere"}, carrierkit.ErrNotFound},
			{fake.OrderChange{Quantities: lines("MUG", 1), Ship: &fake.Shipment{Lines: lines("MUG", 2)}}, carrierkit.ErrConflict},
			{fake.OrderChange{Ship: &fake.Shipment{}, Refund: true}, carrierkit.ErrConflict},
		} {
			simtest.Is(t, shop.Change(t.Context(), order.ID, c.change), c.kind)
			simtest.Equal(t, simtest.Reload(t, shop, order), order)
		}
		simtest.Is(t, shop.Change(t.Context(), "1", fake.OrderChange{Pay: true}), carrierkit.ErrNotFound)
		_, err := shop.Place(t.Context(), simtest.Cart("ordinary"), fake.OrderOptions{Code: fake.MerchantRate, Unpaid: true, Authorized: true})
		simtest.Is(t, err, carrierkit.ErrInvalid)
	})
}

func randomChange(dice *rand.Rand, order *fake.Order) (c fake.OrderChange) {
	some := func(least int) []fake.Line { return lines([]string{"MUG", "POT"}[dice.IntN(2)], least+dice.IntN(4)) }
	choices := []func(){
		func() { c.Hold = true }, func() { c.Release = true }, func() { c.Move = true }, func() { c.Merge = true },
		func() { c.Quantities = some(0) }, func() { c.Quantities = some(3) }, func() { c.Split = some(1) },
		func() { c.Ship = &fake.Shipment{Lines: some(1)} }, func() { c.Ship = &fake.Shipment{} },
		func() { c.Part = order.Parts[dice.IntN(len(order.Parts))].ID },
	}
	if n := len(order.Shipments); n > 0 {
		choices = append(choices, func() { c.CancelShipment = order.Shipments[dice.IntN(n)].ID })
	}
	for range 1 + dice.IntN(2) {
		choices[dice.IntN(len(choices))]()
	}
	return c
}

func TestEveryUnitIsInOnePartOrOneShipment(t *testing.T) {
	onEach(t, func(t *testing.T, p platform) {
		shop, dice, made := p.open(nil, ""), rand.New(rand.NewPCG(1, 2)), 0
		for range 60 {
			order := simtest.Place(t, shop, simtest.Cart("several origins"), fake.MerchantRate)
			for range 20 {
				change, before := randomChange(dice, order), order
				err := shop.Change(t.Context(), order.ID, change)
				if order = simtest.Reload(t, shop, order); err != nil {
					simtest.Equal(t, order, before)
					continue
				}
				made++
				for sku, n := range unaccounted(order) {
					if n != 0 {
						t.Fatalf("after %+v, %d of %s are unaccounted for in %+v", change, n, sku, order)
					}
				}
			}
		}
		if made < 100 {
			t.Errorf("only %d changes were possible", made)
		}
	})
}

func unaccounted(order *fake.Order) map[string]int {
	units := map[string]int{}
	count := func(lines []fake.Line, sign int) {
		for _, line := range lines {
			units[line.SKU] += sign * line.Quantity
		}
	}
	count(order.Lines, 1)
	for _, part := range order.Parts {
		count(part.Lines, -1)
	}
	for _, shipment := range order.Shipments {
		if !shipment.Cancelled {
			count(shipment.Lines, -1)
		}
	}
	return units
}

// installer is an app that keeps its state in a cookie.
func installer(p platform, callback string, cookie http.Cookie) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /install", func(w http.ResponseWriter, r *http.Request) {
		http.SetCookie(w, &cookie)
		http.Redirect(w, r, "https://platform.example"+fmt.Sprintf(p.authorize, url.QueryEscape(callback), cookie.Value), http.StatusFound)
	})
	mux.HandleFunc("GET /callback", func(w http.ResponseWriter, r *http.Request) {
		if c, err := r.Cookie(cookie.Name); err != nil || c.Value != r.FormValue(p.state) || r.FormValue("code") == "" {
			http.Error(w, "no state", http.StatusForbidden)
			return
		}
		http.Redirect(w, r, "/welcome", http.StatusSeeOther)
	})
	mux.HandleFunc("GET /welcome", func(http.ResponseWriter, *http.Request) {})
	mux.Handle("GET /loop", http.RedirectHandler("/loop", http.StatusFound))
	return mux
}

func TestInstallKeepsCookiesAsABrowserWould(t *testing.T) {
	onEach(t, func(t *testing.T, p platform) {
		for _, c := range []struct {
			origin, page string
			cookie       http.Cookie
			cause        string
		}{
			{"https://app.example", "/install", http.Cookie{Name: "__Host-s", Secure: true, Path: "/"}, ""},
			{"http://127.0.0.1:8080", "/install", http.Cookie{Name: "__Host-s", Secure: true, Path: "/"}, ""},
			{"http://app.example", "/install", http.Cookie{Name: "s"}, ""},
			{"http://app.example", "/install", http.Cookie{Name: "s", Secure: true}, "no state"},
			{"https://app.example", "/install", http.Cookie{Name: "__Host-s", Secure: true}, "no state"},
			{"https://app.example", "/install", http.Cookie{Name: "__Host-s", Path: "/"}, "no state"},
			{"https://app.example", "/install", http.Cookie{Name: "s", SameSite: http.SameSiteStrictMode}, "no state"},
			{"https://app.example", "/missing", http.Cookie{}, "GET /missing: the app answered 404"},
			{"https://app.example", "/loop", http.Cookie{}, "20 redirects"},
		} {
			c.cookie.Value = "abc"
			callback := c.origin + "/callback"
			err := p.open(installer(p, callback, c.cookie), callback).Install(t.Context(), c.origin+c.page)
			if c.cause == "" {
				simtest.OK(t, err)
			} else {
				simtest.Fails(t, err, c.cause)
			}
		}
	})
}

func TestTheAuthorizePageApproves(t *testing.T) {
	onEach(t, func(t *testing.T, p platform) {
		const callback = "http://localhost:8080/callback"
		page, err := url.Parse(fmt.Sprintf(p.authorize, url.QueryEscape(callback), "abc"))
		simtest.OK(t, err)
		if page.Fragment != "" { // as the page's script would
			page.RawQuery, page.Fragment = page.EscapedFragment()[len("/oauth/authorize?"):], ""
		}
		w := httptest.NewRecorder()
		p.open(nil, callback).ServeHTTP(w, httptest.NewRequest(http.MethodGet, page.String(), nil))
		back, err := w.Result().Location()
		simtest.OK(t, err)
		simtest.Equal(t, []any{w.Code, back.Host, back.Query().Get(p.state), back.Query().Has("code")}, []any{302, "localhost:8080", "abc", true})
	})
}
