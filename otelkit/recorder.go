package otelkit

import (
	"context"
	"errors"
	"net/http"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/metric"
	semconv "go.opentelemetry.io/otel/semconv/v1.30.0"
	"go.opentelemetry.io/otel/trace"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/webhook"
)

const scope = "github.com/carrierkit/carrierkit/otelkit"

// The bounds of the buckets, in seconds. Those of requests are the semantic conventions'.
var (
	requestBuckets = []float64{0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10}
	workBuckets    = []float64{0.01, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 900}
)

// recorder turns what the hooks report into spans and measurements.
type recorder struct {
	tracer   trace.Tracer
	tasks    map[carrierapp.TaskKind]metric.Float64Histogram
	attempts metric.Float64Histogram
	troubles metric.Int64Counter
}

func newRecorder(opts Options) *recorder {
	if opts.TracerProvider == nil {
		opts.TracerProvider = otel.GetTracerProvider()
	}
	if opts.MeterProvider == nil {
		opts.MeterProvider = otel.GetMeterProvider()
	}
	meter := opts.MeterProvider.Meter(scope, metric.WithSchemaURL(semconv.SchemaURL))
	troubles, failed := meter.Int64Counter("carrierkit.troubles", metric.WithUnit("{trouble}"), metric.WithDescription("Things that need a person."))
	seconds := func(name, of string, buckets []float64) metric.Float64Histogram {
		histogram, err := meter.Float64Histogram(name, metric.WithUnit("s"),
			metric.WithDescription("Duration of "+of+"."), metric.WithExplicitBucketBoundaries(buckets...))
		failed = errors.Join(failed, err)
		return histogram
	}
	r := &recorder{
		tracer:   opts.TracerProvider.Tracer(scope, trace.WithSchemaURL(semconv.SchemaURL)),
		troubles: troubles,
		attempts: seconds("http.client.request.duration", "HTTP client requests", requestBuckets),
		tasks: map[carrierapp.TaskKind]metric.Float64Histogram{
			carrierapp.TaskRates:   seconds("carrierkit.rates.duration", "rate callbacks", requestBuckets),
			carrierapp.TaskWebhook: seconds("carrierkit.webhook.duration", "webhook requests", requestBuckets),
			carrierapp.TaskBook:    seconds("carrierkit.book.duration", "calls of Book", workBuckets),
			carrierapp.TaskVoid:    seconds("carrierkit.void.duration", "calls of Void", workBuckets),
			carrierapp.TaskSync:    seconds("carrierkit.sync.duration", "syncs of one shop", workBuckets),
		},
	}
	if failed != nil {
		otel.Handle(failed) // a provider gives a usable instrument with its error
	}
	return r
}

// requestSpan is the context key of a request's span. The current span may be another,
// if the user's Observe has started one.
type requestSpan struct{}

// startRequest starts a span that the request's report fills in.
func (r *recorder) startRequest(ctx context.Context, kind carrierapp.TaskKind) (context.Context, func(error)) {
	spanKind := trace.SpanKindServer
	if parent := trace.SpanContextFromContext(ctx); parent.IsValid() && !parent.IsRemote() {
		spanKind = trace.SpanKindInternal // middleware has made the server's span
	}
	ctx, span := r.tracer.Start(ctx, "carrierkit."+string(kind), trace.WithSpanKind(spanKind))
	return context.WithValue(ctx, requestSpan{}, span), func(error) { span.End() }
}

func (r *recorder) handler(kind carrierapp.TaskKind, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		ctx, done := r.startRequest(req.Context(), kind)
		defer done(nil)
		next.ServeHTTP(w, req.WithContext(ctx))
	})
}

func (r *recorder) startTask(ctx context.Context, task carrierapp.Task) (context.Context, func(error)) {
	if task.Kind == carrierapp.TaskRates || task.Kind == carrierapp.TaskWebhook {
		return r.startRequest(ctx, task.Kind)
	}
	start := time.Now()
	ctx, span := r.tracer.Start(ctx, "carrierkit."+string(task.Kind))
	return ctx, func(err error) {
		defer span.End()
		span.SetAttributes(texts(keyShop.String(task.Shop.Name), keyOrder.String(string(task.OrderID)))...)
		labels := []attribute.KeyValue{platform(task.Shop.Platform)}
		if task.Kind == carrierapp.TaskBook {
			var outcome string
			outcome, err = bookOutcome(err)
			labels = append(labels, keyOutcome.String(outcome))
		}
		record(ctx, span, r.tasks[task.Kind], time.Since(start), err, labels...)
	}
}

// bookOutcome tells an answer of Book's from its failure.
func bookOutcome(err error) (outcome string, failure error) {
	switch {
	case err == nil:
		return "booked", nil
	case errors.Is(err, carrierapp.ErrRejected):
		return "rejected", nil
	case errors.Is(err, carrierapp.ErrPostponed):
		return "postponed", nil
	}
	return "failed", err
}

type observer = func(context.Context, carrierapp.Task) (context.Context, func(error))

// observe runs the user's Observe inside each task's span.
func (r *recorder) observe(theirs observer) observer {
	if theirs == nil {
		return r.startTask
	}
	return func(ctx context.Context, task carrierapp.Task) (context.Context, func(error)) {
		ctx, done := r.startTask(ctx, task)
		ctx, theirsDone := theirs(ctx, task)
		return ctx, func(err error) {
			defer done(err)
			if theirsDone != nil {
				theirsDone(err)
			}
		}
	}
}

func (r *recorder) rates(ctx context.Context, report quote.Report) {
	if report.Outcome != quote.OutcomeFailed && report.Outcome != quote.OutcomeAbandoned {
		report.Err = nil // the app has answered as it should
	}
	span := spanOf(ctx)
	span.SetAttributes(append(texts(keyShop.String(report.Shop)), keyRates.Int(report.Rates), keyProblems.Int(len(report.Problems)))...)
	record(ctx, span, r.tasks[carrierapp.TaskRates], report.Duration, report.Err,
		platform(report.Platform), keyOutcome.String(string(report.Outcome)), semconv.HTTPResponseStatusCode(report.Status))
}

func (r *recorder) webhook(ctx context.Context, report webhook.Report) {
	if report.Outcome != webhook.OutcomeFailed {
		report.Err = nil
	}
	span := spanOf(ctx)
	span.SetAttributes(texts(keyShop.String(report.Shop), keyTopic.String(report.Topic))...)
	record(ctx, span, r.tasks[carrierapp.TaskWebhook], report.Duration, report.Err,
		platform(report.Platform), keyOutcome.String(string(report.Outcome)), semconv.HTTPResponseStatusCode(report.Status))
}

func spanOf(ctx context.Context) trace.Span {
	if span, ok := ctx.Value(requestSpan{}).(trace.Span); ok {
		return span
	}
	return trace.SpanFromContext(context.Background()) // records nothing
}

// attempt makes its span afterwards, since the hook comes when the attempt has ended.
func (r *recorder) attempt(ctx context.Context, a carrierkit.Attempt) {
	end := time.Now()
	name, method := methodOf(a.Method)
	ctx, span := r.tracer.Start(ctx, name+" "+a.Label, trace.WithSpanKind(trace.SpanKindClient), trace.WithTimestamp(end.Add(-a.Duration)))
	defer span.End(trace.WithTimestamp(end))
	span.SetAttributes(texts(keyShop.String(a.Shop), keyRequestID.String(a.RequestID))...)
	if a.Number > 1 {
		span.SetAttributes(semconv.HTTPRequestResendCount(a.Number - 1))
	}
	labels := []attribute.KeyValue{platform(a.Platform), keyOperation.String(a.Label), method}
	if a.Status != 0 {
		labels = append(labels, semconv.HTTPResponseStatusCode(a.Status))
	}
	if a.Host != "" {
		labels = append(labels, semconv.ServerAddress(sharedHost(a.Host)), semconv.ServerPort(a.Port))
	}
	record(ctx, span, r.attempts, a.Duration, a.Err, labels...)
	span.SetAttributes(texts(semconv.ServerAddress(a.Host))...)
}

func (r *recorder) trouble(ctx context.Context, t carrierapp.Trouble) {
	labels := []attribute.KeyValue{platform(t.Shop.Platform), keyTrouble.String(string(t.Kind))}
	r.troubles.Add(ctx, 1, metric.WithAttributes(labels...))
	trace.SpanFromContext(ctx).AddEvent("carrierkit.trouble", trace.WithAttributes(labels...),
		trace.WithAttributes(texts(keyShop.String(t.Shop.Name), keyOrder.String(string(t.OrderID)))...))
}

// record measures a piece of work, and gives its span the same labels.
func record(ctx context.Context, span trace.Span, histogram metric.Float64Histogram, took time.Duration, failure error, labels ...attribute.KeyValue) {
	if failure != nil {
		labels = append(labels, errorType(failure))
		span.SetStatus(codes.Error, "")
	}
	span.SetAttributes(labels...)
	if histogram != nil { // a kind of task that has no metric
		histogram.Record(ctx, took.Seconds(), metric.WithAttributes(labels...))
	}
}
