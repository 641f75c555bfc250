package fleettest

import (
	"context"
	"crypto/rand"
	"database/sql"
	"io"
	"testing"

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
		return rediskv.New(client, c.Name), client, nil
	}
	db, err := sql.Open(c.Driver, c.Address)
	if err != nil {
		return nil, nil, err
	}
	db.SetMaxOpenConns(2)
	store, err := sqlkv.New(ctx, db, sqlkv.Options{Dialect: c.Dialect, Table: c.Name})
	return store, db, err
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
