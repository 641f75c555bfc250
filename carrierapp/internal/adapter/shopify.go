package adapter

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

var (
	_ interface {
		Embedder
		Manifester
		Profiler
		OrderDecoder
	} = (*shopifyApp)(nil)
	_ interface {
		PartResolver
		OrderSearcher
		Subscriber
		CarrierRegistry
		NameChecker
		Attacher
	} = (*shopifyShop)(nil)
)

func newShopify(at Endpoints, s Settings) *Adapter {
	scopes := s.scopes([]string{"write_shipping", "write_markets"},
		[]string{"read_orders", "read_locations", "write_merchant_managed_fulfillment_orders", "write_fulfillments"})
	topics := newTopics(s, webhook.TopicOrderEdited, webhook.TopicShopifyOrderRouted,
		webhook.TopicShopifyFulfillmentOrderReady, webhook.TopicShopifyFulfillmentOrderRescheduled,
		webhook.TopicShopifyFulfillmentOrderHeld, webhook.TopicShopifyFulfillmentOrderReleased,
		webhook.TopicShopifyFulfillmentOrderMoved, webhook.TopicShopifyFulfillmentOrderSplit,
		webhook.TopicShopifyFulfillmentOrderMerged, webhook.TopicShopifyFulfillmentOrderCancelled)
	topics.PartCreated = webhook.TopicShopifyOrderRouted
	topics.OrderDeleted = webhook.TopicShopifyOrderDeleted
	topics.Order = append(topics.Order, topics.OrderDeleted)
	if s.ReadsOrders {
		topics.Optional = []string{topics.OrderDeleted}
	}
	rates := s.Shopify.Callback
	rates.Secrets = s.secrets()
	oauth := &carrierservice.App{
		ClientID: s.ClientID, Secret: s.Secret, OldSecrets: s.OldSecrets,
		Scopes: scopes, RedirectURL: at.URL("/callback"), State: s.State, HTTP: s.HTTP,
	}
	return &Adapter{
		Endpoints:    at,
		App:          &shopifyApp{at, s, oauth},
		Traits:       Traits{ManifestHasClientID: true, APIWindow: shopify.APIWindow, PlanSwitchesCarrierOff: true},
		Topics:       topics,
		Scopes:       scopes,
		Rates:        rates,
		RatesRoute:   "/rates",
		Registration: []string{s.Name, s.URL},
	}
}

type shopifyApp struct {
	at       Endpoints
	settings Settings
	oauth    *carrierservice.App
}

func (a *shopifyApp) VerifyInstall(query url.Values) (string, error) {
	return a.oauth.VerifyInstall(query)
}

func (a *shopifyApp) AuthorizeURL(shop, state string) (string, error) {
	return a.oauth.AuthorizeURL(shop, state)
}

func (a *shopifyApp) Exchange(ctx context.Context, query url.Values, state string) (carrierkit.Token, error) {
	redirect, err := a.oauth.VerifyRedirect(query, state)
	if err != nil {
		return carrierkit.Token{}, err
	}
	return a.oauth.Exchange(ctx, redirect.Shop, redirect.Code)
}

func (a *shopifyApp) TokenSource(shop string) carrierkit.TokenSource {
	return a.oauth.TokenSource(shop)
}

func (*shopifyApp) DecodeOrder(body []byte) (*ship.Order, error) {
	return carrierservice.DecodeOrder(body)
}

func (a *shopifyApp) Embedding() Embedding {
	return Embedding{
		Always:          a.settings.Shopify.Embedded,
		BridgeURL:       shopify.AppBridgeURL,
		RetryHeader:     shopify.RetrySessionHeader,
		ReloadParameter: shopify.ReloadParameter,
	}
}

func (a *shopifyApp) AdminURL(shop string, query url.Values) (string, error) {
	return shopify.AdminURL(shop, query.Get("host"), pasted.Trim(a.settings.ClientID))
}

func (*shopifyApp) FrameAncestors(shop string) string { return shopify.FrameAncestors(shop) }

func (a *shopifyApp) VerifySessionToken(token string) (string, error) {
	return a.oauth.VerifySessionToken(token)
}

func (a *shopifyApp) ExchangeSessionToken(ctx context.Context, token string) (carrierkit.Token, error) {
	granted, err := a.oauth.ExchangeSessionToken(ctx, token)
	if shopify.IsStaleSession(err) {
		err = fmt.Errorf("%w: %w", ErrStaleSession, err)
	}
	return granted, err
}

func (a *shopifyApp) ProfileConfig(shop string) deliveryprofile.Config {
	return deliveryprofile.Config{Shop: shop, Token: a.TokenSource(shop), Version: a.settings.Version, HTTP: a.settings.HTTP}
}

func (a *shopifyApp) Manifest() ([]byte, error) {
	s := a.settings
	return shopify.Manifest{
		ClientID: pasted.Trim(s.ClientID), Name: s.Name, Embedded: s.Shopify.Embedded, Scopes: a.oauth.Scopes, Version: s.Version,
		URL: a.at.URL("/install"), RedirectURL: a.at.URL("/callback"), PrivacyURL: a.at.URL("/webhooks"),
	}.TOML()
}

func (a *shopifyApp) Connect(shop string, carrierNames []string) (Shop, error) {
	token := a.TokenSource(shop)
	c, err := carrierservice.New(carrierservice.Config{Shop: shop, Token: token, Version: a.settings.Version, HTTP: a.settings.HTTP})
	if err != nil {
		return nil, err
	}
	me := carrierservice.Identity{CarrierName: a.settings.Name, FormerNames: carrierNames}
	return &shopifyShop{newServices(me, c.Orders, c.Parcels), a, c, shop}, nil
}

type shopifyShop struct {
	services[carrierservice.Identity]
	app    *shopifyApp
	client *carrierservice.Client
	name   string
}

func (s *shopifyShop) Route(order *ship.Order) ship.Route { return s.me.Route(order) }

func (s *shopifyShop) OrderOf(ctx context.Context, part carrierkit.ID) (carrierkit.ID, error) {
	return s.client.FulfillmentOrders.OrderID(ctx, part)
}

func (s *shopifyShop) Client() Client { return s.client }

func (s *shopifyShop) Probe(ctx context.Context) error {
	_, err := s.client.Carriers.List(ctx)
	return err
}

func (s *shopifyShop) Subscriptions(ctx context.Context) (list []Subscription, _ error) {
	all, err := s.client.Subscriptions.List(ctx)
	for _, sub := range all {
		list = append(list, Subscription{sub.Topic, sub.URL})
	}
	return list, err
}

func (s *shopifyShop) Subscribe(ctx context.Context, sub Subscription) error {
	if sub.Topic == webhook.TopicShopifyOrderDeleted {
		return s.subscribeBeside(ctx, sub)
	}
	_, _, err := s.client.Subscriptions.Ensure(ctx, carrierservice.SubscriptionCreate{Topic: sub.Topic, URL: sub.URL})
	return err
}

func (s *shopifyShop) Carriers(ctx context.Context) (list []Carrier, _ error) {
	all, err := s.client.Carriers.List(ctx)
	for _, c := range all {
		if c.CallbackURL != "" {
			list = append(list, Carrier{c.ID, c.Name, c.Active, ensure.SameURL(c.CallbackURL, s.app.at.URL("/rates")), c.ServiceDiscovery})
		}
	}
	return list, err
}

func (s *shopifyShop) RenameCarrier(ctx context.Context, id carrierkit.ID) error {
	_, err := s.client.Carriers.Update(ctx, id, carrierservice.CarrierUpdate{Name: &s.app.settings.Name})
	return err
}

func (s *shopifyShop) RegisterCarrier(ctx context.Context, found Carrier) (carrierkit.ID, error) {
	wanted := carrierservice.CarrierCreate{Name: s.app.settings.Name, CallbackURL: s.app.at.URL("/rates"), ServiceDiscovery: found.discovery}
	carrier, _, err := s.client.Carriers.Ensure(ctx, wanted)
	if err != nil {
		return "", err
	}
	return carrier.ID, nil
}

// TakenNames saves a doubtful carrier as it is, which only its owner can do. Another callback URL
// proves nothing, since the app may have moved.
func (s *shopifyShop) TakenNames(ctx context.Context, names []string) (taken []string, _ error) {
	all, failed := s.client.Carriers.List(ctx)
	for _, carrier := range all {
		name := pasted.Trim(carrier.Name)
		if !slices.Contains(names, name) || ensure.SameURL(carrier.CallbackURL, s.app.at.URL("/rates")) {
			continue
		}
		_, err := s.client.Carriers.Update(ctx, carrier.ID, carrierservice.CarrierUpdate{Active: &carrier.Active})
		if errors.Is(err, carrierkit.ErrNotFound) {
			taken = append(taken, name)
		} else {
			failed = errors.Join(failed, err)
		}
	}
	return taken, failed
}

func (s *shopifyShop) Attach(ctx context.Context, carrier carrierkit.ID) error {
	profiles, err := deliveryprofile.New(s.app.ProfileConfig(s.name))
	if err != nil {
		return err
	}
	_, err = profiles.AttachCarrier(ctx, carrier, s.app.settings.Shopify.Attach)
	return err
}

// Ship reads less, and so costs less of the rate limit, if no hook will see its parcels.
func (s *shopifyShop) Ship(ctx context.Context, key ship.Key, d ship.Dispatch, guard parcels.Guard) (carrierkit.Change, error) {
	if s.app.settings.HooksSeeParcels {
		return s.services.Ship(ctx, key, d, guard)
	}
	return parcels.ShipBriefly(ctx, s.parcels, s.me, key, d, guard)
}

func (s *shopifyShop) Reach(ctx context.Context, carrier carrierkit.ID, limit int) (deliveryprofile.Reach, error) {
	profiles, err := deliveryprofile.New(s.app.ProfileConfig(s.name))
	if err != nil {
		return deliveryprofile.Reach{}, err
	}
	return profiles.Reach(ctx, carrier, deliveryprofile.ReachOptions{MaxPlaces: limit})
}
