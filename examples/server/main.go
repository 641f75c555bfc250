// Server is a shipping app to copy and deploy. On each platform that the
// environment configures, it installs on shops, quotes rates at checkout and
// ships the paid orders that chose them. Put your own prices and parcels in
// carrier.go, and run it behind a proxy that ends TLS.
//
// # Environment
//
//	APP_URL        the public https origin, such as https://acme-post.example; http works on loopback
//	USER_AGENT     the app's name and a contact, such as "Acme Post (dev@acme-post.example)"
//	ADDR           where to listen; default :8080
//	BOOK_SINCE     optional: orders placed before this time, such as 2026-12-01T09:00:00Z, are not booked
//	DEMO_DELIVERY  optional: report each parcel picked up, in transit and delivered over this time, such as 30s
//
//	SHOPIFY_CLIENT_ID        SHOPIFY_SECRET        SHOPIFY_BASE_URL
//	SHOPLINE_CLIENT_ID       SHOPLINE_SECRET       SHOPLINE_BASE_URL
//	NUVEMSHOP_CLIENT_ID      NUVEMSHOP_SECRET      NUVEMSHOP_BASE_URL
//	LAUNCHMYSTORE_CLIENT_ID  LAUNCHMYSTORE_SECRET  LAUNCHMYSTORE_BASE_URL
//
// At least one platform's client id and secret must be set. A base URL is optional,
// and sends that platform's calls to a proxy or a fake shop.
//
// # State
//
//	DATABASE_URL  PostgreSQL, such as postgres://user:password@host/database
//	REDIS_URL     or Redis, such as redis://127.0.0.1:6379/0
//	STATE_FILE    or else a SQLite file; default acme-post.db in the working directory
//
// With PostgreSQL or Redis, any number of replicas share tokens, bookings and rate
// limits. The file is made readable only by its owner. Where it cannot be made, the
// server warns and uses memory, so every shop must install the app again after a restart.
//
// # Routes
//
// They are those of [carrierapp]. The app's URL on a platform is /PLATFORM/install,
// and its OAuth redirect URL is /PLATFORM/callback. The URLs for privacy requests go
// into the app's settings on each platform.
//
// # Failures
//
// An order that fails is tried again, and one whose webhook was lost is found within
// 15 minutes. What needs a person is logged with the words "needs a look": alert on them.
package main

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/signal"
	"regexp"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	_ "github.com/jackc/pgx/v5/stdlib" // the driver "pgx"
	"github.com/redis/go-redis/v9"
	_ "modernc.org/sqlite" // the driver "sqlite"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/kv/rediskv"
	"github.com/carrierkit/carrierkit/kv/sqlkv"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/webhook"
)

// patience bounds the wait for a database at the start, and for requests at the end.
const patience = 25 * time.Second

func main() {
	log := slog.New(slog.NewJSONHandler(os.Stderr, nil))
	if err := run(log); err != nil {
		log.Error("the server failed", "error", err)
		os.Exit(1)
	}
}

func run(log *slog.Logger) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()

	cfg, err := readConfig(os.Getenv)
	if err != nil {
		return err
	}
	state, closeState, err := openState(ctx, cfg, log)
	if err != nil {
		return fmt.Errorf("open the store (DATABASE_URL, REDIS_URL or STATE_FILE): %w", err)
	}
	defer func() { _ = closeState() }()
	app, err := newApp(cfg, state, log)
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", cfg.addr)
	if err != nil {
		return err
	}
	return serve(ctx, listener, app, app.Run, log)
}

func newApp(cfg config, state kv.Store, log *slog.Logger) (_ *carrierapp.App, err error) {
	d := &depot{delivery: cfg.delivery, log: log}
	d.app, err = carrierapp.New(carrierapp.Config{
		Name: carrierName, Handle: appHandle, URL: cfg.appURL, Platforms: cfg.platforms, State: state, Logger: log,
		Services: services, Quoter: quote.Func(quoteRates), Book: d.book, Void: d.void, Since: cfg.since,
		// There is nothing to report or erase, until your depot keeps addresses.
		OnPrivacy: func(ctx context.Context, shop carrierapp.Shop, p *webhook.Privacy) error {
			log.InfoContext(ctx, "privacy request", "platform", shop.Platform, "shop", shop.Name, "topic", p.Topic, "orders", p.Orders)
			return nil
		},
	})
	return d.app, err
}

// serve answers requests and catches up with the shops until ctx ends. It then lets the
// running requests finish, and waits for catchUp to stop.
func serve(ctx context.Context, listener net.Listener, handler http.Handler, catchUp func(context.Context) error, log *slog.Logger) error {
	working, stopWork := context.WithCancel(context.WithoutCancel(ctx))
	stopped, failed := make(chan struct{}), make(chan error, 1)
	go func() { _ = catchUp(working); close(stopped) }() // its only error is that it was stopped
	defer func() { stopWork(); <-stopped }()

	server := &http.Server{
		Handler: handler, ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn),
		// An install may take two steps of 20 seconds before its page is written.
		ReadHeaderTimeout: 5 * time.Second, ReadTimeout: patience, WriteTimeout: time.Minute, IdleTimeout: 2 * time.Minute,
	}
	go func() { failed <- server.Serve(listener) }()
	log.Info("listening", "addr", listener.Addr().String())
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}

	log.Info("shutting down")
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), patience)
	defer cancel()
	return errors.Join(server.Shutdown(ctx), server.Close())
}

type config struct {
	appURL, addr, redisURL, databaseURL, stateFile string

	platforms map[carrierkit.Platform]carrierapp.Credentials
	since     time.Time
	delivery  time.Duration
}

// readConfig reports all that is wrong with the environment at once. It repeats no
// value, since a URL may hold a password.
func readConfig(getenv func(string) string) (config, error) {
	env := func(name string) string { return strings.TrimSpace(getenv(name)) }
	cfg := config{
		appURL: strings.TrimSuffix(env("APP_URL"), "/"), addr: cmp.Or(env("ADDR"), ":8080"),
		redisURL: env("REDIS_URL"), databaseURL: env("DATABASE_URL"), stateFile: cmp.Or(env("STATE_FILE"), appHandle+".db"),
		platforms: map[carrierkit.Platform]carrierapp.Credentials{},
	}
	var problems []error
	need := func(ok bool, problem string) {
		if !ok {
			problems = append(problems, errors.New(problem))
		}
	}
	need(origin.MatchString(cfg.appURL), "APP_URL must be an https origin with no path, such as https://acme-post.example; http works only on loopback")
	need(env("USER_AGENT") != "", `USER_AGENT must name the app and a contact, such as "Acme Post (dev@acme-post.example)"`)
	need(cfg.redisURL == "" || cfg.databaseURL == "", "REDIS_URL and DATABASE_URL are both set: keep the one that has the shops' tokens")
	need(env("BOOK_SINCE") == "" || cfg.since.UnmarshalText([]byte(env("BOOK_SINCE"))) == nil, "BOOK_SINCE must be a time with its zone, such as 2026-12-01T09:00:00Z")
	var err error
	cfg.delivery, err = time.ParseDuration(cmp.Or(env("DEMO_DELIVERY"), "0"))
	need(err == nil && cfg.delivery >= 0, "DEMO_DELIVERY must be a duration, such as 30s")

	for _, platform := range carrierkit.Platforms() {
		prefix := strings.ToUpper(string(platform))
		// The app trims these two itself, and still finds what was stored under them untrimmed.
		id, secret := getenv(prefix+"_CLIENT_ID"), getenv(prefix+"_SECRET")
		need((id == "") == (secret == ""), fmt.Sprintf("%s_CLIENT_ID and %[1]s_SECRET must be set together", prefix))
		if id != "" || secret != "" {
			options := carrierkit.HTTPOptions{UserAgent: env("USER_AGENT"), BaseURL: env(prefix + "_BASE_URL")}
			cfg.platforms[platform] = carrierapp.Credentials{ClientID: id, Secret: secret, HTTP: options}
		}
	}
	need(len(cfg.platforms) > 0, fmt.Sprintf("no platform is configured: set PLATFORM_CLIENT_ID and PLATFORM_SECRET, where PLATFORM is one of %s", strings.ToUpper(fmt.Sprint(carrierkit.Platforms()))))
	return cfg, errors.Join(problems...)
}

var origin = regexp.MustCompile(`^(https://[^/?#@]+|http://(localhost|127(\.\d+){3}|\[::1\])(:\d+)?)$`)

// openState returns the store for tokens and bookings. It does not wait for Redis,
// because rates can be quoted without it. A driver's error about a URL may repeat a
// part of its password, so none is passed on.
func openState(ctx context.Context, cfg config, log *slog.Logger) (state kv.Store, closeState func() error, err error) {
	if cfg.redisURL != "" {
		options, err := redis.ParseURL(cfg.redisURL)
		if err != nil {
			return nil, nil, errors.New("REDIS_URL must look like redis://user:password@host:6379/0")
		}
		client := redis.NewClient(options)
		return rediskv.New(client, appHandle+":"), client.Close, nil
	}
	if cfg.databaseURL != "" {
		state, closeState, err = openSQL(ctx, "pgx", cfg.databaseURL, sqlkv.PostgreSQL)
		if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
			err = fmt.Errorf("DATABASE_URL: the database refused: %w", refusal)
		} else if err != nil {
			err = errors.New("DATABASE_URL must look like postgres://user:password@host/database, and name a server that answers")
		}
		return state, closeState, err
	}

	// The file holds tokens, so only its owner may read it. SQLite's side files get its mode.
	file, err := os.OpenFile(cfg.stateFile, os.O_RDWR|os.O_CREATE, 0o600)
	if err == nil {
		_ = file.Close()
	} else if _, missing := os.Lstat(cfg.stateFile); missing != nil {
		log.WarnContext(ctx, "STATE_FILE cannot be made: run one replica only, and expect a restart to lose every shop's token", "error", err)
		return kv.NewMemory(), func() error { return nil }, nil //nolint:nilerr // memory stands in, with the warning above
	}
	// A file that is there and cannot be used is an error: it may hold tokens.
	return openSQL(ctx, "sqlite", "file:"+url.PathEscape(cfg.stateFile)+"?_pragma=journal_mode(wal)", sqlkv.SQLite)
}

func openSQL(ctx context.Context, driver, source string, dialect sqlkv.Dialect) (kv.Store, func() error, error) {
	db, err := sql.Open(driver, source)
	if err != nil {
		return nil, nil, err
	}
	db.SetMaxOpenConns(10)
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	state, err := sqlkv.New(ctx, db, sqlkv.Options{Dialect: dialect})
	if err != nil {
		return nil, nil, errors.Join(err, db.Close())
	}
	return state, db.Close, nil
}
