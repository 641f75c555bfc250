package main

import (
	"context"
	"io"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/carrierkit/carrierkit/internal/test/redistest"
	"github.com/carrierkit/carrierkit/kv"
)

func TestMain(m *testing.M) {
	if os.Getenv(beTheServer) != "" {
		main()
		return
	}
	goleak.VerifyTestMain(m)
}

var silent = slog.New(slog.DiscardHandler)

func TestBadEnvironment(t *testing.T) {
	for _, c := range []struct {
		change map[string]string
		want   string
	}{
		{map[string]string{"APP_URL": ""}, "APP_URL"},
		{map[string]string{"APP_URL": "https://app.example/app"}, "APP_URL"},
		{map[string]string{"APP_URL": "https://app:hunter2@app.example"}, "APP_URL"},
		{map[string]string{"REDIS_URL": "redis://:hunter2@a", "DATABASE_URL": "postgres://:hunter2@b"}, "REDIS_URL and DATABASE_URL"},
		{map[string]string{"BOOK_SINCE": "2026-12-01 09:00"}, "BOOK_SINCE"},
		{map[string]string{"DEMO_DELIVERY": "30"}, "DEMO_DELIVERY"},
		{map[string]string{"DEMO_DELIVERY": "-1s"}, "DEMO_DELIVERY"},
		{map[string]string{"USER_AGENT": ""}, "USER_AGENT"},
		{map[string]string{"SHOPLINE_SECRET": "s"}, "SHOPLINE_CLIENT_ID and SHOPLINE_SECRET"},
		{map[string]string{"SHOPIFY_CLIENT_ID": "", "SHOPIFY_SECRET": ""}, "no platform"},
	} {
		env := map[string]string{"APP_URL": appURL, "USER_AGENT": userAgent, "SHOPIFY_CLIENT_ID": "id", "SHOPIFY_SECRET": "s"}
		maps.Copy(env, c.change)
		_, err := readConfig(func(name string) string { return env[name] })
		if err == nil || !strings.HasPrefix(err.Error(), c.want) || strings.Contains(err.Error(), "\n") || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%v: got %v, want one error about %s", c.change, err, c.want)
		}
	}
}

func TestAppURLMayBeHTTPOnlyOnLoopback(t *testing.T) {
	start := func(url string) error {
		cfg, err := configWith("APP_URL", url)
		if err == nil {
			_, err = newApp(cfg, kv.NewMemory(), silent)
		}
		return err
	}
	for _, url := range []string{"http://localhost:8080", "http://127.0.0.1:8080/", "http://[::1]", "http://acme.localhost"} {
		if err := start(url); err != nil {
			t.Errorf("%s: %v", url, err)
		}
	}
	for _, url := range []string{"http://app.example", "http://127.0.0.1.example", "http://127.0.0.999"} {
		err := start(url)
		if err == nil || !strings.Contains(err.Error(), "APP_URL") || !strings.Contains(err.Error(), "only on loopback") {
			t.Errorf("%s: got %v, want an error about APP_URL and loopback", url, err)
		}
	}
}

func TestRedisKeysStartWithTheHandle(t *testing.T) {
	server := redistest.Start(t)
	server.Do("SET acme-post:key value")
	state, closeState, err := openState(t.Context(), config{redisURL: "redis://" + server.Addr}, silent)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = closeState() }()
	if value, err := state.Get(t.Context(), "key"); string(value) != "value" {
		t.Errorf("got %q, %v", value, err)
	}
}

func TestABadStoreURLShowsNoPassword(t *testing.T) {
	for _, cfg := range []config{
		{redisURL: "redis://app:hunter2@127.0.0.1:port"},
		{databaseURL: "postgres://app:hunter2@127.0.0.1:port/db"},
	} {
		_, _, err := openState(t.Context(), cfg, silent)
		if err == nil || !strings.Contains(err.Error(), "_URL must look like") || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%+v: got %v, want an error without the password", cfg, err)
		}
	}
	nowhere := "?host=" + t.TempDir() // a directory with no server's socket
	// A password with a slash in it ends up in the database's name.
	for _, url := range []string{"postgres://app:hunter2@/db", "postgres:///hunter2"} {
		_, log, err := stateWith(t, "DATABASE_URL", url+nowhere)
		if err != nil || !strings.Contains(log.String(), "_URL must look like") || strings.Contains(log.String(), "hunter2") {
			t.Errorf("%s: got %v and the log %q, want a warning without the password", url, err, log.String())
		}
	}
}

func TestStateFile(t *testing.T) {
	t.Chdir(t.TempDir())
	var log logBuffer
	open := func(path string) (kv.Store, error) {
		state, closeState, err := openState(t.Context(), config{stateFile: path}, slog.New(slog.NewTextHandler(&log, nil)))
		if err == nil {
			t.Cleanup(func() { _ = closeState() })
		}
		return state, err
	}

	const odd = "a b?c#d%41.db"
	if _, err := open(odd); err != nil || log.String() != "" {
		t.Fatalf("got %v and the log %q", err, log.String())
	}
	files, _ := os.ReadDir(".")
	for _, file := range files {
		if info, err := file.Info(); err != nil || !strings.HasPrefix(file.Name(), odd) || info.Mode().Perm() != 0o600 {
			t.Errorf("it made %v (%v)", file, info)
		}
	}
	if len(files) == 0 {
		t.Error("it made no file")
	}

	if err := os.WriteFile("notes.txt", []byte(strings.Repeat("not a database\n", 20)), 0o600); err != nil {
		t.Fatal(err)
	}
	if state, err := open("notes.txt"); err == nil {
		t.Errorf("a file that cannot be used gave a %T", state)
	}
}

func TestShutdownWaitsForRequests(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	stopped := make(chan error, 1)
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		stop()
		time.Sleep(100 * time.Millisecond)
		if len(stopped) == 0 && r.Context().Err() == nil {
			_, _ = io.WriteString(w, "finished")
		}
	})
	caughtUp := false
	catchUp := func(ctx context.Context) error {
		<-ctx.Done()
		time.Sleep(10 * time.Millisecond)
		caughtUp = true
		return ctx.Err()
	}
	go func() { stopped <- serve(ctx, listener, handler, catchUp, silent) }()

	resp, err := http.Get("http://" + listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = resp.Body.Close() }()
	if body, err := io.ReadAll(resp.Body); err != nil || string(body) != "finished" {
		t.Errorf("got %q, %v", body, err)
	}
	if err := <-stopped; err != nil || !caughtUp {
		t.Errorf("got %v, and catching up has ended: %t", err, caughtUp)
	}
}
