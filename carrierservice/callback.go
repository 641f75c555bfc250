package carrierservice

import (
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/inbound"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/quote"
)

// Callback is Shopify's rate callback. Shopify waits 10 seconds, or less if its
// X-Shopify-Timeout header says so, and shows backup rates after any failure.
type Callback struct {
	// Secrets holds the app's client secret, and the old one too while rotating.
	Secrets []string
	// InsecureSkipVerify, in place of Secrets, lets anyone ask for rates.
	InsecureSkipVerify bool
	// PricePlaces overrides, by currency, how many decimal places Shopify's
	// whole-number prices have, in both directions. The default is 2 for every
	// currency, JPY included. For three-decimal currencies that is unconfirmed;
	// {"KWD": 3} says otherwise.
	PricePlaces map[string]int
}

const maxTimeout = 10 * time.Second

// Handler returns a handler that verifies and decodes each callback, asks q
// within the budget, checks the rates and encodes them.
func (c Callback) Handler(q quote.Quoter, opts quote.Options) (http.Handler, error) {
	return callback.Handler(c.engine(q, opts))
}

// Responder is [Callback.Handler] for servers that are not built on net/http.
func (c Callback) Responder(q quote.Quoter, opts quote.Options) (quote.Responder, error) {
	return callback.Responder(c.engine(q, opts))
}

// Decode reads a callback's body and verifies nothing. The shop is not in the
// body, so Shop is empty. Raw is body itself.
func (c Callback) Decode(body []byte) (*quote.Request, error) {
	subunits, err := callback.NewSubunits(carrierkit.Shopify, c.PricePlaces)
	if err != nil {
		return nil, err
	}
	return decodeRequest(body, subunits)
}

// Encode returns the body of an answer, and a problem for each rate left out.
func (c Callback) Encode(rates []quote.Rate) (body []byte, problems []quote.Problem) {
	subunits, err := callback.NewSubunits(carrierkit.Shopify, c.PricePlaces)
	if err != nil {
		return callback.Refuse(rates, err)
	}
	return encodeRates(nil, rates, subunits)
}

// LogValue logs c without its secrets.
func (c Callback) LogValue() slog.Value { return slog.StringValue(fmt.Sprint(c)) }

// Format prints c without its secrets.
func (c Callback) Format(f fmt.State, _ rune) {
	callback.Describe(f, "carrierservice.Callback", c.Secrets, c.InsecureSkipVerify)
}

func (c Callback) engine(q quote.Quoter, opts quote.Options) (*callback.Engine, error) {
	verifier, err := callback.NewVerifier(carrierkit.Shopify, c.Secrets, c.InsecureSkipVerify)
	if err != nil {
		return nil, err
	}
	subunits, err := callback.NewSubunits(carrierkit.Shopify, c.PricePlaces)
	if err != nil {
		return nil, err
	}
	return callback.New(callback.Codec{
		Platform: carrierkit.Shopify, BackupStatus: http.StatusNotFound, Timeout: timeout,
		Open: func(call quote.Call) (*quote.Request, error) {
			if err := callback.VerifySignature(verifier, call, "X-Shopify-Hmac-Sha256"); err != nil {
				return nil, err
			}
			req, err := decodeRequest(call.Body, subunits)
			if err == nil {
				req.Shop = callback.ShopName(carrierkit.Shopify, inbound.Header(call.Header, "X-Shopify-Shop-Domain"))
			}
			return req, err
		},
		Encode: func(buf []byte, _ *quote.Request, rates []quote.Rate) ([]byte, []quote.Problem) {
			return encodeRates(buf, rates, subunits)
		},
	}, q, opts)
}

// timeout reads X-Shopify-Timeout as milliseconds. A value too small to be that
// would fail every quote, so it is ignored.
func timeout(h http.Header) time.Duration {
	if ms := transport.Number(inbound.Header(h, "X-Shopify-Timeout")); ms >= 50 {
		return min(transport.Seconds(ms/1000), maxTimeout)
	}
	return maxTimeout
}
