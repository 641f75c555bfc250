package sqlkv_test

// The tests that need a database are in internal/test/storetest: a driver imported here
// would reach the go.sum of every program that imports this package.

import (
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit/kv/sqlkv"
)

func TestBadOptionsAreRefused(t *testing.T) {
	bad := map[sqlkv.Options]string{{}: "Options.Dialect", {Dialect: "oracle"}: "Options.Dialect"}
	for _, table := range []string{"a b", "a\nb", "1a", "a-b", "app.kv", `a"`, "a`", "a;", "a?", "é", strings.Repeat("t", 57)} {
		bad[sqlkv.Options{Dialect: sqlkv.SQLite, Table: table}] = "not an identifier"
	}
	for opts, want := range bad {
		_, schemaErr := sqlkv.Schema(opts)
		_, newErr := sqlkv.New(t.Context(), nil, opts)
		for _, err := range []error{schemaErr, newErr} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%+v: got %v, want %q", opts, err, want)
			}
		}
	}
}

func TestPastedTable(t *testing.T) {
	statements, err := sqlkv.Schema(sqlkv.Options{Dialect: sqlkv.MySQL, Table: "\ufeffstate\n"})
	if err != nil || !strings.Contains(statements[0], " `state` ") {
		t.Errorf("got %q, %v", statements, err)
	}
}

func TestNoDatabase(t *testing.T) {
	if _, err := sqlkv.New(t.Context(), nil, sqlkv.Options{Dialect: sqlkv.SQLite}); err == nil {
		t.Error("a nil database gave no error")
	}
	if _, err := new(sqlkv.Store).Get(t.Context(), "k"); err == nil {
		t.Error("a zero Store gave no error")
	}
}
