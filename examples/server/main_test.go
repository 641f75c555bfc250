package main

import (
	"context"
	"io"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/carrierkit/carrierkit/kv/rediskv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var silent = slog.New(slog.DiscardHandler)

func TestBadEnvironment(t *testing.T) {
	for _, c := range []struct {
		change map[string]string
		want   string
	}{
		{map[string]string{"APP_URL": ""}, "APP_URL"},
		{map[string]string{"APP_URL": "http://app.example"}, "APP_URL"},
		{map[string]string{"APP_URL": "https://app.example/app"}, "APP_URL"},
		{map[string]string{"USER_AGENT": ""}, "USER_AGENT"},
		{map[string]string{"SHOPLINE_SECRET": "s"}, "SHOPLINE_CLIENT_ID and SHOPLINE_SECRET"},
		{map[string]string{"SHOPIFY_CLIENT_ID": "", "SHOPIFY_SECRET": ""}, "no platform"},
	} {
		env := map[string]string{"APP_URL": appURL, "USER_AGENT": userAgent, "SHOPIFY_CLIENT_ID": "id", "SHOPIFY_SECRET": "s"}
		maps.Copy(env, c.change)
		_, err := readConfig(func(name string) string { return env[name] })
		if err == nil || !strings.HasPrefix(err.Error(), c.want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%v: got %v, want one error about %s", c.change, err, c.want)
		}
	}
}

func TestRedisURL(t *testing.T) {
	state, closeState, err := openState("redis://127.0.0.1:6379/0", silent) // does not connect
	if err != nil {
		t.Fatal(err)
	}
	closeState()
	if _, ok := state.(*rediskv.Store); !ok {
		t.Errorf("the state is a %T", state)
	}
	if _, _, err := openState("redis://app:hunter2@127.0.0.1:port", silent); err == nil || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got %v, want an error without the password", err)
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
	go func() { stopped <- serve(ctx, listener, handler, silent) }()

	resp, err := http.Get("http://" + listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = resp.Body.Close() }()
	if body, err := io.ReadAll(resp.Body); err != nil || string(body) != "finished" {
		t.Errorf("got %q, %v", body, err)
	}
	if err := <-stopped; err != nil {
		t.Error(err)
	}
}
