package otelkit_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.opentelemetry.io/otel/attribute"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.uber.org/goleak"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/otelkit"
	"github.com/carrierkit/carrierkit/quote"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const secret = "the-client-secret"

var (
	silent = slog.New(slog.DiscardHandler)
	rates  = []quote.Rate{{Code: "acme-std", Name: "Standard", Price: carrierkit.MustMoney("5.00", "USD")}}
	cart   = quote.Request{
		Origin:      quote.Address{Country: "US", ProvinceCode: "NV", PostalCode: "89501"},
		Destination: quote.Address{Name: "Test Buyer", Country: "US", ProvinceCode: "OR", City: "Quillhaven", Address1: "7 Larkspur Row", PostalCode: "97205"},
		Items:       []quote.Item{{Name: "Teapot", Quantity: 1, Grams: 900, Price: carrierkit.MustMoney("42.00", "USD")}},
	}
)

func config() carrierapp.Config {
	cfg := carrierapp.Config{
		Name: "Acme Post", Handle: "acme", Services: []carrierapp.Service{{Code: "acme-std", Name: "Standard"}}, Logger: silent,
		Platforms: map[carrierkit.Platform]carrierapp.Credentials{},
		Quoter:    quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) { return rates, nil }),
		Book:      func(context.Context, *carrierapp.Booking) error { return nil },
		Void:      func(context.Context, *carrierapp.Withdrawal) error { return nil },
	}
	for _, platform := range carrierkit.Platforms() {
		cfg.Platforms[platform] = carrierapp.Credentials{Secret: secret}
	}
	return cfg
}

// exported is all that the SDK was given.
type exported struct {
	*testing.T
	opts   otelkit.Options
	spans  *tracetest.InMemoryExporter
	reader *sdkmetric.ManualReader
}

func newExported(t *testing.T) *exported {
	e := &exported{T: t, spans: tracetest.NewInMemoryExporter(), reader: sdkmetric.NewManualReader()}
	e.opts.TracerProvider = sdktrace.NewTracerProvider(sdktrace.WithSyncer(e.spans))
	e.opts.MeterProvider = sdkmetric.NewMeterProvider(sdkmetric.WithReader(e.reader))
	return e
}

func run(t *testing.T, test func(*exported)) {
	synctest.Test(t, func(t *testing.T) {
		defer time.Sleep(10 * time.Minute) // for work that outlives its request
		test(newExported(t))
	})
}

func (e *exported) check(err error) {
	e.Helper()
	if err != nil {
		e.Fatal(err)
	}
}

// ownSpan is what a user's function does to trace itself.
func (e *exported) ownSpan(ctx context.Context, name string) {
	_, span := e.opts.TracerProvider.Tracer("user").Start(ctx, name)
	span.End()
}

func has(set attribute.Set, pairs []string) bool {
	return !slices.ContainsFunc(pairs, func(pair string) bool {
		key, want, _ := strings.Cut(pair, "=")
		value, ok := set.Value(attribute.Key(key))
		return ok != (want != "") || ok && fmt.Sprint(value.AsInterface()) != want
	})
}

// span returns a span with the name and the attributes. "key=" is one that it lacks.
func (e *exported) span(name string, pairs ...string) tracetest.SpanStub {
	e.Helper()
	synctest.Wait()
	var seen []string
	for _, span := range e.spans.GetSpans() {
		if set := attribute.NewSet(span.Attributes...); span.Name == name && has(set, pairs) {
			return span
		} else if span.Name == name {
			seen = append(seen, set.Encoded(attribute.DefaultEncoder()))
		}
	}
	e.Fatalf("no span %s has %q among:\n%s", name, pairs, strings.Join(seen, "\n"))
	return tracetest.SpanStub{}
}

// wantParent checks that there are spans named child, and that each has such a parent.
func (e *exported) wantParent(child, parent string) {
	e.Helper()
	e.span(child)
	spans := e.spans.GetSpans()
	for _, span := range spans {
		if span.Name == child && !slices.ContainsFunc(spans, func(s tracetest.SpanStub) bool { return s.Name == parent && s.SpanContext.Equal(span.Parent) }) {
			e.Errorf("a span %s is no child of %s", child, parent)
		}
	}
}

// point is one series of a histogram or a counter.
type point struct {
	Metric  string
	Labels  attribute.Set
	Count   uint64
	Bounds  []float64
	Buckets []uint64
}

func (e *exported) points() (points []point) {
	var all metricdata.ResourceMetrics
	e.check(e.reader.Collect(e.Context(), &all))
	for _, scope := range all.ScopeMetrics {
		for _, m := range scope.Metrics {
			switch data := m.Data.(type) {
			case metricdata.Histogram[float64]:
				for _, p := range data.DataPoints {
					points = append(points, point{m.Name, p.Attributes, p.Count, p.Bounds, p.BucketCounts})
				}
			case metricdata.Sum[int64]:
				for _, p := range data.DataPoints {
					points = append(points, point{Metric: m.Name, Labels: p.Attributes, Count: uint64(p.Value)})
				}
			}
		}
	}
	return points
}

func (e *exported) count(metric string, pairs ...string) (n int) {
	for _, p := range e.points() {
		if p.Metric == metric && has(p.Labels, pairs) {
			n += int(p.Count)
		}
	}
	return n
}

func (e *exported) wantCount(want int, metric string, pairs ...string) {
	e.Helper()
	if got := e.count(metric, pairs...); got != want {
		e.Errorf("%s%q counts %d, want %d", metric, pairs, got, want)
	}
}

// text returns every name, attribute, event and status.
func (e *exported) text() string {
	spans, err := json.Marshal(e.spans.GetSpans())
	e.check(err)
	text := string(spans)
	for _, p := range e.points() {
		text += fmt.Sprintln(p.Metric, p.Labels.Encoded(attribute.DefaultEncoder()))
	}
	return text
}
