// River is a shipping app whose background work is jobs on River (https://riverqueue.com) and
// PostgreSQL: a Sync for each shop, and a report for each depot scan. Run any number of copies.
//
//	river migrate-up --database-url "$DATABASE_URL" # River's own command
//	psql "$DATABASE_URL" -f schema.sql
//	APP_URL=https://acme.example SHOPIFY_CLIENT_ID=... SHOPIFY_SECRET=... ADDR=:8080 go run .
package main

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/kv/sqlkv"
	"github.com/carrierkit/carrierkit/quote"
)

var config = carrierapp.Config{
	Name: "Acme Post", Handle: "acme", URL: os.Getenv("APP_URL"), Contact: "dev@acme.example",
	Platforms: map[carrierkit.Platform]carrierapp.Credentials{
		carrierkit.Shopify: {ClientID: os.Getenv("SHOPIFY_CLIENT_ID"), Secret: os.Getenv("SHOPIFY_SECRET")},
	},
	Services: []carrierapp.Service{{Code: "acme-standard", Name: "Standard"}},
	Quoter: quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) {
		return []quote.Rate{{Code: "acme-standard", Name: "Standard", Price: carrierkit.MustMoney("7.50", "USD")}}, nil
	}),
	SyncEvery: 5 * time.Minute, // also how long an order that failed waits for another try
}

type carrier struct {
	db  *pgxpool.Pool
	app *carrierapp.App
}

func main() {
	server := &http.Server{Addr: cmp.Or(os.Getenv("ADDR"), ":8080"), ReadTimeout: 25 * time.Second}
	if err := run(server, config); err != nil {
		log.Fatal(err)
	}
}

// run serves the app and works jobs until a signal comes, and then lets both finish.
func run(server *http.Server, cfg carrierapp.Config) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	db, err := pgxpool.New(ctx, os.Getenv("DATABASE_URL"))
	if err != nil || os.Getenv("DATABASE_URL") == "" {
		return errors.New("DATABASE_URL must be a PostgreSQL URL") // err may show its password
	}
	c := &carrier{db: db}
	cfg.Book, cfg.Void = c.book, c.void
	cfg.State, err = sqlkv.New(ctx, stdlib.OpenDBFromPool(db), sqlkv.Options{Dialect: sqlkv.PostgreSQL})
	if err != nil {
		return err
	}
	c.app, err = carrierapp.New(cfg)
	if err != nil {
		return err
	}
	jobs, err := c.newJobs(cfg.SyncEvery)
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", server.Addr) // first, so that a copy that cannot serve takes no job
	if err != nil {
		return err
	}
	if err := jobs.Start(ctx); err != nil {
		return err
	}
	server.Handler = c.app
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			log.Fatal(err)
		}
	}()
	<-jobs.Stopped()
	return server.Shutdown(context.Background())
}

// book may be called again, even after void. Only the first call for an ID changes anything.
func (c *carrier) book(ctx context.Context, b *carrierapp.Booking) error {
	number := fmt.Sprintf("AP%.8X", sha256.Sum256([]byte(b.ID))) // the hash's first 8 bytes
	_, err := c.db.Exec(ctx, `INSERT INTO bookings VALUES ($1, $2, 'booked') ON CONFLICT DO NOTHING`, b.ID, number)
	return err
}

// void also stores an ID that book has not, so that a late book cannot revive it.
func (c *carrier) void(ctx context.Context, w *carrierapp.Withdrawal) error {
	voided, err := c.db.Exec(ctx, `
		INSERT INTO bookings VALUES ($1, NULL, 'voided')
		ON CONFLICT (id) DO UPDATE SET state = 'voided' WHERE bookings.state <> 'scanned'`, w.ID)
	if err == nil && voided.RowsAffected() == 0 {
		return carrierapp.ErrTooLate
	}
	return err
}
