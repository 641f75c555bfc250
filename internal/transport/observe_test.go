package transport

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/kv"
)

type answer func(*http.Request) (*http.Response, error)

func (f answer) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func (f answer) options() carrierkit.HTTPOptions {
	return carrierkit.HTTPOptions{Client: &http.Client{Transport: f}, State: kv.NewMemory(), MaxAttempts: 3}
}

func replyOf(status int, body string) (*http.Response, error) {
	return &http.Response{StatusCode: status, Body: io.NopCloser(strings.NewReader(body))}, nil
}

func TestAttemptsAreLabelledAndCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var seen []string
		opts := answer(func(*http.Request) (*http.Response, error) { return replyOf(503, "") }).options()
		opts.OnAttempt = func(_ context.Context, a carrierkit.Attempt) { seen = append(seen, a.Method+"|"+a.Label) }
		c := mustNew(t, testConfig(opts))

		_, err := c.Custom(t.Context(), carrierkit.Request{Path: "orders/42"}, nil)
		if asError(t, err).Attempts != 3 || !strings.Contains(err.Error(), "3 attempts") {
			t.Errorf("got %v", err)
		}
		err = c.Send(t.Context(), Call{Op: "create thing", Method: http.MethodPost})
		if asError(t, err).Attempts != 1 || strings.Contains(err.Error(), "attempts") {
			t.Errorf("got %v", err)
		}
		if diff := cmp.Diff([]string{"GET|do", "GET|do", "GET|do", "POST|create thing"}, seen); diff != "" {
			t.Error(diff)
		}
	})
}

// The first attempt connects and is throttled. That the second cannot connect
// proves that it did not run, whatever the first did.
func TestEachAttemptsConnectionIsJudgedAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		attempts := 0
		c := mustNew(t, testConfig(answer(func(r *http.Request) (*http.Response, error) {
			trace := httptrace.ContextClientTrace(r.Context())
			trace.GetConn(r.Host)
			if attempts++; attempts == 2 {
				return nil, errors.New("no route")
			}
			trace.GotConn(httptrace.GotConnInfo{})
			trace.WroteHeaderField(":method", nil)
			return replyOf(map[int]int{1: 429, 3: 200}[attempts], "{}")
		}).options()))
		if err := c.Send(t.Context(), Call{Method: http.MethodPost, Body: 1}); err != nil || attempts != 3 {
			t.Errorf("%d attempts gave %v", attempts, err)
		}
	})
}

func TestAnEscapedSecretIsRedacted(t *testing.T) {
	for _, echo := range []string{`hush\/a+b&c`, `hush%2Fa%2Bb%26c`, `hush/a+b\u0026c`} {
		c := mustNew(t, testConfig(answer(func(*http.Request) (*http.Response, error) { return replyOf(400, "not "+echo) }).options()))
		if err := c.Send(t.Context(), Call{Method: http.MethodGet, Secrets: []string{"hush/a+b&c"}}); asError(t, err).Body != "not [redacted]" {
			t.Errorf("got %v", err)
		}
	}
}

func TestPastedOptions(t *testing.T) {
	var got string
	opts := answer(func(r *http.Request) (*http.Response, error) {
		got = fmt.Sprint(r.URL, " ", r.UserAgent())
		return replyOf(200, "{}")
	}).options()
	opts.BaseURL, opts.UserAgent = "\ufeffhttp://proxy.example/ \n", " Acme\r\n"
	if err := mustNew(t, testConfig(opts)).Send(t.Context(), listThings); err != nil || got != "http://proxy.example/v1/things Acme" {
		t.Errorf("sent %q: %v", got, err)
	}
	opts.BaseURL = "\n"
	if _, err := New(testConfig(opts)); !errors.Is(err, carrierkit.ErrInvalid) {
		t.Errorf("a blank BaseURL gave %v", err)
	}
}
