// Package otelkit makes OpenTelemetry spans and metrics of a carrier app's work. Call
// [Instrument] for a whole app. Without package carrierapp, use [InstrumentClient],
// [NewRateHandler] and [NewWebhookHandler].
//
// # Spans and metrics
//
//	Work                Span                 Metric
//	a rate callback     carrierkit.rates     carrierkit.rates.duration
//	a webhook           carrierkit.webhook   carrierkit.webhook.duration
//	a call of Book      carrierkit.book      carrierkit.book.duration
//	a call of Void      carrierkit.void      carrierkit.void.duration
//	one shop's Sync     carrierkit.sync      carrierkit.sync.duration
//	an API attempt      POST create carrier  http.client.request.duration
//	trouble             an event             carrierkit.troubles
//
// Durations are histograms in seconds, with a bucket that ends at half a second. Spans
// that a Quoter, Book, Void or webhook.Func starts are children of these.
//
// A call of Book has a carrierkit.outcome: booked, postponed, rejected or failed. Only the
// last is an error.
//
// # What is left out
//
// No span or metric holds a URL, a header, a body or an error's text, since those may
// have a token or a buyer's details in them. A failure has its kind in error.type.
// Shops, orders and topics are on spans only, so a metric has few label values.
//
// Other instrumentation does export URLs, and some of an app's are secret: see [Redact].
package otelkit
