package sqlkvtest

import (
	"database/sql"
	"fmt"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit/internal/test/sqltest"
	"github.com/carrierkit/carrierkit/kv/sqlkv"
)

func startAtOnce(s *site) {
	const replicas = 6
	var handles []*sql.DB
	for range replicas {
		handles = append(handles, s.open())
	}
	for round := range 3 {
		opts := s.opts
		opts.Table += fmt.Sprint("_", round)
		s.atOnce(replicas, func(i int) error {
			store, err := sqlkv.New(s.Context(), handles[i], opts)
			if err == nil {
				_, err = store.Swap(s.Context(), fmt.Sprint(i), nil, one, 0)
			}
			return err
		})
		store, err := sqlkv.New(s.Context(), handles[0], opts)
		s.check(err)
		if keys := s.list(store, ""); len(keys) != replicas {
			s.Errorf("%d replicas left the keys %q", replicas, keys)
		}
	}
}

func ownMigrations(s *site) {
	s.opts.SkipSchema = true
	for _, s.opts.Table = range []string{"", "order", "MixedCase", strings.Repeat("t", 56)} {
		s.wantRefused(s.opts, "sqlkv.Schema")
		statements, err := sqlkv.Schema(s.opts)
		s.check(err)
		for _, statement := range append(statements, statements...) {
			s.exec(statement)
		}
		s.swap(s.store(), "k", nil, one, 0)
	}
}

func textTable(s *site) {
	s.exec("CREATE TABLE " + s.opts.Table + " (name VARCHAR(200) PRIMARY KEY, value TEXT, expires_at BIGINT, writes BIGINT)")
	s.wantRefused(s.opts, "column name is VARCHAR")
}

func wrongDialect(s *site) {
	s.store()
	for _, dialect := range sqltest.Dialects {
		if dialect != s.opts.Dialect {
			s.wantRefused(sqlkv.Options{Dialect: dialect, Table: s.opts.Table}, "sqlkv: ")
			s.wantRefused(sqlkv.Options{Dialect: dialect, Table: "missing"}, "as "+string(dialect))
		}
	}
}

func noValueInError(s *site) {
	store := s.store()
	constraint := "CONSTRAINT short"
	if s.opts.Dialect == sqlkv.SQLite { // it adds a constraint only with a column
		constraint = "COLUMN short INTEGER"
	}
	s.exec("ALTER TABLE " + s.opts.Table + " ADD " + constraint + " CHECK (length(value) < 4)")
	s.swap(store, "k", nil, one, 0)
	for key, prev := range map[string][]byte{"k": one, "new": nil} {
		_, err := store.Swap(s.Context(), key, prev, []byte("hush"), 0)
		s.wantError(err, "sqlkv: swap")
		if text := fmt.Sprintf("%v %+v %v %+v %#v", err, err, store, store, store); strings.Contains(text, "hush") ||
			strings.Contains(text, fmt.Sprintf("%x", "hush")) || strings.Contains(text, s.database.DSN) {
			s.Error(text)
		}
	}
}

func mayNotCreate(s *site) {
	s.exec("REVOKE CREATE ON SCHEMA public FROM PUBLIC; CREATE ROLE app")
	s.session = "&role=app"
	s.wantRefused(s.opts, "permission denied")
	s.session = ""
	s.store()
	s.exec("GRANT SELECT, INSERT, UPDATE, DELETE ON " + s.opts.Table + " TO app")
	s.session = "&role=app"
	s.swap(s.store(), "k", nil, one, 0)
}

func TestSQLiteWithoutAFile(t *testing.T) {
	t.Parallel()
	for _, source := range []string{":memory:", "", "file:shared?mode=memory&cache=shared"} {
		s := &site{T: t, database: &sqltest.Database{Driver: "sqlite", DSN: source}, opts: sqlkv.Options{Dialect: sqlkv.SQLite}}
		db := s.open()
		stores := make([]*sqlkv.Store, 4)
		s.atOnce(len(stores), func(i int) (err error) {
			if stores[i], err = sqlkv.New(t.Context(), db, s.opts); err != nil {
				return err
			}
			for n := 0; n < 20 && err == nil; n++ {
				_, err = stores[i].Swap(t.Context(), fmt.Sprint(i, n), nil, one, 0)
			}
			return err
		})
		if keys := s.list(stores[0], ""); len(keys) != 80 {
			t.Errorf("%q has %d keys, want 80", source, len(keys))
		}
	}
}

func TestEachStoreHasADatabaseOfItsOwn(t *testing.T) {
	s := &site{T: t}
	for range 2 {
		s.swap(sqltest.Store(t, sqlkv.SQLite), "k", nil, one, 0)
	}
}
