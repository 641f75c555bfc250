package otelkit

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"go.opentelemetry.io/otel/attribute"
	semconv "go.opentelemetry.io/otel/semconv/v1.30.0"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
)

// These have few values, so they may label a metric.
const (
	keyPlatform  attribute.Key = "carrierkit.platform"
	keyOutcome   attribute.Key = "carrierkit.outcome"
	keyOperation attribute.Key = "carrierkit.operation"
	keyTrouble   attribute.Key = "carrierkit.trouble.kind"
)

// These are for spans only.
const (
	keyShop      attribute.Key = "carrierkit.shop"
	keyOrder     attribute.Key = "carrierkit.order.id"
	keyTopic     attribute.Key = "carrierkit.webhook.topic"
	keyRequestID attribute.Key = "carrierkit.request.id"
	keyRates     attribute.Key = "carrierkit.rates.sent"
	keyProblems  attribute.Key = "carrierkit.rates.problems"
)

const maxTextBytes = 128

func platform(p carrierkit.Platform) attribute.KeyValue { return keyPlatform.String(string(p)) }

// texts leaves out what is empty, and makes the rest short and valid. Some of it comes
// from headers, and an exporter drops a whole batch for one string that is not UTF-8.
func texts(all ...attribute.KeyValue) []attribute.KeyValue {
	kept := all[:0]
	for _, kv := range all {
		if text := kv.Value.AsString(); text != "" {
			kept = append(kept, kv.Key.String(strings.ToValidUTF8(text[:min(len(text), maxTextBytes)], "")))
		}
	}
	return kept
}

// methodOf returns the start of a span's name, and a label. A client's Do takes any method.
func methodOf(method string) (string, attribute.KeyValue) {
	switch method {
	case http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodOptions:
		return method, semconv.HTTPRequestMethodKey.String(method)
	}
	return "HTTP", semconv.HTTPRequestMethodOther
}

// sharedHost leaves a shop's name out of its host, or each shop would have series of its own.
func sharedHost(host string) string {
	_, domain, _ := strings.Cut(host, ".")
	if domain == "myshopify.com" || domain == "myshopline.com" {
		return domain
	}
	return host
}

// errorTypes has the narrower kinds first, since an error may be of several.
var errorTypes = []struct {
	kind error
	name string
}{
	{carrierapp.ErrTooLate, "too_late"},
	{carrierkit.ErrReauthorize, "reauthorize"},
	{carrierkit.ErrOutcomeUnknown, "outcome_unknown"},
	{context.DeadlineExceeded, "timeout"},
	{context.Canceled, "canceled"},
	{carrierkit.ErrRateLimited, "rate_limited"},
	{carrierkit.ErrUnauthorized, "unauthorized"},
	{carrierkit.ErrForbidden, "forbidden"},
	{carrierkit.ErrPaymentRequired, "payment_required"},
	{carrierkit.ErrNotFound, "not_found"},
	{carrierkit.ErrConflict, "conflict"},
	{carrierkit.ErrInvalid, "invalid"},
	{carrierkit.ErrUnsupported, "unsupported"},
	{carrierkit.ErrUnavailable, "unavailable"},
}

func errorType(err error) attribute.KeyValue {
	for _, t := range errorTypes {
		if errors.Is(err, t.kind) {
			return semconv.ErrorTypeKey.String(t.name)
		}
	}
	return semconv.ErrorTypeOther
}
