package carrierapp

import (
	"context"
	"iter"
	"net/url"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/parcels"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/webhook"
)

// platforms fill in what differs between the platforms. Each has a file of its own.
var platforms = map[carrierkit.Platform]func(*site){
	carrierkit.Shopify:       onShopify,
	carrierkit.Shopline:      onShopline,
	carrierkit.Nuvemshop:     onNuvemshop,
	carrierkit.LaunchMyStore: onLaunchMyStore,
}

// site is the app on one platform.
type site struct {
	name     carrierkit.Platform
	cfg      *Config
	creds    Credentials
	clientID string // trimmed
	scopes   []string

	keeper interface {
		TokenSource(shop string) carrierkit.TokenSource
		VerifyRedirect(query url.Values, state string) (carrierkit.Redirect, error)
	}
	// verifyInstall is nil where the request that opens the app proves no shop.
	verifyInstall func(url.Values) (shop string, err error)
	authorize     func(shop, state string) (location string, err error)
	redeem        func(context.Context, carrierkit.Redirect) (carrierkit.Token, error)
	// stateless says that an install from the app store comes to the redirect URL first.
	stateless bool
	embedding *embedding // nil but on Shopify
	// todo is what the merchant must do after an install.
	todo []string

	callback   quote.Callback
	ratesRoute string
	// routesByCode says that only a rate's code marks an order as the app's.
	routesByCode bool
	hasCarriers  bool
	// registration is the settings after a change of which the carrier is registered again.
	registration []string

	// orderTopics say that an order may have changed, and topics are those subscribed to.
	// unnamedTopics come with no name, so each has its own URL.
	orderTopics, topics, unnamedTopics []string
	// arrivalTopic says that a part exists. It comes for every order, whoever's it is.
	arrivalTopic string
	decodeOrder  func([]byte) (*ship.Order, error) // nil if webhooks carry only ids
	// bygone, if set, reports whether a webhook's order is finished, and too old for the
	// API to show.
	bygone func(*ship.Order) bool
	// routesByWebhook says that the API does not say whose an order is.
	routesByWebhook bool
	// shipsWhole says that a shipment names no quantities, and takes whatever its part holds.
	shipsWhole bool
	// quietParts says that a part may change without its order being listed as changed.
	quietParts bool

	// connect is given the names that the carrier has had in the shop.
	connect  func(shop string, names []string) (*shopAPI, error)
	manifest func() ([]byte, error) // nil where the app is set up in a portal
	mount    func(*App) error       // adds the platform's own routes
}

// shopAPI is one shop's client, in the app's terms. What a platform lacks is nil.
type shopAPI struct {
	client client
	orders interface {
		Get(context.Context, carrierkit.ID) (*ship.Order, error)
		All(context.Context, ship.OrderFilter) iter.Seq2[ship.Order, error]
	}
	parcels interface {
		Track(context.Context, ship.Key, ship.Event) (carrierkit.Change, error)
	}
	ship        func(context.Context, ship.Key, ship.Dispatch, parcels.Guard) (carrierkit.Change, error)
	listParcels func(context.Context, carrierkit.ID) ([]ship.Parcel, error)
	route       func(*ship.Order) ship.Route
	orderOf     func(ctx context.Context, part carrierkit.ID) (carrierkit.ID, error)

	// probe makes a cheap call with the shop's token.
	probe         func(context.Context) error
	subscriptions func(context.Context) ([]subscription, error)
	subscribe     func(ctx context.Context, topic, url string) error
	findCarrier   func(context.Context) (carrierkit.ID, error) // empty if there is none
	register      func(context.Context) (carrierkit.ID, error)
	attach        func(context.Context, carrierkit.ID) error
}

// client is what the four platforms' clients have in common.
type client interface {
	Do(ctx context.Context, req carrierkit.Request, out any) (*carrierkit.Response, error)
}

type subscription struct{ topic, url string }

// orderTopics are those that every platform has.
var orderTopics = []string{webhook.TopicOrderCreated, webhook.TopicOrderPaid, webhook.TopicOrderUpdated, webhook.TopicOrderCancelled}

func newSite(cfg *Config, name carrierkit.Platform) *site {
	s := &site{name: name, cfg: cfg, creds: cfg.Platforms[name], ratesRoute: "/rates"}
	s.clientID = pasted.Trim(s.creds.ClientID)
	s.registration = []string{cfg.Name, cfg.URL}
	platforms[name](s)
	return s
}

// need sets the scopes: those to quote, those to book if the app does, and the user's.
func (s *site) need(toQuote, toBook []string) {
	if s.cfg.Book == nil {
		toBook = nil
	}
	for _, scope := range slices.Concat(toQuote, toBook, s.creds.Scopes) {
		if !slices.Contains(s.scopes, scope) {
			s.scopes = append(s.scopes, scope)
		}
	}
}

// hear sets the topics, given the order topics that only this platform has.
func (s *site) hear(own ...string) {
	s.orderTopics, s.topics = slices.Concat(orderTopics, own), []string{webhook.TopicAppUninstalled}
	if s.cfg.Book != nil {
		s.topics = append(s.topics, s.orderTopics...)
	}
}

func (s *site) secrets() []string { return append([]string{s.creds.Secret}, s.creds.OldSecrets...) }

func (s *site) path(route string) string { return "/" + string(s.name) + route }

func (s *site) url(route string) string { return s.cfg.URL + s.path(route) }

// exchange trades the request to the redirect URL for a token.
func (s *site) exchange(ctx context.Context, query url.Values, state string) (carrierkit.Token, error) {
	redirect, err := s.keeper.VerifyRedirect(query, state)
	if err != nil {
		return carrierkit.Token{}, err
	}
	return s.redeem(ctx, redirect)
}

// finder returns a search for the first listed carrier that is the app's.
func finder[C any](list func(context.Context) ([]C, error), identify func(C) (id carrierkit.ID, ours bool)) func(context.Context) (carrierkit.ID, error) {
	return func(ctx context.Context) (carrierkit.ID, error) {
		all, err := list(ctx)
		for _, carrier := range all {
			if id, ours := identify(carrier); ours {
				return id, err
			}
		}
		return "", err
	}
}

// convert maps a list, passing err on.
func convert[T, U any](list []T, err error, f func(T) U) ([]U, error) {
	converted := make([]U, len(list))
	for i, item := range list {
		converted[i] = f(item)
	}
	return converted, err
}
