package sqlkvtest

import (
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/internal/test/sqltest"
	"github.com/carrierkit/carrierkit/kv/sqlkv"
)

var one, two = []byte("one"), []byte("two")

// site is one test's table in a database.
type site struct {
	*testing.T
	database *sqltest.Database
	session  string // ends the data source
	opts     sqlkv.Options
}

func (s *site) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *site) open() *sql.DB {
	db, err := sql.Open(s.database.Driver, s.database.DSN+s.session)
	s.check(err)
	db.SetMaxIdleConns(30) // connecting would take most of the time
	s.Cleanup(func() { _ = db.Close() })
	return db
}

// store returns a store on a new handle.
func (s *site) store() *sqlkv.Store { return s.storeOn(s.open()) }

func (s *site) storeOn(db *sql.DB) *sqlkv.Store {
	s.Helper()
	store, err := sqlkv.New(s.Context(), db, s.opts)
	s.check(err)
	return store
}

func (s *site) exec(statement string) {
	s.Helper()
	_, err := s.open().Exec(statement)
	s.check(err)
}

// fill adds rows that hold "one", in one statement.
func (s *site) fill(db *sql.DB, expiresAt string, keys []string) {
	s.Helper()
	literal := "x'%x'"
	if s.opts.Dialect == sqlkv.PostgreSQL {
		literal = `'\x%x'`
	}
	var rows []string
	for _, key := range keys {
		rows = append(rows, fmt.Sprintf("("+literal+", "+literal+", %s)", key, one, expiresAt))
	}
	_, err := db.Exec("INSERT INTO " + s.opts.Table + " (name, value, expires_at) VALUES " + strings.Join(rows, ", "))
	s.check(err)
}

// deadlocks counts those that InnoDB has broken. MySQL has no status variable for them.
func (s *site) deadlocks(db *sql.DB) (n int) {
	const query = "SELECT `count` FROM information_schema.innodb_metrics WHERE name = 'lock_deadlocks'"
	if err := db.QueryRow(query).Scan(&n); err != nil {
		s.Error(err)
	}
	return n
}

// status reads one of MySQL's counters.
func (s *site) status(db *sql.DB, name string) (n int) {
	if err := db.QueryRow("SHOW GLOBAL STATUS LIKE '"+name+"'").Scan(&name, &n); err != nil {
		s.Error(err)
		return -1
	}
	return n
}

func (s *site) swap(store *sqlkv.Store, key string, prev, next []byte, ttl time.Duration) {
	s.Helper()
	if ok, err := store.Swap(s.Context(), key, prev, next, ttl); !ok || err != nil {
		s.Fatalf("Swap of %.20q gave %v, %v", key, ok, err)
	}
}

func (s *site) list(store *sqlkv.Store, prefix string) (keys []string) {
	s.Helper()
	for key, err := range store.Keys(s.Context(), prefix) {
		s.check(err)
		keys = append(keys, key)
	}
	slices.Sort(keys)
	return keys
}

func (s *site) wantValue(store *sqlkv.Store, key, want string) {
	s.Helper()
	if got, err := store.Get(s.Context(), key); string(got) != want || err != nil {
		s.Errorf("Get of %.20q gave %q, %v; want %q", key, got, err, want)
	}
}

func (s *site) wantError(err error, text string) {
	s.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		s.Errorf("got %v, want an error with %q", err, text)
	}
}

func (s *site) wantRefused(opts sqlkv.Options, text string) {
	s.Helper()
	_, err := sqlkv.New(s.Context(), s.open(), opts)
	s.wantError(err, text)
}

func (s *site) atOnce(n int, do func(i int) error) {
	s.Helper()
	errs := make([]error, n)
	var all sync.WaitGroup
	for i := range n {
		all.Go(func() { errs[i] = do(i) })
	}
	all.Wait()
	s.check(errors.Join(errs...))
}
