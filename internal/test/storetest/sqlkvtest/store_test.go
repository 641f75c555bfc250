package sqlkvtest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/carrierkit/carrierkit/internal/test/sqltest"
	"github.com/carrierkit/carrierkit/kv/kvtest"
	"github.com/carrierkit/carrierkit/kv/sqlkv"
)

// sessions are endings of a data source that change how the database behaves.
var sessions = map[sqlkv.Dialect]map[string]string{
	sqlkv.PostgreSQL: {
		"serializable, east":                  "&default_transaction_isolation=serializable&timezone=Pacific/Kiritimati",
		"repeatable read, as behind a pooler": "&default_transaction_isolation=repeatable%20read&default_query_exec_mode=simple_protocol",
	},
	sqlkv.MySQL: {
		"found rows, serializable, east":  "?clientFoundRows=true&transaction_isolation='SERIALIZABLE'&time_zone='%2B13:00'",
		"interpolated, latin1, snapshots": "?interpolateParams=true&charset=latin1&sql_mode='ANSI'",
	},
	sqlkv.SQLite: {
		"write-ahead log": "?_pragma=journal_mode(wal)",
	},
}

// inMariaDB uses its name for a variable, and turns on a mode that only it has.
var inMariaDB = strings.NewReplacer("transaction_isolation", "tx_isolation", "'ANSI'", "'ANSI'&innodb_snapshot_isolation=1")

func TestBehindPgBouncer(t *testing.T) {
	t.Parallel()
	pooler := sqltest.Start(t, sqlkv.PostgreSQL).PgBouncer()
	for i, session := range []string{"", "&description_cache_capacity=0", "&default_query_exec_mode=exec"} {
		t.Run("options: "+session, func(t *testing.T) {
			opts := sqlkv.Options{Dialect: sqlkv.PostgreSQL, Table: fmt.Sprint("kv", i)}
			s := &site{T: t, database: pooler, session: session, opts: opts}
			for _, test := range []func(*site){afterAMissingTable, startAtOnce, conforms, keysAreBytes, noLostWrite} {
				test(s)
			}
			s.opts.Table += "_swept"
			expiredRowsGo(s)
		})
	}
}

// afterAMissingTable sends statements that have failed again, on the same connection.
func afterAMissingTable(s *site) {
	db := s.open()
	db.SetMaxOpenConns(1)
	store := s.storeOn(db)
	s.exec("DROP TABLE " + s.opts.Table)
	for range 4 {
		_, err := store.Get(s.Context(), "missing")
		s.wantError(err, "does not exist")
	}
	s.storeOn(db)
	for range 4 {
		s.wantValue(store, "missing", "")
	}
}

func TestStore(t *testing.T) {
	for _, dialect := range sqltest.Dialects {
		t.Run(string(dialect), func(t *testing.T) {
			t.Parallel()
			database := sqltest.Start(t, dialect)
			var tables atomic.Int32
			run := func(name, session string, test func(*site)) {
				t.Run(name, func(t *testing.T) {
					opts := sqlkv.Options{Dialect: dialect, Table: fmt.Sprint("kv", tables.Add(1))}
					test(&site{T: t, database: database, session: session, opts: opts})
				})
			}
			run("replicas start at once", "", startAtOnce)
			run("conforms", "", conforms)
			run("keys are bytes", "", keysAreBytes)
			run("no write is lost", "", noLostWrite)
			run("lists page by page on one connection", "", listsPages)
			run("expired rows go", "", expiredRowsGo)
			run("a locked row", "", lockedRow)
			run("own migrations", "", ownMigrations)
			run("a table of text", "", textTable)
			run("the wrong dialect", "", wrongDialect)
			run("no value in an error", "", noValueInError)
			for name, session := range sessions[dialect] {
				if database.MariaDB {
					session = inMariaDB.Replace(session)
				}
				run(name, session, func(s *site) { startAtOnce(s); conforms(s); keysAreBytes(s); noLostWrite(s); oneClock(s) })
			}
			switch dialect {
			case sqlkv.PostgreSQL:
				run("a user who may not create", "", mayNotCreate)
			case sqlkv.MySQL:
				run("autocommit off", "?autocommit=0", func(s *site) { s.wantRefused(s.opts, "autocommit=1") })
				run("a deadlock", "", deadlock)
			}
			if dialect != sqlkv.SQLite {
				run("a crash", "", crash)
			}
		})
	}
}

func conforms(s *site) {
	if err := kvtest.Check(s.Context(), s.store(), kvtest.Options{}); err != nil {
		s.Error(err)
	}
}

func keysAreBytes(s *site) {
	store := s.store()
	long, last := strings.Repeat("k", 2047), strings.Repeat("\xff", 2048)
	keys := []string{"", "\x00", "a", "a ", "a\x00", "a\xff", "a\xff\xff", "b", "A", "é", "e\u0301", "\xc3", "1", "01", "'; --", long + "1", long + "2", "\xff", last}
	for i, key := range keys {
		s.swap(store, key, nil, []byte(strconv.Itoa(i)), math.MaxInt64)
	}
	for i, key := range keys {
		s.wantValue(store, key, strconv.Itoa(i))
	}
	for _, prefix := range append(keys, long, last+"\xff") {
		want := slices.DeleteFunc(slices.Sorted(slices.Values(keys)), func(key string) bool { return !strings.HasPrefix(key, prefix) })
		if got := s.list(store, prefix); !slices.Equal(got, want) {
			s.Errorf("prefix %.20q: got %.20q, want %.20q", prefix, got, want)
		}
	}
	_, getErr := store.Get(s.Context(), long+"12")
	_, swapErr := store.Swap(s.Context(), long+"12", nil, one, 0)
	s.wantError(getErr, "limit is 2048")
	s.wantError(swapErr, "limit is 2048")
}

// noLostWrite has handles count in one key, and take turns through another.
func noLostWrite(s *site) {
	const each = 8
	stores := []*sqlkv.Store{s.store(), s.store(), s.store()}
	var holders atomic.Int32
	s.atOnce(2*len(stores), func(i int) error {
		store, ctx := stores[i%len(stores)], s.Context()
		for done := 0; done < each; {
			prev, err := store.Get(ctx, "count")
			if err != nil {
				return err
			}
			n, _ := strconv.Atoi(string(prev))
			if ok, err := store.Swap(ctx, "count", prev, []byte(strconv.Itoa(n+1)), 0); err != nil {
				return err
			} else if ok {
				done++
			}
			if ok, err := store.Swap(ctx, "lease", nil, one, time.Hour); err != nil {
				return err
			} else if ok {
				alone := holders.Add(1) == 1
				renewed, err := store.Swap(ctx, "lease", one, one, time.Hour)
				holders.Add(-1)
				released, err2 := store.Swap(ctx, "lease", one, nil, 0)
				if !alone || !renewed || !released {
					return fmt.Errorf("alone %v, renewed %v, released %v: %w", alone, renewed, released, errors.Join(err, err2))
				}
			}
		}
		return nil
	})
	s.wantValue(stores[0], "count", strconv.Itoa(2*len(stores)*each))
}

// oneClock checks that a session counts time as this machine does, in any time zone.
func oneClock(s *site) {
	before := time.Now()
	s.swap(s.store(), "clock", nil, one, 72*time.Hour)
	var millis int64
	s.check(s.open().QueryRow("SELECT min(expires_at) FROM " + s.opts.Table).Scan(&millis))
	if set := time.UnixMilli(millis).Add(-72 * time.Hour); set.Before(before.Add(-time.Second)) || set.After(time.Now().Add(time.Second)) {
		s.Errorf("at %v the database took the time for %v", before, set)
	}
}

func listsPages(s *site) {
	db := s.open()
	db.SetMaxOpenConns(1)
	store := s.storeOn(db)
	// A page ends on a key of the greatest length, and on one whose successor is next.
	var want []string
	for i := range 1100 {
		want = append(want, fmt.Sprintf("k%04d", i))
	}
	want[499] += strings.Repeat("x", 2048-len(want[499]))
	want[1000] = want[999] + "\x00"
	s.fill(db, "NULL", append([]string{"j", "l"}, want...))

	ctx, cancel := context.WithTimeout(s.Context(), time.Minute)
	defer cancel()
	var got []string
	for key, err := range store.Keys(ctx, "k") {
		s.check(err)
		if got = append(got, key); len(got)%100 == 1 {
			_, err := store.Swap(ctx, key, one, nil, 0)
			s.check(err)
		}
	}
	if !slices.Equal(got, want) {
		s.Errorf("got %d keys, want %d", len(got), len(want))
	}
}

func expiredRowsGo(s *site) {
	db := s.open()
	store := s.storeOn(db)
	var old []string
	for i := range 450 {
		old = append(old, strconv.Itoa(i))
	}
	s.fill(db, "1", old)
	s.fill(db, "NULL", []string{"kept"})
	s.fill(db, strconv.FormatInt(time.Now().Add(time.Hour).UnixMilli(), 10), []string{"later"})

	var mode []any
	if s.opts.Dialect == sqlkv.PostgreSQL { // which may be behind PgBouncer
		mode = append(mode, pgx.QueryExecModeExec)
	}
	rows := len(old) + 2
	for deadline := time.Now().Add(time.Minute); rows > 2; time.Sleep(10 * time.Millisecond) {
		s.wantValue(store, "449", "")
		before := rows
		s.check(db.QueryRow("SELECT count(*) FROM "+s.opts.Table, mode...).Scan(&rows))
		if before-rows > 200 || time.Now().After(deadline) {
			s.Fatalf("one call took the table from %d rows to %d", before, rows)
		}
	}
	if got := s.list(store, ""); !slices.Equal(got, []string{"kept", "later"}) {
		s.Errorf("%q are left", got)
	}
}

// lockedRow has a transaction renew an expired row while a store would sweep it.
func lockedRow(s *site) {
	db := s.open()
	store := s.storeOn(db)
	s.fill(db, "1", []string{"k"})
	tx, err := db.Begin()
	s.check(err)
	defer func() { _ = tx.Rollback() }()
	_, err = tx.Exec("UPDATE " + s.opts.Table + " SET expires_at = NULL")
	s.check(err)

	s.wantValue(store, "other", "") // a sweep that is held up is given up
	ctx, cancel := context.WithTimeout(s.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := store.Swap(ctx, "k", nil, two, 0); !errors.Is(err, context.DeadlineExceeded) {
		s.Errorf("a Swap of the locked row gave %v", err)
	}

	sweeper := s.store()
	var commit sync.WaitGroup
	defer commit.Wait()
	commit.Go(func() {
		time.Sleep(100 * time.Millisecond)
		if s.opts.Dialect == sqlkv.SQLite { // this commit would not wait for a reader
			_, _ = tx.Exec("PRAGMA busy_timeout = 60000")
		}
		if err := tx.Commit(); err != nil {
			s.Error(err)
		}
	})
	s.wantValue(sweeper, "other", "")
	commit.Wait()
	s.wantValue(store, "k", "one")
}

// deadlock makes a Swap wait for a transaction that then waits for the Swap. InnoDB undoes
// the one that has written less.
func deadlock(s *site) {
	db := s.open()
	store := s.storeOn(db)
	s.fill(db, "9000000000000", []string{"k"})
	tx, err := db.Begin()
	s.check(err)
	defer func() { _ = tx.Rollback() }()
	_, err = tx.Exec("INSERT INTO " + s.opts.Table + " (name, value) VALUES ('a', 'v'), ('b', 'v'), ('c', 'v')")
	s.check(err)
	// This locks the index's entry and not the row, which the Swap then takes first.
	_, err = tx.Exec("SELECT name FROM " + s.opts.Table + " FORCE INDEX (" + s.opts.Table + "_expiry) WHERE expires_at > 0 LOCK IN SHARE MODE")
	s.check(err)
	s.atOnce(2, func(i int) error {
		if i == 0 {
			_, err := store.Swap(s.Context(), "k", one, two, 0)
			return err
		}
		defer func() { _ = tx.Rollback() }()
		for s.status(db, "Innodb_row_lock_current_waits") == 0 && s.Context().Err() == nil {
			time.Sleep(10 * time.Millisecond)
		}
		before := s.deadlocks(db)
		if _, err := tx.Exec("UPDATE " + s.opts.Table + " SET writes = 7 WHERE name = 'k'"); err != nil {
			return err
		}
		if s.deadlocks(db) == before {
			return errors.New("there was no deadlock")
		}
		return nil
	})
	s.wantValue(store, "k", "two")
}

func crash(s *site) {
	store := s.store()
	s.swap(store, "k", nil, one, 0)
	s.database.Stop()
	_, err := store.Get(s.Context(), "k")
	s.wantError(err, "sqlkv: get")
	_, err = store.Swap(s.Context(), "k", one, two, 0)
	s.wantError(err, "sqlkv: swap")
	var errs []error
	for _, err := range store.Keys(s.Context(), "") {
		errs = append(errs, err)
	}
	s.wantError(errors.Join(errs...), "sqlkv: list keys")
	s.database.Restart()
	s.swap(store, "k", one, two, 0)
}
