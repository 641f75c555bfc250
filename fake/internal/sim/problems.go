package sim

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/fake"
)

const (
	redirectRemedy = "Register the URL that answers by itself. The usual causes are a trailing slash, http for https, and a login page."
	speedRemedy    = "Answer sooner: ask your own services at the same time, give each a deadline, and keep prices in a cache."
)

// slowFailure is far longer than an app takes to refuse a cart, and shorter than any platform waits.
const slowFailure = 500 * time.Millisecond

// Remedies say how to mend a rate's members on one platform, by their names.
type Remedies map[string]string

// HundredthsRemedy is for a total_price that is counted in hundredths.
const HundredthsRemedy = `Send total_price times 100, in digits alone and in every currency: "1295" for 12.95.`

var commonRemedies = Remedies{
	"service_name":      `Give every rate a service_name of its own, such as "Standard".`,
	"service_code":      `Give every rate a service_code of its own, such as "acme-standard".`,
	"currency":          `Give every rate a currency of three capitals, such as "USD".`,
	"min_delivery_date": `Send min_delivery_date like "2027-03-01T09:00:00-03:00", or leave it out.`,
	"max_delivery_date": `Send max_delivery_date like "2027-03-04T18:00:00-03:00", or leave it out.`,
}

// Note records what the app's developer should mend.
func (c *Checkout[T]) Note(p fake.Problem) { c.Problems = append(c.Problems, p) }

// Reject hides a rate if problems were noted with its members, and reports whether it did.
func (c *Checkout[T]) Reject(rate fake.Rate, f Fields, remedies Remedies) bool {
	for _, p := range f.Problems() {
		remedy := "Correct " + p.Path + "."
		if p.Message == required {
			remedy = "Add " + p.Path + " to the rate."
		}
		c.Note(fake.Problem{
			Code: rate.Code, Field: p.Path, Reason: p.Path + " " + p.Message + ", so the rate is hidden",
			Remedy: cmp.Or(remedies[p.Path], commonRemedies[p.Path], remedy),
		})
	}
	if len(f.Problems()) == 0 {
		return false
	}
	c.Hide(rate.Code, rate.Name, f.Summary())
	return true
}

// NoteUnreadable records an answer that holds no list of rates.
func (c *Checkout[T]) NoteUnreadable(err error) {
	c.Note(fake.Problem{
		Field: "rates", Reason: "the answer cannot be read: " + err.Error(),
		Remedy: `Answer with one JSON object that wraps the list: {"rates":[...]}, or {"rates":[]} if you cannot ship.`,
	})
}

// NoteRefused records an answer that the platform does not take. An app may mean a 404
// or a 422, as its way to give no rates for one cart.
func (c *Checkout[T]) NoteRefused(a Answer) {
	p := fake.Problem{Field: "status", Reason: a.Failure(), Warning: a.Status == http.StatusNotFound || a.Status == http.StatusUnprocessableEntity}
	location := cmp.Or(a.Redirected, a.Header.Get("Location"))
	switch {
	case a.Redirected != "" || a.Status/100 == 3:
		p.Field, p.Remedy, p.Warning = "Location", redirectRemedy, false
		p.Reason = fmt.Sprintf("the app answered with a redirect to %.200q, which led to no rates", location)
	case a.Late:
		p.Field, p.Remedy = "time", speedRemedy
	case a.Err != nil:
		p.Field, p.Remedy = "connection", "See that the app is running at this URL, and look in its log for a crash."
	case a.Status == http.StatusMethodNotAllowed, a.Status == http.StatusNotImplemented:
		p.Field, p.Remedy = "method", "Make the route take POST. The platform never asks for rates with GET."
	case a.Status == http.StatusNotFound:
		p.Remedy = "Unless the app means to decline this cart, check the URL's path, and that its route takes POST and not only GET."
	case a.Status == http.StatusUnprocessableEntity:
		p.Remedy = "Unless the app means to decline this cart, look in its log for what it could not read in the request."
	case a.Status == http.StatusUnauthorized, a.Status == http.StatusForbidden:
		p.Remedy = "See that both sides have the same secret, that the signature is checked over the body's exact bytes, and that the route needs no login or CSRF token."
	case a.Status == http.StatusRequestEntityTooLarge:
		p.Remedy = "Raise the app's limit on the size of a request's body."
	case a.Took >= slowFailure && (a.Status == http.StatusServiceUnavailable || a.Status == http.StatusGatewayTimeout):
		p.Remedy = fmt.Sprintf("The app gave up after %v, so it probably ran out of time, which its log would say. %s", a.Took.Round(time.Millisecond), speedRemedy)
	case a.Status/100 == 2:
		p.Remedy = "Answer with the status 200."
	default:
		p.Remedy = `Look in the app's log for what it could not handle in this cart. If you cannot ship it, answer 200 with {"rates":[]}.`
	}
	c.Note(p)
}

// NoteRedirect warns of an answer that came only after a redirect.
func (c *Checkout[T]) NoteRedirect(a Answer) {
	if a.Redirected != "" {
		c.Note(fake.Problem{
			Field: "Location", Warning: true, Remedy: redirectRemedy,
			Reason: fmt.Sprintf("the app answered with a redirect to %.200q, which uses up some of its time", a.Redirected),
		})
	}
}

// noteSlow warns of an answer that came in time, but only just or only on a quiet day.
func (c *Checkout[T]) noteSlow(p Post, a Answer) {
	reason := fmt.Sprintf("the answer took more than four fifths of the limit of %v", p.Timeout.Round(time.Millisecond))
	switch {
	case a.Err != nil:
		return
	case p.BusyTimeout > 0 && a.Took >= p.BusyTimeout:
		reason = fmt.Sprintf("the answer took more than %v, which is the limit once the app is busy", p.BusyTimeout)
	case a.Took <= p.Timeout*4/5:
		return
	}
	c.Note(fake.Problem{Field: "time", Warning: true, Reason: reason, Remedy: speedRemedy})
}

// NoteNamesake records a rate whose name, in the member field, another rate has too.
// Where the platform shows both, that is only a warning.
func (c *Checkout[T]) NoteNamesake(rate fake.Rate, field string, hidden bool) {
	effect := "the buyer cannot tell the rates apart"
	if hidden {
		effect = "only the cheapest of those rates is shown"
	}
	c.Note(fake.Problem{
		Code: rate.Code, Field: field, Warning: !hidden,
		Reason: fmt.Sprintf("%s %q is repeated, so %s", field, rate.Name, effect),
		Remedy: "Give every rate a " + field + " of its own.",
	})
}

// Digits reports whether text has nothing but digits.
func Digits(text string) bool { return strings.Trim(text, "0123456789") == "" }
