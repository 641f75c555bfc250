// River is a shipping app whose background work is jobs on River (https://riverqueue.com) and
// PostgreSQL. Run any number of copies, behind a proxy that ends TLS. Each serves the routes of
// [carrierapp], syncs shops (sync.go), and reports the depot's scans to them (scans.go).
//
//	DATABASE_URL  such as postgres://user:password@host/database?pool_max_conns=10
//	APP_URL       the public https origin
//	CONTACT       an email address, for the User-Agent
//	SCAN_TOKEN    the secret that the depot's scanners send, of 32 characters or more
//	ADDR          where to listen; default :8080
//
// Each platform takes the variables that it takes in examples/server, such as SHOPIFY_CLIENT_ID
// and SHOPIFY_SECRET. What needs a person is logged with the words "needs a look".
//
// A scanner posts this, and posts it again until it gets an answer below 500:
//
//	POST /scans
//	Authorization: Bearer SCAN_TOKEN
//
//	{"number": "AP0123456789ABCDEF", "status": "in_transit", "at": "2026-12-01T09:00:00Z"}
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/kv/sqlkv"
	"github.com/carrierkit/carrierkit/quote"
)

// patience is how long requests and jobs may take to finish at a shutdown.
const patience = 25 * time.Second

type carrier struct {
	db        *pgxpool.Pool
	app       *carrierapp.App
	jobs      *river.Client[pgx.Tx]
	scanToken string
}

func main() {
	if err := run(); err != nil {
		slog.Error("the server failed", "error", err)
		os.Exit(1)
	}
}

func run() error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()

	c := &carrier{scanToken: strings.TrimSpace(os.Getenv("SCAN_TOKEN"))}
	if len(c.scanToken) < 32 || os.Getenv("DATABASE_URL") == "" {
		return errors.New("set DATABASE_URL, and a SCAN_TOKEN of 32 characters or more")
	}
	var err error
	if c.db, err = pgxpool.New(ctx, os.Getenv("DATABASE_URL")); err != nil {
		return errors.New("DATABASE_URL is not a PostgreSQL URL") // err may show its password
	}
	defer c.db.Close()
	if err := migrate(ctx, c.db); err != nil {
		return fmt.Errorf("make the tables: %w", err)
	}
	state, err := sqlkv.New(ctx, stdlib.OpenDBFromPool(c.db), sqlkv.Options{Dialect: sqlkv.PostgreSQL})
	if err != nil {
		return err
	}
	if c.app, err = carrierapp.New(c.appConfig(state)); err != nil {
		return err
	}
	if c.jobs, err = river.NewClient(riverpgxv5.New(c.db), c.jobsConfig()); err != nil {
		return err
	}
	return c.serve(ctx)
}

func (c *carrier) appConfig(state kv.Store) carrierapp.Config {
	platforms := map[carrierkit.Platform]carrierapp.Credentials{}
	for _, platform := range carrierkit.Platforms() {
		prefix := strings.ToUpper(string(platform))
		creds := carrierapp.Credentials{ClientID: os.Getenv(prefix + "_CLIENT_ID"), Secret: os.Getenv(prefix + "_SECRET")}
		creds.HTTP.BaseURL = os.Getenv(prefix + "_BASE_URL")
		if creds.ClientID != "" || creds.Secret != "" {
			platforms[platform] = creds
		}
	}
	return carrierapp.Config{
		Name: "Acme Post", Handle: "acme", URL: os.Getenv("APP_URL"), Contact: os.Getenv("CONTACT"),
		Platforms: platforms, State: state, SyncEvery: syncEvery,
		Services: []carrierapp.Service{{Code: "acme-standard", Name: "Standard"}},
		Quoter:   quote.Func(flatRate), Book: c.book, Void: c.void,
	}
}

func flatRate(context.Context, *quote.Request) ([]quote.Rate, error) {
	return []quote.Rate{{Code: "acme-standard", Name: "Standard", Price: carrierkit.MustMoney("7.50", "USD")}}, nil
}

func (c *carrier) jobsConfig() *river.Config {
	workers := river.NewWorkers()
	river.AddWorker(workers, river.WorkFunc(c.queueSyncs))
	river.AddWorker(workers, river.WorkFunc(c.syncShop))
	river.AddWorker(workers, river.WorkFunc(c.reportScan))
	return &river.Config{
		Workers:      workers,
		PeriodicJobs: []*river.PeriodicJob{syncSchedule()},
		// With a queue each, a round of syncs holds up no scan.
		Queues:     map[string]river.QueueConfig{"syncs": {MaxWorkers: 10}, "scans": {MaxWorkers: 20}},
		JobTimeout: 5 * time.Minute,
		// A job that has outlived its timeout was on a worker that died.
		RescueStuckJobsAfter: 6 * time.Minute,
		SoftStopTimeout:      patience,
		Logger:               slog.Default(),
	}
}

// serve answers requests and works jobs until ctx ends, and then lets both finish.
// An order whose Book or Void is cut off stays due for the next Sync.
func (c *carrier) serve(ctx context.Context) error {
	listener, err := net.Listen("tcp", cmp.Or(os.Getenv("ADDR"), ":8080"))
	if err != nil {
		return err
	}
	ctx, stopJobs := context.WithCancel(ctx)
	defer stopJobs()
	if err := c.jobs.Start(ctx); err != nil {
		return err
	}

	mux := http.NewServeMux()
	mux.Handle("/", c.app)
	mux.HandleFunc("POST /scans", c.acceptScan)
	server := &http.Server{Handler: mux, ReadTimeout: patience, WriteTimeout: time.Minute}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	slog.Info("listening", "addr", listener.Addr())
	select {
	case err = <-failed:
		stopJobs()
	case <-ctx.Done():
	}

	grace, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	err = errors.Join(err, server.Shutdown(grace))
	<-c.jobs.Stopped()
	return err
}
