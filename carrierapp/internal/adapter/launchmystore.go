package adapter

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

var _ interface {
	MarketplaceInstaller
	Manifester
	OrderDecoder
} = (*launchMyStoreApp)(nil)

// failedExchanges is how many exchanges may fail in a minute. Anyone can send a made-up
// code, and the stores' refreshes share the token endpoint's ten requests a minute.
const failedExchanges = 3

func newLaunchMyStore(at Endpoints, s Settings) *Adapter {
	scopes := s.scopes([]string{"read_shop"}, []string{"read_orders", "write_orders"})
	topics := newTopics(s, webhook.TopicRefundCreated, webhook.TopicFulfillmentCreated, webhook.TopicFulfillmentUpdated)
	rates := s.LaunchMyStore.Callback
	rates.Secrets = s.secrets()
	oauth := &launchmystore.App{
		ClientID: s.ClientID, Secret: s.Secret,
		Scopes: scopes, RedirectURL: at.URL("/callback"), State: s.State, HTTP: s.HTTP,
	}
	return &Adapter{
		Endpoints:     at,
		App:           &launchMyStoreApp{at, s, oauth, topics.Subscribed, make(chan struct{}, failedExchanges)},
		Traits:        Traits{ReopeningHasOwnTopic: true, RouteOnlyInWebhook: true, RatesInManifest: true},
		Topics:        topics,
		Scopes:        scopes,
		Rates:         rates,
		RatesRoute:    "/rates",
		ManifestRoute: "/app.json",
		Registration:  []string{s.Name, s.URL},
	}
}

type launchMyStoreApp struct {
	at       Endpoints
	settings Settings
	oauth    *launchmystore.App
	topics   []string
	// exchanges has an element for each one that is under way, or failed in the last minute.
	exchanges chan struct{}
}

func (a *launchMyStoreApp) AuthorizeURL(_, state string) (string, error) {
	return a.oauth.AuthorizeURL(state)
}

func (a *launchMyStoreApp) Exchange(ctx context.Context, query url.Values, state string) (carrierkit.Token, error) {
	redirect, err := a.oauth.VerifyRedirect(query, state)
	if err != nil {
		return carrierkit.Token{}, err
	}
	return a.exchange(ctx, redirect.Code, redirect.State)
}

func (a *launchMyStoreApp) TokenSource(shop string) carrierkit.TokenSource {
	return a.oauth.TokenSource(shop)
}

func (a *launchMyStoreApp) ExchangeMarketplace(ctx context.Context, query url.Values) (carrierkit.Token, error) {
	return a.exchange(ctx, query.Get("code"), query.Get("state"))
}

// launchMyStoreAdmin is the only host to return to: the stores' own are under the same domain.
const launchMyStoreAdmin = "admin.launchmystore.io"

// toStdBase64 takes either alphabet, any padding, and a + that was not escaped in the query.
var toStdBase64 = strings.NewReplacer("-", "+", " ", "+", "_", "/", "=", "")

func (*launchMyStoreApp) ReturnURL(query url.Values) string {
	address, err := base64.RawStdEncoding.DecodeString(toStdBase64.Replace(query.Get("host")))
	if err != nil {
		return ""
	}
	u, err := url.Parse(string(address))
	if err != nil || u.Scheme != "https" && u.Scheme != "http" || u.User != nil || u.Host != launchMyStoreAdmin {
		return ""
	}
	return u.String()
}

func (*launchMyStoreApp) AdminOrigins() string {
	return "https://" + launchMyStoreAdmin + " http://" + launchMyStoreAdmin
}

func (a *launchMyStoreApp) exchange(ctx context.Context, code, state string) (carrierkit.Token, error) {
	select {
	case a.exchanges <- struct{}{}:
	case <-ctx.Done():
		return carrierkit.Token{}, ctx.Err()
	}
	token, err := a.oauth.Exchange(ctx, code, state)
	if err != nil && code != "" {
		time.AfterFunc(time.Minute, func() { <-a.exchanges })
	} else {
		<-a.exchanges
	}
	return token, err
}

func (*launchMyStoreApp) DecodeOrder(body []byte) (*ship.Order, error) {
	return launchmystore.DecodeOrder(body)
}

func (a *launchMyStoreApp) Manifest() ([]byte, error) {
	s := a.settings
	provider := launchmystore.RateProvider{Handle: "rates", Endpoint: a.at.URL("/rates"), Timeout: s.LaunchMyStore.Callback.Timeout}
	manifest := launchmystore.Manifest{
		Handle: s.Handle, Name: s.Name, AppURL: a.at.URL(""), Scopes: a.oauth.Scopes, Permissions: a.oauth.Scopes,
		RateProviders: []launchmystore.RateProvider{provider},
	}
	for _, topic := range a.topics {
		manifest.Webhooks = append(manifest.Webhooks, launchmystore.ManifestWebhook{Topic: topic, Endpoint: a.at.URL("/webhooks")})
	}
	if err := manifest.Validate(); err != nil {
		return nil, err
	}
	return json.MarshalIndent(manifest, "", "  ")
}

func (a *launchMyStoreApp) Connect(shop string, _ []string) (Shop, error) {
	c, err := launchmystore.New(launchmystore.Config{Shop: shop, Token: a.TokenSource(shop), Version: a.settings.Version, HTTP: a.settings.HTTP})
	if err != nil {
		return nil, err
	}
	me := launchmystore.Identity{AppHandle: a.settings.Handle}
	return &launchMyStoreShop{newServices(me, c.Orders, c.Parcels), c}, nil
}

// launchMyStoreShop has nothing to set up: the manifest holds for every store.
type launchMyStoreShop struct {
	services[launchmystore.Identity]
	client *launchmystore.Client
}

func (s *launchMyStoreShop) Route(order *ship.Order) ship.Route { return s.me.Route(order) }

func (s *launchMyStoreShop) Client() Client { return s.client }

func (s *launchMyStoreShop) Probe(ctx context.Context) error {
	_, err := s.client.FulfillmentServices.List(ctx)
	refusal, ok := errors.AsType[*carrierkit.Error](err)
	if ok && errors.Is(err, carrierkit.ErrForbidden) && refusal.Status == http.StatusForbidden {
		return nil // a refusal for want of a scope shows a live token too
	}
	return err
}
