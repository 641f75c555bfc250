package otelkit

import (
	"context"
	"net/http"
	"net/url"
	"regexp"
)

// urlToken matches the token at the end of a Nuvemshop store's callback URL.
var urlToken = regexp.MustCompile(`[0-9A-Fa-f]{64,}`)

// Redact returns middleware(next), except that the middleware does not see what is
// secret in a request's URL. Use it for tracing or an access log:
//
//	handler := otelkit.Redact(otelhttp.NewMiddleware("app"), app)
//
// A Nuvemshop store's callback URL ends in a token, with which anyone can ask for that
// store's rates, and an install's query has an OAuth code or a session token. So the
// middleware sees no query, and REDACTED in place of 64 or more hex digits in the path.
// next gets the URL as it came, whatever the middleware did to its own.
func Redact(middleware func(http.Handler) http.Handler, next http.Handler) http.Handler {
	key := new(byte) // each Redact has its own, so that they can be nested
	wrapped := middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		whole := *r
		if original, ok := r.Context().Value(key).(*http.Request); ok {
			whole.URL, whole.RequestURI = original.URL, original.RequestURI
		}
		next.ServeHTTP(w, &whole)
		// The middleware names the route by the first, and net/http cleans up the second.
		r.Pattern, r.MultipartForm = whole.Pattern, whole.MultipartForm
	}))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		shown := r.WithContext(context.WithValue(r.Context(), key, r))
		shown.URL = &url.URL{Scheme: r.URL.Scheme, Host: r.URL.Host, Path: urlToken.ReplaceAllLiteralString(r.URL.Path, "REDACTED")}
		shown.RequestURI = shown.URL.RequestURI()
		wrapped.ServeHTTP(w, shown)
		r.Pattern, r.MultipartForm = shown.Pattern, shown.MultipartForm
	})
}
