package callback

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/hmac"
	"github.com/carrierkit/carrierkit/internal/inbound"
	"github.com/carrierkit/carrierkit/internal/shopname"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
)

// NewVerifier returns nil, and no error, if verifying is switched off.
func NewVerifier(platform carrierkit.Platform, secrets []string, skip bool) (*hmac.Verifier, error) {
	switch {
	case skip && len(secrets) > 0:
		return nil, Misconfigured(platform, errors.New("both Secrets and InsecureSkipVerify are set; choose one"))
	case skip:
		return nil, nil
	}
	v, err := hmac.NewVerifier(secrets...)
	if err != nil {
		return nil, Misconfigured(platform, fmt.Errorf("set Callback.Secrets to the app's secret, or opt out with InsecureSkipVerify: %w", err))
	}
	return v, nil
}

// Unauthorized marks a call whose sender is not proven.
func Unauthorized(where string, cause error) error {
	return fmt.Errorf("%w: %s: %w", carrierkit.ErrUnauthorized, where, cause)
}

// VerifySignature accepts a call that is signed in any of the headers. A nil
// Verifier accepts all.
func VerifySignature(v *hmac.Verifier, call quote.Call, headers ...string) error {
	if v == nil {
		return nil
	}
	if header, err := inbound.Verify(v, call.Header, call.Body, headers); err != nil {
		return Unauthorized(header, err)
	}
	return nil
}

// webhookMembers are what webhooks have at their top level, and rate requests do not.
var webhookMembers = []string{
	"id", "line_items", "order", "order_id", "order_edit", "refund", "fulfillment", "fulfillment_order", "product",
	"topic", "operate", "app_id", "shop_id", "shop_domain", "store_id", "store_domain", "data_request",
}

// CheckNotWebhook is for a request with no wrapper to know it by. A webhook is signed
// with the same secret, and would otherwise be quoted as an empty cart.
func CheckNotWebhook(req *quote.Request) error {
	if req.Items != nil {
		return nil
	}
	return wire.Read(req.Raw, func(r *wire.Reader, name string) {
		if slices.Contains(webhookMembers, name) {
			r.Text()
			r.Fail(errors.New("belongs to a webhook, and there are no items, so this is not a rate request"))
		}
	})
}

// ShopName returns the shop that text names, or "" if it names none. The result
// shares no memory with text, which may be part of a large or reused buffer.
func ShopName(platform carrierkit.Platform, text string) string {
	if text == "" {
		return ""
	}
	shop, _ := shopname.Parse(platform, text)
	return strings.Clone(shop)
}

// ReadShop is [ShopName] for the member of a body that r has just read. A name
// that cannot be read is an error, or the cart would be priced as no shop's.
func ReadShop(r *wire.Reader, platform carrierkit.Platform, text string) string {
	shop := ShopName(platform, text)
	if shop == "" && text != "" {
		_, err := shopname.Parse(platform, text)
		r.Fail(err)
	}
	return shop
}

// Describe prints a Callback without its secrets.
func Describe(w io.Writer, name string, secrets []string, skip bool) {
	_, _ = fmt.Fprintf(w, "%s{Secrets: %d hidden, InsecureSkipVerify: %t}", name, len(secrets), skip)
}
