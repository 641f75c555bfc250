package sim

import (
	"cmp"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/carrierkit/carrierkit/kv"
)

// Link is what joins a fake shop and one of its apps: the app's calls, and the shop's webhooks.
type Link struct {
	Gate   Gate
	Outbox Outbox
}

// LinkOptions are the members of a [Gate] and an [Outbox], which describe them.
type LinkOptions struct {
	App           http.Handler
	WebhookCopies int
	MaxLog        int
	Latency       time.Duration
	Closed        *atomic.Int64
	Serve         func(r *http.Request, body []byte) Reply
	Refuse        func(r *http.Request, status int, retryAfter time.Duration) Reply
}

// NewLink returns an app's link, and the controls of it that its fake shop embeds.
func NewLink(o LinkOptions) (*Link, Controls) {
	link := &Link{
		Gate:   Gate{Closed: o.Closed, Latency: o.Latency, MaxLog: o.MaxLog, Serve: o.Serve, Refuse: o.Refuse},
		Outbox: Outbox{App: o.App, Copies: o.WebhookCopies, MaxLog: o.MaxLog},
	}
	return link, Controls{&link.Gate, &link.Outbox, kv.NewMemory()}
}

// AppNumber tells apart the apps of one shop, from 0.
type AppNumber int

// Name returns base for a shop's first app, and base-2 and so on for the others.
func (n AppNumber) Name(base string) string {
	if n == 0 {
		return base
	}
	return base + "-" + strconv.Itoa(int(n)+1)
}

// Secret returns the secret that a test chose, or else every fake's default.
func Secret(chosen string) string { return cmp.Or(chosen, "test-secret") }
