package otelkit

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"net/http"

	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/webhook"
)

// Options says where telemetry goes. The zero value uses the global providers.
type Options struct {
	TracerProvider trace.TracerProvider
	MeterProvider  metric.MeterProvider
}

// Instrument adds telemetry to an app's Config. Call it once, when cfg has its
// Platforms, hooks and Logger, and before [carrierapp.New]. The hooks that cfg has are
// still called, and without an OnTrouble, trouble is still logged.
func Instrument(cfg *carrierapp.Config, opts Options) {
	r := newRecorder(opts)
	cfg.Observe = r.observe(cfg.Observe)
	cfg.Quote.Report = both(r.rates, cfg.Quote.Report)
	cfg.ReportWebhook = both(r.webhook, cfg.ReportWebhook)
	if cfg.OnTrouble == nil {
		cfg.OnTrouble = logTrouble(cfg.Logger)
	}
	cfg.OnTrouble = both(r.trouble, cfg.OnTrouble)
	cfg.Platforms = maps.Clone(cfg.Platforms) // a copy of cfg may share the map
	for platform, creds := range cfg.Platforms {
		creds.HTTP.OnAttempt = both(r.attempt, creds.HTTP.OnAttempt)
		cfg.Platforms[platform] = creds
	}
}

// InstrumentClient adds telemetry to the options of a platform's client or App, which
// may then be used for any number of shops. An OnAttempt that they have is still called.
func InstrumentClient(client *carrierkit.HTTPOptions, opts Options) {
	client.OnAttempt = both(newRecorder(opts).attempt, client.OnAttempt)
}

// NewRateHandler is callback.Handler with telemetry. A Report in options is still called.
func NewRateHandler(callback quote.Callback, quoter quote.Quoter, options quote.Options, opts Options) (http.Handler, error) {
	r := newRecorder(opts)
	options.Report = both(r.rates, options.Report)
	handler, err := callback.Handler(quoter, options)
	if err != nil {
		return nil, err
	}
	return r.handler(carrierapp.TaskRates, handler), nil
}

// NewWebhookHandler is [webhook.NewHandler] with telemetry. A Report in cfg is still called.
func NewWebhookHandler(cfg webhook.Config, fn webhook.Func, opts Options) (http.Handler, error) {
	r := newRecorder(opts)
	cfg.Report = both(r.webhook, cfg.Report)
	handler, err := webhook.NewHandler(cfg, fn)
	if err != nil {
		return nil, err
	}
	return r.handler(carrierapp.TaskWebhook, handler), nil
}

// both calls ours first, so that a panic in the user's hook loses no measurement.
func both[T any](ours, theirs func(context.Context, T)) func(context.Context, T) {
	if theirs == nil {
		return ours
	}
	return func(ctx context.Context, value T) {
		ours(ctx, value)
		theirs(ctx, value)
	}
}

// logTrouble writes the record that an app without OnTrouble does.
func logTrouble(log *slog.Logger) func(context.Context, carrierapp.Trouble) {
	return func(ctx context.Context, t carrierapp.Trouble) {
		cmp.Or(log, slog.Default()).ErrorContext(ctx, "carrierapp: this needs a look",
			"platform", t.Shop.Platform, "shop", t.Shop.Name, "kind", t.Kind, "trouble", t.String())
	}
}
