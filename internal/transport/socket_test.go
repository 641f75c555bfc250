package transport

import (
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/kv"
)

func over(t *testing.T, server *httptest.Server, client *http.Client) *Client {
	t.Helper()
	t.Cleanup(server.Close)
	t.Cleanup(sharedClient.CloseIdleConnections)
	return mustNew(t, testConfig(carrierkit.HTTPOptions{Client: client, BaseURL: server.URL, State: kv.NewMemory(), MaxWait: time.Millisecond, MaxAttempts: 3}))
}

func TestRedirectsAreNeverFollowed(t *testing.T) {
	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a redirect was followed") }))
	defer elsewhere.Close()
	own := &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return nil }, Transport: elsewhere.Client().Transport}
	for _, client := range []*http.Client{nil, own} {
		c := over(t, httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			status, _ := strconv.Atoi(strings.TrimPrefix(r.URL.Path, "/v1/"))
			http.Redirect(w, r, elsewhere.URL, status)
		})), client)
		for _, status := range []int{301, 302, 303, 307, 308} {
			err := c.Send(t.Context(), Call{Method: http.MethodPut, Path: strconv.Itoa(status), Body: 1})
			if asError(t, err).Status != status || !strings.Contains(err.Error(), "redirects are not followed") {
				t.Errorf("%d gave %v", status, err)
			}
		}
	}
	if own.CheckRedirect(nil, nil) != nil {
		t.Error("the caller's client was changed")
	}
}

func TestABrokenConnection(t *testing.T) {
	for method, want := range map[string]int64{http.MethodPost: 1, http.MethodPut: 3} {
		for _, partial := range []string{"", `{"thing":`} {
			var served atomic.Int64
			c := over(t, httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				if served.Add(1); partial != "" {
					_, _ = io.WriteString(w, partial)
					w.(http.Flusher).Flush()
				}
				panic(http.ErrAbortHandler)
			})), nil)
			_, err := fetch(t.Context(), c, method)
			if served.Load() != want || errors.Is(err, carrierkit.ErrOutcomeUnknown) != (want == 1) {
				t.Errorf("%s after %q was served %d times and gave %v", method, partial, served.Load(), err)
			}
		}
	}
}

func TestAFailedHandshakeCannotHaveRun(t *testing.T) {
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS() // with a certificate that the shared client does not trust
	if _, err := fetch(t.Context(), over(t, server, nil), http.MethodPost); !errors.Is(err, carrierkit.ErrUnavailable) {
		t.Errorf("got %v", err)
	}
}

func TestAFailureKeepsOtherConnections(t *testing.T) {
	var opened atomic.Int64
	healthy := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, okThing) }))
	healthy.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			opened.Add(1)
		}
	}
	healthy.Start()
	good := over(t, healthy, nil)
	bad := over(t, httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })), nil)
	for range 3 {
		_, goodErr := fetch(t.Context(), good, http.MethodGet)
		if _, badErr := fetch(t.Context(), bad, http.MethodGet); goodErr != nil || badErr == nil {
			t.Fatalf("got %v and %v", goodErr, badErr)
		}
	}
	if opened.Load() != 1 {
		t.Errorf("the healthy shop needed %d connections", opened.Load())
	}
}
