package launchmystore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/shopname"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// Config says which store a client talks to, and how.
type Config struct {
	// Shop is the store's domain slug, such as "acme". The token alone chooses the
	// store; Shop names its rate limit.
	Shop    string
	Token   carrierkit.TokenSource
	Version string // empty is "v1", the only one known
	HTTP    carrierkit.HTTPOptions
}

// Client is one store's API. It is safe for concurrent use.
type Client struct {
	Subscriptions       Subscriptions
	Fulfillments        Fulfillments
	FulfillmentServices FulfillmentServices
	Metafields          Metafields
	Orders              Orders
	Parcels             Parcels

	api *transport.Client
}

const (
	host           = "api.launchmystore.io"
	defaultVersion = "v1"
)

var wellFormedVersion = regexp.MustCompile(`^v\d{1,3}$`)

var platform = transport.Platform{
	Name:            carrierkit.LaunchMyStore,
	TokenHeaders:    []transport.TokenHeader{{Name: "Authorization", Prefix: "Bearer "}},
	ContentType:     "application/json",
	RequestIDHeader: "X-Request-Id",
	Limit:           windowAsBucket(20), // the free tier
	Usage:           usage,
	Explain:         explain,
	ClosedIs404:     true,
}

// windowAsBucket fits a bucket inside a sliding window of one second, in which a
// bucket lets through its capacity plus its rate.
func windowAsBucket(perSecond float64) pace.Limit {
	return pace.Limit{Capacity: max(perSecond/10, 1), Rate: perSecond * 0.85}
}

func usage(h http.Header) transport.Usage {
	u := transport.Usage{Remaining: int(min(transport.Number(h.Get("X-Ratelimit-Remaining")), 1<<30)), Wait: time.Second}
	if perSecond := transport.Number(h.Get("X-Ratelimit-Limit")); perSecond >= 1 {
		limit := windowAsBucket(perSecond)
		u.Capacity, u.Rate = limit.Capacity, limit.Rate
	}
	return u
}

// explain reads the older envelope's code, which may come inside a 200.
func explain(e *carrierkit.Error) {
	if e.Status/100 != 2 || !errors.Is(e.Kind, carrierkit.ErrInvalid) {
		return
	}
	switch {
	case strings.HasSuffix(e.Code, "NOT_FOUND"):
		e.Kind = carrierkit.ErrNotFound
	case e.Code == "UNAUTHORIZED":
		e.Kind = carrierkit.ErrUnauthorized
	case e.Code == "FORBIDDEN":
		e.Kind = carrierkit.ErrForbidden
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
		Host: host, Root: "/api/" + version + "/", Token: cfg.Token, HTTP: cfg.HTTP,
	})
	if err != nil {
		return nil, err
	}
	return &Client{Subscriptions{api}, Fulfillments{api}, FulfillmentServices{api}, Metafields{api}, Orders{api}, newParcels(api), api}, nil
}

// Do makes a call that the client has no method for, with the same auth, pacing,
// retries and errors. The reply, with its envelope, is decoded into out, unless
// that is nil, by encoding/json.
func (c *Client) Do(ctx context.Context, req carrierkit.Request, out any) (*carrierkit.Response, error) {
	return c.api.Custom(ctx, req, out)
}
