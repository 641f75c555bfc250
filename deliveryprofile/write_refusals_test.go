package deliveryprofile_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	dp "github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/must"
)

func TestACarrierThatCouldShowNoRateIsRefused(t *testing.T) {
	onBothKinds(t, bothViews, func(w *world) {
		carrier := w.carrier("acme")
		for _, services := range [][]dp.Service{nil, {}, {{Name: "Air"}}} {
			_, err := w.c.AttachCarrier(w.Context(), carrier, dp.AttachOptions{HideNewServices: true, Services: services})
			fails(w, err, carrierkit.ErrInvalid, "HideNewServices", "no rate")

			zones := newZones(1)
			zones[0].Methods = []dp.MethodCreate{{Name: "Live", Carrier: &dp.CarrierRateCreate{CarrierID: carrier, HideNewServices: true, Services: services}}}
			_, err = w.c.Create(w.Context(), dp.ProfileCreate{Name: "Ours", LocationGroups: []dp.LocationGroupCreate{{Zones: zones}}})
			fails(w, err, carrierkit.ErrInvalid, "HideNewServices", `"Live"`)
		}
		equal(w, len(w.mutations()), 0)
	})
}

func TestAnUpdateThatWouldHideEveryServiceIsRefused(t *testing.T) {
	on(t, bothViews, fakeshopify.Options{}, func(w *world) {
		id := must.Get(w.shop.AddMethod("Domestic", fakeshopify.Method{Name: "Live", Carrier: w.carrier("acme")}))
		change := func(u dp.CarrierRateUpdate) error { return w.update(dp.MethodUpdate{ID: id, UpdateCarrier: &u}) }
		fails(w, change(dp.CarrierRateUpdate{HideNewServices: new(true)}), carrierkit.ErrInvalid, "HideNewServices")
		equal(w, change(dp.CarrierRateUpdate{Services: []dp.Service{{Name: "Acme Ground", Active: true}}}), nil)
		equal(w, change(dp.CarrierRateUpdate{HideNewServices: new(true)}), nil)
		fails(w, change(dp.CarrierRateUpdate{Services: []dp.Service{}, HideNewServices: new(true)}), carrierkit.ErrInvalid, "HideNewServices")
		equal(w, w.checkout("US", 1, "1"), "Acme Ground 10.00 USD")
	})
}

func TestNewConfigurationsAreUnsupported(t *testing.T) {
	const text = "This method uses new configurations, which this API cannot edit."
	on(t, bothViews, fakeshopify.Options{}, func(w *world) {
		method, profile := w.addLadder(1), w.general().ID
		topLevel := fake.Fault{Match: "deliveryProfileUpdate", Status: 200, Body: `{"errors":[{"message":"` + text + `"}]}`}
		for _, refusal := range []fake.Fault{userError("deliveryProfileUpdate", text), topLevel} {
			refusal.Times = 2
			w.shop.Inject(refusal)
			_, _, setErr := w.c.SetTiers(w.Context(), profile, method, dp.TierSet{Tiers: []dp.Tier{{Price: usd("1")}}})
			for _, err := range []error{setErr, w.update(dp.MethodUpdate{ID: method, Name: new("Renamed")})} {
				fails(w, err, carrierkit.ErrUnsupported, text, "in the admin")
				equal(w, errors.Is(err, carrierkit.ErrInvalid), false)
				equal(w, strings.Contains(err.Error(), "take ids"), false)
				equal(w, strings.Contains(err.Error(), "set Config.Version"), w.version != "unstable")
			}
		}
	})
}
