package main

import (
	"bytes"
	"crypto/tls"
	"errors"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
)

// direct reaches an app with no proxy between, and connects anew for each request, as a
// platform may.
var direct = &http.Transport{DisableKeepAlives: true}

// endpoint carries a check's requests to one URL, and to no other.
type endpoint struct {
	url    *url.URL
	secret secrets

	unsigned atomic.Bool // the requests lose their signature
	answered atomic.Bool
	down     atomic.Pointer[error] // why no connection could be made
}

func (e *endpoint) RoundTrip(r *http.Request) (*http.Response, error) {
	if !sameOrigin(r.URL, e.url) || r.URL.RequestURI() != e.url.RequestURI() {
		return nil, errors.New("check follows no redirect to another URL")
	}
	if e.unsigned.Load() {
		r = r.Clone(r.Context())
		maps.DeleteFunc(r.Header, func(name string, _ []string) bool {
			return strings.Contains(name, "Hmac") || strings.Contains(name, "Signature")
		})
	}
	resp, err := direct.RoundTrip(r)
	if err != nil {
		if cause := unreachable(err); cause != nil && r.Context().Err() == nil {
			e.down.Store(&cause)
		}
		return nil, err
	}
	e.answered.Store(true)
	if resp.StatusCode/100 != 2 {
		// The report quotes the start of a refusal, which could end within the secret.
		text, _ := io.ReadAll(io.LimitReader(resp.Body, maxBodyShown)) // what came is enough
		_ = resp.Body.Close()
		resp.Body = io.NopCloser(bytes.NewBufferString(e.secret.hide(string(text))))
		if location := resp.Header.Get("Location"); location != "" {
			resp.Header.Set("Location", e.secret.hide(location))
		}
	}
	return resp, nil
}

// unreachable returns the plain cause if err is a failure to connect, or else nil.
func unreachable(err error) error {
	if e, ok := errors.AsType[*net.OpError](err); ok && e.Op == "dial" {
		return systemCause(e)
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return err
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return errors.New("it does not speak https")
	}
	return nil
}

// systemCause drops the address and the system call from a network error.
func systemCause(err error) error {
	if e, ok := errors.AsType[*os.SyscallError](err); ok {
		return e.Err
	}
	if e, ok := errors.AsType[*net.OpError](err); ok {
		return e.Err
	}
	return err
}

func sameOrigin(a, b *url.URL) bool { return a.Scheme == b.Scheme && strings.EqualFold(a.Host, b.Host) }
