package kvtest

import (
	"context"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/carrierkit/carrierkit/kv"
)

// listingRules are for a store that is also a [kv.Lister].
var listingRules = []rule{
	{"Keys takes a prefix as text", prefixIsText},
	{"Keys leaves out what is deleted or expired", func(p *probe) {
		p.swap(p.key+"kept", nil, one(), 0)
		p.swap(p.key+"deleted", nil, one(), 0)
		p.remove(p.key + "deleted")
		p.swap(p.key+"expired", nil, one(), p.ttl)
		p.outwait()
		p.wantKeys("", []string{"kept"}, nil)
		p.remove(p.key + "kept")
	}},
	{"the body of a loop over Keys may use the store", func(p *probe) {
		var suffixes []string
		for i := range 12 {
			suffixes = append(suffixes, strconv.Itoa(i))
			p.swap(p.key+suffixes[i], nil, one(), 0)
		}
		p.wantKeys("", suffixes, p.remove)
		p.wantKeys("", nil, nil)
	}},
	{"a loop over Keys can stop and start again", func(p *probe) {
		p.swap(p.key+"a", nil, one(), 0)
		p.swap(p.key+"b", nil, one(), 0)
		keys := p.keys(p.ctx, "")
		for range 2 {
			calls := 0
			keys(func(string, error) bool { calls++; return false })
			if calls != 1 {
				p.fail("a loop that stops at its first key ran %d times", calls)
			}
		}
		p.remove(p.key + "a")
		p.remove(p.key + "b")
	}},
	{"an ended context is an error to Keys", func(p *probe) {
		ctx, cancel := context.WithCancel(p.ctx)
		cancel()
		var errs []error
		for _, err := range p.keys(ctx, "") {
			if errs = append(errs, err); len(errs) > 1 {
				break
			}
		}
		if len(errs) != 1 || errs[0] == nil {
			p.fail("Keys gave the errors %v, want one and then the end", errs)
		}
	}},
}

func prefixIsText(p *probe) {
	suffixes := []string{"", "a", "ab", "A", "b", "%", "_", "*", "?", "[a]", `\`, `\a`, "."}
	for _, suffix := range suffixes {
		p.swap(p.key+suffix, nil, one(), 0)
	}
	for _, prefix := range append(suffixes, "[", "absent") {
		p.wantKeys(prefix, slices.DeleteFunc(slices.Clone(suffixes), func(s string) bool { return !strings.HasPrefix(s, prefix) }), nil)
	}
	for _, suffix := range suffixes {
		p.remove(p.key + suffix)
	}
}

func (p *probe) keys(ctx context.Context, prefix string) iter.Seq2[string, error] {
	return p.store.(kv.Lister).Keys(ctx, p.key+prefix)
}

// wantKeys lists the keys with a prefix, and calls body for each if it is not nil.
// prefix and want are what follows p.key.
func (p *probe) wantKeys(prefix string, want []string, body func(key string)) {
	seen := map[string]bool{}
	for key, err := range p.keys(p.ctx, prefix) {
		if err != nil {
			p.fail("Keys: %w", err)
			return
		}
		suffix, ours := strings.CutPrefix(key, p.key)
		if !ours { // it may be real data, which is neither shown nor touched
			p.fail("Keys gave a key that does not start with the prefix")
			return
		}
		if seen[suffix] = true; body != nil {
			body(key)
		}
	}
	if got := slices.Sorted(maps.Keys(seen)); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		p.fail("for the prefix that ends in %q, Keys gave those that end in %q, want %q", prefix, got, want)
	}
}
