package main

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/fakeapp"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/sqltest"
	"github.com/carrierkit/carrierkit/kv/sqlkv"
)

const (
	// beAWorker makes the test binary a worker, which saves building one. It holds the platforms' settings.
	beAWorker = "CARRIERKIT_TEST_WORKER"
	// limit ends a wait that has failed. No wait that succeeds comes near it.
	limit = 2 * time.Minute
)

// account is what a worker needs to know of a fake shop.
type account struct{ ClientID, Secret, BaseURL string }

func TestMain(m *testing.M) {
	if os.Getenv(beAWorker) == "" {
		os.Exit(m.Run())
	}
	var accounts map[carrierkit.Platform]account
	if err := json.Unmarshal([]byte(os.Getenv(beAWorker)), &accounts); err != nil {
		panic(err)
	}
	for platform, a := range accounts {
		config.Platforms[platform] = carrierapp.Credentials{ClientID: a.ClientID, Secret: a.Secret, HTTP: carrierkit.HTTPOptions{BaseURL: a.BaseURL}}
	}
	config.SyncEvery = 4 * time.Second
	announce := func(l net.Listener) context.Context {
		slog.Info("listening", "addr", l.Addr())
		return context.Background()
	}
	if err := run(&http.Server{Addr: "127.0.0.1:0", ReadTimeout: limit, BaseContext: announce}, config); err != nil {
		panic(err)
	}
}

// newDatabase has the tables that the example's doc says to make.
func newDatabase(t *testing.T) (*sqltest.Database, *pgxpool.Pool) {
	database := sqltest.Start(t, sqlkv.PostgreSQL)
	pool := must.Get(pgxpool.New(t.Context(), database.DSN))
	t.Cleanup(pool.Close)
	migrator := must.Get(rivermigrate.New(riverpgxv5.New(pool), &rivermigrate.Config{Logger: slog.New(slog.DiscardHandler)}))
	must.Get(migrator.Migrate(t.Context(), rivermigrate.DirectionUp, nil))
	must.Get(pool.Exec(t.Context(), string(must.Get(os.ReadFile("schema.sql")))))
	return database, pool
}

// fleet is a database, a fake shop of each platform on loopback, and the workers between them.
type fleet struct {
	*testing.T
	dsn   string
	db    *sql.DB
	depot *river.Client[pgx.Tx] // only queues jobs
	world *fakeapp.World
	env   []string

	loseWebhooks atomic.Bool
	// afterCall runs once a shop has served a call, and before the worker gets the reply.
	afterCall atomic.Pointer[func()]

	mu      sync.Mutex
	serving []http.Handler // the workers that the load balancer takes in turn
	turn    int
}

func newFleet(t *testing.T) *fleet {
	database, pool := newDatabase(t)
	f := &fleet{T: t, dsn: database.DSN, db: database.Open(t), depot: must.Get(river.NewClient(riverpgxv5.New(pool), &river.Config{}))}
	state, err := sqlkv.New(t.Context(), f.db, sqlkv.Options{Dialect: sqlkv.PostgreSQL})
	f.check(err)

	// This copy of the app only installs the shops. The workers do all that follows.
	cfg, c := config, &carrier{db: pool}
	cfg.State, cfg.Book, cfg.Void = state, c.book, c.void
	cfg.URL, cfg.Platforms, cfg.Logger = "", nil, slog.New(slog.DiscardHandler)
	opts := fakeapp.Options{Wrap: f.balance}
	opts.Shopline.Enterprise, opts.Nuvemshop.LargePlan = true, true
	f.world, err = fakeapp.Install(t.Context(), cfg, opts)
	f.check(err)
	f.serving = nil

	accounts := map[carrierkit.Platform]account{}
	for _, shop := range f.world.Shops {
		creds := f.world.Config.Platforms[shop.Platform]
		accounts[shop.Platform] = account{creds.ClientID, creds.Secret, f.listen(shop)}
	}
	f.env = []string{beAWorker + "=" + string(must.Get(json.Marshal(accounts))), "DATABASE_URL=" + f.dsn, "APP_URL=" + f.world.Config.URL}
	return f
}

func (f *fleet) balance(installer http.Handler) http.Handler {
	f.serving = []http.Handler{installer}
	return f
}

// ServeHTTP is the load balancer.
func (f *fleet) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if f.loseWebhooks.Load() && strings.HasSuffix(r.URL.Path, "/webhooks") {
		return
	}
	f.mu.Lock()
	next := http.NotFoundHandler()
	if len(f.serving) > 0 {
		f.turn++
		next = f.serving[f.turn%len(f.serving)]
	}
	f.mu.Unlock()
	next.ServeHTTP(w, r)
}

func (f *fleet) sendTo(workers ...*worker) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.serving = nil
	for _, w := range workers {
		f.serving = append(f.serving, w.proxy())
	}
}

func (f *fleet) listen(shop fakeapp.Shop) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		shop.ServeHTTP(w, r) // the server buffers a short reply until this handler returns
		if after := f.afterCall.Load(); after != nil {
			(*after)()
		}
	}))
	f.Cleanup(server.Close)
	return server.URL
}

// worker is a process that calls run.
type worker struct {
	*exec.Cmd
	fleet   *fleet
	logFile string
}

func (f *fleet) start() *worker {
	program, err := os.Executable()
	f.check(err)
	log, err := os.Create(filepath.Join(f.TempDir(), "log"))
	f.check(err)
	w := &worker{exec.CommandContext(f.Context(), program), f, log.Name()}
	w.Env, w.Stderr = f.env, log
	f.check(w.Start())
	f.Cleanup(func() {
		_ = w.Wait() // the test's context has killed it
		_ = log.Close()
		if strings.Contains(w.log(), "DATA RACE") {
			f.Error("a worker has a data race")
		}
		if f.Failed() {
			f.Logf("worker %d:\n%s", w.Process.Pid, w.log())
		}
	})
	return w
}

func (w *worker) log() string {
	text, err := os.ReadFile(w.logFile)
	w.fleet.check(err)
	return string(text)
}

var listening = regexp.MustCompile(`listening addr=(\S+)\n`)

func (w *worker) proxy() http.Handler {
	w.fleet.await("a worker listens", func() bool { return listening.MatchString(w.log()) })
	return httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: listening.FindStringSubmatch(w.log())[1]})
}

// box is an order, which has one parcel.
type box struct {
	shop   fakeapp.Shop
	order  carrierkit.ID
	number string
}

func (f *fleet) place(shop fakeapp.Shop) *box {
	f.Helper()
	var order *fake.Order
	f.await("a checkout succeeds", func() bool { // on a busy machine, one may time out
		var err error
		if order, err = shop.Place(f.Context(), fake.Carts()[0].Request, fake.OrderOptions{Code: "acme-standard"}); err != nil {
			f.Log(err)
			time.Sleep(time.Second)
		}
		return err == nil
	})
	return &box{shop: shop, order: order.ID}
}

// awaitLabel waits until the box is booked, and learns its number.
func (f *fleet) awaitLabel(b *box) {
	f.Helper()
	f.await(fmt.Sprintf("order %s on %s is booked", b.order, b.shop.Platform), func() bool {
		time.Sleep(100 * time.Millisecond) // Explain spends the shop's rate limit
		status, err := f.world.App.Explain(f.Context(), carrierapp.Shop{Platform: b.shop.Platform, Name: b.shop.Name}, b.order)
		if err != nil || status.Parcels[0].Stage != carrierapp.StageBooked {
			return false
		}
		f.check(f.db.QueryRow(`SELECT number FROM bookings WHERE id = $1`, status.Parcels[0].BookingID).Scan(&b.number))
		return true
	})
}

// shipments is what the shop shows of the box.
func (b *box) shipments() []fake.Shipment {
	order, _ := b.shop.Order(b.order)
	return order.Shipments
}

func (b *box) hasEvents() bool {
	shipments := b.shipments()
	return len(shipments) > 0 && len(shipments[0].Events) > 0
}

func (f *fleet) exec(statement string, args ...any) {
	f.Helper()
	_, err := f.db.Exec(statement, args...)
	f.check(err)
}

// count counts rows, given what follows FROM.
func (f *fleet) count(rows string, args ...any) (n int) {
	f.Helper()
	f.check(f.db.QueryRow("SELECT count(*) FROM "+rows, args...).Scan(&n))
	return n
}

func (f *fleet) await(what string, done func() bool) {
	f.Helper()
	start := time.Now()
	for !done() {
		if time.Since(start) > limit {
			f.Fatalf("gave up waiting until %s", what)
		}
		time.Sleep(50 * time.Millisecond)
	}
	if waited := time.Since(start); waited > time.Second {
		f.Logf("waited %s until %s", waited.Round(time.Second), what)
	}
}

func (f *fleet) check(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}
