package main

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/test/sqltest"
	"github.com/carrierkit/carrierkit/kv/sqlkv"
)

// beTheServer makes the test binary run main, which saves building it again.
const beTheServer = "CARRIERKIT_TEST_SERVER"

func TestAKilledServerKeepsItsShops(t *testing.T) {
	t.Parallel()
	t.Run("SQLite", func(t *testing.T) {
		t.Parallel()
		dir := t.TempDir()
		killAndRestart(t, dir)
		if info, err := os.Stat(filepath.Join(dir, "acme-post.db")); err != nil || info.Mode().Perm() != 0o600 {
			t.Errorf("the state file is %v, %v", info, err)
		}
	})
	t.Run("PostgreSQL", func(t *testing.T) {
		t.Parallel()
		dir := t.TempDir()
		killAndRestart(t, dir, "DATABASE_URL="+sqltest.Start(t, sqlkv.PostgreSQL).DSN)
		if files, _ := os.ReadDir(dir); len(files) != 0 {
			t.Errorf("the server made %v", files)
		}
	})
}

func killAndRestart(t *testing.T, dir string, env ...string) {
	var worlds []*world
	for _, name := range carrierkit.Platforms() {
		w := newWorld(t, name)
		api := httptest.NewServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) { w.shop.ServeHTTP(rw, r) }))
		t.Cleanup(api.Close)
		w.env[strings.ToUpper(string(name))+"_BASE_URL"] = api.URL
		for name, value := range w.env {
			env = append(env, name+"="+value)
		}
		worlds = append(worlds, w)
	}

	server := startProcess(t, dir, env, worlds)
	for _, w := range worlds {
		w.newShop()
		w.install()
	}
	worlds[0].check(server.Process.Kill())
	_ = server.Wait()

	server = startProcess(t, dir, env, worlds)
	for _, w := range worlds {
		w.wantRates()
		order, err := w.shop.PlaceOrder(w.Context(), cart("ordinary"), standard)
		w.check(err)
		eventually(func() bool { order, _ = w.shop.Order(order.ID); return order.Status == fake.Shipped })
		w.wantShipped(order, 1)
	}
	worlds[0].check(server.Process.Signal(syscall.SIGTERM))
	if err := server.Wait(); err != nil {
		t.Errorf("after SIGTERM: %v", err)
	}
	if log := worlds[0].log.String(); strings.Contains(log, `"ERROR"`) || strings.Contains(log, secret) {
		t.Error("an error or the secret was logged")
	}
}

// startProcess starts the server, and sends the worlds' requests to it. It logs to the first.
func startProcess(t *testing.T, dir string, env []string, worlds []*world) *exec.Cmd {
	w := worlds[0]
	program, err := os.Executable()
	w.check(err)
	server := exec.CommandContext(t.Context(), program)
	server.Dir, server.Stderr = dir, w.log
	server.Env = append([]string{beTheServer + "=1", "ADDR=127.0.0.1:0"}, env...)
	logged := len(w.log.String())
	w.check(server.Start())
	t.Cleanup(func() { _ = server.Wait() })

	listening := regexp.MustCompile(`"listening","addr":"(.*?)"`)
	var addr []string
	if !eventually(func() bool { addr = listening.FindStringSubmatch(w.log.String()[logged:]); return addr != nil }) {
		t.Fatal("the server did not start")
	}
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: addr[1]})
	for _, w := range worlds {
		w.app.Store(new(http.Handler(proxy)))
	}
	return server
}

func eventually(done func() bool) bool {
	for end := time.Now().Add(time.Minute); time.Now().Before(end); time.Sleep(10 * time.Millisecond) {
		if done() {
			return true
		}
	}
	return false
}
