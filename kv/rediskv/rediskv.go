// Package rediskv is a [kv.Store] on Redis, for a single node, a Sentinel group,
// a cluster or a ring. It is the only package of the SDK that compiles go-redis.
//
// Tokens are stored without a ttl and cannot be had again without the merchant,
// so turn on persistence (appendonly yes) and set maxmemory-policy to
// noeviction. They are not encrypted. Redis replicates after it has answered, so
// a failover can lose the last writes: a webhook may then run twice, and a shop
// whose token was just rotated may need a new authorization.
//
// The Redis user needs EVAL, EVALSHA, GET, SET and DEL, SCAN to list keys, and SELECT
// for a database other than 0. A ring also needs PING, and a cluster CLUSTER SLOTS,
// CLUSTER INFO and COMMAND.
package rediskv

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/carrierkit/carrierkit/kv"
)

// Store is a [kv.Store] and a [kv.Lister]. Each call returns when its context
// ends, whatever the client's own timeouts.
type Store struct {
	client redis.UniversalClient
	prefix string
}

// New returns a store that puts prefix before every key. It makes no call, and
// closing the client is left to the caller.
func New(client redis.UniversalClient, prefix string) *Store { return &Store{client, prefix} }

type script struct{ source, hash string }

func newScript(source string) script { return script{source, redis.NewScript(source).Hash()} }

var (
	// A plain GET could be served by a replica or the client's cache, and be stale.
	getScript = newScript(`return redis.call('GET', KEYS[1])`)
	// Values are never empty, so the empty string stands for nil.
	swapScript = newScript(`
if (redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return 0 end
if ARGV[2] == '' then redis.call('DEL', KEYS[1])
elseif ARGV[3] == '0' then redis.call('SET', KEYS[1], ARGV[2])
else redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3]) end
return 1`)
)

// Get implements [kv.Store].
func (s *Store) Get(ctx context.Context, key string) ([]byte, error) {
	value, err := s.eval(ctx, getScript, repeatable, key).Text()
	switch {
	case errors.Is(err, redis.Nil):
		return nil, nil
	case err != nil:
		return nil, fmt.Errorf("rediskv: get: %w", err)
	}
	return []byte(value), nil
}

// Swap implements [kv.Store]. ttl is rounded up to a millisecond.
func (s *Store) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	if err := kv.CheckSwap(prev, next, ttl); err != nil {
		return false, err
	}
	millis := ttl.Milliseconds()
	if ttl%time.Millisecond != 0 {
		millis++
	}
	// The values are copied, because the call may outlive this one.
	ok, err := s.eval(ctx, swapScript, unrepeatable, key, string(prev), string(next), millis).Bool()
	if err != nil {
		return false, fmt.Errorf("rediskv: swap: %w", err)
	}
	return ok, nil
}

// Format prints nothing of the client, which may hold a password.
func (s *Store) Format(f fmt.State, _ rune) { _, _ = fmt.Fprint(f, "rediskv.Store") }

// sentOnce is a command that go-redis does not send again after a lost reply. A
// second Swap would meet the first one's write and report false.
type sentOnce struct{ *redis.Cmd }

func (sentOnce) NoRetry() bool { return true }

func repeatable(cmd *redis.Cmd) redis.Cmder   { return cmd }
func unrepeatable(cmd *redis.Cmd) redis.Cmder { return sentOnce{cmd} }

func (s *Store) eval(ctx context.Context, script script, policy func(*redis.Cmd) redis.Cmder, key string, args ...any) *redis.Cmd {
	send := func(verb, code string) (any, error) {
		cmd := redis.NewCmd(ctx, append([]any{verb, code, 1, s.prefix + key}, args...)...)
		cmd.SetFirstKeyPos(3)
		err := s.client.Process(ctx, policy(cmd))
		return cmd.Val(), err
	}
	return redis.NewCmdResult(call(ctx, s, func() (any, error) {
		reply, err := send("evalsha", script.hash)
		if redis.HasErrorPrefix(err, "NOSCRIPT") {
			return send("eval", script.source)
		}
		return reply, err
	}))
}

// call runs f, which uses the client, and returns when it or ctx ends. go-redis does
// not stop reading when a context is cancelled, nor by default at its deadline. The
// goroutine ends with the client's read timeout.
func call[T any](ctx context.Context, s *Store, f func() (T, error)) (zero T, _ error) {
	if s.client == nil {
		return zero, errors.New("the client is nil")
	}
	if ctx.Err() != nil {
		return zero, ctx.Err()
	}
	type result struct {
		value T
		err   error
	}
	done := make(chan result, 1)
	go func() {
		value, err := f()
		done <- result{value, err}
	}()
	select {
	case r := <-done:
		return r.value, r.err
	case <-ctx.Done():
		return zero, ctx.Err()
	}
}
