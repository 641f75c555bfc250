// Server is a shipping app to copy and deploy. On each platform that the
// environment configures, it installs on shops, quotes rates at checkout and
// ships the orders that chose them. Put your own prices and parcels in carrier.go,
// and run it behind a proxy that ends TLS.
//
// # Environment
//
//	APP_URL     the public https origin, such as https://acme-post.example
//	USER_AGENT  the app's name and a contact, such as "Acme Post (dev@acme-post.example)"
//	ADDR        where to listen; default :8080
//	REDIS_URL   optional, such as redis://127.0.0.1:6379/0
//
//	SHOPIFY_CLIENT_ID        SHOPIFY_SECRET
//	SHOPLINE_CLIENT_ID       SHOPLINE_SECRET
//	NUVEMSHOP_CLIENT_ID      NUVEMSHOP_SECRET
//	LAUNCHMYSTORE_CLIENT_ID  LAUNCHMYSTORE_SECRET
//
// At least one platform's pair must be set. With Redis, any number of replicas
// share tokens, rate limits and webhook claims. Without it those are in memory,
// so every shop must install the app again after a restart.
//
// # Routes
//
// PLATFORM is shopify, shopline, nuvemshop or launchmystore.
//
//	GET  /healthz
//	GET  /PLATFORM/install    the app's URL, which starts an install
//	GET  /PLATFORM/callback   the app's OAuth redirect URL
//	POST /PLATFORM/rates      the rate callback; on Nuvemshop, a store's token follows
//	POST /PLATFORM/webhooks   orders, uninstalls and privacy requests
//	POST /nuvemshop/webhooks/store/redact
//	POST /nuvemshop/webhooks/customers/redact
//	POST /nuvemshop/webhooks/customers/data_request
//	GET  /launchmystore/auth      where a marketplace install arrives
//	GET  /launchmystore/app.json  the manifest to upload
//
// An install registers the rate callback and subscribes to orders and uninstalls.
// The URLs for privacy requests go into the app's settings on each platform.
//
// # Failures
//
// A webhook that fails is sent again by the platform. A refusal that repeating cannot
// cure is acknowledged instead, and logged with the words "needs a look": alert on them.
package main

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"
)

const (
	// workTimeout bounds an install or a webhook, so that a shutdown can wait for it.
	workTimeout     = 20 * time.Second
	shutdownTimeout = workTimeout + 5*time.Second
)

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
	state, closeState, err := openState(cfg.redisURL, log)
	if err != nil {
		return err
	}
	defer closeState()
	handler, err := newApp(cfg, state, log)
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", cfg.addr)
	if err != nil {
		return err
	}
	return serve(ctx, listener, handler, log)
}

// serve answers requests until ctx ends, and then lets the running ones finish.
func serve(ctx context.Context, listener net.Listener, handler http.Handler, log *slog.Logger) error {
	server := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: 5 * time.Second,
		ReadTimeout:       shutdownTimeout,
		WriteTimeout:      shutdownTimeout,
		IdleTimeout:       2 * time.Minute,
		ErrorLog:          slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	log.Info("listening", "addr", listener.Addr().String())
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}

	log.Info("shutting down")
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTimeout)
	defer cancel()
	if err := server.Shutdown(ctx); err != nil {
		return errors.Join(err, server.Close())
	}
	return nil
}
