package main

import (
	"context"
	"flag"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/long"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/kv"
)

const testSecret = "tell-nobody"

func TestMain(m *testing.M) {
	demoStep = 20 * time.Millisecond
	if !long.On() {
		// No reply can tell SHOPLINE's client that its shop has no limit, so it would wait for 4 calls a second.
		pacing = map[carrierkit.Platform]kv.Store{carrierkit.Shopline: alwaysEmpty{}}
	}
	_ = flag.Set("test.parallel", "8") // the slow tests wait, and use no core meanwhile; -parallel still overrides it
	m.Run()
}

// alwaysEmpty is a store whose keys expire at once.
type alwaysEmpty struct{}

func (alwaysEmpty) Get(context.Context, string) ([]byte, error) { return nil, nil }

func (alwaysEmpty) Swap(_ context.Context, _ string, prev, _ []byte, _ time.Duration) (bool, error) {
	return prev == nil, nil
}

// output is what a command has printed so far.
type output struct {
	mu   sync.Mutex
	text strings.Builder
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

func command(t *testing.T, args ...string) (code int, printed string) {
	t.Helper()
	var out output
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	code = run(ctx, args, console{&out, &out, testSecret})
	lacks(t, out.String(), testSecret)
	return code, out.String()
}

// exits runs a command that should end with a code. It tries again after a late answer,
// since a busy machine may miss a platform's limit.
func exits(t *testing.T, want int, args ...string) (printed string) {
	t.Helper()
	var code int
	for range 5 {
		if code, printed = command(t, args...); !strings.Contains(printed, "timeout") && !strings.Contains(printed, "answered 503") {
			break
		}
	}
	if code != want {
		t.Errorf("%q: exit %d, want %d:\n%.4000s", args, code, want, printed)
	}
	return printed
}

func has(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%.6000s", part, text)
		}
	}
}

func lacks(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if i := strings.Index(text, part); i >= 0 {
			t.Errorf("%q is in: %.400s", part, text[max(0, i-200):])
		}
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("never true:", what)
		}
	}
}

// serve starts an app, and returns its URL.
func serve(t *testing.T, app func(w http.ResponseWriter, r *http.Request, body string)) string {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		app(w, r, string(body))
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func answering(t *testing.T, status int, body string) string {
	t.Helper()
	return serve(t, func(w http.ResponseWriter, _ *http.Request, _ string) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	})
}

// refusing returns a URL whose port refuses connections. It is the near end of one of
// the test's own, so no other program can take it meanwhile.
func refusing(t *testing.T) string {
	t.Helper()
	conn := must.Get((&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}}).Dial("tcp", strings.TrimPrefix(answering(t, 200, ""), "http://")))
	t.Cleanup(func() { _ = conn.Close() })
	return "http://" + conn.LocalAddr().String()
}

func tempFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file.json")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
