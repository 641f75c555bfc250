package sqlkv

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/carrierkit/carrierkit/kv"
)

const (
	maxKey   = 2048 // fits in an index entry of every dialect
	pageSize = 500

	sweepSize    = 200
	sweepEvery   = time.Second
	sweepTimeout = 500 * time.Millisecond

	maxPause = 16 * time.Millisecond // between attempts at a contended statement
)

// Store is a [kv.Store] and a [kv.Lister]. Make one with [New]. It holds no lock and
// no connection between statements.
type Store struct {
	db    *sql.DB
	table table
	sql   statements
	turn  chan struct{} // nil unless the dialect is serial
	// leading are arguments for the driver, which go before each statement's own.
	leading []any

	swept atomic.Pointer[time.Time] // when the last sweep began; nil if one is due
}

// Get implements [kv.Store].
func (s *Store) Get(ctx context.Context, key string) ([]byte, error) {
	value, err := s.get(ctx, key)
	if err != nil {
		return nil, fmt.Errorf("sqlkv: get: %w", err)
	}
	s.sweep(ctx)
	return value, nil
}

func (s *Store) get(ctx context.Context, key string) ([]byte, error) {
	if err := checkKey(key); err != nil {
		return nil, err
	}
	values, err := s.query(ctx, s.sql.get, []byte(key))
	if err != nil || len(values) == 0 {
		return nil, err
	}
	return values[0], nil
}

// Swap implements [kv.Store]. ttl is rounded up to a millisecond.
func (s *Store) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	if err := kv.CheckSwap(prev, next, ttl); err != nil {
		return false, err
	}
	ok, err := s.swap(ctx, key, prev, next, ttl)
	if err != nil {
		return false, fmt.Errorf("sqlkv: swap: %w", err)
	}
	s.sweep(ctx)
	return ok, nil
}

// swap compares and writes in one statement, which is atomic at every isolation level.
func (s *Store) swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	if err := checkKey(key); err != nil {
		return false, err
	}
	name := []byte(key)
	// A NULL ttl makes a NULL expiry.
	millis := sql.NullInt64{Int64: (ttl - 1).Milliseconds() + 1, Valid: ttl > 0}
	var rows int64
	var err error
	switch {
	case prev == nil && next == nil:
		value, err := s.get(ctx, key)
		return value == nil, err
	case prev == nil:
		if s.sql.evict != "" {
			// A row that the insert then meets was live at some moment of this call.
			if _, err := s.exec(ctx, s.sql.evict, name); err != nil {
				return false, err
			}
		}
		rows, err = s.exec(ctx, s.sql.insert, name, next, millis)
	case next == nil:
		rows, err = s.exec(ctx, s.sql.remove, name, prev)
	default:
		rows, err = s.exec(ctx, s.sql.update, next, millis, name, prev)
	}
	return rows == 1, err
}

func checkKey(key string) error {
	if len(key) > maxKey {
		return fmt.Errorf("the key has %d bytes, and the limit is %d", len(key), maxKey)
	}
	return nil
}

// Keys implements [kv.Lister]. It reads only the keys with the prefix, a page at a
// time, and holds no connection while the loop's body runs.
func (s *Store) Keys(ctx context.Context, prefix string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for from, end := []byte(prefix), after(prefix); ; {
			page, err := s.query(ctx, s.sql.page, from, end)
			if err != nil {
				yield("", fmt.Errorf("sqlkv: list keys: %w", err))
				return
			}
			s.sweep(ctx)
			for _, key := range page {
				if !yield(string(key), nil) {
					return
				}
			}
			if len(page) < pageSize {
				return
			}
			from = []byte(string(page[pageSize-1]) + "\x00")
		}
	}
}

// after returns a bound that is above the keys with prefix, and above no later key.
func after(prefix string) []byte {
	for i := len(prefix) - 1; i >= 0; i-- {
		if prefix[i] < 0xff {
			return append([]byte(prefix[:i]), prefix[i]+1)
		}
	}
	return []byte(strings.Repeat("\xff", maxKey+1))
}

// Format prints nothing of the database, which may hold a password.
func (s *Store) Format(f fmt.State, _ rune) { _, _ = fmt.Fprint(f, "sqlkv.Store") }

// sweep deletes a batch of expired rows, if that is due. A full batch makes the next
// call sweep too, so deleting keeps up with any rate of writing. A failure is not the
// caller's, whose work is done: the rows wait for a later sweep.
func (s *Store) sweep(ctx context.Context) {
	last := s.swept.Load()
	if last != nil && time.Since(*last) < sweepEvery || !s.swept.CompareAndSwap(last, new(time.Now())) {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, sweepTimeout)
	defer cancel()
	// A plain read finds the rows, so that no range of live ones is locked.
	names, err := s.query(ctx, s.sql.expired)
	if err != nil || len(names) == 0 {
		return
	}
	args := make([]any, len(names))
	for i, name := range names {
		args[i] = name
	}
	// A key may have been stored again since it was read.
	remove := s.table.sql(`DELETE FROM {table} WHERE name IN (?` + strings.Repeat(", ?", len(names)-1) + `) AND NOT ` + live)
	if _, err := s.exec(ctx, remove, args...); err == nil && len(names) == sweepSize {
		s.swept.Store(nil)
	}
}

// query returns the one column of a statement's rows.
func (s *Store) query(ctx context.Context, statement string, args ...any) (column [][]byte, err error) {
	err = s.do(ctx, func() error {
		rows, err := s.db.QueryContext(ctx, statement, slices.Concat(s.leading, args)...)
		if err != nil {
			return err
		}
		defer func() { _ = rows.Close() }()
		for column = nil; rows.Next(); {
			var cell []byte
			if err := rows.Scan(&cell); err != nil {
				return err
			}
			column = append(column, cell)
		}
		return rows.Err()
	})
	return column, err
}

// exec returns the number of rows that a statement affected.
func (s *Store) exec(ctx context.Context, statement string, args ...any) (rows int64, err error) {
	err = s.do(ctx, func() error {
		result, err := s.db.ExecContext(ctx, statement, slices.Concat(s.leading, args)...)
		if err == nil {
			rows, err = result.RowsAffected()
		}
		return err
	})
	return rows, err
}

// do repeats attempt for as long as the database undoes it for another's sake. It
// repeats after no other error, since the write may have been applied.
func (s *Store) do(ctx context.Context, attempt func() error) error {
	if s.db == nil {
		return errors.New("the store was not made by New")
	}
	if s.turn != nil {
		select {
		case s.turn <- struct{}{}:
			defer func() { <-s.turn }()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	for pause := time.Millisecond; ; pause = min(2*pause, maxPause) {
		err := attempt()
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil: // drivers have many ways to say so
			return ctx.Err()
		case !s.table.contended(err):
			return err
		}
		select {
		case <-time.After(rand.N(pause)):
		case <-ctx.Done():
			return fmt.Errorf("waiting for another writer: %w", ctx.Err())
		}
	}
}
