package verify

import (
	"context"
	"iter"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/deliveryprofile"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ship"
	"github.com/carrierkit/carrierkit/shopline"
)

// platform is what is assumed of a platform, and what mends it.
type platform struct {
	callback func(secrets []string) quote.Callback
	connect  func(*Session) (shopAPI, error)

	// A rate request names its shop in shopHeader, or else in the member shopMember.
	shopHeader, shopMember string
	// pricePath leads from an item of a rate request to its price, which has pricePlaces decimal
	// places: 2 is hundredths, and 0 major units.
	pricePath   []string
	pricePlaces int

	// These name settings of carrierapp.Config. They are empty where there is none.
	skipSignature, requestPlaces, ratePlaces, majorUnits, weightUnit string

	installHint, lastStep                string
	setUpRemedy, ownerRemedy, shipRemedy string
}

const (
	uninstall   = "You can now uninstall the app, and delete the test product."
	checkScopes = "Check that the shop granted the scopes that were printed, and add any that it asks for to Credentials.Scopes."
	claimOrders = " Until then, Config.Claim or App.BookAnyway books such orders."
)

var platforms = map[carrierkit.Platform]platform{
	carrierkit.Shopify: {
		callback:   func(secrets []string) quote.Callback { return carrierservice.Callback{Secrets: secrets} },
		connect:    connectShopify,
		shopHeader: "X-Shopify-Shop-Domain", pricePath: []string{"price"}, pricePlaces: 2,
		skipSignature: "Shopify.Callback.InsecureSkipVerify", requestPlaces: "Shopify.Callback.PricePlaces", ratePlaces: "Shopify.Callback.PricePlaces",
		installHint: "Allow it protected customer data, with the name and address. Install it from the Dev Dashboard, not embedded.",
		lastStep:    uninstall,
		setUpRemedy: checkScopes + " Orders need access to protected customer data.",
		ownerRemedy: "Compare the source of the order's shipping line with Config.Name, and report it." + claimOrders,
		shipRemedy:  checkScopes,
	},
	carrierkit.Shopline: {
		callback:   func(secrets []string) quote.Callback { return shopline.Callback{Secrets: secrets} },
		connect:    connectShopline,
		shopHeader: "X-Shopline-Shop-Domain", pricePath: []string{"selling_price", "presentment_money", "amount"},
		skipSignature: "Shopline.Callback.InsecureSkipVerify", ratePlaces: "Shopline.Callback.PricePlaces",
		installHint: "Install it from the partner portal.",
		lastStep:    uninstall,
		setUpRemedy: checkScopes,
		ownerRemedy: "Compare the service_code of the order's fulfillment order with the rate's code, and report it." + claimOrders,
		shipRemedy:  checkScopes,
	},
	carrierkit.Nuvemshop: {
		callback:   func(secrets []string) quote.Callback { return nuvemshop.Callback{Secrets: secrets} },
		connect:    connectNuvemshop,
		shopMember: "store_id", pricePath: []string{"price"},
		installHint: "To install it, open URL/install.",
		lastStep:    uninstall,
		setUpRemedy: "Check the app's scopes in the partner portal, and ask Nuvemshop to enable the shipping API for your account.",
		ownerRemedy: "Compare the app_id of the fulfillment order's carrier with Credentials.ClientID, and report it." + claimOrders,
		shipRemedy:  "Check the app's scopes in the partner portal.",
	},
	carrierkit.LaunchMyStore: {
		callback:   func(secrets []string) quote.Callback { return launchmystore.Callback{Secrets: secrets} },
		connect:    connectLaunchMyStore,
		shopMember: "domainSlug", pricePath: []string{"price"}, pricePlaces: 2,
		skipSignature: "LaunchMyStore.Callback.InsecureSkipVerify", requestPlaces: "LaunchMyStore.Callback.PricePlaces",
		majorUnits: "LaunchMyStore.Callback.MajorUnitPrices", weightUnit: "LaunchMyStore.Callback.WeightUnit",
		installHint: "To install it, open URL/install.",
		lastStep:    "Uninstall the app now: until then its manifest makes the store call this URL. No API removes that.",
		setUpRemedy: checkScopes,
		ownerRemedy: "Compare the source of the webhook's shipping line with Config.Handle, and report it." + claimOrders,
		shipRemedy:  "If a scope is missing, add write_fulfillments to Credentials.Scopes.",
	},
}

// object is a carrier, or a subscription with its topic as its name.
type object struct {
	id        carrierkit.ID
	name, url string
}

// collection is a shop's carriers or subscriptions. It is zero where they are the manifest's.
type collection struct {
	noun   string
	list   func(context.Context) ([]object, error)
	remove func(context.Context, carrierkit.ID) error
}

type service[T any] interface {
	List(context.Context) ([]T, error)
	Delete(context.Context, carrierkit.ID) error
}

func collect[T any](noun string, s service[T], convert func(T) object) collection {
	return collection{noun: noun, remove: s.Delete, list: func(ctx context.Context) (objects []object, _ error) {
		all, err := s.List(ctx)
		for _, item := range all {
			objects = append(objects, convert(item))
		}
		return objects, err
	}}
}

// shopAPI is what is read and written beside the app, with its token.
type shopAPI struct {
	carriers, subscriptions collection
	// subscribe adds a subscription beside a topic's others. It is nil on SHOPLINE, where that
	// may replace them.
	subscribe func(ctx context.Context, topic, url string) error
	orders    interface {
		Get(context.Context, carrierkit.ID) (*ship.Order, error)
		All(context.Context, ship.OrderFilter) iter.Seq2[ship.Order, error]
	}
	parcels func(ctx context.Context, order carrierkit.ID) ([]ship.Parcel, error)
	// isPending reports whether a shipment that the parcels count still waits in the shop. It may be nil.
	isPending func(ctx context.Context, order carrierkit.ID) (bool, error)
	// chosenRates returns the rates that an order chose, each with what the buyer was charged.
	chosenRates func(context.Context, *ship.Order) ([]ship.ShippingLine, error)
}

func shippingLines(_ context.Context, order *ship.Order) (lines []ship.ShippingLine, _ error) {
	for _, line := range order.ShippingLines {
		if !line.Removed {
			lines = append(lines, line)
		}
	}
	return lines, nil
}

func connectShopify(s *Session) (shopAPI, error) {
	c, err := s.app.Shopify(s.cfg.Shop)
	if err != nil {
		return shopAPI{}, err
	}
	carriers := collect("carrier", c.Carriers, func(c carrierservice.Carrier) object { return object{c.ID, c.Name, c.CallbackURL} })
	carriers.remove = func(ctx context.Context, id carrierkit.ID) error {
		_ = detach(ctx, s, id) // failing that, what stays in a zone has no carrier, and so no rates
		return c.Carriers.Delete(ctx, id)
	}
	return shopAPI{
		carriers:      carriers,
		subscriptions: collect("subscription", c.Subscriptions, func(s carrierservice.Subscription) object { return object{s.ID, s.Topic, s.URL} }),
		subscribe: func(ctx context.Context, topic, url string) error {
			_, err := c.Subscriptions.Create(ctx, carrierservice.SubscriptionCreate{Topic: topic, URL: url})
			return err
		},
		orders: c.Orders, chosenRates: shippingLines,
		parcels: func(ctx context.Context, order carrierkit.ID) ([]ship.Parcel, error) {
			return c.Parcels.List(ctx, carrierservice.Identity{CarrierName: s.name}, order)
		},
	}, nil
}

// detach takes the carrier out of the zones to which the install added it. It leaves time to delete it.
func detach(ctx context.Context, s *Session, carrier carrierkit.ID) error {
	ctx, cancel := context.WithTimeout(ctx, removalTimeout/2)
	defer cancel()
	cfg, err := s.app.ProfileConfig(s.cfg.Shop)
	if err != nil {
		return err
	}
	profiles, err := deliveryprofile.New(cfg)
	if err != nil {
		return err
	}
	_, err = profiles.DetachCarrier(ctx, carrier, deliveryprofile.DetachOptions{})
	return err
}

func connectShopline(s *Session) (shopAPI, error) {
	c, err := s.app.Shopline(s.cfg.Shop)
	if err != nil {
		return shopAPI{}, err
	}
	return shopAPI{
		carriers:      collect("carrier", c.Carriers, func(c shopline.Carrier) object { return object{c.ID, c.Name, c.CallbackURL} }),
		subscriptions: collect("subscription", c.Subscriptions, func(s shopline.Subscription) object { return object{s.ID, s.Topic, s.URL} }),
		orders:        c.Orders, chosenRates: shippingLines,
		parcels: func(ctx context.Context, order carrierkit.ID) ([]ship.Parcel, error) {
			return c.Parcels.List(ctx, shopline.Identity{CodePrefix: handle + "-"}, order)
		},
	}, nil
}

func connectNuvemshop(s *Session) (shopAPI, error) {
	c, err := s.app.Nuvemshop(s.cfg.Shop)
	if err != nil {
		return shopAPI{}, err
	}
	return shopAPI{
		carriers:      collect("carrier", c.Carriers, func(c nuvemshop.Carrier) object { return object{c.ID, c.Name, c.CallbackURL} }),
		subscriptions: collect("subscription", c.Subscriptions, func(s nuvemshop.Subscription) object { return object{s.ID, s.Topic, s.URL} }),
		subscribe: func(ctx context.Context, topic, url string) error {
			_, err := c.Subscriptions.Create(ctx, nuvemshop.SubscriptionCreate{Topic: topic, URL: url})
			return err
		},
		orders: c.Orders,
		parcels: func(ctx context.Context, order carrierkit.ID) ([]ship.Parcel, error) {
			return c.Parcels.List(ctx, nuvemshop.Identity{ClientID: s.cfg.ClientID}, order)
		},
		chosenRates: func(ctx context.Context, order *ship.Order) (lines []ship.ShippingLine, _ error) {
			parts, err := c.FulfillmentOrders.List(ctx, order.ID)
			for _, part := range parts {
				lines = append(lines, ship.ShippingLine{Code: part.Shipping.OptionCode, Name: part.Shipping.OptionName, Price: part.Shipping.Price})
			}
			return lines, err
		},
	}, nil
}

func connectLaunchMyStore(s *Session) (shopAPI, error) {
	c, err := s.app.LaunchMyStore(s.cfg.Shop)
	if err != nil {
		return shopAPI{}, err
	}
	return shopAPI{
		orders: c.Orders,
		parcels: func(ctx context.Context, order carrierkit.ID) ([]ship.Parcel, error) {
			return c.Parcels.List(ctx, launchmystore.Identity{AppHandle: handle}, order)
		},
		isPending: func(ctx context.Context, order carrierkit.ID) (bool, error) {
			all, err := c.Fulfillments.List(ctx, order)
			return slices.ContainsFunc(all, func(f launchmystore.Fulfillment) bool { return strings.EqualFold(string(f.Status), "pending") }), err
		},
		chosenRates: func(_ context.Context, order *ship.Order) ([]ship.ShippingLine, error) {
			var line ship.ShippingLine // the API is not known to name the rate
			if len(order.ShippingLines) > 0 {
				line = order.ShippingLines[0]
			}
			line.Price = totalShipping(order, s.cfg.Product)
			return []ship.ShippingLine{line}, nil
		},
	}, nil
}

// totalShipping reads what a LaunchMyStore order's buyer was charged. The unit of its amounts is
// itself an assumption, so it is worked out from the known price of the order's line.
func totalShipping(order *ship.Order, product Product) carrierkit.Money {
	body := parseJSON(order.Raw)
	item, _ := findTestItem(body)
	price, hasPrice := number(item["price"])
	total, hasTotal := number(findMember(body, "total_shipping"))
	places, known := priceReadings(price, product).unit()
	if !hasPrice || !hasTotal || !known {
		return carrierkit.Money{}
	}
	subunit, _ := carrierkit.NewDecimal(1, places) // places is small
	amount, err := total.Mul(subunit)
	if err != nil {
		return carrierkit.Money{}
	}
	return carrierkit.Money{Amount: amount, Currency: order.Currency}
}
