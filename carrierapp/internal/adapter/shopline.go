package adapter

import (
	"context"
	"encoding/json"
	"fmt"
	"net/url"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/shopline"
	"github.com/carrierkit/carrierkit/webhook"
)

var (
	_ interface {
		InstallVerifier
		OrderDecoder
	} = (*shoplineApp)(nil)
	_ interface {
		Subscriber
		CarrierRegistry
		CodeChecker
	} = (*shoplineShop)(nil)
)

func newShopline(at Endpoints, s Settings) *Adapter {
	// Nothing says that a write scope includes its read scope.
	scopes := s.scopes([]string{"write_shipping", "read_shipping"},
		[]string{"write_orders", "read_orders", "write_assigned_fulfillment_orders", "read_assigned_fulfillment_orders", "read_location"})
	topics := newTopics(s, webhook.TopicOrderEdited, webhook.TopicShoplineFulfillmentOrderCreated)
	topics.PartCreated = webhook.TopicShoplineFulfillmentOrderCreated
	if s.ReadsOrders {
		topics.Hints = []string{
			webhook.TopicShoplineFulfillmentOrderHeld, webhook.TopicShoplineFulfillmentOrderReleased,
			webhook.TopicShoplineFulfillmentOrderMoved, webhook.TopicRefundCreated,
		}
		topics.Optional = topics.Hints // the scopes that they need are not known
		topics.Order = append(topics.Order, topics.Hints...)
	}
	rates := s.Shopline.Callback
	rates.Secrets = s.secrets()
	oauth := &shopline.App{
		ClientID: s.ClientID, Secret: s.Secret, OldSecrets: s.OldSecrets,
		Scopes: scopes, RedirectURL: at.URL("/callback"), State: s.State, HTTP: s.HTTP,
	}
	return &Adapter{
		Endpoints:    at,
		App:          &shoplineApp{at, s, oauth},
		Traits:       Traits{ParcelChangesUnlisted: true, RouteOnlyInCode: true},
		Topics:       topics,
		Scopes:       scopes,
		Rates:        rates,
		RatesRoute:   "/rates",
		Registration: []string{s.Name, s.URL, fmt.Sprint(s.Shopline.Metafields)},
		Todo:         []string{"In your shipping settings, add " + s.Name + " to each zone in which buyers should see its rates."},
	}
}

type shoplineApp struct {
	at       Endpoints
	settings Settings
	oauth    *shopline.App
}

func (a *shoplineApp) VerifyInstall(query url.Values) (string, error) {
	return a.oauth.VerifyInstall(query)
}

func (a *shoplineApp) AuthorizeURL(shop, state string) (string, error) {
	return a.oauth.AuthorizeURL(shop, state)
}

func (a *shoplineApp) Exchange(ctx context.Context, query url.Values, state string) (carrierkit.Token, error) {
	redirect, err := a.oauth.VerifyRedirect(query, state)
	if err != nil {
		return carrierkit.Token{}, err
	}
	return a.oauth.Exchange(ctx, redirect.Shop, redirect.Code)
}

func (a *shoplineApp) TokenSource(shop string) carrierkit.TokenSource {
	return a.oauth.TokenSource(shop)
}

func (*shoplineApp) DecodeOrder(body []byte) (*ship.Order, error) { return shopline.DecodeOrder(body) }

func (a *shoplineApp) Connect(shop string, _ []string) (Shop, error) {
	c, err := shopline.New(shopline.Config{Shop: shop, Token: a.TokenSource(shop), Version: a.settings.Version, HTTP: a.settings.HTTP})
	if err != nil {
		return nil, err
	}
	me := shopline.Identity{CodePrefix: a.settings.Handle + "-", AnyCase: true}
	return &shoplineShop{newServices(me, c.Orders, c.Parcels), a, c}, nil
}

type shoplineShop struct {
	services[shopline.Identity]
	app    *shoplineApp
	client *shopline.Client
}

func (s *shoplineShop) Route(order *ship.Order) ship.Route { return s.me.Route(order) }

func (s *shoplineShop) Client() Client { return s.client }

func (s *shoplineShop) Probe(ctx context.Context) error {
	_, err := s.client.Carriers.List(ctx)
	return err
}

func (s *shoplineShop) Subscriptions(ctx context.Context) (list []Subscription, _ error) {
	all, err := s.client.Subscriptions.List(ctx)
	for _, sub := range all {
		list = append(list, Subscription{sub.Topic, sub.URL})
	}
	return list, err
}

func (s *shoplineShop) Subscribe(ctx context.Context, sub Subscription) error {
	_, _, err := s.client.Subscriptions.Ensure(ctx, shopline.SubscriptionCreate{Topic: sub.Topic, URL: sub.URL})
	return err
}

func (s *shoplineShop) Carriers(ctx context.Context) (list []Carrier, _ error) {
	all, err := s.client.Carriers.List(ctx)
	for _, c := range all {
		if c.CallbackURL != "" {
			list = append(list, Carrier{c.ID, c.Name, c.Active, ensure.SameURL(c.CallbackURL, s.app.at.URL("/rates")), c.ServiceDiscovery})
		}
	}
	return list, err
}

func (s *shoplineShop) RenameCarrier(ctx context.Context, id carrierkit.ID) error {
	_, err := s.client.Carriers.Update(ctx, id, shopline.CarrierUpdate{Name: &s.app.settings.Name})
	return err
}

func (s *shoplineShop) RegisterCarrier(ctx context.Context, found Carrier) (carrierkit.ID, error) {
	carrier, _, err := s.client.Carriers.Ensure(ctx, shopline.CarrierCreate{
		Name:             s.app.settings.Name,
		CallbackURL:      s.app.at.URL("/rates"),
		ServiceDiscovery: found.discovery,
		Metafields:       s.app.settings.Shopline.Metafields,
	})
	if err != nil {
		return "", err
	}
	return carrier.ID, nil
}

func (*shoplineApp) PartIn(e *webhook.Event) (part carrierkit.ID, shipped bool) {
	var body struct {
		Part struct {
			ID carrierkit.ID `json:"id"`
		} `json:"fulfillment_order"`
	}
	if json.Unmarshal(e.Body, &body) != nil {
		return "", false
	}
	return body.Part.ID, false
}
