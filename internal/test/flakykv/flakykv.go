// Package flakykv is a kv.Store that fails on request, for tests.
package flakykv

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"strings"
	"sync/atomic"
	"time"

	"github.com/carrierkit/carrierkit/kv"
)

// ErrDown is the error of a call that was made to fail.
var ErrDown = errors.New("the store is down")

// Mode is how a [Store] fails.
type Mode int

// The ways to fail.
const (
	Up        Mode = iota
	Down           // every call fails
	Hung           // every call waits for its context
	ReadOnly       // a Swap fails and is not applied
	LostReply      // a Swap is applied and then fails
)

// Store passes calls to another store, except as told by Set.
type Store struct {
	Calls atomic.Int64 // how many were made, failed ones too

	inner kv.Store
	fault atomic.Pointer[fault]
}

type fault struct {
	mode Mode
	keys string
}

// Wrap returns one replica's view of inner.
func Wrap(inner kv.Store) *Store { return &Store{inner: inner} }

// Set sets how calls fail from now on.
func (s *Store) Set(mode Mode) { s.SetFor("", mode) }

// SetFor is Set for the keys that contain part. Other keys work.
func (s *Store) SetFor(part string, mode Mode) { s.fault.Store(&fault{mode, part}) }

func (s *Store) begin(ctx context.Context, key string) (Mode, error) {
	s.Calls.Add(1)
	f := s.fault.Load()
	switch {
	case f == nil || !strings.Contains(key, f.keys):
		return Up, nil
	case f.mode == Down:
		return Down, ErrDown
	case f.mode == Hung:
		<-ctx.Done()
		return Hung, ctx.Err()
	}
	return f.mode, nil
}

// Get implements [kv.Store].
func (s *Store) Get(ctx context.Context, key string) ([]byte, error) {
	if _, err := s.begin(ctx, key); err != nil {
		return nil, err
	}
	return s.inner.Get(ctx, key)
}

// Swap implements [kv.Store].
func (s *Store) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	mode, err := s.begin(ctx, key)
	if err != nil {
		return false, err
	}
	if mode == ReadOnly {
		return false, ErrDown
	}
	ok, err := s.inner.Swap(ctx, key, prev, next, ttl)
	if mode == LostReply {
		return false, ErrDown
	}
	return ok, err
}

// Keys implements [kv.Lister], if the inner store does. It fails as a Get of
// prefix would.
func (s *Store) Keys(ctx context.Context, prefix string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		if _, err := s.begin(ctx, prefix); err != nil {
			yield("", err)
		} else if lister, ok := s.inner.(kv.Lister); ok {
			lister.Keys(ctx, prefix)(yield)
		} else {
			yield("", fmt.Errorf("flakykv: %T is not a kv.Lister", s.inner))
		}
	}
}
