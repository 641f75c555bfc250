// Package kvtest checks that a [kv.Store] of your own behaves as tokens, locks,
// rate limits and the deduplication of webhooks require.
//
//	func TestStore(t *testing.T) {
//		if err := kvtest.Check(t.Context(), newStore(t), kvtest.Options{}); err != nil {
//			t.Fatal(err)
//		}
//	}
//
// It cannot show that a store survives a restart or never evicts a key.
package kvtest

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit/kv"
)

// Options tunes a [Check].
type Options struct {
	// Precision is how early or late the store may expire a key. Zero is 50 ms;
	// set a second for a store that counts in seconds. A Check takes about ten
	// times as long.
	Precision time.Duration
}

// Check returns an error with a line for each rule that store breaks. It calls
// store from many goroutines, on keys that begin with "kvtest:" and a random
// name, and deletes them afterwards. Keys are ASCII and up to 768 bytes long,
// values any bytes up to 128 KiB. A store that is a [kv.Lister] is checked as one
// too, which takes about twice as long. Later releases may check more of the
// rules that these interfaces state.
func Check(ctx context.Context, store kv.Store, opts Options) error {
	if store == nil || opts.Precision < 0 {
		return errors.New("kvtest: the store is nil, or Options.Precision is negative")
	}
	precision := cmp.Or(opts.Precision, 50*time.Millisecond)
	err := check(ctx, store, precision, rules)
	if _, ok := store.(kv.Lister); ok {
		// These come second, so that their many calls do not delay the timed ones above.
		err = errors.Join(err, check(ctx, store, precision, listingRules))
	}
	return err
}

func check(ctx context.Context, store kv.Store, precision time.Duration, rules []rule) error {
	failures := make([]error, len(rules))
	var wg sync.WaitGroup
	for i, rule := range rules {
		wg.Go(func() {
			p := &probe{ctx: ctx, store: store, key: "kvtest:" + rand.Text(), precision: precision, ttl: 6 * precision}
			rule.check(p)
			p.remove(p.key)
			if p.err != nil {
				failures[i] = fmt.Errorf("kvtest: %s: %w", rule.name, p.err)
			}
		})
	}
	wg.Wait()
	return errors.Join(failures...)
}

// probe checks one rule on a key of its own, and keeps the first failure.
type probe struct {
	ctx            context.Context
	store          kv.Store
	key            string
	precision, ttl time.Duration

	once sync.Once
	err  error
}

func (p *probe) fail(format string, args ...any) {
	p.once.Do(func() { p.err = fmt.Errorf(format, args...) })
}

func (p *probe) get(key string) []byte {
	value, err := p.store.Get(p.ctx, key)
	if err != nil {
		p.fail("Get: %w", err)
	}
	return value
}

func (p *probe) swap(key string, prev, next []byte, ttl time.Duration) bool {
	ok, err := p.store.Swap(p.ctx, key, prev, next, ttl)
	if err != nil {
		p.fail("Swap(%s, %s, %v): %w", show(prev), show(next), ttl, err)
	}
	return ok
}

func (p *probe) remove(key string) {
	if value := p.get(key); len(value) > 0 {
		p.swap(key, value, nil, 0)
	}
}

func (p *probe) wantValue(want []byte) {
	if got := p.get(p.key); !bytes.Equal(got, want) || (got == nil) != (want == nil) {
		p.fail("Get gave %s, want %s", show(got), show(want))
	}
}

func (p *probe) wantSwap(want bool, prev, next []byte, ttl time.Duration) {
	if got := p.swap(p.key, prev, next, ttl); got != want {
		p.fail("Swap(%s, %s, %v) gave %v, want %v", show(prev), show(next), ttl, got, want)
	}
}

func (p *probe) sleep(d time.Duration) {
	select {
	case <-time.After(d):
	case <-p.ctx.Done():
		p.fail("%w", p.ctx.Err())
	}
}

// outwait sleeps until a key that was just given p.ttl must have expired.
func (p *probe) outwait() { p.sleep(p.ttl + p.precision) }

func show(value []byte) string {
	if value == nil {
		return "nil"
	}
	if len(value) > 20 {
		return fmt.Sprintf("%q... (%d bytes)", value[:20], len(value))
	}
	return fmt.Sprintf("%q", value)
}
