package carrierkit

import (
	"context"
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"github.com/carrierkit/carrierkit/kv"
)

// HTTPOptions tunes how a client talks to its platform. The zero value is right
// for production.
type HTTPOptions struct {
	// Client sends the requests. It is never changed, and its redirect policy
	// is not used: no redirect is followed. Nil is a pool that all clients
	// share, with a timeout of 30 seconds an attempt.
	Client *http.Client
	// BaseURL replaces the platform's scheme and host, for a proxy or a test
	// server. A path in it goes before the platform's path. With it, callback
	// and webhook URLs may be http on loopback.
	BaseURL string
	// UserAgent names your app. Nuvemshop requires it, with a contact:
	// "Acme Post (dev@acme.example)".
	UserAgent string
	// MaxAttempts bounds how often one call is sent. Zero is 5.
	MaxAttempts int
	// MaxWait bounds each wait for the rate limit or between attempts. A call
	// that would wait longer fails at once with [Error.RetryAfter]. Zero is one
	// minute.
	MaxWait time.Duration
	// State is where pacing is kept. Replicas that share it share each shop's
	// rate limit. Nil is one memory store for the process.
	State kv.Store
	// Logger hears of attempts (debug), and of retries, deprecations, replaced
	// API versions and a failing State (warn). Nil is silent.
	Logger *slog.Logger
	// OnAttempt is called after every attempt, on the caller's goroutine.
	OnAttempt func(context.Context, Attempt)
}

// Attempt describes one request to a platform and its reply.
type Attempt struct {
	Platform  Platform
	Shop      string
	Op        string // as in [Error.Op]
	Number    int    // 1 for a call's first attempt
	Status    int    // 0 if no reply came
	RequestID string
	Duration  time.Duration
	// Remaining is what the platform says is left of the shop's rate limit, in
	// requests or GraphQL cost points, or -1 if it did not say.
	Remaining int
	// Version is the API version asked for, and ServedVersion the one that
	// answered, if the platform said. They differ when Shopify has retired
	// Version and silently used another.
	Version, ServedVersion string
	Deprecation            string // the platform's notice that the call is deprecated
	Err                    error  // nil if the attempt succeeded
	// Label names the call for a metric. It is one of a fixed set, such as "create
	// carrier", and never holds an id or your own text: every Do is "do", and every
	// GraphQL is "graphql".
	Label  string
	Method string // the HTTP method
	// Host and Port are the server's. On Shopify and SHOPLINE, each shop has its own host.
	Host string
	Port int
}

// Request is a call that a client has no method for, to pass to its Do.
type Request struct {
	Method string // empty is GET
	// Path is relative to the versioned API root, such as "shop.json". Escape
	// what you put in it with [url.PathEscape].
	Path  string
	Query url.Values
	Body  any // sent through encoding/json unless nil
	// Idempotent says that a POST or PATCH may be sent again after a lost
	// reply. Other methods always may.
	Idempotent bool
}

// Response is a platform's successful reply to a [Request].
type Response struct {
	Status int
	Header http.Header
	Body   []byte
}
