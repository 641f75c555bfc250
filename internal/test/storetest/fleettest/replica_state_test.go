package fleettest

import (
	"context"
	"crypto/rand"
	"database/sql"
	"io"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/carrierkit/carrierkit/internal/test/redistest"
	"github.com/carrierkit/carrierkit/internal/test/sqltest"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/kv/rediskv"
	"github.com/carrierkit/carrierkit/kv/sqlkv"
)

type listingStore interface {
	kv.Store
	kv.Lister
}

// stateConfig tells a process how to reach its fleet's store.
type stateConfig struct {
	Dialect sqlkv.Dialect // empty for Redis
	Driver  string
	Address string
	Name    string // the table, or the prefix of the keys
}

func (c stateConfig) open(ctx context.Context) (listingStore, io.Closer, error) {
	if c.Dialect == "" {
		client := redis.NewClient(&redis.Options{Addr: c.Address})
		return patientStore{rediskv.New(client, c.Name)}, client, nil
	}
	db, err := sql.Open(c.Driver, c.Address)
	if err != nil {
		return nil, nil, err
	}
	db.SetMaxOpenConns(2)
	store, err := sqlkv.New(ctx, db, sqlkv.Options{Dialect: c.Dialect, Table: c.Name})
	return patientStore{store}, db, err
}

// patientStore waits for its answers past the callers' timeouts. Pacing and leases take a
// store that is silent for a second or two to be down, and then promise less. On a busy
// machine a process can wait that long for a core, while it holds SQLite's one lock.
type patientStore struct{ listingStore }

func (s patientStore) Get(ctx context.Context, key string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), patience)
	defer cancel()
	return s.listingStore.Get(ctx, key)
}

func (s patientStore) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), patience)
	defer cancel()
	return s.listingStore.Swap(ctx, key, prev, next, ttl)
}

// stateServer is a Redis or a database, which fleets may share.
type stateServer struct {
	restarter
	config stateConfig
}

type restarter interface {
	Stop()
	Restart()
}

func startRedis(t *testing.T) stateServer {
	server := redistest.Start(t)
	return stateServer{server, stateConfig{Address: server.Addr}}
}

func startSQL(t *testing.T, dialect sqlkv.Dialect) stateServer {
	database := sqltest.Start(t, dialect)
	return stateServer{database, stateConfig{Dialect: dialect, Driver: database.Driver, Address: database.DSN}}
}

// fresh returns an empty store on the server.
func (s stateServer) fresh() stateConfig {
	s.config.Name = "fleet_" + rand.Text()
	return s.config
}
