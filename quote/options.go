package quote

import (
	"context"
	"log/slog"
	"net/http"
	"time"
)

// Options tunes a rate callback's handler. The zero value is right for
// production, and one value can serve every platform.
type Options struct {
	// Budget is the time from a callback's arrival to its answer. It holds even
	// if a Quoter ignores its context. Zero, or anything longer, is the
	// platform's timeout less a fifth (half a second at most) for the network.
	// If the request's context has an earlier deadline, as on Lambda, the budget
	// ends that much before it.
	Budget time.Duration
	// Fallback is asked when the Quoter fails, panics, runs out of time, has too
	// many quotes in flight or returns only rates that cannot be sent. The last
	// fifth of the budget (half a second at most) is kept for it.
	Fallback Quoter
	// MaxInFlight bounds the calls of the Quoter that have not returned, even
	// after their callback was answered. The Fallback has as many of its own.
	// One shop gets at most three quarters of the places that the others leave,
	// rounded up. Zero is 1,024.
	MaxInFlight int
	// MaxBodyBytes bounds a callback's body. Zero is 4 MiB.
	MaxBodyBytes int64
	// Logger hears of faults and problems, without personal data. Nil is
	// [slog.Default].
	Logger *slog.Logger
	// Report is called once for every callback, from many goroutines. A handler
	// calls it after it has sent the answer, a [Responder] before it returns.
	// Keep it quick: the connection is busy until it returns, and over HTTP/2 the
	// answer does not end until then. Its context, like the Quoter's, has the values
	// of the request's.
	Report func(context.Context, Report)
}

// Callback is what the Callback of every platform package can do. It will not
// gain methods.
type Callback interface {
	Handler(Quoter, Options) (http.Handler, error)
	Responder(Quoter, Options) (Responder, error)
	Decode(body []byte) (*Request, error)
	Encode(rates []Rate) (body []byte, problems []Problem)
}

// Responder does all that a callback's handler does, for servers that are not
// built on net/http.
type Responder func(context.Context, Call) Reply

// Call is a POST to the callback URL. None of it is kept or changed.
type Call struct {
	Path   string
	Header http.Header // the names may be in any case
	Body   []byte      // the exact bytes
}

// Reply is the answer to a [Call]. Send Body as application/json.
type Reply struct {
	Status int
	Body   []byte
}
