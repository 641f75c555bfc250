package deliveryprofile_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	dp "github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/quote"
)

var (
	datedVersions = []string{"2026-01", "2026-07", "2026-10"}
	allVersions   = append(slices.Clone(datedVersions), "unstable")
	bothViews     = []string{"2026-10", "unstable"}
	tieredView    = []string{"unstable"}
)

// world is a fake shop and a client of it.
type world struct {
	*testing.T
	shop    *fakeshopify.Shop
	c       *dp.Client
	version string
}

// on runs test against a new shop for each version, in fake time.
func on(t *testing.T, versions []string, opts fakeshopify.Options, test func(w *world)) {
	t.Helper()
	for _, version := range versions {
		t.Run(version, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				opts.Version = version
				opts.App = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
					_, _ = io.WriteString(w, `{"rates":[{"service_name":"Acme Ground","service_code":"ground","total_price":"1000","currency":"USD"}]}`)
				})
				w := &world{T: t, shop: fakeshopify.NewShop(opts), version: version}
				w.c = w.client(func(*dp.Config) {})
				test(w)
			})
		})
	}
}

func (w *world) client(adjust func(*dp.Config)) *dp.Client {
	cfg := w.shop.ProfileConfig()
	adjust(&cfg)
	return must.Get(dp.New(cfg))
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// watched returns a client that shows each request's body to before, and then sends it.
func (w *world) watched(before func(body string)) *dp.Client {
	return w.client(func(cfg *dp.Config) {
		shop := cfg.HTTP.Client.Transport
		cfg.HTTP.Client = &http.Client{Transport: roundTripper(func(r *http.Request) (*http.Response, error) {
			before(string(must.Get(io.ReadAll(must.Get(r.GetBody())))))
			return shop.RoundTrip(r)
		})}
	})
}

func (w *world) general() *dp.Profile { return must.Get(w.c.Default(w.Context())) }

// carrier registers a carrier on a version that does not attach it by itself.
func (w *world) carrier(name string) carrierkit.ID {
	cfg := w.shop.Config()
	cfg.Version = "2026-10"
	in := carrierservice.CarrierCreate{Name: name, CallbackURL: "https://app.example/" + name}
	return must.Get(must.Get(carrierservice.New(cfg)).Carriers.Create(w.Context(), in)).ID
}

// mutations returns the bodies of the writes to profiles and markets so far.
func (w *world) mutations() (bodies []string) {
	for _, r := range w.shop.Requests() {
		if !r.Throttled && bytes.Contains(r.Body, []byte(`"mutation`)) && !bytes.Contains(r.Body, []byte("carrierServiceCreate")) {
			bodies = append(bodies, string(r.Body))
		}
	}
	return bodies
}

// checkout returns what a buyer sees for one item.
func (w *world) checkout(country string, grams float64, price string) string {
	cart := quote.Request{
		Destination: quote.Address{Country: country},
		Items:       []quote.Item{{VariantID: "900", Quantity: 1, Grams: grams, Price: usd(price)}},
	}
	var shown []string
	for _, rate := range must.Get(w.shop.Checkout(w.Context(), cart)).Shown {
		shown = append(shown, rate.Name+" "+rate.Price.String())
	}
	return strings.Join(shown, ", ")
}

func (w *world) method(id carrierkit.ID) dp.Method {
	w.Helper()
	for zone := range w.general().Zones() {
		for _, m := range zone.Methods {
			if m.ID == id {
				return m
			}
		}
	}
	w.Fatalf("no method %s", id)
	return dp.Method{}
}

// changing returns the update of one method in the General profile's first zone.
func (w *world) changing(u dp.MethodUpdate) dp.ProfileUpdate {
	group := w.general().LocationGroups[0]
	zone := dp.ZoneUpdate{ID: group.Zones[0].ID, UpdateMethods: []dp.MethodUpdate{u}}
	return dp.ProfileUpdate{UpdateLocationGroups: []dp.LocationGroupUpdate{{ID: group.ID, UpdateZones: []dp.ZoneUpdate{zone}}}}
}

func (w *world) update(u dp.MethodUpdate) error {
	_, err := w.c.Update(w.Context(), w.general().ID, w.changing(u))
	return err
}

func equal[T any](t testing.TB, got, want T, opts ...cmp.Option) {
	t.Helper()
	if diff := cmp.Diff(want, got, opts...); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

var (
	withoutTierIDs = cmpopts.IgnoreFields(dp.Tier{}, "ID")
	withoutRaw     = cmpopts.IgnoreFields(dp.Method{}, "Raw")
)

// fails checks an error's kind and text, and that it has an operation and a hint.
func fails(t testing.TB, err, kind error, phrases ...string) {
	t.Helper()
	e, ok := errors.AsType[*carrierkit.Error](err)
	if !ok || !errors.Is(err, kind) || e.Op == "" || e.Hint == "" {
		t.Fatalf("got %v, want %q with an operation and a hint", err, kind)
	}
	for _, phrase := range phrases {
		if !strings.Contains(err.Error(), phrase) {
			t.Errorf("%q does not say %q", err, phrase)
		}
	}
}

func usd(amount string) carrierkit.Money { return carrierkit.MustMoney(amount, "USD") }

func weights(unit dp.WeightUnit, from, to string) *dp.WeightRange {
	r := &dp.WeightRange{Min: carrierkit.MustDecimal(from), Unit: unit}
	if to != "" {
		r.Max = new(carrierkit.MustDecimal(to))
	}
	return r
}

func kg(from, to, price string) dp.Tier {
	return dp.Tier{Price: usd(price), Weight: weights(dp.Kilograms, from, to)}
}

func flat(name, price string) dp.MethodCreate {
	return dp.MethodCreate{Name: name, Tiers: []dp.Tier{{Price: usd(price)}}}
}

// ladder is a merchant's method with n weight tiers, and the tiers that it reads as.
func ladder(name string, n int) (m fakeshopify.Method, tiers []dp.Tier) {
	m.Name = name
	for i := range n {
		from, to, price := fmt.Sprint(i), fmt.Sprint(i, ".9999"), fmt.Sprint(i+5, ".25")
		m.Tiers = append(m.Tiers, fakeshopify.Tier{Price: usd(price), Unit: "kg", Min: from, Max: to})
		tiers = append(tiers, kg(from, to, price))
	}
	return m, tiers
}

func (w *world) addLadder(n int) carrierkit.ID {
	m, _ := ladder("Ladder", n)
	return must.Get(w.shop.AddMethod("Domestic", m))
}

var countries = strings.Fields(`AD AF AG AI AL AM AO AT AW AX AZ BA BB BD BE BF BG BH BI BJ BL BM BN BO BQ BS BT BW BY BZ
	CD CF CG CH CI CK CM CR CV CW CY CZ DE DJ DK DM DO DZ EC EE ER ET FI FJ FK FO FR GA GD GE GF GG GH GI GL`)

// addZones gives a profile n zones of one country each, with the given methods.
func (w *world) addZones(profile carrierkit.ID, n int, methods func(zone int) []fakeshopify.Method) {
	for i := range n {
		zone := fakeshopify.Zone{Profile: profile, Name: fmt.Sprint("Zone ", i), Countries: countries[i : i+1]}
		if methods != nil {
			zone.Methods = methods(i)
		}
		must.Get(w.shop.AddZone(zone))
	}
}

func newZones(n int) (zones []dp.ZoneCreate) {
	for i := range n {
		zones = append(zones, dp.ZoneCreate{Name: fmt.Sprint("Zone ", i), Countries: []dp.Country{{Code: countries[i]}}, Methods: []dp.MethodCreate{flat("Flat", "4")}})
	}
	return zones
}

func zoneNames(p *dp.Profile) (names []string) {
	for zone := range p.Zones() {
		names = append(names, zone.Name)
	}
	return names
}

// carrierCounts returns how many methods of each zone have the carrier.
func carrierCounts(p *dp.Profile, carrier carrierkit.ID) (counts []int) {
	for zone := range p.Zones() {
		counts = append(counts, len(slices.DeleteFunc(slices.Clone(zone.Methods), func(m dp.Method) bool {
			return m.Carrier == nil || m.Carrier.CarrierID != carrier
		})))
	}
	return counts
}
