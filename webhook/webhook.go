// Package webhook receives the four platforms' webhooks. A handler verifies each
// delivery and calls your [Func]. It acknowledges the delivery only after that
// has returned nil, so the platform sends a failed one again. It answers:
//
//	200  Func returned nil, now or for an earlier copy of the delivery
//	400  the delivery is signed but is no webhook, or is unreadable (500 on LaunchMyStore, where a 4xx is final)
//	401  the signature is missing or wrong
//	405  the method is not POST
//	413  the body is over 16 MiB
//	500  Func failed or panicked, or the delivery has no topic
//	503  a copy is still running, State failed, or the body did not arrive
//
// Once Func has succeeded for a delivery's id, it is not called for that id again,
// on any replica that shares [Config.State]. The exception is a replica that crashes,
// or cannot reach State, before it has recorded the success. Nuvemshop sends no ids,
// and its distinct events can have equal bodies, so Func is called for each delivery.
//
// Only the body is signed. Except on Nuvemshop, the topic, shop and id come from
// headers, which whoever holds a signed body could change. So call [Event.Uninstall]
// or [Event.Privacy] before you erase anything: they check the body against both.
package webhook

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/kv"
)

// Event is a verified delivery.
type Event struct {
	Platform carrierkit.Platform
	Topic    string // as the platform spells it
	// Shop is the same string as in a client's Config. It is empty only for
	// LaunchMyStore's test deliveries, which name no store.
	Shop        string
	ID          string    // the same on every attempt; empty if the platform sent none
	Version     string    // the API version of Body, if the platform said
	TriggeredAt time.Time // when the event happened, if the platform said
	Body        []byte    // the exact bytes; the caller may keep them
}

// Func handles an event. It is called from many goroutines. An error or a panic
// makes the platform send the delivery again.
//
// The platforms wait only 3 to 5 seconds, so queue slow work. A handler's Func is
// not cancelled when the platform hangs up: it may finish, and the next attempt
// is then acknowledged. Its context ends after [Config.Timeout], or if its claim
// is lost.
type Func func(context.Context, *Event) error

// Config says whose deliveries to accept. Platform and Secrets are required.
type Config struct {
	Platform carrierkit.Platform
	// Secrets holds one app's client secret, and during a rotation its old one
	// too. Handlers with a secret in common know each other's deliveries, and
	// other apps can use the same State unharmed.
	Secrets []string
	// State is where deliveries are claimed. Nil is memory, for this handler alone.
	State kv.Store
	// Topic is the topic of deliveries that name none. Nuvemshop's privacy
	// deliveries do not, so each of their URLs needs a handler with its own Topic.
	Topic string
	// Timeout bounds the context of each call of the [Func]. Zero is one minute.
	Timeout time.Duration
	// Lease is how long a crashed replica's claim keeps a delivery from running.
	// A claim is renewed for as long as its Func runs. Zero is 10 seconds.
	Lease time.Duration
	// Retention is how long a finished delivery's id is kept. Zero is 72 hours;
	// no platform retries for more than 48.
	Retention time.Duration
	// Logger hears of refused and failed deliveries, without their bodies. Nil is
	// [slog.Default].
	Logger *slog.Logger
	// Report is called once for every request, refused ones too, from many
	// goroutines. A handler calls it after it has sent the answer, a [Responder]
	// before it returns, so keep it quick. Its context, like the [Func]'s, has the
	// values of the request's.
	Report func(context.Context, Report)
}

// LogValue logs c without its secrets.
func (c Config) LogValue() slog.Value { return slog.StringValue(fmt.Sprint(c)) }

// Format prints c without its secrets.
func (c Config) Format(f fmt.State, _ rune) {
	_, _ = fmt.Fprintf(f, "webhook.Config{Platform: %q, Secrets: %d hidden}", c.Platform, len(c.Secrets))
}
