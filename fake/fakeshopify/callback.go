package fakeshopify

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/shipping"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
	"github.com/carrierkit/carrierkit/quote"
)

const (
	answerLifetime  = 15 * time.Minute
	failureLifetime = 30 * time.Second
	maxRedirects    = 5
	busyTimeout     = 3 * time.Second
	// callbacksCounted bounds the count of a minute's callbacks, far above what
	// earns the shortest timeout.
	callbacksCounted = 1 << 20
)

var dateLayouts = []string{"2006-01-02 15:04:05 -0700", time.DateOnly, time.RFC3339}

var remedies = sim.Remedies{
	"total_price":       sim.HundredthsRemedy,
	"min_delivery_date": `Send min_delivery_date like "2027-03-01 09:00:00 -0500", or leave it out.`,
	"max_delivery_date": `Send max_delivery_date like "2027-03-04 18:00:00 -0500", or leave it out.`,
}

// quote returns the carrier's rates for a package, and false if it failed.
func (c carrier) quote(ctx context.Context, result *checkout, req quote.Request) ([]fake.Rate, bool, error) {
	body, err := rateRequest(req)
	if err != nil {
		return nil, false, fmt.Errorf("fakeshopify: cart: %w", err)
	}
	post := sim.Post{URL: c.CallbackURL, Header: c.app.signed(body), Body: body}
	cache, key := &c.app.store.rates, c.cacheKey(req)
	answer, cached := result.Recall(cache, key, post)
	if !cached {
		answer = c.app.ask(ctx, result, post)
	}
	if err := ctx.Err(); err != nil {
		return nil, false, err
	}
	rates, failure := c.read(result, answer)
	lifetime := answerLifetime
	if failure != "" {
		result.Fail(c.Name, failure)
		lifetime = failureLifetime
	}
	if !cached {
		cache.Put(key, answer, lifetime)
	}
	return rates, failure == "", nil
}

func (c carrier) cacheKey(req quote.Request) string {
	items := sim.Map(req.Items, func(item quote.Item) []any {
		return []any{item.VariantID, item.Quantity, grams(item), item.GramsUnknown, item.Properties}
	})
	return string(sim.Marshal([]any{c.ID, callbackAddress(req.Origin), callbackAddress(req.Destination), items}))
}

// timeout counts a callback, and returns how long it may take.
func (s *Shop) timeout() time.Duration {
	remaining, _, _ := s.callbacks.Take()
	switch perMinute := callbacksCounted - remaining; {
	case perMinute < 1500:
		return 10 * time.Second
	case perMinute <= 3000:
		return 5 * time.Second
	default:
		return busyTimeout
	}
}

// ask sends a callback and follows its redirects, all within one timeout.
func (s *Shop) ask(ctx context.Context, result *checkout, post sim.Post) sim.Answer {
	post.Timeout, post.BusyTimeout = s.timeout(), busyTimeout
	post.Header.Set("X-Shopify-Timeout", strconv.FormatInt(post.Timeout.Milliseconds(), 10))
	deadline := time.Now().Add(post.Timeout)
	first := ""
	for redirects := 0; ; redirects++ {
		answer := result.Ask(ctx, s.opts.App, post)
		answer.Redirected = first
		location := answer.Header.Get("Location")
		if answer.Status/100 != 3 || location == "" {
			return answer
		}
		from, _ := url.Parse(post.URL) // it has just been called
		to, err := from.Parse(location)
		if err != nil || !strings.EqualFold(to.Hostname(), from.Hostname()) {
			answer.Err = fmt.Errorf("the app redirected to another domain: %q", location)
			return answer
		}
		if redirects == maxRedirects {
			answer.Err = fmt.Errorf("the app redirected more than %d times", maxRedirects)
			return answer
		}
		post.URL, post.Timeout, first = to.String(), time.Until(deadline), cmp.Or(first, location)
	}
}

func rateRequest(req quote.Request) ([]byte, error) {
	var firstErr error
	hundredths := func(m carrierkit.Money) any {
		n, err := sim.Hundredths(m)
		firstErr = cmp.Or(firstErr, err)
		return n
	}
	var customer any
	if c := req.Customer; c != nil {
		customer = sim.Object{"id": sim.NumberID(c.ID), "tags": append([]string{}, c.Tags...)}
	}
	rate := sim.Object{
		"origin": callbackAddress(req.Origin), "destination": callbackAddress(req.Destination),
		"currency": req.Currency, "locale": req.Locale, "customer": customer,
		"order_totals": sim.Object{
			"subtotal_price": hundredths(req.Totals.Subtotal), "total_price": hundredths(req.Totals.Total),
			"discount_amount": hundredths(req.Totals.Discount),
		},
		"items": sim.Map(req.Items, func(item quote.Item) sim.Object {
			return sim.Object{
				"name": item.Name, "sku": sim.OrNull(item.SKU), "vendor": item.Vendor, "quantity": item.Quantity,
				"grams": sim.NullIf(item.GramsUnknown, grams(item)), "price": sim.NullIf(item.PriceUnknown, hundredths(item.Price)),
				"requires_shipping": true, "taxable": item.Taxable, "properties": item.Properties,
				"fulfillment_service": cmp.Or(item.FulfillmentService, "manual"),
				"product_id":          sim.NumberID(item.ProductID), "variant_id": sim.NumberID(item.VariantID),
			}
		}),
	}
	if firstErr != nil {
		return nil, firstErr
	}
	return sim.Marshal(sim.Object{"rate": rate}), nil
}

func callbackAddress(a quote.Address) sim.Object {
	address := sim.Object{"latitude": nil, "longitude": nil}
	for key, value := range map[string]string{
		"country": a.Country, "postal_code": a.PostalCode, "province": shipping.ProvinceCode(a), "city": a.City,
		"name": a.Name, "company_name": a.Company, "address1": a.Address1, "address2": a.Address2, "address3": a.Address3,
		"phone": a.Phone, "fax": a.Fax, "email": a.Email, "address_type": a.Type,
	} {
		address[key] = sim.OrNull(value)
	}
	if c := a.Coordinates; c != nil {
		address["latitude"], address["longitude"] = c.Latitude, c.Longitude
	}
	return address
}

// read returns the rates in an answer, or why it is a failure.
func (c carrier) read(result *checkout, answer sim.Answer) (rates []fake.Rate, failure string) {
	if answer.Status/100 != 2 {
		result.NoteRefused(answer)
		return nil, answer.Failure()
	}
	result.NoteRedirect(answer)
	entries, err := sim.Rates(answer.Body)
	if err != nil {
		result.NoteUnreadable(err)
		return nil, "the app's answer cannot be read: " + err.Error()
	}
	codes := map[string]bool{}
	for _, f := range entries {
		rate := readRate(f)
		rate.Carrier = c.Name
		f.Check(!codes[rate.Code], "service_code", "is repeated")
		if result.Reject(rate, f, remedies) {
			continue
		}
		if sent := f.Text("total_price"); !sim.Digits(sent) {
			result.Note(fake.Problem{
				Code: rate.Code, Field: "total_price", Remedy: sim.HundredthsRemedy,
				Reason: fmt.Sprintf("total_price %q is read as %s cents, so the buyer pays %v", sent, hundredthsOf(f), rate.Price),
			})
		}
		codes[rate.Code] = true
		rates = append(rates, rate)
	}
	return rates, ""
}

func hundredthsOf(rate sim.Fields) carrierkit.Decimal {
	return rate.Amount("total_price").Round(0, carrierkit.RoundHalfUp)
}

func readRate(f sim.Fields) fake.Rate {
	f.Require("service_name", "service_code", "total_price", "currency")
	amount, err := sim.FromHundredths(hundredthsOf(f))
	f.Check(err == nil, "total_price", "is too large")
	for _, metafield := range f.Objects("metafields") {
		for _, key := range []string{"namespace", "key", "type", "value"} {
			metafield.Check(metafield.String(key) != "", key, "is required")
		}
	}
	return fake.Rate{
		Code: f.String("service_code"), Name: f.String("service_name"), Description: f.String("description"),
		Price:    carrierkit.Money{Amount: amount, Currency: f.Currency("currency")},
		Earliest: f.Time("min_delivery_date", dateLayouts...), Latest: f.Time("max_delivery_date", dateLayouts...),
		PhoneRequired: f.Bool("phone_required", false),
	}
}

// signed returns the headers that callbacks and webhooks share.
func (s *Shop) signed(body []byte) http.Header {
	header := http.Header{}
	header.Set("X-Shopify-Hmac-Sha256", sim.Base64MAC(s.opts.Secret, body))
	header.Set("X-Shopify-Shop-Domain", s.store.domain)
	return header
}
