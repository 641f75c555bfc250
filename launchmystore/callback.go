package launchmystore

import (
	"cmp"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/quote"
)

// Callback is LaunchMyStore's quote callback. LaunchMyStore repeats it up to three
// times after a 5xx, and checks out without your rates if it still fails.
//
// The request's body is not documented beyond its shop.domainSlug and the words
// "Carrier-Service-shaped". It is read as Shopify's, wrapped in "rate" or bare, with
// weights in grams and prices in hundredths. That is an assumption: compare one
// real request's Raw with its Items before going live, and correct the units here.
type Callback struct {
	// Secrets holds the app's client secret, and the old one too while rotating.
	Secrets []string
	// InsecureSkipVerify, in place of Secrets, lets anyone ask for rates.
	InsecureSkipVerify bool
	// Timeout is the provider's [RateProvider.Timeout]. Zero is 5 seconds.
	Timeout time.Duration

	// MajorUnitPrices says that the request's prices are in major units.
	MajorUnitPrices bool
	// PricePlaces otherwise overrides, by currency, how many decimal places the
	// request's whole-number prices have. The default is 2 for every currency,
	// and refuses a price with a decimal point.
	PricePlaces map[string]int
	// WeightUnit is the unit of an item's "grams". If it is set, an item that has a
	// "weight" instead is read too.
	WeightUnit WeightUnit
}

// WeightUnit is the unit of the request's weights.
type WeightUnit string

// The units of weight.
const (
	Grams     WeightUnit = "g"
	Kilograms WeightUnit = "kg"
	Ounces    WeightUnit = "oz"
	Pounds    WeightUnit = "lb"
)

// ServiceCode returns a rate's Code by LaunchMyStore's convention,
// <app handle>-<carrier id>, where the id is that of your own courier.
func ServiceCode(appHandle string, carrierID carrierkit.ID) string {
	return pasted.Trim(appHandle) + "-" + pasted.Trim(string(carrierID))
}

// ParseServiceCode undoes [ServiceCode], and reports whether code is the app's.
// The handle matches in any case.
func ParseServiceCode(appHandle, code string) (carrierID carrierkit.ID, ok bool) {
	prefix := pasted.Trim(appHandle) + "-"
	if len(code) > len(prefix) && strings.EqualFold(code[:len(prefix)], prefix) {
		return carrierkit.ID(code[len(prefix):]), true
	}
	return "", false
}

// Handler returns a handler that verifies and decodes each callback, asks q
// within the budget, checks the rates and encodes them.
func (c Callback) Handler(q quote.Quoter, opts quote.Options) (http.Handler, error) {
	return callback.Handler(c.engine(q, opts))
}

// Responder is [Callback.Handler] for servers that are not built on net/http.
func (c Callback) Responder(q quote.Quoter, opts quote.Options) (quote.Responder, error) {
	return callback.Responder(c.engine(q, opts))
}

// Decode reads a callback's body and verifies nothing. Raw is body itself.
func (c Callback) Decode(body []byte) (*quote.Request, error) {
	d, err := c.decoder()
	if err != nil {
		return nil, err
	}
	return d.decode(body)
}

// Encode returns the body of an answer, and a problem for each rate left out.
func (c Callback) Encode(rates []quote.Rate) (body []byte, problems []quote.Problem) {
	return encodeRates(nil, nil, rates)
}

// LogValue logs c without its secrets.
func (c Callback) LogValue() slog.Value { return slog.StringValue(fmt.Sprint(c)) }

// Format prints c without its secrets.
func (c Callback) Format(f fmt.State, _ rune) {
	callback.Describe(f, "launchmystore.Callback", c.Secrets, c.InsecureSkipVerify)
}

func (c Callback) engine(q quote.Quoter, opts quote.Options) (*callback.Engine, error) {
	verifier, err := callback.NewVerifier(platform.Name, c.Secrets, c.InsecureSkipVerify)
	if err != nil {
		return nil, err
	}
	if err := checkTimeout("Timeout", c.Timeout); err != nil {
		return nil, callback.Misconfigured(platform.Name, err)
	}
	d, err := c.decoder()
	if err != nil {
		return nil, err
	}
	return callback.New(callback.Codec{
		Platform: platform.Name, BackupStatus: http.StatusUnprocessableEntity, Encode: encodeRates,
		Timeout: func(http.Header) time.Duration { return cmp.Or(c.Timeout, defaultTimeout) },
		Open: func(call quote.Call) (*quote.Request, error) {
			if err := callback.VerifySignature(verifier, call, "X-Lms-Signature", "X-Lms-Hmac-Sha256"); err != nil {
				return nil, err
			}
			return d.decode(call.Body)
		},
	}, q, opts)
}
