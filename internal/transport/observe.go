package transport

import (
	"cmp"
	"context"
	"net/url"
	"strconv"
	"time"

	"github.com/carrierkit/carrierkit"
)

func (c *Client) watched() bool { return c.HTTP.OnAttempt != nil || c.HTTP.Logger != nil }

// observe tells the bucket, the hook and the log of the attempt.
func (x *exchange) observe(ctx context.Context) {
	c, usage := x.client, &x.reply.Usage
	if !c.Anonymous {
		x.call.Bucket.Observe(ctx, x.turn, usage.Reading)
		x.call.Cost = cmp.Or(usage.Cost, x.call.Cost)
	}
	if !c.watched() {
		return
	}
	a := carrierkit.Attempt{
		Platform: c.Platform.Name, Shop: c.Shop, Op: x.call.Op, Number: x.number,
		Label: cmp.Or(x.call.label, x.call.Op), Method: x.call.Method,
		Host: x.url.Hostname(), Port: portOf(&x.url),
		Status: x.reply.Status, RequestID: x.reply.Header.Get(c.Platform.RequestIDHeader),
		Duration: time.Since(x.sent), Remaining: usage.Remaining,
		Version: c.Version, ServedVersion: x.reply.Header.Get(c.Platform.VersionHeader),
		Deprecation: x.reply.Header.Get(c.Platform.DeprecationHeader),
	}
	if x.failure != nil {
		snapshot := *x.failure // the policy may yet change it
		a.Err = &snapshot
	}
	if log := c.HTTP.Logger; log != nil {
		log = log.With("platform", a.Platform, "shop", a.Shop, "op", a.Op)
		log.DebugContext(ctx, "carrierkit: attempt", "number", a.Number, "status", a.Status, "request_id", a.RequestID, "duration", a.Duration)
		if a.Version != "" && a.ServedVersion != "" && a.ServedVersion != a.Version {
			log.WarnContext(ctx, "carrierkit: the API version is retired and another one answered; set Config.Version", "version", a.Version, "served", a.ServedVersion)
		}
		if a.Deprecation != "" {
			log.WarnContext(ctx, "carrierkit: the call is deprecated", "notice", a.Deprecation)
		}
	}
	if c.HTTP.OnAttempt != nil {
		c.HTTP.OnAttempt(ctx, a)
	}
}

func portOf(u *url.URL) int {
	port, err := strconv.Atoi(u.Port())
	switch {
	case err == nil:
		return port
	case u.Scheme == "http":
		return 80
	}
	return 443
}
