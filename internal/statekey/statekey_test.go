package statekey_test

import (
	"errors"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/statekey"
)

func TestKey(t *testing.T) {
	for want, got := range map[string]string{
		"carrierkit:v1:pace:shopify:acme.myshopify.com":  statekey.Key("pace", carrierkit.Shopify, "acme.myshopify.com"),
		"carrierkit:v1:token:nuvemshop:1:a%3Ab:":         statekey.Key("token", carrierkit.Nuvemshop, "1", "a:b", ""),
		"carrierkit:v1:x:shopline:%7BA%7D%20%253A%C3%A9": statekey.Key("x", carrierkit.Shopline, "{A} %3Aé"),
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestKeyAllocatesOnce(t *testing.T) {
	n := testing.AllocsPerRun(100, func() { statekey.Key("pace", carrierkit.Shopify, "acme.myshopify.com", "rest") })
	if n > 1 {
		t.Errorf("%v allocations", n)
	}
}

// Keys cannot collide if their parts can be read back.
func FuzzKey(f *testing.F) {
	f.Add("a:b", "%3A", "\x00\xff")
	f.Fuzz(func(t *testing.T, shop, a, b string) {
		parts := strings.Split(statekey.Key("kind", carrierkit.Shopify, shop, a, b), ":")
		for i, part := range parts {
			parts[i], _ = url.PathUnescape(part)
		}
		if want := []string{"carrierkit", "v1", "kind", "shopify", shop, a, b}; !slices.Equal(parts, want) {
			t.Errorf("got %q, want %q", parts, want)
		}
	})
}

func TestCheckValue(t *testing.T) {
	if err := statekey.CheckValue("k", []byte(`{"v":1,"done":true}`)); err != nil {
		t.Error(err)
	}
	for _, value := range []string{`{"v":2,"a":"hush"}`, `{"v":10,"a":"hush"}`, "hush"} {
		err := statekey.CheckValue("k", []byte(value))
		if !errors.Is(err, statekey.ErrFormat) || strings.Contains(err.Error(), "hush") {
			t.Errorf("%s: %v", value, err)
		}
	}
}
