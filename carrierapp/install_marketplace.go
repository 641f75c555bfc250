package carrierapp

import (
	"context"
	"fmt"
	"html"
	"net/http"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
)

// marketplace serves an app that its platform installs, and then frames in the admin.
type marketplace struct {
	*installer
	app adapter.MarketplaceInstaller
}

// serveAuth ends in the admin, or on the app's page if the request names no place in the admin.
func (m marketplace) serveAuth(w http.ResponseWriter, r *http.Request) {
	s, err := m.grant(r.Context(), func(ctx context.Context) (carrierkit.Token, error) {
		return m.app.ExchangeMarketplace(ctx, r.URL.Query())
	})
	if err != nil {
		m.fail(w, r, err)
		return
	}
	m.finish(w, r, s, arrival{returnTo: m.app.ReturnURL(r.URL.Query())})
}

// serveFrame serves what the admin frames. Nothing in its request proves a shop, and OAuth needs
// a cookie, so it only links to the app's page in a tab of its own.
func (m marketplace) serveFrame(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Security-Policy", "frame-ancestors "+m.app.AdminOrigins())
	address := html.EscapeString(m.adapter.URL("/install"))
	name := html.EscapeString(m.page.plain.Name)
	showNotice(w, http.StatusOK, fmt.Sprintf(`<a href="%s" target="_blank">Open %s</a>`, address, name))
}
