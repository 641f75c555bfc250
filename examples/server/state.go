package main

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"

	"github.com/redis/go-redis/v9"
	_ "modernc.org/sqlite" // the driver "sqlite"

	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/kv/rediskv"
	"github.com/carrierkit/carrierkit/kv/sqlkv"
)

const maxConnections = 10

// openState returns the store for tokens and bookings. It does not need Redis or
// PostgreSQL to be up, because rates can be quoted without them. A driver's error about
// a URL may repeat a part of its password, so none is passed on.
func openState(ctx context.Context, cfg config, log *slog.Logger) (state kv.Store, closeState func() error, err error) {
	switch {
	case cfg.redisURL != "":
		options, err := redis.ParseURL(cfg.redisURL)
		if err != nil {
			return nil, nil, errors.New("REDIS_URL must look like redis://user:password@host:6379/0")
		}
		client := redis.NewClient(options)
		return rediskv.New(client, appHandle+":"), client.Close, nil
	case cfg.databaseURL != "":
		return openPostgres(ctx, cfg.databaseURL, log)
	}

	path := cmp.Or(cfg.stateFile, appHandle+".db")
	// A file that is there may hold tokens, so nothing stands in for it, whatever its name.
	if _, err := os.Stat(path); err != nil {
		err := makeFile(path)
		_, absent := os.Lstat(path) // a link to a missing disk is there
		if err != nil && (cfg.stateFile != "" || absent == nil) {
			return nil, nil, fmt.Errorf("STATE_FILE must be a path in a directory that exists, with no quotes and no ~: %w", err)
		}
		if err != nil {
			log.WarnContext(ctx, "STATE_FILE is not set, and the default cannot be made: run one replica only, and expect a restart to lose every shop's token", "error", err)
			return kv.NewMemory(), func() error { return nil }, nil
		}
	}
	state, closeState, err = openSQLite(ctx, path)
	if err != nil {
		return nil, nil, fmt.Errorf("STATE_FILE %s: %w", path, err)
	}
	return state, closeState, nil
}

// makeFile makes a file for tokens, which only its owner may read. SQLite's side files get its mode.
func makeFile(path string) error {
	if quoted.MatchString(path) {
		return errors.New("it has a quote at its start or end")
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600) //nolint:gosec // the operator names the file
	if err != nil {
		return err
	}
	return file.Close()
}

func openSQLite(ctx context.Context, path string) (kv.Store, func() error, error) {
	db, err := sql.Open("sqlite", "file:"+url.PathEscape(path)+"?_pragma=journal_mode(wal)")
	if err != nil {
		return nil, nil, err
	}
	db.SetMaxOpenConns(maxConnections)
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	state, err := sqlkv.New(ctx, db, sqlkv.Options{Dialect: sqlkv.SQLite})
	if err != nil {
		return nil, nil, errors.Join(err, db.Close())
	}
	return state, db.Close, nil
}
