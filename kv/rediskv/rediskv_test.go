package rediskv_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"slices"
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

// list returns the keys sorted, each once.
func list(ctx context.Context, store *rediskv.Store, prefix string) (keys []string, _ error) {
	for key, err := range store.Keys(ctx, prefix) {
		if err != nil {
			return nil, err
		}
		keys = append(keys, key)
	}
	slices.Sort(keys)
	return slices.Compact(keys), nil
}

// wrapper is a user's client, which hides the methods of the one inside.
type wrapper struct{ redis.UniversalClient }

func checkStore(t *testing.T, client redis.UniversalClient, network *lossy) *rediskv.Store {
	store := open(t, client)
	t.Run("conforms", func(t *testing.T) {
		if err := kvtest.Check(t.Context(), store, kvtest.Options{}); err != nil {
			t.Error(err)
		}
	})
	t.Run("lists more keys than one SCAN gives", func(t *testing.T) {
		const n = 3500
		if _, err := client.Pipelined(t.Context(), func(pipe redis.Pipeliner) error {
			for i := range n {
				pipe.Set(t.Context(), "app:many:"+strconv.Itoa(i), "v", 0)
			}
			return nil
		}); err != nil {
			t.Fatal(err)
		}
		if keys, err := list(t.Context(), store, "many:"); len(keys) != n || err != nil {
			t.Errorf("got %d keys of %d, and %v", len(keys), n, err)
		}
	})
	t.Run("the store's prefix is text", func(t *testing.T) {
		prefixes := []string{"p*:", "p?:", "p[a]:", `p\a:`, "pa:", "p\xff:", "p\x00:"}
		for _, prefix := range prefixes {
			mustSwap(t, rediskv.New(client, prefix), "of "+prefix, nil, one)
		}
		for _, prefix := range prefixes {
			if keys, err := list(t.Context(), rediskv.New(client, prefix), ""); !slices.Equal(keys, []string{"of " + prefix}) || err != nil {
				t.Errorf("under %q: got %q, %v", prefix, keys, err)
			}
		}
	})
	t.Run("a lost reply is an error, never false", func(t *testing.T) {
		network.armed.Store(true)
		ok, swapErr := store.Swap(t.Context(), "lost", nil, one, 0)
		if got, err := store.Get(t.Context(), "lost"); swapErr == nil || string(got) != "one" {
			t.Errorf("Swap gave %v, %v; then Get %q, %v", ok, swapErr, got, err)
		}
	})
	return store
}

func TestSingleNode(t *testing.T) {
	t.Parallel()
	server, network := redistest.Start(t), new(lossy)
	client := redis.NewClient(&redis.Options{Addr: server.Addr, Dialer: network.dial})
	store := checkStore(t, client, network)
	if keys, err := list(t.Context(), rediskv.New(wrapper{client}, "app:"), "lost"); len(keys) != 1 || err != nil {
		t.Errorf("a wrapped client listed %q, %v", keys, err)
	}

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
	client := redis.NewClusterClient(&redis.ClusterOptions{Addrs: []string{nodes[0].Addr}, Dialer: network.dial})
	store := checkStore(t, client, network)
	if keys, err := list(t.Context(), rediskv.New(wrapper{client}, "app:"), ""); err == nil {
		t.Errorf("a client that hides its nodes listed %d keys", len(keys))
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

	nodes[2].Stop()
	if keys, err := list(t.Context(), store, ""); err == nil {
		t.Errorf("with a node down, %d keys passed for all", len(keys))
	}
}

func TestRing(t *testing.T) {
	t.Parallel()
	a, b, network := redistest.Start(t), redistest.Start(t), new(lossy)
	checkStore(t, redis.NewRing(&redis.RingOptions{Addrs: map[string]string{"a": a.Addr, "b": b.Addr}, Dialer: network.dial}), network)
	if a.Do("DBSIZE") == "0" || b.Do("DBSIZE") == "0" {
		t.Error("a shard has no key")
	}
	if _, err := list(t.Context(), open(t, redis.NewRing(&redis.RingOptions{})), ""); err == nil {
		t.Error("a ring with no shard gave no error")
	}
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
			func(ctx context.Context) error { _, err := list(ctx, store, ""); return err },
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
