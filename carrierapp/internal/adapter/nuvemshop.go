package adapter

import (
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

var _ interface {
	Subscriber
	CarrierRegistry
	OptionKeeper
} = (*nuvemshopShop)(nil)

func newNuvemshop(at Endpoints, s Settings) *Adapter {
	topics := newTopics(s, webhook.TopicOrderEdited, webhook.TopicNuvemshopOrderVoided, webhook.TopicNuvemshopFulfillmentOrderStatus)
	if s.ReadsOrders {
		topics.Subscribed = append(topics.Subscribed, webhook.TopicAppResumed)
	}
	topics.Unnamed = []string{webhook.TopicNuvemshopShopRedact, webhook.TopicCustomerRedact, webhook.TopicCustomerDataRequest}
	rates := nuvemshop.Callback{Secrets: s.secrets()}
	// A store's URL follows from the secret, so a new secret registers the carrier again.
	sampleURL, _ := rates.URL(at.URL("/rates"), "1") // making its handler reports what could be wrong
	oauth := &nuvemshop.App{ClientID: s.ClientID, Secret: s.Secret, Site: s.Nuvemshop.Site, State: s.State, HTTP: s.HTTP}
	return &Adapter{
		Endpoints:      at,
		App:            &nuvemshopApp{at, s, oauth, rates},
		Traits:         Traits{ReopeningHasOwnTopic: true, ParcelChangesUnlisted: true, ShipsWholeParcels: true, InstallStartsAtRedirect: true},
		Topics:         topics,
		Scopes:         s.scopes([]string{"write_shipping"}, []string{"write_orders", "write_fulfillment_orders"}),
		UnlistedScopes: []string{"write_fulfillment_orders"}, // it comes with write_orders
		Options:        s.Services,
		Rates:          rates,
		RatesRoute:     "/rates/",
		Registration:   []string{s.Name, s.URL, sampleURL, fmt.Sprint(s.Services)},
	}
}

type nuvemshopApp struct {
	at       Endpoints
	settings Settings
	oauth    *nuvemshop.App
	rates    nuvemshop.Callback
}

func (a *nuvemshopApp) AuthorizeURL(_, state string) (string, error) {
	return a.oauth.AuthorizeURL(state)
}

func (a *nuvemshopApp) Exchange(ctx context.Context, query url.Values, state string) (carrierkit.Token, error) {
	redirect, err := a.oauth.VerifyRedirect(query, state)
	if err != nil {
		return carrierkit.Token{}, err
	}
	return a.oauth.Exchange(ctx, redirect.Code)
}

func (a *nuvemshopApp) TokenSource(shop string) carrierkit.TokenSource {
	return a.oauth.TokenSource(shop)
}

func (a *nuvemshopApp) Connect(shop string, _ []string) (Shop, error) {
	s := a.settings
	c, err := nuvemshop.New(nuvemshop.Config{Shop: shop, Token: a.TokenSource(shop), Version: s.Version, Site: s.Nuvemshop.Site, HTTP: s.HTTP})
	if err != nil {
		return nil, err
	}
	me := nuvemshop.Identity{ClientID: pasted.Trim(s.ClientID)}
	return &nuvemshopShop{newServices(me, c.Orders, c.Parcels), a, c, shop}, nil
}

type nuvemshopShop struct {
	services[nuvemshop.Identity]
	app    *nuvemshopApp
	client *nuvemshop.Client
	name   string
}

// Route cannot tell, since only an order's parts say whose it is.
func (*nuvemshopShop) Route(*ship.Order) ship.Route { return ship.Route{Outcome: ship.CannotTell} }

func (s *nuvemshopShop) Client() Client { return s.client }

func (s *nuvemshopShop) Probe(ctx context.Context) error {
	_, err := s.client.Carriers.List(ctx)
	return err
}

func (s *nuvemshopShop) Subscriptions(ctx context.Context) (list []Subscription, _ error) {
	all, err := s.client.Subscriptions.List(ctx)
	for _, sub := range all {
		list = append(list, Subscription{sub.Topic, sub.URL})
	}
	return list, err
}

func (s *nuvemshopShop) Subscribe(ctx context.Context, sub Subscription) error {
	_, _, err := s.client.Subscriptions.Ensure(ctx, nuvemshop.SubscriptionCreate{Topic: sub.Topic, URL: sub.URL})
	return err
}

func (s *nuvemshopShop) Carriers(ctx context.Context) (list []Carrier, _ error) {
	ratesURL, err := s.app.rates.URL(s.app.at.URL("/rates"), s.name)
	if err != nil {
		return nil, err
	}
	all, err := s.client.Carriers.List(ctx)
	for _, c := range all {
		if c.CallbackURL != "" {
			list = append(list, Carrier{c.ID, c.Name, c.Active, ensure.SameURL(c.CallbackURL, ratesURL), false})
		}
	}
	return list, err
}

func (s *nuvemshopShop) RenameCarrier(ctx context.Context, id carrierkit.ID) error {
	_, err := s.client.Carriers.Update(ctx, id, nuvemshop.CarrierUpdate{Name: &s.app.settings.Name})
	return err
}

// RegisterCarrier also makes an option for each service, without which its rate is hidden.
func (s *nuvemshopShop) RegisterCarrier(ctx context.Context, _ Carrier) (carrierkit.ID, error) {
	ratesURL, err := s.app.rates.URL(s.app.at.URL("/rates"), s.name)
	if err != nil {
		return "", err
	}
	offered := s.app.settings.Services
	wanted := nuvemshop.CarrierCreate{Name: s.app.settings.Name, CallbackURL: ratesURL}
	if slices.ContainsFunc(offered, func(service Service) bool { return service.Pickup }) {
		wanted.Types = []nuvemshop.ShippingType{nuvemshop.TypeShip, nuvemshop.TypePickup}
	}
	carrier, _, err := s.client.Carriers.Ensure(ctx, wanted)
	if err != nil {
		return "", err
	}
	for _, service := range offered {
		option := nuvemshop.CarrierOptionCreate{Code: service.Code, Name: service.Name}
		if _, _, err := s.client.CarrierOptions.Ensure(ctx, carrier.ID, option); err != nil {
			return "", err
		}
	}
	return carrier.ID, nil
}

func (*nuvemshopApp) PartIn(e *webhook.Event) (part carrierkit.ID, shipped bool) {
	var body struct {
		Part   carrierkit.ID                    `json:"fulfillment_id"`
		Status nuvemshop.FulfillmentOrderStatus `json:"status"`
	}
	if e.Topic != webhook.TopicNuvemshopFulfillmentOrderStatus || json.Unmarshal(e.Body, &body) != nil {
		return "", false
	}
	return body.Part, body.Status == nuvemshop.FulfillmentOrderDispatched || body.Status == nuvemshop.FulfillmentOrderDelivered
}

func (s *nuvemshopShop) Options(ctx context.Context, carrier carrierkit.ID) (list []Option, _ error) {
	all, err := s.client.CarrierOptions.List(ctx, carrier)
	prefix := strings.ToLower(s.app.settings.Handle) + "-"
	for _, o := range all {
		list = append(list, Option{o.ID, o.Code, o.Active, strings.HasPrefix(strings.ToLower(o.Code), prefix)})
	}
	return list, err
}

func (s *nuvemshopShop) SwitchOption(ctx context.Context, carrier, option carrierkit.ID, on bool) error {
	_, err := s.client.CarrierOptions.Update(ctx, carrier, option, nuvemshop.CarrierOptionUpdate{Active: &on})
	return err
}
