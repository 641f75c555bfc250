package carrierservice

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/inbound"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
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
	return encodeRates(rates, subunits)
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
		Encode: func(_ *quote.Request, rates []quote.Rate) ([]byte, []quote.Problem) {
			return encodeRates(rates, subunits)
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

func decodeRequest(body []byte, subunits callback.Subunits) (*quote.Request, error) {
	req := &quote.Request{Platform: carrierkit.Shopify, Prices: quote.BeforeDiscounts, Raw: body}
	cart, hasRate := callback.Cart{Request: req}, false
	err := wire.Read(body, func(r *wire.Reader, name string) {
		if name == "rate" && r.Require('{') {
			hasRate = true
			for name := range r.Members() {
				cart.Member(r, name)
			}
		}
	})
	if err == nil && !hasRate {
		err = errors.New("rate: is missing, so this is not Shopify's rate request")
	}
	if err == nil {
		err = cart.Settle("rate.items", subunits.Parse)
	}
	if err != nil {
		return nil, callback.Malformed(carrierkit.Shopify, err)
	}
	callback.ProvinceIsCode(&req.Origin)
	callback.ProvinceIsCode(&req.Destination)
	return req, nil
}

type wireMetafield struct {
	Namespace string `json:"namespace"`
	Key       string `json:"key"`
	Type      string `json:"type"`
	Value     string `json:"value"`
}

// dateLayout is the only one that Shopify documents.
const dateLayout = "2006-01-02 15:04:05 -0700"

func encodeRates(rates []quote.Rate, subunits callback.Subunits) ([]byte, []quote.Problem) {
	return callback.Encode(rates, callback.Rules{UniqueNames: true}, func(w *wire.Writer, r quote.Rate, net carrierkit.Money) *quote.Problem {
		price, problem := subunits.Format(net)
		callback.WriteService(w, &r, price, dateLayout)
		w.Text("description", r.Description)
		w.Bool("phone_required", r.PhoneRequired, false)
		var metafields []wireMetafield
		for i, m := range r.Metafields {
			if m.Namespace == "" || m.Key == "" || m.Type == "" || m.Value == "" {
				return callback.Faultf("Metafields", "metafield %d needs a Namespace, a Key, a Type such as single_line_text_field, and a Value", i)
			}
			metafields = append(metafields, wireMetafield(m))
		}
		if metafields != nil {
			w.Value("metafields", metafields)
		}
		return problem
	})
}
