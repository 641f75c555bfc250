package transport

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/inbound"
)

const (
	// maxReplyBytes bounds a platform's reply.
	maxReplyBytes = 32 << 20
	// MaxFieldErrors bounds the Fields of an error.
	MaxFieldErrors = 50
	// The other bounds on what an error keeps of a reply.
	maxBodyInError, maxTextInError = 512, 1000
)

// ErrShopClosed is the cause of a 404 for a path that every open shop has. It comes
// with ErrUnavailable, since ErrNotFound would tell the caller to give up.
var ErrShopClosed = errors.New("the shop is closed, or there is none of this name")

// receive reads and closes an attempt's reply. transient says that a failure of
// kind ErrUnavailable may pass if the call is repeated.
func (x *exchange) receive(resp *http.Response, err error) (e *carrierkit.Error, transient bool) {
	x.reply = Reply{Usage: Usage{Remaining: -1}, Repeated: x.replyLost}
	if err != nil {
		if wrapper, ok := errors.AsType[*url.Error](err); ok {
			err = wrapper.Err // without the URL, whose query may be personal
		}
		return x.complete(&carrierkit.Error{Kind: carrierkit.ErrUnavailable, Err: err}), true
	}
	declared := resp.ContentLength
	if x.call.Method == http.MethodHead {
		declared = 0
	}
	body, err := inbound.ReadAll(resp.Body, declared, maxReplyBytes)
	_ = resp.Body.Close()
	resp.Body = http.NoBody // the loop drains it again
	x.reply.Response = carrierkit.Response{Status: resp.StatusCode, Header: resp.Header, Body: body}
	platform := x.client.Platform
	if platform.Usage != nil {
		x.reply.Usage = platform.Usage(resp.Header)
	}

	transient = err != nil && !errors.Is(err, inbound.ErrTooLarge)
	if resp.StatusCode/100 != 2 || err == nil && !x.call.ReadsErrors && failedInside(body) {
		e = x.complete(refusal(&x.reply.Response))
		// A refusal that was cut off is asked for again, since its body may have told
		// of a duplicate, an empty list or a plan. The status is enough for the rest.
		decided := e.Is(carrierkit.ErrRateLimited) || e.Is(carrierkit.ErrUnauthorized) || e.Is(carrierkit.ErrUnavailable)
		if transient && resp.StatusCode/100 == 4 && !decided && x.call.repeatable() {
			e = x.unusable(err)
		}
		return e, true
	}
	if err == nil && x.call.Read != nil {
		if err := checkElements(body); err != nil && !x.call.ForCaller {
			return x.unusable(err), false
		}
		err = x.call.Read(&x.reply)
		transient = errors.Is(err, io.ErrUnexpectedEOF) && len(body) > 0 // cut off where HTTP could not tell
	}
	if err == nil {
		return nil, false
	}
	if refused, ok := errors.AsType[*carrierkit.Error](err); ok {
		return x.complete(refused), true
	}
	return x.unusable(err), transient
}

func (x *exchange) unusable(err error) *carrierkit.Error {
	return x.complete(&carrierkit.Error{Kind: carrierkit.ErrUnavailable, Err: fmt.Errorf("unusable reply: %w", err)})
}

// complete adds what every error has, and bounds and cleans the platform's text.
func (x *exchange) complete(e *carrierkit.Error) *carrierkit.Error {
	platform, reply := x.client.Platform, &x.reply
	e.Platform, e.Op, e.Status, e.Attempts = platform.Name, x.call.Op, reply.Status, x.number
	e.RequestID = x.clean(cmp.Or(reply.Header.Get(platform.RequestIDHeader), e.RequestID), 200)
	e.Code, e.Message = x.clean(e.Code, 200), x.clean(e.Message, maxTextInError)
	e.Fields = e.Fields[:min(len(e.Fields), MaxFieldErrors)]
	for i, f := range e.Fields {
		e.Fields[i] = carrierkit.FieldError{Field: x.clean(f.Field, 200), Message: x.clean(f.Message, maxTextInError)}
	}
	if len(x.call.Secrets) == 0 || reply.Status/100 != 2 {
		e.Body = x.clean(string(reply.Body[:min(len(reply.Body), 16*maxBodyInError)]), maxBodyInError)
	}
	if e.Err != nil && x.redact(e.Err.Error()) != e.Err.Error() {
		e.Err = errors.New(x.redact(e.Err.Error()))
	}
	if reply.Status == http.StatusNotFound && platform.ClosedIs404 && !x.client.Anonymous && !x.call.namesObject() {
		e.Kind, e.Err, e.Hint = carrierkit.ErrUnavailable, ErrShopClosed, "it may open again, so call again later"
	}
	if reply.Status != 0 && platform.Explain != nil {
		platform.Explain(e)
	}
	e.Hint = cmp.Or(e.Hint, x.hint(e))
	limited := errors.Is(e.Kind, carrierkit.ErrRateLimited)
	if limited || errors.Is(e.Kind, carrierkit.ErrUnavailable) {
		e.RetryAfter = retryAfter(reply.Header, time.Now())
	}
	if limited {
		e.RetryAfter = cmp.Or(e.RetryAfter, reply.Usage.Wait)
		reply.Usage.Refused = !reply.Usage.Exact
	}
	return e
}

func (x *exchange) hint(e *carrierkit.Error) string {
	switch {
	case e.Status/100 == 3:
		return "redirects are not followed; check the shop's name and HTTP.BaseURL"
	case x.client.Anonymous:
		return ""
	case e.Status == http.StatusUnauthorized:
		return "check that the token is for this shop and that the app is still installed"
	case e.Status == http.StatusForbidden:
		return "check the app's access scopes"
	case e.Status == http.StatusPaymentRequired:
		return "the merchant has a bill to settle with the platform"
	}
	return ""
}

// minSecret is the shortest text that is redacted. Less is no real credential,
// and replacing it would only garble messages.
const minSecret = 6

func (x *exchange) redact(text string) string {
	for _, secret := range append([]string{x.token}, x.call.Secrets...) {
		if len(secret) >= minSecret {
			quoted, _ := json.Marshal(secret)
			for _, form := range [...]string{secret, url.QueryEscape(secret), string(quoted[1 : len(quoted)-1]), strings.ReplaceAll(secret, "/", `\/`)} {
				text = strings.ReplaceAll(text, form, "[redacted]")
			}
		}
	}
	return text
}

func (x *exchange) clean(text string, limit int) string {
	text = x.redact(text)
	return strings.TrimSpace(strings.ToValidUTF8(text[:min(len(text), limit)], ""))
}
