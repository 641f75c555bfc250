package rediskv

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"strings"
	"sync"

	"github.com/redis/go-redis/v9"

	"github.com/carrierkit/carrierkit/kv"
)

var _ kv.Lister = (*Store)(nil)

// scanCount is about how many keys Redis looks at for one SCAN.
const scanCount = 1000

var escapeGlob = strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`, `[`, `\[`, `]`, `\]`)

// Keys implements [kv.Lister]. It scans every key of every primary, a batch at a time,
// so it takes as long for a narrow prefix as for a wide one. It can miss a key that
// moves to another server meanwhile, by resharding or a failover. Like Get, it does
// not see a shard that a ring has given up as down.
func (s *Store) Keys(ctx context.Context, prefix string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		if err := s.scan(ctx, prefix, func(key string) bool { return yield(key, nil) }); err != nil {
			yield("", fmt.Errorf("rediskv: list keys: %w", err))
		}
	}
}

// ScansAllKeys reports true, which has the SDK keep a directory of shops in the store, so
// that it seldom calls Keys to list them. A store that wraps this one should have it too.
func (s *Store) ScansAllKeys() bool { return true }

func (s *Store) scan(ctx context.Context, prefix string, yield func(string) bool) error {
	nodes, err := call(ctx, s, func() ([]redis.Cmdable, error) { return s.nodes(ctx) })
	if err != nil {
		return err
	}
	pattern := escapeGlob.Replace(s.prefix+prefix) + "*"
	for _, node := range nodes {
		for cursor, more := uint64(0), true; more; more = cursor != 0 {
			batch, err := call(ctx, s, func() (*redis.ScanCmd, error) {
				cmd := node.Scan(ctx, cursor, pattern, scanCount)
				return cmd, cmd.Err()
			})
			if err != nil {
				return err
			}
			var keys []string
			keys, cursor = batch.Val()
			for _, key := range keys {
				if !yield(strings.TrimPrefix(key, s.prefix)) {
					return nil
				}
			}
		}
	}
	return nil
}

// nodes returns a client for each server that holds a part of the keys.
func (s *Store) nodes(ctx context.Context) (nodes []redis.Cmdable, err error) {
	type visitor = func(context.Context, *redis.Client) error
	var mu sync.Mutex
	collect := func(_ context.Context, node *redis.Client) error {
		mu.Lock()
		defer mu.Unlock()
		nodes = append(nodes, node)
		return nil
	}
	switch client := s.client.(type) {
	case *redis.Client:
		nodes = append(nodes, client)
	case interface {
		ForEachMaster(context.Context, visitor) error
	}:
		err = client.ForEachMaster(ctx, collect)
	case interface {
		ForEachShard(context.Context, visitor) error
	}:
		err = client.ForEachShard(ctx, collect)
	default:
		// Through a user's wrapper, a SCAN of a cluster would list one node's keys.
		if client.ClusterInfo(ctx).Err() == nil {
			return nil, fmt.Errorf("%T hides the nodes of its cluster; give it the method ForEachMaster", client)
		}
		nodes = append(nodes, client)
	}
	if err == nil && len(nodes) == 0 {
		err = errors.New("no server is up")
	}
	return nodes, err
}
