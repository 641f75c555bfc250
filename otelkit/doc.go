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
// The metric http.server.request.duration is left to otelhttp, so that no request counts
// twice in it. otelhttp's transport also records http.client.request.duration: if your
// HTTP.Client has it, count only the series with carrierkit.platform.
//
// # Labels
//
// Besides carrierkit.platform, a metric has these:
//
//	a rate callback, a webhook  carrierkit.outcome, http.response.status_code
//	a call of Book              carrierkit.outcome
//	an API attempt              carrierkit.operation, http.request.method,
//	                            http.response.status_code, server.address, server.port
//	trouble, a counter          carrierkit.trouble.kind
//
// Book's outcome is booked, postponed, rejected or failed, and only the last is an error.
// A failure adds error.type, such as rate_limited, timeout or _OTHER. A metric's
// server.address leaves out the shop's own name, as in myshopify.com.
//
// A span has its metric's labels, with the whole host. Where they apply, it also has
// carrierkit.shop, carrierkit.order.id, carrierkit.webhook.topic, carrierkit.rates.sent,
// carrierkit.rates.problems, carrierkit.request.id and http.request.resend_count.
// Trouble is the event carrierkit.trouble on the current span.
//
// # What is left out
//
// No span or metric holds a URL, a header, a body or an error's text, since those may
// have a token or a buyer's details in them. A failure has its kind in error.type.
// Shops, orders and topics are on spans only, so a metric has few label values.
//
// Other instrumentation does export URLs, and some of an app's are secret: see [Redact].
package otelkit
