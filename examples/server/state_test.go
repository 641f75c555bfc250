package main

import (
	"errors"
	"log/slog"
	"os"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit/internal/test/sqltest"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/kv/kvtest"
	"github.com/carrierkit/carrierkit/kv/sqlkv"
)

// configWith reads a good environment in which one variable is changed.
func configWith(name, value string) (config, error) {
	env := map[string]string{"APP_URL": appURL, "USER_AGENT": userAgent, "SHOPIFY_CLIENT_ID": "id", "SHOPIFY_SECRET": "s"}
	env[name] = value
	return readConfig(func(name string) string { return env[name] })
}

// stateWith opens the store as the server does, and returns the log too.
func stateWith(t *testing.T, name, value string) (kv.Store, *logBuffer, error) {
	log := new(logBuffer)
	cfg, err := configWith(name, value)
	if err != nil {
		return nil, log, err
	}
	state, closeState, err := openState(t.Context(), cfg, slog.New(slog.NewTextHandler(log, nil)))
	if err == nil {
		t.Cleanup(func() { _ = closeState() })
	}
	return state, log, err
}

func TestStrayQuotesAreRefused(t *testing.T) {
	for name, value := range map[string]string{
		"APP_URL": "https://hunter2.example", "SHOPIFY_CLIENT_ID": "hunter2", "SHOPIFY_SECRET": "hunter2",
		"SHOPIFY_BASE_URL": "https://hunter2.example", "REDIS_URL": "redis://:hunter2@a", "DATABASE_URL": "postgres://a:hunter2@b/c?sslmode=disable",
	} {
		for _, form := range []string{`"V"`, `'V'`, "`V`", "“V”", "‘V’", ` "V"` + "\r\n", "\ufeff'V'", `"V`, `V"`} {
			_, err := configWith(name, strings.Replace(form, "V", value, 1))
			if err == nil || !strings.HasPrefix(err.Error(), name+" has a quote") || strings.Contains(err.Error(), "hunter2") {
				t.Errorf("%s as %q: got %v", name, form, err)
			}
		}
	}
}

func TestWhatWorkedWithQuotesStillDoes(t *testing.T) {
	for name, value := range map[string]string{
		"USER_AGENT": `"Acme Post"`, "SHOPIFY_SECRET": `a"b`, "DATABASE_URL": `host=db user = app password='a b://c=d'`,
	} {
		if _, err := configWith(name, value); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAStateFileThatCannotBeOpenedIsAnError(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	for _, path := range []string{`"state.db"`, `'` + dir + `/state.db'`, "~/state.db", "missing/state.db", dir} {
		if state, _, err := stateWith(t, "STATE_FILE", path); err == nil || !strings.Contains(err.Error(), "STATE_FILE") {
			t.Errorf("%s: got a %T and %v", path, state, err)
		}
	}
	if files, _ := os.ReadDir("."); len(files) != 0 {
		t.Errorf("it made %v", files)
	}

	// The second release made such a file, which may hold tokens.
	if err := os.WriteFile(`"state.db"`, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if _, _, err := stateWith(t, "STATE_FILE", `"state.db"`); err != nil {
		t.Error(err)
	}
}

func TestMemoryStandsInOnlyWhenNoStoreIsNamed(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	if err := os.Remove(dir); err != nil { // nothing can be made in it, even by root
		t.Fatal(err)
	}
	state, log, err := stateWith(t, "STATE_FILE", "")
	if _, inMemory := state.(*kv.Memory); !inMemory || !strings.Contains(log.String(), "level=WARN") {
		t.Errorf("got a %T, %v and the log %q, want memory and a warning", state, err, log.String())
	}
}

func TestTheDatabaseMayBeDownAtTheStart(t *testing.T) {
	t.Parallel()
	database := sqltest.Start(t, sqlkv.PostgreSQL)
	database.Stop()
	state, log, err := stateWith(t, "DATABASE_URL", database.DSN)
	if err != nil || !strings.Contains(log.String(), "level=WARN") {
		t.Fatalf("got %v and the log %q, want a warning", err, log.String())
	}
	_, getErr := state.Get(t.Context(), "k")
	_, swapErr := state.Swap(t.Context(), "k", nil, []byte("v"), 0)
	var listErr error
	for _, err := range state.(kv.Lister).Keys(t.Context(), "") {
		listErr = err
	}
	for _, err := range []error{getErr, swapErr, listErr} {
		if err == nil || strings.Contains(err.Error(), "database=") {
			t.Errorf("got %v, want an error with no part of the URL", err)
		}
	}

	database.Restart()
	if err := kvtest.Check(t.Context(), state, kvtest.Options{}); err != nil {
		t.Error(err)
	}
}

func TestARefusedDatabaseURLShowsNoPassword(t *testing.T) {
	dsn := sqltest.Start(t, sqlkv.PostgreSQL).DSN
	_, server, _ := strings.Cut(dsn, "?")
	settings := strings.ReplaceAll(server, "&", " ") + " user=test dbname=postgres"
	// What pgx cannot read in a URL comes from these, so that it reaches no other server.
	_, host, _ := strings.Cut(server, "host=")
	t.Setenv("PGHOST", host)
	t.Setenv("PGPORT", "5432")
	t.Setenv("PGUSER", "test")
	t.Setenv("PGDATABASE", "postgres")
	url := "postgres://test:hunter2@/postgres?" + server
	for _, source := range []string{
		`"` + url + `"`, "jdbc:" + url, "DATABASE_URL=" + url, "psql " + url, "postgresql+psycopg" + url[len("postgres"):],
		"postgres:///hunter2?" + server, "postgres://hunter2@/postgres?" + server, dsn + "&hunter2=1", settings + " password=a hunter2=b",
	} {
		_, log, err := stateWith(t, "DATABASE_URL", source)
		if err == nil || strings.Contains(errors.Join(err, errors.New(log.String())).Error(), "hunter2") {
			t.Errorf("%s: got %v and the log %q, want an error without the password", source, err, log.String())
		}
	}
	if _, log, err := stateWith(t, "DATABASE_URL", settings); err != nil || log.String() != "" {
		t.Errorf("with keywords: got %v and the log %q", err, log.String())
	}
}
