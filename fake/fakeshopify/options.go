package fakeshopify

import (
	"net/http"
	"time"

	"github.com/carrierkit/carrierkit/fake"
)

// Options describes a store and an app on it. The zero value works.
type Options struct {
	// App receives rate callbacks and webhooks, whatever host their URL names.
	App      http.Handler
	Secret   string // default "test-secret"
	ClientID string // default "test-client"
	Shop     string // default "example.myshopify.com"
	Currency string // of the store, and of a cart that names none; default "USD"
	// Scopes are those of the token in Config. Nil is all of them. A token from
	// OAuth has those that the app asked for.
	Scopes []string
	// AppScopes are those that shopify.app.toml declares. An embedded install grants
	// them, and so does an authorize URL that names none. Nil is Scopes.
	AppScopes []string
	// Embedded makes [Shop.Install] play the install that Shopify manages, which
	// opens the app inside the admin, in place of OAuth.
	Embedded bool
	// StaleSession makes an embedded app's first page load carry a session token
	// that has expired, as when the merchant reloads an old tab.
	StaleSession bool
	// Version is the API version in Config and ProfileConfig. Empty leaves it to
	// the client. The shop serves every version regardless.
	Version string

	Latency       time.Duration // of each API call
	WebhookCopies int           // each delivery is sent this many times at once
	TokenLifetime time.Duration // of OAuth tokens that expire; default one hour
	// MaxQueryCost is the most that one GraphQL query may request. The default is
	// Shopify's 1000; a lower one forces a client to shrink its pages.
	MaxQueryCost int
	// MaxLog is how many of the latest entries Requests and Deliveries each keep.
	// Zero is all of them.
	MaxLog int

	// Withheld is the protected customer data that the app is not approved for.
	Withheld ProtectedData

	Plan Plan
	// NoCarrierShipping takes carrier-calculated shipping out of the plan, so that
	// no carrier can be active.
	NoCarrierShipping bool
	// MarketDriven takes the merchant's rates from markets. A write to one of the
	// merchant's profiles then succeeds and changes nothing at checkout.
	MarketDriven bool
	// BackupRates are offered for a package when a carrier fails to quote it.
	BackupRates []fake.Rate
	// Customs gives products, by SKU, an HS code and a country of origin.
	Customs map[string]fake.Customs
	// AllowLoopback accepts callback and webhook URLs on this machine, with http too.
	// Shopify refuses them.
	AllowLoopback bool

	// The rest play what Shopify may do to an app that follows orders.

	// PartsDelay hides a new order's fulfillment orders for this long, or until
	// the merchant changes the order. Their webhooks then wait for
	// [Shop.RetryWebhooks] or [Shop.RedeliverWebhooks].
	PartsDelay time.Duration
	// NoRoutingWebhook never sends fulfillment_orders/order_routing_complete.
	NoRoutingWebhook bool
	// SearchLag makes the lists of orders and fulfillment orders find and sort them
	// as they were this long ago.
	SearchLag time.Duration
	// QuietParts makes a hold, release, split, move or merge leave the order's
	// updatedAt alone, and send no orders/updated.
	QuietParts bool
	// HideOldOrders keeps an order that is over 60 days old from an app without
	// read_all_orders even when it is asked for by id. Lists always leave it out.
	HideOldOrders bool
	// PartsLoseCode makes fulfillment orders follow a replaced rate, so that they no
	// longer have the code that the buyer chose.
	PartsLoseCode bool
	// NoAddressName leaves name out of the addresses in an order's webhooks, which then
	// have only first_name and last_name.
	NoAddressName bool
}

// Plan sets the rate limits of every app on a store.
type Plan int

// The plans, with their REST calls and GraphQL points.
const (
	Standard Plan = iota // 40 calls at 2 a second; 2,000 points at 100 a second
	Advanced             // 80 calls at 4 a second; 4,000 points at 200 a second
	Plus                 // 400 calls at 20 a second; 20,000 points at 1,000 a second
)

func (p Plan) describe() (name string, pace float64) {
	switch p {
	case Advanced:
		return "Advanced", 2
	case Plus:
		return "Plus", 10
	default:
		return "Grow", 1
	}
}
