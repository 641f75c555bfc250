package ship_test

import (
	"encoding/json"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/ship"
)

func TestKeyTextIsPinned(t *testing.T) {
	for text, key := range map[string]ship.Key{
		"shopify:acme.myshopify.com:1001:7": {Platform: carrierkit.Shopify, Shop: "acme.myshopify.com", OrderID: "1001", PartID: "7"},
		"launchmystore:acme:a%3Ab+%2F%25:":  {Platform: carrierkit.LaunchMyStore, Shop: "acme", OrderID: "a:b /%"},
	} {
		if got, err := ship.ParseKey(" " + text + "\n"); err != nil || got != key || key.String() != text {
			t.Errorf("%s: parsed %#v, %v; printed %s", text, got, err, key)
		}
	}
}

func TestKeySurvivesItsText(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	text := func(least int) string {
		b := make([]byte, least+random.IntN(12))
		for i := range b {
			b[i] = byte(random.IntN(256))
		}
		return string(b)
	}
	for range 2000 {
		key := ship.Key{Platform: carrierkit.Shopline, Shop: text(1), OrderID: carrierkit.ID(text(1)), PartID: carrierkit.ID(text(0))}
		encoded, err := json.Marshal([]ship.Key{key, {}})
		var got []ship.Key
		if err != nil || json.Unmarshal(encoded, &got) != nil || got[0] != key || got[1] != (ship.Key{}) {
			t.Fatalf("%#v came back as %#v from %s: %v", key, got, encoded, err)
		}
	}
}

func TestTextThatIsNoKeyIsInvalid(t *testing.T) {
	for _, text := range []string{"", "1001", "shopify:a:1", "shopify:a:1:2:3", "etsy:a:1:2", "shopify::1:2", "shopify:a::2", "shopify:a:%zz:2", "shopify:a:%31:2", "shopify:a b:1:2"} {
		if key, err := ship.ParseKey(text); !errors.Is(err, carrierkit.ErrInvalid) || key != (ship.Key{}) {
			t.Errorf("%q: got %#v, %v", text, key, err)
		}
	}
	if _, err := (ship.Key{Shop: "a"}).MarshalText(); !errors.Is(err, carrierkit.ErrInvalid) {
		t.Errorf("a key with no platform: got %v", err)
	}
}

func FuzzParseKey(f *testing.F) {
	f.Add("shopify:acme.myshopify.com:1001:7")
	f.Fuzz(func(t *testing.T, text string) {
		if key, err := ship.ParseKey(text); err == nil {
			if again, err := ship.ParseKey(key.String()); err != nil || again != key {
				t.Errorf("%#v came back as %#v, %v", key, again, err)
			}
		}
	})
}
