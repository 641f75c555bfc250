package transport

import (
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptrace"
	"sync/atomic"
	"time"

	"github.com/carrierkit/carrierkit"
)

const (
	firstBackoff = 250 * time.Millisecond
	maxBackoff   = 8 * time.Second
)

// judge is the retry loop's policy. It leaves the attempt's result in x.
func (x *exchange) judge(ctx context.Context, resp *http.Response, err error) (again bool, _ error) {
	var transient bool
	x.failure, transient = x.receive(resp, err)
	x.observe(ctx)
	e := x.failure
	switch {
	case e == nil:
		return false, nil

	case errors.Is(e.Kind, carrierkit.ErrRateLimited):
		return x.schedule(ctx), nil

	case errors.Is(e.Kind, carrierkit.ErrUnauthorized):
		return x.renewToken(ctx), nil

	case errors.Is(e.Err, ErrShopClosed): // nothing ran, and it will not open within this call

	case errors.Is(e.Kind, carrierkit.ErrUnavailable):
		mayHaveRun := resp != nil || !x.dial.neverConnected(err)
		if mayHaveRun && !x.call.repeatable() {
			e.Kind, e.Hint = carrierkit.ErrOutcomeUnknown, "it may have been applied, so check in the shop before you retry"
			return false, nil
		}
		x.replyLost = x.replyLost || mayHaveRun
		return transient && x.schedule(ctx), nil

	case x.replyLost && x.alreadyDone(e):
		x.failure, x.reply.Body = nil, nil
	}
	return false, nil
}

func (x *exchange) alreadyDone(e *carrierkit.Error) bool {
	if x.call.AlreadyDone != nil {
		return x.call.AlreadyDone(e)
	}
	return x.call.Method == http.MethodDelete && NotFound(e)
}

// schedule sets the wait before the next attempt, and reports whether there is one.
func (x *exchange) schedule(ctx context.Context) bool {
	e, opts := x.failure, &x.client.HTTP
	attempts := x.number
	if x.tokenRenewed {
		attempts--
	}
	if attempts >= opts.MaxAttempts || ctx.Err() != nil {
		return false
	}
	// The platform's own wait stands alone at first. When it proves too short,
	// others are competing for the shop, and backing off lets this call through.
	wait := e.RetryAfter + rand.N(min(e.RetryAfter/10, firstBackoff)+1)
	if e.RetryAfter == 0 || attempts > 1 {
		wait = max(wait, Backoff(attempts))
	}
	wait = max(min(wait, opts.MaxWait), e.RetryAfter)

	if deadline, ok := ctx.Deadline(); wait > opts.MaxWait || ok && wait >= time.Until(deadline) {
		if e.Hint = waitHint; e.RetryAfter == 0 {
			e.RetryAfter = wait
		}
		return false
	}
	if opts.Logger != nil {
		opts.Logger.WarnContext(ctx, "carrierkit: retrying", "shop", x.client.Shop, "wait", wait, "error", e)
	}
	x.loop.RetryWaitMin = wait
	return true
}

// Backoff returns a jittered wait that doubles with the failures so far.
func Backoff(failures int) time.Duration {
	ceiling := min(firstBackoff<<min(failures-1, 10), maxBackoff)
	return ceiling/2 + rand.N(ceiling/2)
}

// dialWatch tells whether an attempt ever had a connection, and whether it went
// out on an HTTP/2 stream.
type dialWatch struct{ sought, got, streamed atomic.Bool }

func (w *dialWatch) attach(ctx context.Context) context.Context {
	return httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		GetConn: func(string) { w.sought.Store(true) },
		GotConn: func(httptrace.GotConnInfo) { w.got.Store(true) },
		WroteHeaderField: func(name string, _ []string) {
			if name == ":method" {
				w.streamed.Store(true)
			}
		},
	})
}

func (w *dialWatch) reset() {
	if w != nil {
		w.sought.Store(false)
		w.got.Store(false)
		w.streamed.Store(false)
	}
}

// neverConnected trusts the trace where the transport gave one, which also
// covers a failed TLS handshake, and the error otherwise.
func (w *dialWatch) neverConnected(err error) bool {
	if w != nil && w.sought.Load() {
		return !w.got.Load()
	}
	op, isOp := errors.AsType[*net.OpError](err)
	_, isDNS := errors.AsType[*net.DNSError](err)
	return isDNS || isOp && (op.Op == "dial" || op.Op == "proxyconnect")
}
