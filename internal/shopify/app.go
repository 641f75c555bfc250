package shopify

import (
	"encoding/base64"
	"fmt"
	"net/url"
	"regexp"
	"strings"

	"github.com/carrierkit/carrierkit"
)

// What an app that is embedded in the admin needs to know.
const (
	AppBridgeURL = "https://cdn.shopify.com/shopifycloud/app-bridge.js"
	// ReloadParameter tells App Bridge where to go with a new session token.
	ReloadParameter = "shopify-reload"
	// RetrySessionHeader, on a 401, makes App Bridge repeat a fetch with a new token.
	RetrySessionHeader = "X-Shopify-Retry-Invalid-Session-Request"
)

// FrameAncestors returns the origins that may frame a shop's embedded page.
func FrameAncestors(shop string) string { return "https://" + shop + " https://admin.shopify.com" }

var adminHost = regexp.MustCompile(`^admin\.shopify\.com/store/[A-Za-z0-9_-]+$`)

// AdminURL returns where the admin shows an app. host is the parameter of that name,
// which is followed only if it is Shopify's.
func AdminURL(shop, host, clientID string) (string, error) {
	decoded, err := base64.RawStdEncoding.DecodeString(strings.NewReplacer("-", "+", "_", "/", "=", "").Replace(host))
	admin := string(decoded)
	switch {
	case host == "":
		admin = shop + "/admin"
	case err != nil, admin != shop+"/admin" && !adminHost.MatchString(admin):
		return "", fmt.Errorf("%w: the host parameter is not Shopify's admin", carrierkit.ErrUnauthorized)
	}
	return "https://" + admin + "/apps/" + url.PathEscape(clientID), nil
}

// Manifest is an app's shopify.app.toml. It subscribes only to the privacy topics,
// which the API cannot.
type Manifest struct {
	ClientID, Name               string
	URL, RedirectURL, PrivacyURL string
	Embedded                     bool
	Scopes                       []string
}

// TOML returns the file's contents.
func (m Manifest) TOML() ([]byte, error) {
	return fmt.Appendf(nil, `client_id = %s
name = %s
application_url = %s
embedded = %t

[access_scopes]
scopes = %s

[auth]
redirect_urls = [%s]

[webhooks]
api_version = %s

[[webhooks.subscriptions]]
uri = %s
compliance_topics = ["customers/data_request", "customers/redact", "shop/redact"]
`, tomlString(m.ClientID), tomlString(m.Name), tomlString(m.URL), m.Embedded, tomlString(strings.Join(m.Scopes, ",")),
		tomlString(m.RedirectURL), tomlString(defaultVersion), tomlString(m.PrivacyURL)), nil
}

func tomlString(text string) string {
	quoted := []byte{'"'}
	for _, r := range text {
		switch {
		case r == '"', r == '\\':
			quoted = append(quoted, '\\', byte(r))
		case r < ' ', r == 0x7F:
			quoted = fmt.Appendf(quoted, `\u%04X`, r)
		default:
			quoted = append(quoted, string(r)...)
		}
	}
	return string(append(quoted, '"'))
}
