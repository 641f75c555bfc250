package carrierapp

import (
	"fmt"
	"strings"

	"github.com/carrierkit/carrierkit"
)

// Manifest returns the file that describes the app to a platform: shopify.app.toml, or
// LaunchMyStore's app.json. It asks for just the [Config.Scopes], and needs no secret
// and no State. SHOPLINE and Nuvemshop have no such file, so for them the error is
// [carrierkit.ErrUnsupported], and its text says what to enter in their portals.
func (c Config) Manifest(platform carrierkit.Platform) ([]byte, error) {
	c = c.cleaned()
	wrong := c.checkIdentity()
	wrong.when(platforms[platform] == nil, "%.40q is not shopify, shopline, nuvemshop or launchmystore", platform)
	if platforms[platform] == nil {
		return nil, wrong.err()
	}
	s := newSite(&c, platform)
	wrong.when(s.embedding != nil && s.clientID == "", "Platforms[%s].ClientID is required", platform)
	if err := wrong.err(); err != nil {
		return nil, err
	}
	if s.manifest != nil {
		return s.manifest()
	}
	privacy := []string{s.url("/webhooks")}
	if s.unnamedTopics != nil {
		privacy, _ = convert(s.unnamedTopics, nil, func(topic string) string { return s.url("/webhooks/" + topic) })
	}
	return nil, &carrierkit.Error{
		Platform: platform, Op: "make manifest", Kind: carrierkit.ErrUnsupported, Message: "the platform has no manifest",
		Hint: fmt.Sprintf("in its partner portal, enter the app URL %s, the redirect URL %s, the scopes %s, and for privacy requests %s",
			s.url("/install"), s.url("/callback"), strings.Join(s.scopes, " "), strings.Join(privacy, " ")),
	}
}

// Scopes returns the access scopes that the app asks a platform for: those that it needs
// to quote, those that it needs to book if it has a Book, and [Credentials.Scopes].
func (c Config) Scopes(platform carrierkit.Platform) []string {
	if platforms[platform] == nil {
		return nil
	}
	c = c.cleaned()
	return newSite(&c, platform).scopes
}
