// Package shopname gives each shop its one name. Names go into hosts, paths and
// storage keys, so anything that could mean another shop is refused.
package shopname

import (
	"fmt"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
)

const (
	shopifySuffix       = ".myshopify.com"
	shoplineSuffix      = ".myshopline.com"
	launchMyStoreSuffix = ".launchmystore.io"
	maxLabel            = 63
)

// Parse returns the shop's name: the myshopify or myshopline domain, Nuvemshop's
// store id or LaunchMyStore's slug. It accepts upper case, a bare handle and a
// pasted admin URL.
func Parse(platform carrierkit.Platform, text string) (string, error) {
	name := strings.Map(lowerASCII, pasted.Trim(text))
	var want string
	switch platform {
	case carrierkit.Shopify:
		if handle, ok := shopifyAdminHandle(name); ok {
			name = handle
		}
		name, want = domain(name, shopifySuffix), "a name such as acme.myshopify.com; a custom domain does not work"
	case carrierkit.Shopline:
		name, want = domain(name, shoplineSuffix), "a name such as acme.myshopline.com; a custom domain does not work"
	case carrierkit.LaunchMyStore:
		name, want = strings.TrimSuffix(domain(name, launchMyStoreSuffix), launchMyStoreSuffix), "the store's domain slug, such as acme"
	case carrierkit.Nuvemshop:
		if len(name) > maxLabel || strings.Trim(name, "0123456789") != "" {
			name = ""
		}
		want = "the store's id, which is all digits"
	default:
		return "", fmt.Errorf("platform %.40q is not known", platform)
	}
	if name == "" {
		return "", fmt.Errorf("shop %.80q is not %s", text, want)
	}
	return name, nil
}

// lowerASCII leaves alone the letters, such as the Kelvin sign, that Unicode
// folds into ASCII.
func lowerASCII(r rune) rune {
	if 'A' <= r && r <= 'Z' {
		return r + 'a' - 'A'
	}
	return r
}

func withoutScheme(text string) string {
	if rest, ok := strings.CutPrefix(text, "https://"); ok {
		return rest
	}
	return strings.TrimPrefix(text, "http://")
}

func shopifyAdminHandle(text string) (string, bool) {
	rest, ok := strings.CutPrefix(withoutScheme(text), "admin.shopify.com/store/")
	if i := strings.IndexAny(rest, "/?#"); i >= 0 {
		rest = rest[:i]
	}
	return rest, ok && !strings.Contains(text, "..")
}

// domain returns text as one label under suffix, or "".
func domain(text, suffix string) string {
	host, path, _ := strings.Cut(withoutScheme(text), "/")
	label, qualified := strings.CutSuffix(host, suffix)
	switch {
	case !isLabel(label) || !qualified && host != text:
		return ""
	case strings.Trim(path, "/") != "" && !isAdminPath(path):
		return ""
	case qualified:
		return host
	}
	return label + suffix
}

func isAdminPath(path string) bool {
	rest, ok := strings.CutPrefix(path, "admin")
	return ok && (rest == "" || strings.ContainsAny(rest[:1], "/?#")) && !strings.Contains(rest, "..")
}

func isLabel(text string) bool {
	for i, c := range []byte(text) {
		alphanumeric := 'a' <= c && c <= 'z' || '0' <= c && c <= '9'
		if !alphanumeric && (i == 0 || c != '-' && c != '_') {
			return false
		}
	}
	return text != "" && len(text) <= maxLabel
}
