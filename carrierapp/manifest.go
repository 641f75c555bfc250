package carrierapp

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
)

// Manifest returns the file that describes the app to a platform: shopify.app.toml, or
// LaunchMyStore's app.json. It asks for just the [Config.Scopes], and needs no secret
// and no State. SHOPLINE and Nuvemshop have no such file, so for them the error is
// [carrierkit.ErrUnsupported], and its text says what to enter in their portals.
//
// Shopify takes a name of at most 30 characters. If the carrier's is longer, call this on a
// copy of the Config with a shorter one: orders are not recognised by the manifest's name.
func (c Config) Manifest(platform carrierkit.Platform) ([]byte, error) {
	c = c.cleaned()
	wrong := c.checkIdentity()
	if !adapter.Exists(platform) {
		wrong.when(true, "%.40q is not shopify, shopline, nuvemshop or launchmystore", platform)
		return nil, wrong.err()
	}
	a := c.adapter(platform)
	wrong.when(a.Traits.ManifestHasClientID && a.ClientID == "", "Platforms[%s].ClientID is required", platform)
	if err := wrong.err(); err != nil {
		return nil, err
	}
	if manifester, ok := a.App.(adapter.Manifester); ok {
		return manifester.Manifest()
	}
	var privacy []string
	for _, topic := range a.Topics.Unnamed {
		privacy = append(privacy, a.URL("/webhooks/"+topic))
	}
	if privacy == nil {
		privacy = []string{a.URL("/webhooks")}
	}
	return nil, &carrierkit.Error{
		Platform: platform, Op: "make manifest", Kind: carrierkit.ErrUnsupported, Message: "the platform has no manifest",
		Hint: fmt.Sprintf("in its partner portal, enter the app URL %s, the redirect URL %s, the scopes %s, and for privacy requests %s",
			a.URL("/install"), a.URL("/callback"), strings.Join(a.Scopes, " "), strings.Join(privacy, " ")),
	}
}

// Scopes returns the access scopes that the app asks a platform for: those that it needs
// to quote, those that it needs to book if it has a Book, and [Credentials.Scopes].
func (c Config) Scopes(platform carrierkit.Platform) []string {
	if !adapter.Exists(platform) {
		return nil
	}
	c = c.cleaned()
	return c.adapter(platform).Scopes
}

// manifestHandler serves the manifest of a platform that has a route for it.
func manifestHandler(manifester adapter.Manifester) (http.Handler, error) {
	manifest, err := manifester.Manifest()
	if err != nil {
		return nil, err
	}
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(manifest)
	}), nil
}
