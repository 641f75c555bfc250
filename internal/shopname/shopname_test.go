package shopname_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopname"
)

func TestParse(t *testing.T) {
	for _, tc := range []struct {
		platform carrierkit.Platform
		want     string
		texts    []string
	}{
		{carrierkit.Shopify, "acme-2.myshopify.com", []string{
			"acme-2", " ACME-2.MyShopify.com\n", "https://acme-2.myshopify.com/", "acme-2.myshopify.com/admin/orders?x=1",
			"https://admin.shopify.com/store/acme-2", "admin.shopify.com/store/acme-2/settings/shipping",
		}},
		{carrierkit.Shopline, "acme.myshopline.com", []string{"Acme", "https://acme.myshopline.com/admin/orders"}},
		{carrierkit.Nuvemshop, "1001", []string{"1001", " 1001 "}},
		{carrierkit.LaunchMyStore, "acme", []string{"Acme", "acme.launchmystore.io", "https://acme.launchmystore.io/"}},

		{carrierkit.Shopify, "", []string{
			"", ".myshopify.com", "acme.example", "acme.myshopify.com.other.example", "other.example/acme.myshopify.com",
			"other.example#.myshopify.com", "acme.myshopify.com@other.example", "user@acme.myshopify.com", "a.b.myshopify.com",
			"acme.myshopify.com:8443", "acme.myshopify.com/x", "acme.myshopify.com/admin/../x", "acme.myshopify.com?x", "acme/admin",
			"https://acme", "-acme", "ac me", "acme\x00", "\u212Acme", "acme.myshopline.com", "admin.shopify.com/store/",
			"admin.shopify.com/store/a/../b", strings.Repeat("a", 64),
		}},
		{carrierkit.Nuvemshop, "", []string{"", "acme", "1/2", "1a1", "../1", "1e3"}},
		{"other", "", []string{"acme"}},
	} {
		for _, text := range tc.texts {
			if got, err := shopname.Parse(tc.platform, text); got != tc.want || (err == nil) != (tc.want != "") {
				t.Errorf("Parse(%s, %q) = %q, %v; want %q", tc.platform, text, got, err, tc.want)
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"acme", "https://admin.shopify.com/store/a/b", "a.myshopline.com/admin", "42"} {
		f.Add(seed)
	}
	const label = `^[a-z0-9][a-z0-9_-]{0,62}`
	forms := map[carrierkit.Platform]*regexp.Regexp{
		carrierkit.Shopify: regexp.MustCompile(label + `\.myshopify\.com$`), carrierkit.Shopline: regexp.MustCompile(label + `\.myshopline\.com$`),
		carrierkit.Nuvemshop: regexp.MustCompile(`^[0-9]+$`), carrierkit.LaunchMyStore: regexp.MustCompile(label + `$`),
	}
	f.Fuzz(func(t *testing.T, text string) {
		for platform, form := range forms {
			if name, err := shopname.Parse(platform, text); err == nil {
				if again, _ := shopname.Parse(platform, name); !form.MatchString(name) || again != name {
					t.Errorf("%q on %s is %q, and then %q", text, platform, name, again)
				}
			}
		}
	})
}
