// Package adapter holds all that differs between the platforms for a carrier app, so that
// the rest of carrierapp never asks which platform it is on.
//
// An [Adapter] is the app on one platform: plain facts, and an [App] for the calls. Its
// Connect gives a [Shop]. What only some platforms can do is an optional interface of the
// one or the other, and how they behave differently is a field of [Traits].
//
// An adapter translates, and decides nothing. Each platform has one file.
package adapter

import (
	"context"
	"errors"
	"net/url"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

var platforms = map[carrierkit.Platform]func(Endpoints, Settings) *Adapter{
	carrierkit.Shopify:       newShopify,
	carrierkit.Shopline:      newShopline,
	carrierkit.Nuvemshop:     newNuvemshop,
	carrierkit.LaunchMyStore: newLaunchMyStore,
}

// Exists reports whether a platform has an adapter.
func Exists(platform carrierkit.Platform) bool { return platforms[platform] != nil }

// New returns the adapter of a platform that [Exists]. It makes no request, and checks
// no setting.
func New(platform carrierkit.Platform, s Settings) *Adapter {
	a := platforms[platform](Endpoints{Platform: platform, Base: s.URL}, s)
	a.ClientID = pasted.Trim(s.ClientID)
	a.RawClientID = s.ClientID
	a.Secrets = s.secrets()
	return a
}

// Adapter is the app on one platform. It does not change.
type Adapter struct {
	Endpoints
	App    App
	Traits Traits
	Topics Topics

	// ClientID is trimmed. A token may have been stored under RawClientID, which is not.
	ClientID, RawClientID string
	Secrets               []string // the current one first
	Scopes                []string
	// UnlistedScopes are those of Scopes that a grant may have without saying so.
	UnlistedScopes []string
	// Options are the services for which the carrier has an option.
	Options []Service

	Rates      quote.Callback
	RatesRoute string
	// ManifestRoute is where the app serves its manifest, if it does.
	ManifestRoute string
	// Registration is the settings after a change of which the carrier is registered again.
	// Their hash is stored, so a change of their form registers every shop's carrier again.
	Registration []string
	// Todo is what the merchant must do after an install.
	Todo []string
}

// ParseOrderID returns an id as the platform's webhooks and lists spell it. It refuses one
// that no order can have.
func (a *Adapter) ParseOrderID(id carrierkit.ID) (carrierkit.ID, error) {
	id = carrierkit.ID(pasted.Trim(string(id)))
	if parser, ok := a.App.(orderIDParser); ok {
		return parser.parseOrderID(id)
	}
	return id, transport.CheckID(id)
}

// orderIDParser is an [App] whose ids have a form of their own.
type orderIDParser interface {
	parseOrderID(carrierkit.ID) (carrierkit.ID, error)
}

// Traits are the facts about a platform that the app's rules depend on.
type Traits struct {
	// ParcelChangesUnlisted says that a parcel may change without its order being listed
	// as changed.
	ParcelChangesUnlisted bool
	// ShipsWholeParcels says that a shipment names no quantities, and takes whatever its
	// parcel holds.
	ShipsWholeParcels bool
	// RouteOnlyInWebhook says that the API does not say whose rate an order chose.
	RouteOnlyInWebhook bool
	// ReopeningHasOwnTopic says that a shipment that is undone has a webhook besides the order's
	// own, and so has a line that is added if webhooks carry no order.
	ReopeningHasOwnTopic bool
	// APIWindow is the age from which the API may hide an order, or zero.
	APIWindow time.Duration
	// RouteOnlyInCode says that only a rate's code marks an order as the app's.
	RouteOnlyInCode bool
	// RatesInManifest says that the manifest declares the rate callback for every shop, so
	// that no carrier in a shop shows an earlier install.
	RatesInManifest bool
	// ManifestHasClientID says that no manifest can be made without the client id.
	ManifestHasClientID bool
	// PlanSwitchesCarrierOff says that a change of plan can switch the carrier off, and that
	// only the app can switch it on.
	PlanSwitchesCarrierOff bool
	// InstallStartsAtRedirect says that an install from the app store comes to the redirect
	// URL first, with no state.
	InstallStartsAtRedirect bool
}

// Topics are a platform's webhook topics.
type Topics struct {
	// Subscribed are those that the app asks for. Their hash is stored, like Registration's.
	Subscribed []string
	// Optional are asked for too, at set-up and daily, but a shop works without them.
	Optional []string
	// Order are those that say that an order may have changed.
	Order []string
	// Hints are those of Order that matter only for an order that the app knows.
	Hints []string
	// PartCreated says that a part exists. It comes for every order, whoever's it is.
	PartCreated string
	// OrderDeleted says that an order is gone for good.
	OrderDeleted string
	// Unnamed are those that come with no name, so that each has its own URL.
	Unnamed []string
}

// newTopics adds to the topics that every platform has the order topics of one.
func newTopics(s Settings, own ...string) Topics {
	common := []string{webhook.TopicOrderCreated, webhook.TopicOrderPaid, webhook.TopicOrderUpdated, webhook.TopicOrderCancelled}
	topics := Topics{Subscribed: []string{webhook.TopicAppUninstalled}, Order: slices.Concat(common, own)}
	if s.ReadsOrders {
		topics.Subscribed = append(topics.Subscribed, topics.Order...)
	}
	return topics
}

// Endpoints says where the app serves a platform.
type Endpoints struct {
	Platform carrierkit.Platform
	Base     string // the app's URL
}

// Path returns the path of a route, such as "/install", under the app's URL.
func (e Endpoints) Path(route string) string { return "/" + string(e.Platform) + route }

// URL returns a route's whole URL.
func (e Endpoints) URL(route string) string { return e.Base + e.Path(route) }

// App is what the app can do on every platform. It may also be an [InstallVerifier], a
// [MarketplaceInstaller], an [Embedder], a [Manifester], a [Profiler], an [OrderDecoder] or a
// [PartReader].
type App interface {
	// AuthorizeURL returns where a merchant approves the app. shop is empty unless the App
	// is an [InstallVerifier].
	AuthorizeURL(shop, state string) (string, error)
	// Exchange trades the request to the redirect URL for a token, and stores that.
	Exchange(ctx context.Context, query url.Values, state string) (carrierkit.Token, error)
	TokenSource(shop string) carrierkit.TokenSource
	// Connect makes no request. carrierNames are those that the carrier has had in the shop.
	Connect(shop string, carrierNames []string) (Shop, error)
}

// InstallVerifier is an [App] that is opened by a signed request, which proves its shop.
type InstallVerifier interface {
	VerifyInstall(query url.Values) (shop string, _ error)
}

// MarketplaceInstaller is an [App] whose marketplace sends a code that the app did not ask for.
type MarketplaceInstaller interface {
	// ExchangeMarketplace needs no state of the app's: the shop is learnt from the exchange.
	ExchangeMarketplace(ctx context.Context, query url.Values) (carrierkit.Token, error)
	// ReturnURL returns the place in the admin that the request names, or "" if it names another.
	ReturnURL(query url.Values) string
	// AdminOrigins returns who may frame the app, for a Content-Security-Policy.
	AdminOrigins() string
}

// Embedder is an [App] whose page can be shown inside the shop's admin, where a session
// token proves the shop.
type Embedder interface {
	InstallVerifier
	Embedding() Embedding
	// AdminURL returns the app's page in the admin, given the request that opened the app.
	AdminURL(shop string, query url.Values) (string, error)
	// FrameAncestors returns who may frame a shop's page, for a Content-Security-Policy.
	FrameAncestors(shop string) string
	VerifySessionToken(token string) (shop string, _ error)
	ExchangeSessionToken(ctx context.Context, token string) (carrierkit.Token, error)
}

// ErrStaleSession says that the platform would not exchange a session token, and may take a new one.
var ErrStaleSession = errors.New("the session token is stale")

// Embedding is the facts about an [Embedder].
type Embedding struct {
	Always          bool   // the app is never shown outside the admin
	BridgeURL       string // of the script that gets session tokens
	RetryHeader     string // makes the script repeat a request with a new token
	ReloadParameter string // tells the script where to take a new token
}

// Manifester is an [App] that is described to its platform by a file, not in a portal.
type Manifester interface {
	Manifest() ([]byte, error)
}

// Profiler is an [App] whose shops have delivery profiles.
type Profiler interface {
	ProfileConfig(shop string) deliveryprofile.Config
}

// OrderDecoder is an [App] whose order webhooks carry the order, and not only its id.
type OrderDecoder interface {
	DecodeOrder(body []byte) (*ship.Order, error)
}

// PartReader is an [App] with a webhook that names both an order and one of its parts.
type PartReader interface {
	// PartIn returns that part, and whether the webhook says that it has been shipped.
	PartIn(*webhook.Event) (part carrierkit.ID, shipped bool)
}
