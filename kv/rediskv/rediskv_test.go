package rediskv_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/carrierkit/carrierkit/internal/test/redistest"
	"github.com/carrierkit/carrierkit/kv/kvtest"
	"github.com/carrierkit/carrierkit/kv/rediskv"
)

var one, two = []byte("one"), []byte("two")

// lossy dials connections that lose the reply to a successful swap, on request.
type lossy struct{ armed atomic.Bool }

type lossyConn struct {
	net.Conn
	*lossy
}

func (l *lossy) dial(ctx context.Context, network, addr string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, network, addr)
	if err != nil {
		return nil, err
	}
	return lossyConn{conn, l}, nil
}

func (c lossyConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if string(p[:n]) == ":1\r\n" && c.armed.CompareAndSwap(true, false) {
		_ = c.Close()
		return 0, io.EOF
	}
	return n, err
}

func open(t *testing.T, client redis.UniversalClient) *rediskv.Store {
	t.Cleanup(func() { _ = client.Close() })
	return rediskv.New(client, "app:")
}

func mustSwap(t *testing.T, store *rediskv.Store, key string, prev, next []byte) {
	t.Helper()
	if ok, err := store.Swap(t.Context(), key, prev, next, 0); !ok || err != nil {
		t.Fatalf("Swap gave %v, %v", ok, err)
	}
}

func checkStore(t *testing.T, store *rediskv.Store, network *lossy) {
	t.Run("conforms", func(t *testing.T) {
		if err := kvtest.Check(t.Context(), store, kvtest.Options{}); err != nil {
			t.Error(err)
		}
	})
	t.Run("a lost reply is an error, never false", func(t *testing.T) {
		network.armed.Store(true)
		ok, swapErr := store.Swap(t.Context(), "lost", nil, one, 0)
		if got, err := store.Get(t.Context(), "lost"); swapErr == nil || string(got) != "one" {
			t.Errorf("Swap gave %v, %v; then Get %q, %v", ok, swapErr, got, err)
		}
	})
}

func TestSingleNode(t *testing.T) {
	t.Parallel()
	server, network := redistest.Start(t), new(lossy)
	store := open(t, redis.NewClient(&redis.Options{Addr: server.Addr, Dialer: network.dial}))
	checkStore(t, store, network)

	mustSwap(t, store, "k", nil, one)
	if value, ttl := server.Do("GET app:k"), server.Do("PTTL app:k"); value != "one" || ttl != "-1" {
		t.Errorf("Redis holds %q with ttl %s", value, ttl)
	}
	server.Do("LPUSH app:list x")
	if _, err := store.Swap(t.Context(), "list", nil, one, 0); err == nil || server.Do("TYPE app:list") != "list" {
		t.Errorf("a key of another type gave %v", err)
	}
}

func TestCluster(t *testing.T) {
	t.Parallel()
	nodes, network := redistest.StartCluster(t, 3), new(lossy)
	store := open(t, redis.NewClusterClient(&redis.ClusterOptions{Addrs: []string{nodes[0].Addr}, Dialer: network.dial}))
	checkStore(t, store, network)

	for i := range 30 {
		mustSwap(t, store, strconv.Itoa(i), nil, one)
	}
	for _, node := range nodes {
		if node.Do("DBSIZE") == "0" {
			t.Errorf("%s has no key", node.Addr)
		}
	}

	t.Run("follows a slot that moves", func(t *testing.T) {
		slot := nodes[0].Do("CLUSTER KEYSLOT app:moving")
		n, _ := strconv.Atoi(slot)
		from, to := nodes[n*3/16384], nodes[(n*3/16384+1)%3]
		to.Do("CLUSTER SETSLOT " + slot + " IMPORTING " + from.Do("CLUSTER MYID"))
		from.Do("CLUSTER SETSLOT " + slot + " MIGRATING " + to.Do("CLUSTER MYID"))
		mustSwap(t, store, "moving", nil, one) // ASK
		for _, node := range []*redistest.Server{to, from} {
			node.Do("CLUSTER SETSLOT " + slot + " NODE " + to.Do("CLUSTER MYID"))
		}
		mustSwap(t, store, "moving", one, two) // MOVED
		if got := to.Do("GET app:moving"); got != "two" {
			t.Errorf("the new owner holds %q", got)
		}
	})
}

func TestOutage(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	// With no read timeout, only the context can end a call to a hung server.
	store := open(t, redis.NewClient(&redis.Options{Addr: server.Addr, ReadTimeout: -1}))
	mustSwap(t, store, "k", nil, one)

	for _, outage := range []func(){func() { server.Hang(time.Hour) }, server.Stop} {
		outage()
		for _, call := range []func(context.Context) error{
			func(ctx context.Context) error { _, err := store.Get(ctx, "k"); return err },
			func(ctx context.Context) error { _, err := store.Swap(ctx, "other", nil, one, 0); return err },
		} {
			ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
			if call(ctx) == nil {
				t.Error("no error")
			}
			cancel()
		}
	}

	server.Restart() // with its data, but without the scripts
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	for _, err := store.Get(ctx, "k"); err != nil && ctx.Err() == nil; _, err = store.Get(ctx, "k") {
		time.Sleep(20 * time.Millisecond)
	}
	mustSwap(t, store, "k", one, two)
}

func TestMisuse(t *testing.T) {
	if _, err := rediskv.New(nil, "").Get(t.Context(), "k"); err == nil {
		t.Error("a nil client gave no error")
	}
	store := open(t, redis.NewClient(&redis.Options{Addr: "127.0.0.1:0", Password: "hush"}))
	if text := fmt.Sprintf("%v %+v %#v %s", store, store, store, store); strings.Contains(text, "hush") {
		t.Error(text)
	}
}
