package transport

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/url"
	"time"

	"github.com/hashicorp/go-retryablehttp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/pace"
)

// exchange is one call on its way through the attempt loop.
type exchange struct {
	client *Client
	call   Call
	url    url.URL
	body   []byte
	loop   retryablehttp.Client // its RetryWaitMin is the wait before the next attempt

	// The attempt in hand.
	number int
	token  string
	turn   pace.Turn
	sent   time.Time
	dial   *dialWatch // nil if the call is repeatable anyway
	reply  Reply

	failure      *carrierkit.Error // of the latest attempt
	replyLost    bool              // an earlier attempt may have been applied
	tokenRenewed bool
	givenToken   string // token, before it was cleaned
}

// Do makes a call. Every error is a *carrierkit.Error.
func (c *Client) Do(ctx context.Context, call Call) (*Reply, error) {
	x := &exchange{client: c, call: call}
	x.call.Bucket = cmp.Or(call.Bucket, &c.bucket)
	x.call.Cost = cmp.Or(call.Cost, pace.Cost{Room: 1})
	err := cmp.Or(call.Invalid, c.locate(&x.url, &x.call))
	if err == nil {
		x.body, err = encodeBody(call.Body)
	}
	if err != nil {
		return nil, Invalid(c.Platform.Name, call.Op, err)
	}

	req := (&http.Request{Method: call.Method, URL: &x.url, Host: c.target, Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1}).WithContext(ctx)
	if !call.repeatable() {
		x.dial = new(dialWatch)
		req = req.WithContext(x.dial.attach(ctx))
	}
	if err = x.prepare(req); err == nil {
		// A literal has no logger and no pool of its own. judge reads and closes
		// every body and counts the attempts.
		x.loop = retryablehttp.Client{
			HTTPClient:   &c.http,
			RetryMax:     c.HTTP.MaxAttempts,
			CheckRetry:   x.judge,
			Backoff:      func(wait, _ time.Duration, _ int, _ *http.Response) time.Duration { return wait },
			PrepareRetry: x.prepare,
			ErrorHandler: retryablehttp.PassthroughErrorHandler,
		}
		_, err = x.loop.Do(&retryablehttp.Request{Request: req}) //nolint:bodyclose // judge has closed it
	}
	switch {
	case x.failure == nil:
		return &x.reply, nil
	case ctx.Err() != nil && errors.Is(err, ctx.Err()) && !errors.Is(x.failure, ctx.Err()):
		x.failure.Err = errors.Join(x.failure.Err, err) // the context ended between attempts
	}
	if cause := context.Cause(ctx); errors.Is(cause, lease.ErrLost) && (errors.Is(x.failure, context.Canceled) || errors.Is(x.failure, cause)) {
		// The caller cancelled nothing, and may call again.
		x.failure.Kind, x.failure.Err = cmp.Or(x.failure.Kind, carrierkit.ErrUnavailable), cause
	}
	if x.replyLost && call.writes() && errors.Is(x.failure.Kind, carrierkit.ErrRateLimited) {
		x.failure.Kind = carrierkit.ErrUnavailable // ErrRateLimited promises that it did not run
		x.failure.Hint = "an earlier attempt may have been applied, and the rate limit kept it from being repeated"
	}
	return nil, x.failure
}

// prepare waits for the attempt's turn and fills in req.
func (x *exchange) prepare(req *http.Request) error {
	c := x.client
	if err := x.admit(req.Context()); err != nil {
		err.Platform, err.Op, err.Attempts = c.Platform.Name, x.call.Op, x.number
		if x.failure != nil && req.Context().Err() != nil {
			return req.Context().Err() // the attempt before says more
		}
		x.failure = err
		return err
	}

	// A fresh map, since net/http may still be reading the last attempt's.
	req.Header = make(http.Header, 4)
	req.Header["User-Agent"] = c.userAgent[:1:1]
	values := append(make([]string, 0, 4), "application/json")
	req.Header["Accept"] = values[:1:1]
	set := func(name, value string) {
		values = append(values, value)
		req.Header[name] = values[len(values)-1 : len(values) : len(values)]
	}
	if x.body != nil || c.Platform.AlwaysTyped {
		set("Content-Type", c.Platform.ContentType)
	}
	if !c.Anonymous {
		for _, h := range c.Platform.TokenHeaders {
			set(h.Name, h.Prefix+x.token)
		}
	}
	maps.Copy(req.Header, x.call.Header)
	x.dial.reset()
	if len(x.body) > 0 {
		req.GetBody = x.openBody
		req.Body, _ = req.GetBody()
		req.ContentLength = int64(len(x.body))
	}
	x.number++
	if c.watched() {
		x.sent = time.Now()
	}
	return nil
}

// openBody keeps net/http from sending a write twice. It would after some resets of
// an HTTP/2 stream that do not prove that the first one did not run.
func (x *exchange) openBody() (io.ReadCloser, error) {
	if x.dial != nil && x.dial.streamed.Load() {
		return nil, errors.New("the HTTP/2 stream was reset after the request was sent")
	}
	return io.NopCloser(bytes.NewReader(x.body)), nil
}

// admit gets a turn and then a token, which cannot go stale during the wait.
func (x *exchange) admit(ctx context.Context) *carrierkit.Error {
	c := x.client
	if err := ctx.Err(); err != nil {
		return &carrierkit.Error{Message: "not sent", Err: err}
	}
	if c.Anonymous {
		return nil
	}
	var err error
	x.turn, err = x.call.Bucket.Wait(ctx, x.call.Cost, c.HTTP.MaxWait)
	if tooLong, ok := errors.AsType[*pace.TooLongError](err); ok {
		return &carrierkit.Error{Kind: carrierkit.ErrRateLimited, Message: err.Error(), Hint: waitHint, RetryAfter: tooLong.Wait}
	}
	if err != nil {
		return &carrierkit.Error{Message: "not sent", Err: err}
	}
	return x.getToken(ctx)
}

const waitHint = "the wait is longer than HTTP.MaxWait or the context's deadline allows"
