package fake

import (
	"context"
	"net/http"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
)

// Shop is what all four fake shops can do, so that one test can serve them all.
// Each shop's own package documents the methods that differ. It will not gain more.
type Shop interface {
	http.Handler
	HTTP() carrierkit.HTTPOptions // those of the shop's Config, which an App needs to reach it

	Checkout(ctx context.Context, cart quote.Request) (*Checkout, error)
	PlaceOrder(ctx context.Context, cart quote.Request, code string) (*Order, error)

	Order(id carrierkit.ID) (*Order, bool)
	Carriers() []Carrier
	Subscriptions() []Subscription
	Requests() []Request    // the app's API calls, oldest first
	Deliveries() []Delivery // the app's webhooks, oldest first

	Inject(Fault) // makes the app's API calls misbehave
	ClearFaults() // removes the faults that are left
	RetryWebhooks(context.Context) error
	RedeliverWebhooks(context.Context) error // tries each pending webhook once more, without waiting

	Authorize(authorizeURL string) (redirectURL string, err error)
	ExpireTokens()
	Uninstall(context.Context) error
	RequestPrivacy(ctx context.Context, topic, url string) error
}

// Carrier is a carrier that an app has registered.
type Carrier struct {
	ID                carrierkit.ID
	Name, CallbackURL string
	Active            bool
	Options           []string // the codes of its options, on Nuvemshop
}

// Subscription is a webhook that an app has asked for.
type Subscription struct {
	ID         carrierkit.ID
	Topic, URL string
}

// Request is an API call that a shop received.
type Request struct {
	Time         time.Time
	Method, Path string
	Body         []byte
	Status       int  // 0 if the reply was lost
	Throttled    bool // refused by the rate limit, with 429 or inside a 200

	Query    string        // as it was sent, without the question mark
	Reply    []byte        // the reply's body
	Duration time.Duration // zero until the call has ended
}

// Delivery is a webhook that a shop has sent or is still trying to send.
type Delivery struct {
	ID           string // empty on a platform that sends none
	Topic, URL   string
	Body         []byte
	Statuses     []int // the answer to each request so far; 0 for a timeout or a panic
	Acknowledged bool
	Pending      bool // the platform will try again
}
