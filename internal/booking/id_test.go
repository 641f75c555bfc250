package booking

import (
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
)

func TestWhichBookingsShareAnID(t *testing.T) {
	for _, c := range []struct {
		name  string
		given given // after a first booking
		same  bool
	}{
		{"a Book that is repeated", given{after(100 * day)}, true},
		{"a booking that the store has lost", given{forgotten, after(time.Hour)}, true},
		{"the rest of a lost booking", given{youShip("A", "N1", "mug:1"), forgotten}, true},
		{"a parcel that is released from a hold", given{held, voided, state("A", ship.Open)}, false},
		{"an address that is changed back", given{newAddress, voided, booked, to(func(a *quote.Address) { a.Address1 = "1 Main St" }), voided}, false},
		{"a parcel whose record has expired", given{forgotten, after(90 * day)}, false},
		{"another address", given{forgotten, newAddress}, false},
		{"another recipient", given{forgotten, to(func(a *quote.Address) { a.Name = "Bo Ray" })}, false},
		{"another phone", given{forgotten, to(func(a *quote.Address) { a.Phone = "555 0199" })}, false},
		{"another service", given{forgotten, parcel("A", func(p *ship.Parcel) { p.Route.Code = "acme-fast" })}, false},
		{"another location", given{forgotten, parcel("A", func(p *ship.Parcel) { p.From.LocationID = "shop" })}, false},
		{"other lines", given{forgotten, holds("A", "mug:1")}, false},
		{"another parcel", given{forgotten, vanished("A"), holds("B", "mug:2")}, false},
		{"another app", given{forgotten, policy(func(p *Policy) { p.App = "kite" })}, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			w := newWorld(t, planned)
			first := w.lastID("A")
			all(c.given...)(w)
			if next := w.decide().Books[0].ID; (next.Nonce == first.Nonce) != c.same {
				t.Errorf("got %s after %s", next, first)
			}
		})
	}
}

func TestParseID(t *testing.T) {
	const key = "shopify:tea.myshopify.com:1042:A"
	want := ID{ship.Key{Platform: carrierkit.Shopify, Shop: "tea.myshopify.com", OrderID: "1042", PartID: "A"}, "ABCDEFGH2345"}
	for _, text := range []string{key + ":ABCDEFGH2345", " " + key + ":ABCDEFGH2345\n"} {
		if got, ok := ParseID(text); !ok || got != want {
			t.Errorf("ParseID(%q) = %v, %t", text, got, ok)
		}
	}
	for _, text := range []string{
		"", ":", key, key + ":", "ABCDEFGH2345", "1042:ABCDEFGH2345",
		key + ":ABCDEFGH234", key + ":ABCDEFGH23456", key + ":abcdefgh2345", key + ":ABCDE0GH2345",
	} {
		if got, ok := ParseID(text); ok || got.String() != "" {
			t.Errorf("ParseID(%q) = %v, %t", text, got, ok)
		}
	}
}
