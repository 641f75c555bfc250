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
//	BOOK_UNPAID    optional: true also books orders that are paid on delivery or by invoice
//	DEMO_DELIVERY  optional: make up a delivery that takes this long, such as 30s; a parcel ships halfway, if the server still runs
//
//	SHOPIFY_CLIENT_ID        SHOPIFY_SECRET        SHOPIFY_BASE_URL
//	SHOPLINE_CLIENT_ID       SHOPLINE_SECRET       SHOPLINE_BASE_URL
//	NUVEMSHOP_CLIENT_ID      NUVEMSHOP_SECRET      NUVEMSHOP_BASE_URL
//	LAUNCHMYSTORE_CLIENT_ID  LAUNCHMYSTORE_SECRET  LAUNCHMYSTORE_BASE_URL
//
// At least one platform's client id and secret must be set. A base URL is optional,
// and sends that platform's calls to a proxy or a fake shop. A quote at either end of
// a URL, a client id or a secret is an error: some tools keep those of an env file.
//
// # State
//
//	DATABASE_URL  PostgreSQL, such as postgres://user:password@host/database
//	REDIS_URL     or Redis, such as redis://127.0.0.1:6379/0
//	STATE_FILE    or else a SQLite file; default acme-post.db in the working directory
//
// With PostgreSQL or Redis, any number of replicas share tokens, bookings and rate
// limits. The server starts and quotes rates while either is down.
//
// The file is made readable only by its owner, and one that cannot be opened is an error.
// Only if none of the three is set, and the default file cannot be made, does the server
// warn and use memory. Every shop must then install the app again after a restart.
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
//
// With the same environment, two commands answer support's questions, and change no order:
//
//	server stuck                                          what waits for a person or keeps failing
//	server explain shopify example.myshopify.com '#1042'  where an order stands, and why
package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/webhook"
)

// patience bounds the wait for a locked file at the start, and for requests at the end.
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
	if args := os.Args[1:]; isQuestion(args) {
		return answer(ctx, app, args, os.Stdout)
	}
	listener, err := net.Listen("tcp", cfg.addr)
	if err != nil {
		return err
	}
	return serve(ctx, listener, app, app.Run, log)
}

func newApp(cfg config, state kv.Store, log *slog.Logger) (_ *carrierapp.App, err error) {
	d := &depot{delivery: cfg.delivery, log: log}
	settings := carrierapp.Config{
		Name: carrierName, Handle: appHandle, URL: cfg.appURL, Platforms: cfg.platforms, State: state, Logger: log,
		Services: services, Quoter: quote.Func(quoteRates), Book: d.book, Void: d.void, Since: cfg.since,
		// There is nothing to report or erase, until your depot keeps addresses.
		OnPrivacy: func(ctx context.Context, shop carrierapp.Shop, p *webhook.Privacy) error {
			log.InfoContext(ctx, "privacy request", "platform", shop.Platform, "shop", shop.Name, "topic", p.Topic, "orders", p.Orders)
			return nil
		},
	}
	if cfg.bookUnpaid {
		settings.BookUnpaid = onItsOwnTerms
	}
	d.app, err = carrierapp.New(settings)
	if err != nil {
		return nil, fmt.Errorf("make the app, whose URL is APP_URL: %w", err)
	}
	return d.app, nil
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
