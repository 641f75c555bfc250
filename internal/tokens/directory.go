package tokens

import (
	"context"
	"errors"
	"hash/crc32"
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/lease"
	"github.com/carrierkit/carrierkit/internal/statekey"
	"github.com/carrierkit/carrierkit/internal/stored"
	"github.com/carrierkit/carrierkit/kv"
)

// The directory names the tokens' keys, in a store that would otherwise scan all its keys
// to list them. A key is entered after its token is written, and whoever removes a key
// reads its token afterwards, so no order of the two loses a shop.
//
// The first two releases enter nothing. Their tokens are entered when this one first
// uses them, or by a scan. Scans are frequent while the directory is young, since such
// replicas may still be running, and then daily.
const (
	directoryPages = 32
	minScanGap     = 15 * time.Minute
	maxScanGap     = 24 * time.Hour
)

// hasDirectory reports whether a listing takes as long for a narrow prefix as for a wide one.
func hasDirectory(state kv.Store) bool {
	scanner, ok := state.(interface{ ScansAllKeys() bool })
	return ok && scanner.ScansAllKeys()
}

// scans says when the directory was first and last checked against a full listing.
type scans struct {
	First   time.Time      `json:"first,omitzero"`
	Last    time.Time      `json:"last,omitzero"`
	Unknown stored.Unknown `json:",embed"`
}

func (scans) TTL() time.Duration { return 0 }

func (s scans) due() bool {
	gap := min(max(s.Last.Sub(s.First), minScanGap), maxScanGap)
	since := time.Since(s.Last)
	return since >= gap || since < -minScanGap // a clock that was ahead must not put it off
}

type directoryPage struct {
	Keys    []string       `json:"keys,omitempty"` // sorted
	Unknown stored.Unknown `json:",embed"`
}

func (directoryPage) TTL() time.Duration { return 0 }

var scansKey = statekey.Key("directory", "", "")

func pageKey(number uint32) string {
	return statekey.Key("directory", "", "", strconv.Itoa(int(number)))
}

func pageOf(tokenKey string) string {
	return pageKey(crc32.ChecksumIEEE([]byte(tokenKey)) % directoryPages)
}

// Keys yields the keys of the tokens of one platform, or of all if it is empty. They may
// repeat, and a token may have been forgotten. An error ends the iteration.
func Keys(ctx context.Context, state kv.Store, platform carrierkit.Platform) iter.Seq2[string, error] {
	prefix := statekey.Prefix("token")
	if platform != "" {
		prefix = statekey.Key("token", platform, "")
	}
	if !hasDirectory(state) {
		return stored.Keys(ctx, state, prefix)
	}
	return func(yield func(string, error) bool) {
		keys, err := listDirectory(ctx, state)
		if err != nil {
			yield("", err)
			return
		}
		for _, key := range keys {
			if strings.HasPrefix(key, prefix) && !yield(key, nil) {
				return
			}
		}
	}
}

func listDirectory(ctx context.Context, state kv.Store) ([]string, error) {
	last, err := stored.Load[scans](ctx, state, scansKey)
	if err != nil {
		return nil, err
	}
	var listed []string
	for number := range uint32(directoryPages) {
		page, err := stored.Load[directoryPage](ctx, state, pageKey(number))
		if err != nil {
			return nil, err
		}
		listed = append(listed, page.Keys...)
	}
	if !last.due() {
		return listed, nil
	}
	began := stored.Now()
	var found []string
	for key, err := range stored.Keys(ctx, state, statekey.Prefix("token")) {
		if err != nil {
			return nil, err
		}
		found = append(found, key)
	}
	// A store that takes no writes can still be listed, and is scanned again the next time.
	_ = mendDirectory(ctx, state, listed, found, began)
	return found, nil
}

// mendDirectory makes the directory agree with a scan that began at the given time.
func mendDirectory(ctx context.Context, state kv.Store, listed, found []string, began time.Time) error {
	missing := map[string][]string{}
	for _, key := range without(found, listed) {
		// The mark of a forgotten token may be an erased shop's.
		live, err := holdsToken(ctx, state, key)
		if err != nil {
			return err
		}
		if live {
			missing[pageOf(key)] = append(missing[pageOf(key)], key)
		}
	}
	for _, keys := range missing {
		if err := enter(ctx, state, keys...); err != nil {
			return err
		}
	}
	for _, key := range without(listed, found) {
		if err := remove(ctx, state, key); err != nil {
			return err
		}
	}
	return stored.Update(ctx, state, scansKey, func(s *scans) error {
		if s.First.IsZero() {
			s.First = began
		}
		s.Last = began
		return nil
	})
}

func without(keys, others []string) []string {
	others = slices.Sorted(slices.Values(others))
	return slices.DeleteFunc(slices.Clone(keys), func(key string) bool {
		_, found := slices.BinarySearch(others, key)
		return found
	})
}

// Unlist takes an erased shop out of the directory, unless it has a token again.
func Unlist(ctx context.Context, state kv.Store, platform carrierkit.Platform, shop, clientID string) error {
	if !hasDirectory(state) {
		return nil
	}
	for _, key := range (Config{Platform: platform, ClientID: clientID}).keys(shop) {
		if err := remove(ctx, state, key); err != nil {
			return err
		}
	}
	return nil
}

// enter takes keys of one page.
func enter(ctx context.Context, state kv.Store, keys ...string) error {
	return stored.Update(ctx, state, pageOf(keys[0]), func(page *directoryPage) error {
		page.Keys = append(page.Keys, keys...)
		slices.Sort(page.Keys)
		page.Keys = slices.Compact(page.Keys)
		return nil
	})
}

func remove(ctx context.Context, state kv.Store, key string) error {
	err := stored.Update(ctx, state, pageOf(key), func(page *directoryPage) error {
		page.Keys = without(page.Keys, []string{key})
		return nil
	})
	live, readErr := holdsToken(ctx, state, key)
	if live {
		return enter(ctx, state, key)
	}
	return errors.Join(err, readErr)
}

// holdsToken counts a value that it cannot read as a token, so that its error is seen.
func holdsToken(ctx context.Context, state kv.Store, key string) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, lease.StoreTimeout)
	defer cancel()
	raw, err := state.Get(ctx, key)
	if err != nil {
		return false, Config{}.storeError("look at token", err)
	}
	rec, unreadable := decode(key, raw)
	return unreadable != nil || rec.hasToken(), nil
}

// list enters the token that stands under key, once for each grant that a process meets.
func (s *session) list(ctx context.Context, key string, stands *record) error {
	if !stands.hasToken() || !hasDirectory(s.cfg.State) {
		return nil
	}
	s.k.mu.Lock()
	done := s.e.listed.Equal(stands.Granted)
	s.k.mu.Unlock()
	if done {
		return nil
	}
	if err := enter(ctx, s.cfg.State, key); err != nil {
		return err
	}
	s.k.mu.Lock()
	defer s.k.mu.Unlock()
	s.e.listed = stands.Granted
	return nil
}
