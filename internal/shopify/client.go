// Package shopify is Shopify's Admin API on the shared transport, for the two
// public packages that call it.
package shopify

import (
	"cmp"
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

// defaultVersion is the API version used when none is set.
const defaultVersion = "2026-10"

// ErrPlanIneligible is the cause of a refusal for want of carrier-calculated shipping.
var ErrPlanIneligible = errors.New("the shop's plan has no carrier-calculated shipping")

// Platform describes the REST API, and all that GraphQL shares with it.
var Platform = transport.Platform{
	Name:              carrierkit.Shopify,
	TokenHeaders:      []transport.TokenHeader{{Name: "X-Shopify-Access-Token"}},
	ContentType:       "application/json",
	RequestIDHeader:   "X-Request-Id",
	VersionHeader:     "X-Shopify-Api-Version",
	DeprecationHeader: "X-Shopify-Api-Deprecated-Reason",
	Limit:             pace.Limit{Capacity: 40, Rate: 2, Headroom: 0.05},
	Usage:             restUsage,
	Explain:           explain,
	ClosedIs404:       true,
}

// costLimit is the least that any plan has: room for the dearest query allowed.
var costLimit = pace.Limit{Capacity: 1000, Rate: 100, Headroom: 0.01}

var wellFormedVersion = regexp.MustCompile(`^(\d{4}-(01|04|07|10)|unstable)$`)

// Client is one shop's Admin API.
type Client struct {
	*transport.Client
	costBucket pace.Bucket
}

// New checks its arguments and makes no request.
func New(shop string, token carrierkit.TokenSource, version string, opts carrierkit.HTTPOptions) (*Client, error) {
	shop, err := shopname.Parse(carrierkit.Shopify, shop)
	if version = cmp.Or(pasted.Trim(version), defaultVersion); err == nil && !wellFormedVersion.MatchString(version) {
		err = fmt.Errorf("version %.40q is not one of Shopify's; set Config.Version to a year and month such as %s, or to unstable", version, defaultVersion)
	}
	if err != nil {
		return nil, transport.Misconfigured(carrierkit.Shopify, err)
	}
	c, err := transport.New(transport.Config{
		Platform: &Platform, Shop: shop, Version: version,
		Host: shop, Root: "/admin/api/" + version + "/", Token: token, HTTP: opts,
	})
	if err != nil {
		return nil, err
	}
	return &Client{c, c.Bucket("graphql", &costLimit)}, nil
}

// restUsage reads a header such as 12/40. Every plan's bucket drains in 20 seconds.
func restUsage(h http.Header) transport.Usage {
	usedText, sizeText, _ := strings.Cut(h.Get("X-Shopify-Shop-Api-Call-Limit"), "/")
	used, size := transport.Number(usedText), transport.Number(sizeText)
	return transport.CountedBucket(used, size, size/20)
}

// errNotExecuted is the kind, until explain sees it, of a GraphQL request that was
// refused as a whole. Its text is about the document, not about what the shop holds.
var errNotExecuted = fmt.Errorf("%w", carrierkit.ErrInvalid)

// explain tells causes apart by their text, which is all that Shopify gives and
// is the same on REST and GraphQL. The texts that quote a name come first.
func explain(e *carrierkit.Error) {
	says := func(phrase string) bool { return transport.Says(e, phrase) }
	switch invalid := errors.Is(e.Kind, carrierkit.ErrInvalid); {
	case e.Status == 430: // Shopify's security rejection, which is not a throttle
		e.Kind = carrierkit.ErrForbidden
	case e.Status == 783: // a syntax error in the JSON
		e.Kind = carrierkit.ErrInvalid
	case e.Status == http.StatusForbidden && says("non-expiring access tokens"):
		e.Hint = "migrate the shop's token with App.MigrateToken"
	case refusesProtectedData(e):
		e.Kind, e.Err = carrierkit.ErrForbidden, ErrProtectedData
		e.Hint = "ask for it in the app's settings in Shopify's Dev Dashboard, under Access requests"
	case says("carrier calculated shipping must be enabled"):
		e.Kind, e.Err = carrierkit.ErrPaymentRequired, ErrPlanIneligible
		e.Hint = "the merchant must add it or move to a plan that has it"
	case e.Status == http.StatusLocked, e.Status == http.StatusForbidden && !namesAccess(e):
		e.Hint = "the shop may be closed or locked, and may open again, so call again later"
	case errors.Is(e.Kind, errNotExecuted):
		e.Kind = carrierkit.ErrInvalid
	case invalid && says("with the specified topic"):
		e.Hint = "check that the app has the topic's scope, such as read_orders"
	case invalid && (says("is already configured") || says("has already been taken")):
		e.Kind = carrierkit.ErrConflict
	case invalid && says("does not have access to the fulfillment order"):
		e.Kind = carrierkit.ErrForbidden
		e.Hint = "it may be at another app's fulfillment service, and then only that app can ship it"
	case invalid && (says("could not be found") || says("cannot be found") || says("does not exist") || says("fulfillment not found")) && e.Code != codeInvalidVariable:
		e.Kind = carrierkit.ErrNotFound
	}
}
