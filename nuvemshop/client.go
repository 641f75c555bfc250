package nuvemshop

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/shopname"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// Config says which store a client talks to, and how.
type Config struct {
	Shop    string // the store's id
	Token   carrierkit.TokenSource
	Version string // empty is "2025-03"; "v1" and "unstable" also exist
	Site    Site
	// HTTP must have a UserAgent, with your app's name and a contact.
	HTTP carrierkit.HTTPOptions
}

// Site is one of the platform's two brands. Their APIs are the same.
type Site string

// The sites. Empty is [SiteTiendanube].
const (
	SiteTiendanube Site = "tiendanube.com"
	SiteNuvemshop  Site = "nuvemshop.com.br"
)

func (s Site) host(label string) (string, error) {
	if s = cmp.Or(Site(pasted.Trim(string(s))), SiteTiendanube); s != SiteTiendanube && s != SiteNuvemshop {
		return "", fmt.Errorf("Site %.40q is neither SiteTiendanube nor SiteNuvemshop", s)
	}
	return label + "." + string(s), nil
}

// Client is one store's API. It is safe for concurrent use.
type Client struct {
	Carriers          Carriers
	CarrierOptions    CarrierOptions
	Subscriptions     Subscriptions
	FulfillmentOrders FulfillmentOrders
	TrackingEvents    TrackingEvents
	FulfillmentEvents FulfillmentEvents
	Orders            Orders
	Parcels           Parcels

	api *transport.Client
}

const defaultVersion = "2025-03"

var wellFormedVersion = regexp.MustCompile(`^(\d{4}-(0[1-9]|1[0-2])|v\d{1,3}|unstable)$`)

var platform = transport.Platform{
	Name: carrierkit.Nuvemshop,
	// The documentation has asked for each of these at different times.
	TokenHeaders:    []transport.TokenHeader{{Name: "Authentication", Prefix: "bearer "}, {Name: "Authorization", Prefix: "Bearer "}},
	ContentType:     "application/json; charset=utf-8",
	AlwaysTyped:     true,
	RequestIDHeader: "X-Request-Id",
	Limit:           pace.Limit{Capacity: 40, Rate: 2, Headroom: 0.05},
	Usage:           usage,
	Explain:         explain,
	ClosedIs404:     true,
	Hosts:           []string{"api." + string(SiteTiendanube), "api." + string(SiteNuvemshop)},
}

// usage reads the bucket, which drains in 20 seconds on every plan.
func usage(h http.Header) transport.Usage {
	size, remaining := transport.Number(h.Get("X-Rate-Limit-Limit")), transport.Number(h.Get("X-Rate-Limit-Remaining"))
	u := transport.Usage{Remaining: -1}
	if remaining >= 0 {
		u = transport.CountedBucket(size-remaining, size, size/20)
	}
	// The reset is the milliseconds until all of the bucket is free. One call needs
	// only its share of that.
	u.Wait = transport.Seconds(transport.Number(h.Get("X-Rate-Limit-Reset")) / 1000 / max(size, 1))
	return u
}

func explain(e *carrierkit.Error) {
	switch invalid := errors.Is(e.Kind, carrierkit.ErrInvalid); {
	case e.Status == http.StatusNotFound && strings.HasPrefix(e.Message, "Last page is "):
		e.Kind, e.Err, e.Hint = carrierkit.ErrNotFound, transport.ErrPastEnd, "" // also the answer for an empty list
	case e.Status == http.StatusPaymentRequired && len(e.Fields) > 0:
		e.Kind, e.Hint = carrierkit.ErrInvalid, "correct these fields" // one page gives 402 for an invalid event
	case e.Status == http.StatusForbidden:
		e.Hint = "check the app's scopes, and that Nuvemshop has opened the shipping endpoints to your partner account"
	case invalid && (transport.Says(e, "must not be identical") || transport.Says(e, "already been taken")):
		e.Kind = carrierkit.ErrConflict
	}
}

var errNoUserAgent = errors.New(`HTTP.UserAgent is required, with your app's name and a contact, such as "Acme Post (dev@acme.example)"`)

// New checks cfg and makes no request. It is cheap enough to call for every
// request that your app serves: pacing lives in HTTP.State, not in the client.
func New(cfg Config) (*Client, error) {
	version := cmp.Or(pasted.Trim(cfg.Version), defaultVersion)
	shop, shopErr := shopname.Parse(platform.Name, cfg.Shop)
	host, err := cfg.Site.host("api")
	switch err = errors.Join(shopErr, err); {
	case err != nil:
	case !wellFormedVersion.MatchString(version):
		err = fmt.Errorf("version %.40q is not of the form %s, v1 or unstable", version, defaultVersion)
	case pasted.Trim(cfg.HTTP.UserAgent) == "":
		err = errNoUserAgent
	}
	if err != nil {
		return nil, transport.Misconfigured(platform.Name, err)
	}
	api, err := transport.New(transport.Config{
		Platform: &platform, Shop: shop, Version: version,
		Host: host, Root: "/" + version + "/" + shop + "/", Token: cfg.Token, HTTP: cfg.HTTP,
	})
	if err != nil {
		return nil, err
	}
	return &Client{Carriers{api}, CarrierOptions{api}, Subscriptions{api}, FulfillmentOrders{api}, TrackingEvents{api}, FulfillmentEvents{api}, Orders{api}, newParcels(api), api}, nil
}

// Do makes a call that the client has no method for, with the same auth, pacing,
// retries and errors. The path is relative to the store, such as "orders/42". The
// reply is decoded into out, unless that is nil, by encoding/json.
func (c *Client) Do(ctx context.Context, req carrierkit.Request, out any) (*carrierkit.Response, error) {
	return c.api.Custom(ctx, req, out)
}
