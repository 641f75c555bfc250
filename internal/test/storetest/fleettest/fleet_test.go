package fleettest

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakelaunchmystore"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/webhook"
)

const (
	fleetSize = 4
	// patience bounds every wait. It is no claim about speed.
	patience = 45 * time.Second
)

// fleet is four processes of one app, with a store and a shop that has installed it.
type fleet struct {
	*testing.T
	server   stateServer
	state    listingStore
	replicas []*process
	app      oauthApp // in this process, on the same store
	token    carrierkit.Token
	shop     interface {
		http.Handler
		Authorize(string) (string, error)
		RequestPrivacy(ctx context.Context, topic, url string) error
		ExpireTokens()
		Refreshes() int
		Requests() []fake.Request
	}

	delivery struct { // the last that the shop sent
		header http.Header
		body   []byte
	}
	runs    chan int      // the replica, for each start of a webhook's Func
	finish  chan struct{} // close it to let the Funcs end
	swallow atomic.Bool   // keeps the next refresh from the shop, and never answers it
	held    chan struct{} // closed when that has happened
}

type process struct {
	url    string
	cmd    *exec.Cmd
	stdin  io.Closer
	stderr bytes.Buffer
	killed bool
}

func newFleet(t *testing.T, platform carrierkit.Platform, server stateServer) *fleet {
	f := &fleet{T: t, server: server, runs: make(chan int, 100), finish: make(chan struct{}), held: make(chan struct{})}
	cfg := replicaConfig{State: server.fresh(), Platform: platform}
	capture := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		f.delivery.header = r.Header
		f.delivery.body, _ = io.ReadAll(r.Body)
	})
	switch platform {
	case carrierkit.Shopify:
		shop := fakeshopify.NewShop(fakeshopify.Options{App: capture, ClientID: clientID, Secret: secret})
		f.shop, cfg.Shop = shop, shop.Config().Shop
	case carrierkit.Shopline:
		shop := fakeshopline.NewShop(fakeshopline.Options{App: capture, ClientID: clientID, Secret: secret})
		f.shop, cfg.Shop = shop, shop.Config().Shop
	default:
		shop := fakelaunchmystore.NewShop(fakelaunchmystore.Options{App: capture, ClientID: clientID, Secret: secret, RequestsPerSecond: 500})
		f.shop, cfg.Shop = shop, shop.Config().Shop
	}
	check(t, f.shop.RequestPrivacy(t.Context(), webhook.TopicCustomerRedact, "https://app.example/webhooks"))
	cfg.ShopURL, cfg.WorkURL = f.listen(f.serveShop), f.listen(f.serveWork)

	state, client, err := cfg.State.open(t.Context())
	check(t, err)
	t.Cleanup(func() { _ = client.Close() })
	f.state, f.app = state, newOAuthApp(cfg, state, silent)
	f.install()

	t.Cleanup(f.stop)
	for cfg.Index = range fleetSize {
		f.start(cfg)
	}
	return f
}

func (f *fleet) listen(handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	f.Cleanup(server.Close)
	return server.URL
}

func (f *fleet) serveShop(w http.ResponseWriter, r *http.Request) {
	if !strings.Contains(r.URL.Path, "oauth") || !f.swallow.CompareAndSwap(true, false) {
		f.shop.ServeHTTP(w, r)
		return
	}
	_, _ = io.Copy(io.Discard, r.Body) // only then does net/http notice a hang-up
	close(f.held)
	<-r.Context().Done()
}

func (f *fleet) serveWork(_ http.ResponseWriter, r *http.Request) {
	replica, _ := strconv.Atoi(r.URL.Path[1:])
	f.runs <- replica
	select {
	case <-f.finish:
	case <-r.Context().Done():
	}
}

func (f *fleet) install() {
	link, err := f.app.authorizeURL()
	check(f.T, err)
	link, err = f.shop.Authorize(link)
	check(f.T, err)
	back, err := url.Parse(link)
	check(f.T, err)
	f.token, err = f.app.exchange(f.Context(), back.Query().Get("code"), back.Query().Get("state"))
	check(f.T, err)
}

// expireToken ends the token's life, at the shop and in the store.
func (f *fleet) expireToken() {
	f.shop.ExpireTokens()
	f.token.Expires = time.Now().Add(-time.Minute)
	check(f.T, f.app.save(f.Context(), f.token))
}

func (f *fleet) start(cfg replicaConfig) {
	self, err := os.Executable()
	check(f.T, err)
	config, err := json.Marshal(cfg)
	check(f.T, err)
	p := &process{cmd: exec.Command(self)}
	p.cmd.Env, p.cmd.Stderr = append(os.Environ(), replicaEnv+"="+string(config)), &p.stderr
	p.stdin, err = p.cmd.StdinPipe()
	check(f.T, err)
	stdout, err := p.cmd.StdoutPipe()
	check(f.T, err)
	check(f.T, p.cmd.Start())
	f.replicas = append(f.replicas, p)
	line, err := bufio.NewReader(stdout).ReadString('\n')
	check(f.T, err)
	p.url = strings.TrimSpace(line)
}

func (f *fleet) kill(replica int) {
	f.replicas[replica].killed = true
	check(f.T, f.replicas[replica].cmd.Process.Kill())
}

// stop fails the test if a replica ends badly, as it does after a data race.
func (f *fleet) stop() {
	for _, p := range f.replicas {
		_ = p.stdin.Close()
	}
	for i, p := range f.replicas {
		if err := p.cmd.Wait(); err != nil && !p.killed {
			f.Errorf("replica %d: %v", i, err)
		}
		if f.Failed() {
			f.Logf("replica %d logged:\n%s", i, &p.stderr)
		}
	}
}

// calls has a replica make n API calls at once.
func (f *fleet) calls(replica, n int) error {
	status, body, err := post(f.Context(), f.replicas[replica].url+"/calls/"+strconv.Itoa(n), nil, nil)
	if err == nil && status != http.StatusOK {
		err = fmt.Errorf("replica %d: %s", replica, body)
	}
	return err
}

// callsOnAll has every replica make n API calls at once.
func (f *fleet) callsOnAll(n int) {
	f.Helper()
	check(f.T, atOnce(fleetSize, func(replica int) error { return f.calls(replica, n) }))
}

// deliver sends a replica the shop's webhook. The status is 0 if no answer came.
func (f *fleet) deliver(replica int) int {
	status, _, _ := post(f.Context(), f.replicas[replica].url+"/webhooks", f.delivery.header, f.delivery.body)
	return status
}

func (f *fleet) wantRefreshes(want int) {
	f.Helper()
	asked := -1 // not counting the install
	for _, r := range f.shop.Requests() {
		if strings.Contains(r.Path, "oauth") {
			asked++
		}
	}
	if granted := f.shop.Refreshes(); asked != want || granted != want {
		f.Errorf("%d refreshes were asked for and %d granted, want %d", asked, granted, want)
	}
}

func (f *fleet) eventually(what string, done func() bool) {
	f.Helper()
	for start := time.Now(); !done(); time.Sleep(100 * time.Millisecond) {
		if time.Since(start) > patience {
			f.Fatal("gave up waiting until " + what)
		}
	}
}

func await[T any](f *fleet, what string, c <-chan T) (v T) {
	f.Helper()
	select {
	case v = <-c:
	case <-time.After(patience):
		f.Fatal("gave up waiting for " + what)
	}
	return v
}

func post(ctx context.Context, url string, header http.Header, body []byte) (status int, reply []byte, err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	r, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	r.Header, r.Close = header.Clone(), true
	resp, err := http.DefaultClient.Do(r)
	if err != nil {
		return 0, nil, err
	}
	defer func() { _ = resp.Body.Close() }()
	reply, err = io.ReadAll(resp.Body)
	return resp.StatusCode, reply, err
}
