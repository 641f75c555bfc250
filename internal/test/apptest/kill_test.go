package apptest

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/internal/test/redistest"
	"github.com/carrierkit/carrierkit/kv/rediskv"
	"github.com/carrierkit/carrierkit/ship"
)

// processEnv holds a processConfig, and makes the test binary a replica.
const processEnv = "CARRIERKIT_TEST_APP"

type processConfig struct {
	Redis, Depot string
	Shops        map[carrierkit.Platform]string // their URLs
	SyncEvery    time.Duration
}

// depotCall is a replica's request to the test's depot.
type depotCall struct {
	Step, ID, City string
	Key            ship.Key
}

// runProcess prints its URL, and serves until its input is closed.
func runProcess(text string) error {
	var pc processConfig
	if err := json.Unmarshal([]byte(text), &pc); err != nil {
		return err
	}
	cfg := config()
	cfg.State, cfg.Logger = rediskv.New(redis.NewClient(&redis.Options{Addr: pc.Redis}), ""), nil
	cfg.SyncEvery = pc.SyncEvery
	cfg.Platforms = map[carrierkit.Platform]carrierapp.Credentials{}
	for platform, base := range pc.Shops {
		client := &http.Client{Transport: roundTripper(func(r *http.Request) (*http.Response, error) {
			if "http://"+r.URL.Host != base {
				return nil, fmt.Errorf("a request for %s, which is not the test's server", r.URL.Host)
			}
			return http.DefaultTransport.RoundTrip(r)
		})}
		cfg.Platforms[platform] = carrierapp.Credentials{ClientID: "4001", Secret: "test-secret", HTTP: carrierkit.HTTPOptions{BaseURL: base, Client: client}}
	}
	ask := func(ctx context.Context, call depotCall) error {
		body, _ := json.Marshal(call)
		r, _ := http.NewRequestWithContext(ctx, http.MethodPost, pc.Depot, bytes.NewReader(body))
		resp, err := http.DefaultClient.Do(r)
		if err != nil {
			return err
		}
		return resp.Body.Close()
	}
	var app *carrierapp.App
	cfg.Book = func(ctx context.Context, b *carrierapp.Booking) error {
		if err := ask(ctx, depotCall{"book", b.ID, b.To.City, b.Key}); err != nil {
			return err
		}
		if _, err := app.Ship(ctx, b.ID, ship.Dispatch{Tracking: ship.Tracking{Number: b.ID[len(b.ID)-12:]}}); err != nil {
			return err
		}
		return ask(ctx, depotCall{"shipped", b.ID, b.To.City, b.Key})
	}
	cfg.Void = func(ctx context.Context, w *carrierapp.Withdrawal) error {
		return ask(ctx, depotCall{"void", w.ID, "", w.Key})
	}
	app, err := carrierapp.New(cfg)
	if err != nil {
		return err
	}
	run(context.Background(), app)
	fmt.Println(httptest.NewServer(app).URL)
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

type process struct {
	*exec.Cmd
	http.Handler
}

func startProcess(t *testing.T, pc processConfig) *process {
	self, err := os.Executable()
	check(t, err)
	text, err := json.Marshal(pc)
	check(t, err)
	cmd, stderr := exec.Command(self), new(bytes.Buffer)
	cmd.Env, cmd.Stderr = append(os.Environ(), processEnv+"="+string(text)), stderr
	stdin, err := cmd.StdinPipe()
	check(t, err)
	stdout, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	t.Cleanup(func() {
		_ = stdin.Close()
		if err := cmd.Wait(); cmd.ProcessState.ExitCode() > 0 || t.Failed() { // as after a data race
			t.Errorf("a replica ended with %v, and logged:\n%s", err, stderr)
		}
	})
	line, err := bufio.NewReader(stdout).ReadString('\n')
	check(t, err)
	target, err := url.Parse(strings.TrimSpace(line))
	check(t, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	return &process{cmd, proxy}
}

// On each platform, three orders are inside Book when their process is killed. The first
// has only been booked, the second has been shipped too, and the third gets a new address
// while nothing runs. No webhook is delivered after the kill.
func TestAKillInsideBookLosesAndDoublesNothing(t *testing.T) {
	t.Parallel()
	const booked, shipped, moved = "Portland", "Salem", "Eugene"
	pc := processConfig{Redis: redistest.Start(t).Addr, Shops: map[carrierkit.Platform]string{}}
	listen := func(h http.Handler) string {
		server := httptest.NewServer(h)
		t.Cleanup(server.Close)
		return server.URL
	}
	var (
		victim atomic.Pointer[process]
		stuck  atomic.Int32
		mu     sync.Mutex
		calls  = map[orderKey][]depotCall{}
	)
	pc.Depot = listen(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var call depotCall
		if body, _ := io.ReadAll(r.Body); json.Unmarshal(body, &call) != nil {
			t.Errorf("the depot got %q", body)
		}
		key := orderKey{call.Key.Platform, bare(call.Key.OrderID)}
		mu.Lock()
		calls[key] = append(calls[key], call)
		mu.Unlock()
		if victim.Load() != nil && (call.Step == "shipped" || call.City != shipped) {
			stuck.Add(1)
			<-r.Context().Done()
		}
	}))

	client := redis.NewClient(&redis.Options{Addr: pc.Redis})
	t.Cleanup(func() { _ = client.Close() })
	cfg := config()
	cfg.State = rediskv.New(client, "")
	var webhooks sync.WaitGroup
	world, err := fakeapp.Install(t.Context(), cfg, fakeapp.Options{Wrap: func(installer http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if !strings.Contains(r.URL.Path, "/webhooks") {
				installer.ServeHTTP(w, r)
			} else if p := victim.Load(); p != nil {
				copied := detach(r)
				webhooks.Go(func() { p.ServeHTTP(httptest.NewRecorder(), copied) })
			}
		})
	}})
	check(t, err)
	for _, shop := range world.Shops {
		pc.Shops[shop.Platform] = listen(shop)
	}

	first := startProcess(t, pc)
	victim.Store(first)
	cities := map[orderKey]string{}
	for _, shop := range world.Shops {
		for _, city := range []string{booked, shipped, moved} {
			cart := cartOf(item("MUG", 2))
			cart.Destination = address(city)
			order, err := shop.Place(t.Context(), cart, fake.OrderOptions{Code: rate})
			check(t, err)
			cities[orderKey{shop.Platform, order.ID}] = city
		}
	}
	eventually(t, "every order is inside Book", func() bool { return int(stuck.Load()) >= len(cities) })
	check(t, first.Process.Kill())
	webhooks.Wait()
	victim.Store(nil)
	shopOf := func(key orderKey) fakeapp.Shop { return world.Shops[slices.Index(platforms, key.platform)] }
	for key, city := range cities {
		if city == moved {
			check(t, shopOf(key).Change(t.Context(), key.id, fake.OrderChange{Destination: new(address("Bend"))}))
		}
	}

	// The dead process's Syncs count for this period, so the others get a short one.
	pc.SyncEvery = 3 * time.Second
	startProcess(t, pc)
	startProcess(t, pc)
	eventually(t, "every order is shipped", func() bool {
		mu.Lock()
		defer mu.Unlock()
		for key := range cities {
			if calls[key][len(calls[key])-1].Step != "shipped" {
				return false
			}
		}
		return true
	})

	mu.Lock()
	defer mu.Unlock()
	want := map[string]string{
		booked:  "book 1 Portland, shipped 1 Portland",
		shipped: "book 1 Salem, shipped 1 Salem",
		moved:   "book 1 Eugene, void 1 , book 2 Bend, shipped 2 Bend",
	}
	for key, city := range cities {
		var steps []string
		ids := map[string]int{}
		for _, call := range calls[key] {
			if ids[call.ID] == 0 {
				ids[call.ID] = len(ids) + 1
			}
			steps = append(steps, fmt.Sprintf("%s %d %s", call.Step, ids[call.ID], call.City))
		}
		order, _ := shopOf(key).Order(key.id)
		if got := strings.Join(slices.Compact(steps), ", "); got != want[city] || len(order.Shipments) != 1 || order.Status != fake.Shipped {
			t.Errorf("%v: the depot heard %q, want %q; the shop has %s", key, got, want[city], describe(order))
		}
	}
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for start := time.Now(); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Since(start) > 2*time.Minute { // no claim about speed
			t.Fatal("gave up waiting until " + what)
		}
	}
}
