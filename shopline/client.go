package shopline

import (
	"cmp"
	"context"
	"fmt"
	"regexp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/shopname"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// Config says which shop a client talks to, and how.
type Config struct {
	// Shop is the myshopline domain, such as "acme.myshopline.com". A bare handle
	// and a pasted admin URL are accepted.
	Shop    string
	Token   carrierkit.TokenSource
	Version string // empty is "v20260901"
	HTTP    carrierkit.HTTPOptions
}

// Client is one shop's Admin API. It is safe for concurrent use.
type Client struct {
	Carriers          Carriers
	Subscriptions     Subscriptions
	FulfillmentOrders FulfillmentOrders
	Fulfillments      Fulfillments
	TrackingEvents    TrackingEvents
	Orders            Orders
	Parcels           Parcels

	api *transport.Client
}

const defaultVersion = "v20260901"

var wellFormedVersion = regexp.MustCompile(`^v\d{8}$`)

var platform = transport.Platform{
	Name:            carrierkit.Shopline,
	TokenHeaders:    []transport.TokenHeader{{Name: "Authorization", Prefix: "Bearer "}},
	ContentType:     "application/json; charset=utf-8",
	AlwaysTyped:     true,
	RequestIDHeader: "Traceid",
	Limit:           pace.Limit{Capacity: 40, Rate: 4, Headroom: 0.05}, // no header ever corrects it
	Explain:         explain,
	ClosedIs404:     true,
}

// explain knows the token calls' codes, and the statuses of SHOPLINE's security layer.
func explain(e *carrierkit.Error) {
	switch e.Code {
	case "REQUEST_FREQUENTLY":
		e.Kind = carrierkit.ErrRateLimited
	case "OAUTH_CODE_INVALID", "STORE_NOT_INSTALL_APP": // these are final whatever status comes with them
		e.Kind = carrierkit.ErrInvalid
	case "APP_AUDIT_NOT_PASS", "REQUEST_NOT_IN_APP_IP_WHITELIST":
		e.Kind = carrierkit.ErrForbidden
	}
	switch e.Status {
	case 434:
		e.Kind = carrierkit.ErrRateLimited
	case 433, 435:
		e.Kind, e.Hint = carrierkit.ErrForbidden, "SHOPLINE's security layer has blocked this address; wait before trying again"
	case 412, 436:
		e.Kind, e.Hint = carrierkit.ErrInvalid, "SHOPLINE's security layer took something in the request for an attack, such as a script tag"
	}
}

// New checks cfg and makes no request. It is cheap enough to call for every
// request that your app serves: pacing lives in HTTP.State, not in the client.
func New(cfg Config) (*Client, error) {
	version := cmp.Or(pasted.Trim(cfg.Version), defaultVersion)
	shop, err := shopname.Parse(platform.Name, cfg.Shop)
	if err == nil && !wellFormedVersion.MatchString(version) {
		err = fmt.Errorf("version %.40q is not of the form %s", version, defaultVersion)
	}
	if err != nil {
		return nil, transport.Misconfigured(platform.Name, err)
	}
	api, err := transport.New(transport.Config{
		Platform: &platform, Shop: shop, Version: version,
		Host: shop, Root: "/admin/openapi/" + version + "/", Token: cfg.Token, HTTP: cfg.HTTP,
	})
	if err != nil {
		return nil, err
	}
	return &Client{Carriers{api}, Subscriptions{api}, FulfillmentOrders{api}, Fulfillments{api}, TrackingEvents{api}, Orders{api}, newParcels(api), api}, nil
}

// Do makes a call that the client has no method for, with the same auth, pacing,
// retries and errors. The reply is decoded into out, unless that is nil, by
// encoding/json.
func (c *Client) Do(ctx context.Context, req carrierkit.Request, out any) (*carrierkit.Response, error) {
	return c.api.Custom(ctx, req, out)
}
