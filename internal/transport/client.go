// Package transport sends every platform's API calls: it paces them, repeats
// those that are safe to repeat, and turns every failure into a
// *carrierkit.Error.
package transport

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/statekey"
)

const (
	defaultMaxAttempts = 5
	defaultMaxWait     = time.Minute
	defaultUserAgent   = "carrierkit"
)

// Platform is what differs between the platforms' APIs. Header names are in
// canonical form.
type Platform struct {
	Name carrierkit.Platform
	// TokenHeaders carry the token, each after its prefix.
	TokenHeaders []TokenHeader
	// ContentType is sent with a body, and with every call if AlwaysTyped.
	ContentType string
	AlwaysTyped bool

	RequestIDHeader, VersionHeader, DeprecationHeader string

	Limit pace.Limit
	// Usage reads the rate limit from a reply's headers. It may be nil.
	Usage func(http.Header) Usage
	// Explain corrects the kind of a refusal, and adds a hint. It may be nil.
	Explain func(*carrierkit.Error)
	// ClosedIs404 says that a closed shop answers every call with 404.
	ClosedIs404 bool
	// Hosts are other hosts of the same API, which a Link header may name.
	Hosts []string
}

// TokenHeader is a header whose value is Prefix and the token.
type TokenHeader struct{ Name, Prefix string }

// Config describes one shop's API.
type Config struct {
	Platform      *Platform
	Shop, Version string
	Host          string
	Root          string // the path that calls are relative to, with both slashes
	Token         carrierkit.TokenSource
	// Anonymous calls carry no token and are not paced, as for OAuth.
	Anonymous bool
	HTTP      carrierkit.HTTPOptions
}

// Client is one shop's API. It does not change after New.
type Client struct {
	Config
	scheme, target, prefix string // where requests go: Host, or HTTP.BaseURL
	userAgent              []string
	http                   http.Client
	bucket                 pace.Bucket
}

// New checks cfg and fills in the defaults.
func New(cfg Config) (*Client, error) {
	c := &Client{Config: cfg, scheme: "https", target: cfg.Host}
	if err := c.configure(); err != nil {
		return nil, Misconfigured(cfg.Platform.Name, err)
	}
	return c, nil
}

func (c *Client) configure() error {
	opts := &c.HTTP
	blankBase := opts.BaseURL != "" && pasted.Trim(opts.BaseURL) == ""
	opts.BaseURL, opts.UserAgent = pasted.Trim(opts.BaseURL), pasted.Trim(opts.UserAgent)
	switch {
	case blankBase: // to take it for none would send a test's calls to the real platform
		return errors.New("HTTP.BaseURL is only white space")
	case c.Token == nil && !c.Anonymous:
		return errors.New("Config.Token is required; use carrierkit.StaticToken or App.TokenSource")
	case opts.MaxAttempts < 0 || opts.MaxWait < 0:
		return errors.New("HTTP.MaxAttempts and HTTP.MaxWait cannot be negative")
	case !fitsHeader(opts.UserAgent):
		return errors.New("HTTP.UserAgent has a control character")
	}
	if opts.BaseURL != "" {
		// The URL may hold a password, so it stays out of the error.
		u, err := url.Parse(opts.BaseURL)
		if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil || u.RawQuery != "" || u.Fragment != "" {
			return errors.New("HTTP.BaseURL must be an http or https URL with no user, query or fragment")
		}
		c.scheme, c.target, c.prefix = u.Scheme, u.Host, strings.TrimRight(u.EscapedPath(), "/")
	}
	opts.MaxAttempts = cmp.Or(opts.MaxAttempts, defaultMaxAttempts)
	opts.MaxWait = cmp.Or(opts.MaxWait, defaultMaxWait)
	if opts.State == nil {
		opts.State = pace.Local
	}
	c.userAgent = []string{cmp.Or(opts.UserAgent, defaultUserAgent)}

	given := cmp.Or(opts.Client, sharedClient)
	c.http = http.Client{Transport: onlyRoundTrip{given}, CheckRedirect: refuseRedirect, Jar: given.Jar, Timeout: given.Timeout}
	c.bucket = c.Bucket("rest", &c.Platform.Limit)
	return nil
}

// Bucket returns the shop's rate limit of the given name.
func (c *Client) Bucket(name string, limit *pace.Limit) pace.Bucket {
	key := statekey.Key("pace", c.Platform.Name, c.Shop, name)
	return pace.Bucket{Store: c.HTTP.State, Key: key, Limit: limit, Logger: c.HTTP.Logger}
}

// Invalid returns the error for input that is refused before any request.
func Invalid(platform carrierkit.Platform, op string, cause error) error {
	return &carrierkit.Error{Platform: platform, Op: op, Kind: carrierkit.ErrInvalid, Err: cause}
}

// Misconfigured is [Invalid] for a Config.
func Misconfigured(platform carrierkit.Platform, cause error) error {
	return Invalid(platform, "configure client", cause)
}

// Invalid is [Invalid] for the client's platform, with a formatted cause.
func (c *Client) Invalid(op, format string, args ...any) error {
	return Invalid(c.Platform.Name, op, fmt.Errorf(format, args...))
}

// Fail returns an error that is the client's own finding, not a reply.
func (c *Client) Fail(op string, kind error, format string, args ...any) *carrierkit.Error {
	return &carrierkit.Error{Platform: c.Platform.Name, Op: op, Kind: kind, Message: fmt.Sprintf(format, args...)}
}

// AfterWrite returns the error of a step that followed a write of the same
// operation. ErrRateLimited promises that nothing ran, so it becomes ErrUnavailable,
// with its RetryAfter. It is for operations that are safe to make again.
func AfterWrite(err error) error {
	limited, ok := errors.AsType[*carrierkit.Error](err)
	if !ok || !errors.Is(err, carrierkit.ErrRateLimited) {
		return err
	}
	e := *limited
	e.Kind, e.Hint = carrierkit.ErrUnavailable, "part of the change may have been applied before the rate limit stopped the rest"
	if cause, ok := errors.AsType[*carrierkit.Error](e.Err); ok {
		e.RetryAfter = cmp.Or(e.RetryAfter, cause.RetryAfter)
	}
	if errors.Is(e.Err, carrierkit.ErrRateLimited) {
		e.Message, e.Err = strings.TrimPrefix(e.Message+": "+e.Err.Error(), ": "), nil
	}
	return &e
}

func fitsHeader(value string) bool {
	return !strings.ContainsFunc(value, func(r rune) bool { return r < ' ' || r == 0x7F })
}

// sharedClient has one pool for all shops, with more idle connections for a host
// than net/http's two, since Nuvemshop and LaunchMyStore serve every shop from one.
var sharedClient = &http.Client{
	Timeout: 30 * time.Second,
	Transport: &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		ForceAttemptHTTP2:   true,
		MaxIdleConns:        512,
		MaxIdleConnsPerHost: 32,
		IdleConnTimeout:     90 * time.Second,
		TLSHandshakeTimeout: 10 * time.Second,
		// A timeout leaves an HTTP/2 connection in the pool, so without pings every
		// attempt would go down one that has died in silence.
		HTTP2: &http.HTTP2Config{SendPingTimeout: 15 * time.Second, PingTimeout: 10 * time.Second},
	},
}

// onlyRoundTrip hides CloseIdleConnections, which the retry loop calls after
// every failure and which would drop other shops' connections too.
type onlyRoundTrip struct{ client *http.Client }

func (t onlyRoundTrip) RoundTrip(req *http.Request) (*http.Response, error) {
	if t.client.Transport == nil {
		return http.DefaultTransport.RoundTrip(req)
	}
	return t.client.Transport.RoundTrip(req)
}

// refuseRedirect keeps the token from travelling to another host, and a write
// from turning into a GET.
func refuseRedirect(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
