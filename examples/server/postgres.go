package main

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/kv/sqlkv"
)

// firstWait is how long a database that does not answer holds up checkout at the start.
const firstWait = 2 * time.Second

var (
	errDatabaseURL = errors.New("DATABASE_URL must look like postgres://user:password@host/database")
	errRefused     = errors.New("DATABASE_URL: the database refused")
)

// postgres is a store that opens at the first call that finds the database up.
type postgres struct {
	db     *sql.DB
	opened atomic.Pointer[sqlkv.Store]
}

// openPostgres fails if the database refuses the URL, and only warns if it is down.
func openPostgres(ctx context.Context, url string, log *slog.Logger) (kv.Store, func() error, error) {
	settings, err := pgx.ParseConfig(url)
	if err != nil {
		return nil, nil, errDatabaseURL
	}
	p := &postgres{db: stdlib.OpenDB(*settings)}
	p.db.SetMaxOpenConns(maxConnections)
	ctx, cancel := context.WithTimeout(ctx, firstWait)
	defer cancel()
	_, err = p.open(ctx)
	if errors.Is(err, errRefused) {
		return nil, nil, errors.Join(err, p.db.Close())
	}
	if err != nil {
		log.WarnContext(ctx, "the database is down: rates are quoted, and all else waits for it", "error", err)
	}
	return p, p.db.Close, nil
}

func (p *postgres) open(ctx context.Context) (*sqlkv.Store, error) {
	if store := p.opened.Load(); store != nil {
		return store, nil
	}
	store, err := sqlkv.New(ctx, p.db, sqlkv.Options{Dialect: sqlkv.PostgreSQL})
	if err != nil {
		return nil, withoutURL(err)
	}
	p.opened.Store(store)
	return store, nil
}

// withoutURL puts a failure to open in words of our own. The driver's and the server's
// repeat names from the URL, which in a mistyped one are parts of the password.
func withoutURL(err error) error {
	answer, answered := errors.AsType[*pgconn.PgError](err)
	if strings.Contains(err.Error(), "does not keep bytes") {
		return fmt.Errorf("%w: %w", errRefused, err) // sqlkv's own words about the table
	}
	if !answered {
		return fmt.Errorf("%w, and name a server that answers", errDatabaseURL)
	}
	switch class := answer.Code[:min(2, len(answer.Code))]; class {
	case "08", "25", "53", "57", "58": // unreachable from a pooler, read-only, full, starting or stopping, or failing
		return fmt.Errorf("the database is not ready (SQLSTATE %s)", answer.Code)
	default:
		causes := map[string]string{"28": "the user or the password", "3D": "the database's name"}
		return fmt.Errorf("%w %s (SQLSTATE %s)", errRefused, cmp.Or(causes[class], "an option, or the use of its table"), answer.Code)
	}
}

func (p *postgres) Get(ctx context.Context, key string) ([]byte, error) {
	store, err := p.open(ctx)
	if err != nil {
		return nil, err
	}
	return store.Get(ctx, key)
}

func (p *postgres) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	store, err := p.open(ctx)
	if err != nil {
		return false, err
	}
	return store.Swap(ctx, key, prev, next, ttl)
}

func (p *postgres) Keys(ctx context.Context, prefix string) iter.Seq2[string, error] {
	store, err := p.open(ctx)
	if err != nil {
		return func(yield func(string, error) bool) { yield("", err) }
	}
	return store.Keys(ctx, prefix)
}
