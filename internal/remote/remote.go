// Package remote puts a running app behind a fake shop.
package remote

import (
	"fmt"
	"io"
	"maps"
	"net/http"
)

const maxAnswerBytes = 4 << 20

// NoAnswer is what Forward's handler panics with, since a handler can return no error.
type NoAnswer struct{ Err error }

// Forward returns an App for a fake shop's Options that stands for a running app, in
// any language. It sends each callback and webhook through transport, to the URL that
// the app registered. An error, or an answer of more than 4 MiB, is no answer.
func Forward(transport http.RoundTripper) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := forward(transport, w, r); err != nil {
			panic(NoAnswer{Err: err})
		}
	})
}

func forward(transport http.RoundTripper, w http.ResponseWriter, r *http.Request) error {
	out := r.Clone(r.Context())
	out.RequestURI, out.URL.Scheme, out.URL.Host = "", "http", r.Host
	if r.TLS != nil {
		out.URL.Scheme = "https"
	}
	if r.ContentLength == 0 {
		out.Body = nil
	}
	resp, err := transport.RoundTrip(out)
	if err != nil {
		return err
	}
	defer func() { _ = resp.Body.Close() }()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxAnswerBytes+1))
	if err != nil {
		return err
	}
	if len(body) > maxAnswerBytes {
		return fmt.Errorf("its body is longer than %d MiB", maxAnswerBytes>>20)
	}
	maps.Copy(w.Header(), resp.Header)
	w.WriteHeader(resp.StatusCode)
	_, _ = w.Write(body)
	return nil
}
