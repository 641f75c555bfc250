package kvtest

import (
	"bytes"
	"context"
	"errors"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/carrierkit/carrierkit/kv"
)

func one() []byte { return []byte("one") }
func two() []byte { return []byte("two") }

type rule struct {
	name  string
	check func(*probe)
}

var rules = []rule{
	{"an absent key is nil", func(p *probe) {
		p.wantValue(nil)
		p.wantSwap(false, one(), two(), 0)
		p.wantSwap(false, one(), nil, 0)
		p.wantSwap(true, nil, nil, 0)
		p.wantValue(nil)
	}},
	{"a key is created, replaced and deleted", func(p *probe) {
		p.wantSwap(true, nil, one(), 0)
		p.wantValue(one())
		p.wantSwap(true, one(), two(), 0)
		p.wantValue(two())
		p.wantSwap(true, two(), nil, 0)
		p.wantValue(nil)
	}},
	{"prev must match byte for byte", func(p *probe) {
		p.wantSwap(true, nil, one(), 0)
		for _, prev := range [][]byte{nil, two(), []byte("ONE"), []byte("on"), []byte("one "), []byte("one\x00")} {
			for _, next := range [][]byte{one(), two(), nil} {
				p.wantSwap(false, prev, next, 0)
			}
		}
		p.wantValue(one())
	}},
	{"a value can be swapped for itself", func(p *probe) {
		p.wantSwap(true, nil, one(), 0)
		p.wantSwap(true, one(), one(), 0)
	}},
	{"a value is any bytes", func(p *probe) {
		value := make([]byte, 128<<10)
		for i := range value {
			value[i] = byte(i)
		}
		p.wantSwap(true, nil, bytes.Clone(value), 0)
		p.wantValue(value)
		p.wantSwap(true, value, nil, 0)
	}},
	{"different keys are kept apart", distinctKeys},
	{"slices are not shared", func(p *probe) {
		value := one()
		p.wantSwap(true, nil, value, 0)
		clear(value)
		clear(p.get(p.key))
		p.wantValue(one())
		kept := p.get(p.key)
		p.wantSwap(true, one(), two(), 0)
		if !bytes.Equal(kept, one()) {
			p.fail("a Swap changed what an earlier Get gave")
		}
	}},
	{"what kv.CheckSwap refuses is an error", func(p *probe) {
		_, emptyPrev := p.store.Swap(p.ctx, p.key, []byte{}, one(), 0)
		_, emptyNext := p.store.Swap(p.ctx, p.key, nil, []byte{}, 0)
		_, negative := p.store.Swap(p.ctx, p.key, nil, one(), -time.Second)
		if !errors.Is(emptyPrev, kv.ErrEmptyValue) || !errors.Is(emptyNext, kv.ErrEmptyValue) || negative == nil {
			p.fail("an empty prev gave %v, an empty next %v, a negative ttl %v", emptyPrev, emptyNext, negative)
		}
		p.wantValue(nil)
	}},
	{"an ended context is an error", func(p *probe) {
		ctx, cancel := context.WithCancel(p.ctx)
		cancel()
		_, getErr := p.store.Get(ctx, p.key)
		_, swapErr := p.store.Swap(ctx, p.key, nil, one(), 0)
		if getErr == nil || swapErr == nil {
			p.fail("Get gave %v and Swap %v", getErr, swapErr)
		}
	}},
	{"a key lasts for its ttl and no longer", func(p *probe) {
		start := time.Now()
		p.wantSwap(true, nil, one(), p.ttl)
		p.sleep(p.ttl / 2)
		if p.get(p.key) == nil && time.Since(start) < p.ttl-p.precision {
			p.fail("a key with a ttl of %v was gone after %v", p.ttl, time.Since(start))
		}
		p.swap(p.key, two(), two(), time.Hour) // does not match, so changes nothing
		p.outwait()
		p.wantValue(nil)
	}},
	{"a very short ttl is not for ever", func(p *probe) {
		p.wantSwap(true, nil, one(), time.Nanosecond)
		p.outwait()
		p.wantValue(nil)
	}},
	{"an expired key is absent to Swap", func(p *probe) {
		p.wantSwap(true, nil, one(), p.ttl)
		p.outwait()
		p.wantSwap(false, one(), two(), 0)
		p.wantSwap(true, nil, two(), 0)
		p.wantValue(two())
	}},
	{"a Swap can lengthen the ttl", func(p *probe) { outlives(p, 90*24*time.Hour) }},
	{"a zero ttl ends the expiry", func(p *probe) { outlives(p, 0) }},
	{"a Swap can shorten the ttl", func(p *probe) {
		p.wantSwap(true, nil, one(), 0)
		p.wantSwap(true, one(), two(), p.ttl)
		p.outwait()
		p.wantValue(nil)
	}},
	{"Swap is atomic", atomicSwaps},
}

func distinctKeys(p *probe) {
	long := strings.Repeat("k", 768-len(p.key)-1)
	suffixes := []string{"a", "A", "_", "%", "%41", "a:", long + "1", long + "2"}
	for i, suffix := range suffixes {
		if !p.swap(p.key+suffix, nil, []byte(strconv.Itoa(i)), 0) {
			p.fail("the key that ends in %s was taken for another", show([]byte(suffix)))
		}
	}
	for i, suffix := range suffixes {
		if got := p.get(p.key + suffix); string(got) != strconv.Itoa(i) {
			p.fail("the key that ends in %s holds %s, want \"%d\"", show([]byte(suffix)), show(got), i)
		}
		p.remove(p.key + suffix)
	}
}

// outlives checks that renewing a key with ttl keeps it past its first expiry.
func outlives(p *probe, ttl time.Duration) {
	start := time.Now()
	p.wantSwap(true, nil, one(), p.ttl)
	if !p.swap(p.key, one(), one(), ttl) {
		if time.Since(start) < p.ttl-p.precision { // else it had expired, on a busy machine
			p.fail("the renewal gave false")
		}
		return
	}
	p.outwait()
	p.wantValue(one())
}

// atomicSwaps races to create, replace and delete a key. The racers write the
// same value, as those who share a rate limit do.
func atomicSwaps(p *probe) {
	const racers, rounds = 8, 10
	steps := [][]byte{nil, one(), two()}
	for i := range rounds * len(steps) {
		prev, next := steps[i%len(steps)], steps[(i+1)%len(steps)]
		var winners atomic.Int32
		var wg sync.WaitGroup
		start := make(chan struct{})
		for range racers {
			wg.Go(func() {
				<-start
				if p.swap(p.key, bytes.Clone(prev), bytes.Clone(next), 0) {
					winners.Add(1)
				}
			})
		}
		close(start)
		wg.Wait()
		if n := winners.Load(); n != 1 {
			p.fail("%d of %d calls of Swap(%s, %s) at once gave true, want 1", n, racers, show(prev), show(next))
			return
		}
		p.wantValue(next)
	}
}
