package sim

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing/iotest"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/kv"
)

// HTTPOptions returns the options of a client that talks to h in memory and
// keeps its pacing in state.
func HTTPOptions(h http.Handler, state kv.Store) carrierkit.HTTPOptions {
	return carrierkit.HTTPOptions{
		Client:    &http.Client{Transport: transport{h}},
		UserAgent: "carrierkit fake (test@app.example)",
		State:     state,
	}
}

// transport serves each request on the caller's goroutine. As over a socket, a
// handler that panics with http.ErrAbortHandler breaks the connection.
type transport struct{ handler http.Handler }

func (t transport) RoundTrip(r *http.Request) (*http.Response, error) {
	var body []byte
	var err error
	if r.Body != nil {
		body, err = io.ReadAll(r.Body)
		_ = r.Body.Close()
	}
	if err = cmp.Or(err, r.Context().Err()); err != nil {
		return nil, err
	}
	in := serverRequest(r.Context(), cmp.Or(r.Method, http.MethodGet), r.URL, r.Header, body)
	in.Host = cmp.Or(r.Host, in.Host)
	w := httptest.NewRecorder()
	aborted := t.serve(w, in)
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	if aborted && !w.Flushed {
		return nil, io.EOF
	}
	resp := w.Result()
	resp.Request = r
	if aborted {
		resp.Body = io.NopCloser(io.MultiReader(w.Body, iotest.ErrReader(io.ErrUnexpectedEOF)))
	}
	return resp, nil
}

func (t transport) serve(w http.ResponseWriter, r *http.Request) (aborted bool) {
	defer func() {
		cause := recover()
		aborted = cause == any(http.ErrAbortHandler)
		if cause != nil && !aborted {
			panic(cause)
		}
	}()
	t.handler.ServeHTTP(w, r)
	return false
}

// serverRequest returns a request as net/http's server would present it.
func serverRequest(ctx context.Context, method string, u *url.URL, header http.Header, body []byte) *http.Request {
	r := &http.Request{
		Method: method, Host: u.Host, RequestURI: u.RequestURI(),
		URL:   &url.URL{Path: cmp.Or(u.Path, "/"), RawPath: u.RawPath, RawQuery: u.RawQuery},
		Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1,
		Header: make(http.Header, len(header)), RemoteAddr: "192.0.2.1:1234",
		Body: io.NopCloser(bytes.NewReader(body)), ContentLength: int64(len(body)),
	}
	for name, values := range header {
		for _, value := range values {
			r.Header.Add(name, value)
		}
	}
	if u.Scheme == "https" {
		r.TLS = &tls.ConnectionState{Version: tls.VersionTLS13, HandshakeComplete: true, ServerName: u.Hostname()}
	}
	return r.WithContext(ctx)
}

// Origin returns the scheme and host that a request was sent to, for links.
func Origin(r *http.Request) string {
	if r.TLS != nil {
		return "https://" + r.Host
	}
	return "http://" + r.Host
}
