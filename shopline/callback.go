package shopline

import (
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/inbound"
	"github.com/carrierkit/carrierkit/quote"
)

// Callback is SHOPLINE's rate callback. SHOPLINE waits 1.5 seconds.
type Callback struct {
	// Secrets holds the app's secret, and the old one too while rotating.
	Secrets []string
	// InsecureSkipVerify, in place of Secrets, lets anyone ask for rates.
	InsecureSkipVerify bool
	// PricePlaces overrides, by currency, how many decimal places a rate's
	// whole-number price has. The default is 2 for every currency, which is
	// unconfirmed for those with no or three decimals; {"JPY": 0} says otherwise.
	PricePlaces map[string]int
	// FixedDiscount says how a discount by an amount is sent.
	FixedDiscount DiscountUnit
}

// DiscountUnit is the unit of a fixed discount, which SHOPLINE does not document.
type DiscountUnit int

// The ways to send a fixed discount.
const (
	// DiscountInPrice takes it off the price. That is right whatever the unit,
	// but the buyer is not told of the discount.
	DiscountInPrice    DiscountUnit = iota
	DiscountSubunits                // like the price: 2.50 is "250"
	DiscountMajorUnits              // 2.50 is "2.50"
)

const timeout = 1500 * time.Millisecond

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
func (c Callback) Decode(body []byte) (*quote.Request, error) { return decodeRequest(body) }

// Encode returns the body of an answer, and a problem for each rate left out.
func (c Callback) Encode(rates []quote.Rate) (body []byte, problems []quote.Problem) {
	e, err := c.encoder()
	if err != nil {
		return callback.Refuse(rates, err)
	}
	return e.encode(nil, nil, rates)
}

// LogValue logs c without its secrets.
func (c Callback) LogValue() slog.Value { return slog.StringValue(fmt.Sprint(c)) }

// Format prints c without its secrets.
func (c Callback) Format(f fmt.State, _ rune) {
	callback.Describe(f, "shopline.Callback", c.Secrets, c.InsecureSkipVerify)
}

func (c Callback) encoder() (encoder, error) {
	if c.FixedDiscount < DiscountInPrice || c.FixedDiscount > DiscountMajorUnits {
		return encoder{}, callback.Misconfigured(carrierkit.Shopline, fmt.Errorf("FixedDiscount %d is not a DiscountUnit", c.FixedDiscount))
	}
	subunits, err := callback.NewSubunits(carrierkit.Shopline, c.PricePlaces)
	return encoder{subunits, c.FixedDiscount}, err
}

func (c Callback) engine(q quote.Quoter, opts quote.Options) (*callback.Engine, error) {
	verifier, err := callback.NewVerifier(carrierkit.Shopline, c.Secrets, c.InsecureSkipVerify)
	if err != nil {
		return nil, err
	}
	e, err := c.encoder()
	if err != nil {
		return nil, err
	}
	return callback.New(callback.Codec{
		Platform: carrierkit.Shopline, BackupStatus: http.StatusNotFound, Encode: e.encode,
		Timeout: func(http.Header) time.Duration { return timeout },
		Open: func(call quote.Call) (*quote.Request, error) {
			if err := callback.VerifySignature(verifier, call, "X-Shopline-Hmac-Sha256"); err != nil {
				return nil, err
			}
			req, err := decodeRequest(call.Body)
			if err != nil {
				return nil, err
			}
			req.Shop = callback.ShopName(carrierkit.Shopline, inbound.Header(call.Header, "X-Shopline-Shop-Domain"))
			DetailsOf(req).ShopID = carrierkit.ID(strings.Clone(inbound.Header(call.Header, "X-Shopline-Shop-Id")))
			return req, nil
		},
	}, q, opts)
}
