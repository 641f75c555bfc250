package shopify

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"unicode/utf16"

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

// IsStaleSession reports whether Shopify refused to exchange a session token.
func IsStaleSession(err error) bool {
	e, ok := errors.AsType[*carrierkit.Error](err)
	return ok && e.Code == "invalid_subject_token"
}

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
	Version                      string // empty is the default
}

// maxAppName is in UTF-16 units, as Shopify's CLI counts.
const maxAppName = 30

// TOML returns the file's contents, or an error if Shopify's CLI would refuse them.
func (m Manifest) TOML() ([]byte, error) {
	length := len(utf16.Encode([]rune(m.Name)))
	version := cmp.Or(m.Version, defaultVersion)
	privacy, err := url.Parse(m.PrivacyURL)
	switch {
	case err != nil:
		return nil, fmt.Errorf("%w: the privacy webhooks' address is not a URL", carrierkit.ErrInvalid)
	case length > maxAppName:
		return nil, fmt.Errorf("%w: the Name has %d characters, and shopify.app.toml takes at most %d; make the manifest from a Config with a shorter one",
			carrierkit.ErrInvalid, length, maxAppName)
	case !wellFormedVersion.MatchString(version):
		return nil, fmt.Errorf("%w: the Version %.40q is neither a quarter such as %s nor unstable", carrierkit.ErrInvalid, version, defaultVersion)
	}
	uri := privacy.String()
	if privacy.Scheme != "https" { // the CLI takes a path, but no http even on loopback
		uri = privacy.EscapedPath()
	}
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
		tomlString(m.RedirectURL), tomlString(version), tomlString(uri)), nil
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
