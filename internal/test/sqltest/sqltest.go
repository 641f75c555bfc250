// Package sqltest gives tests real databases: PostgreSQL and MariaDB servers, each on
// a Unix socket of its own, and SQLite files. Without the server's program a test is
// skipped, or fails if CARRIERKIT_REQUIRE_SQL=1. To test MySQL in MariaDB's place, set
// CARRIERKIT_MYSQLD to the path of its mysqld.
//
// It imports no driver, which would become a requirement of the SDK. A test imports those
// that it needs: github.com/jackc/pgx/v5/stdlib, github.com/go-sql-driver/mysql or
// modernc.org/sqlite.
package sqltest

import (
	"context"
	"database/sql"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/kv/sqlkv"
)

const patience = 90 * time.Second

// Dialects are those that [Start] takes.
var Dialects = []sqlkv.Dialect{sqlkv.PostgreSQL, sqlkv.MySQL, sqlkv.SQLite}

// Store returns a store on an empty database of its own.
func Store(t testing.TB, dialect sqlkv.Dialect) *sqlkv.Store {
	t.Helper()
	store, err := sqlkv.New(t.Context(), Start(t, dialect).Open(t), sqlkv.Options{Dialect: dialect})
	if err != nil {
		t.Fatal(err)
	}
	return store
}

// Database is one database, which is stopped and removed when its test ends.
type Database struct {
	Dialect sqlkv.Dialect
	// Driver and DSN are for sql.Open. PostgreSQL's DSN is a URL, and SQLite's a path.
	Driver, DSN string
	// MariaDB says which server speaks the MySQL dialect.
	MariaDB bool

	t       testing.TB
	dir     string
	command []string  // runs the server; nil for SQLite
	quit    os.Signal // ends it and its children at once
	cmd     *exec.Cmd
	exited  chan struct{}
}

// Start starts an empty database.
func Start(t testing.TB, dialect sqlkv.Dialect) *Database {
	t.Helper()
	d := &Database{Dialect: dialect, t: t}
	switch dialect {
	case sqlkv.SQLite:
		d.Driver, d.DSN = "sqlite", filepath.Join(t.TempDir(), "state.db")
		return d
	case sqlkv.PostgreSQL:
		d.initPostgreSQL()
	case sqlkv.MySQL:
		d.initMySQL()
	default:
		t.Fatalf("there is no dialect %q", dialect)
	}
	t.Cleanup(d.Stop)
	d.Restart()
	return d
}

func (d *Database) initPostgreSQL() {
	initdb := d.find("initdb", "/usr/lib/postgresql/*/bin")
	d.makeDir()
	d.quit = syscall.SIGQUIT
	data := filepath.Join(d.dir, "data")
	out, err := d.child(initdb, "-D", data, "--username=test", "--auth=trust", "--no-sync", "--locale=C", "--encoding=UTF8").CombinedOutput()
	if err != nil {
		d.t.Fatalf("initdb: %v\n%s", err, out)
	}
	d.command = []string{
		filepath.Join(filepath.Dir(initdb), "postgres"), "-D", data, "-k", d.dir, "-p", "5432", "--listen_addresses=",
		"--fsync=off", "--shared_buffers=16MB", "--max_connections=200", "--dynamic_shared_memory_type=mmap",
	}
	d.Driver, d.DSN = "pgx", "postgres://test@/postgres?sslmode=disable&port=5432&host="+d.dir
}

// initMySQL sets up MariaDB without the system tables, which only accounts need, or else MySQL.
func (d *Database) initMySQL() {
	server := os.Getenv("CARRIERKIT_MYSQLD")
	if server == "" {
		server, d.MariaDB = d.find("mariadbd", "/usr/sbin"), true
	}
	d.makeDir()
	d.quit = os.Kill
	socket := filepath.Join(d.dir, "socket")
	d.command = []string{
		server, "--no-defaults", "--tmpdir=" + d.dir, "--socket=" + socket, "--skip-networking",
		"--skip-grant-tables", "--character-set-server=utf8mb4", "--max-connections=200", "--innodb-buffer-pool-size=32M",
		"--innodb-flush-log-at-trx-commit=2", "--innodb-use-native-aio=0", "--innodb-stats-persistent=0",
	}
	setUp := []string{"--bootstrap"}
	if d.MariaDB {
		d.command = append(d.command, "--datadir="+d.dir, "--innodb-log-file-size=8M")
	} else {
		d.command = append(d.command, "--datadir="+filepath.Join(d.dir, "data"), "--mysqlx=off", "--skip-log-bin")
		setUp = []string{"--initialize-insecure", "--init-file=" + d.write("init.sql", createDatabase)}
	}
	// New files survive a crash only once a server has closed them.
	bootstrap := d.child(server, append(d.command[1:], setUp...)...)
	bootstrap.Stdin = strings.NewReader(createDatabase)
	if out, err := bootstrap.CombinedOutput(); err != nil {
		d.t.Fatalf("%s %s: %v\n%s", server, setUp[0], err, out)
	}
	d.Driver, d.DSN = "mysql", "test@unix("+socket+")/test"
}

const createDatabase = "CREATE DATABASE test;\n"

// PgBouncer starts a pooler in front of a PostgreSQL database, with fewer connections
// than its clients will open. It gives each transaction the next one in turn.
func (d *Database) PgBouncer() *Database {
	d.t.Helper()
	pooler := &Database{Dialect: d.Dialect, Driver: d.Driver, t: d.t, quit: os.Kill}
	program := d.find("pgbouncer", "/usr/sbin")
	pooler.makeDir()
	pooler.command = []string{program, pooler.write("pgbouncer.ini", `[databases]
postgres = host=`+d.dir+` port=5432 user=test
[pgbouncer]
listen_addr =
listen_port = 5432
unix_socket_dir = `+pooler.dir+`
auth_type = any
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
max_client_conn = 200
`)}
	pooler.DSN = strings.Replace(d.DSN, d.dir, pooler.dir, 1)
	d.t.Cleanup(pooler.Stop)
	pooler.Restart()
	return pooler
}

// write puts a file that the server can read in its directory, and returns the path.
func (d *Database) write(name, text string) string {
	path := filepath.Join(d.dir, name)
	if err := errors.Join(os.WriteFile(path, []byte(text), 0o600), handOver(path)); err != nil {
		d.t.Fatal(err)
	}
	return path
}

// find looks for a program where Debian puts it, and then on the PATH.
func (d *Database) find(program, dirs string) string {
	if found, _ := filepath.Glob(filepath.Join(dirs, program)); len(found) > 0 {
		return found[len(found)-1]
	}
	path, err := exec.LookPath(program)
	if err != nil {
		if os.Getenv("CARRIERKIT_REQUIRE_SQL") == "1" {
			d.t.Fatalf("CARRIERKIT_REQUIRE_SQL is set: %v", err)
		}
		d.t.Skipf("this test needs a %s server, and %s is neither in %s nor on the PATH", d.Dialect, program, dirs)
	}
	return path
}

// makeDir does without t.TempDir, whose path may be too long for a socket, or closed
// to the server's user.
func (d *Database) makeDir() {
	dir, err := os.MkdirTemp("/tmp", "sqltest")
	if err != nil {
		d.t.Fatal(err)
	}
	d.dir = dir
	d.t.Cleanup(func() { _ = os.RemoveAll(dir) })
	if err := handOver(dir); err != nil {
		d.t.Fatal(err)
	}
}

func (d *Database) child(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.SysProcAttr = d.dir, childAttributes(d.quit)
	return cmd
}

// Open returns a new handle, which is closed when t ends.
func (d *Database) Open(t testing.TB) *sql.DB {
	t.Helper()
	db, err := sql.Open(d.Driver, d.DSN)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	return db
}

// Stop ends the server as a crash would. What it had acknowledged stays on disk.
func (d *Database) Stop() {
	if d.command == nil {
		d.t.Fatal("SQLite has no server")
	}
	if d.cmd != nil {
		_ = d.cmd.Process.Signal(d.quit)
		<-d.exited
		d.cmd = nil
	}
}

// Restart starts the server again, with its socket and data, and waits until it answers.
func (d *Database) Restart() {
	d.t.Helper()
	d.Stop()
	log, err := os.Create(filepath.Join(d.dir, "log"))
	if err != nil {
		d.t.Fatal(err)
	}
	defer func() { _ = log.Close() }()
	cmd, exited := d.child(d.command[0], d.command[1:]...), make(chan struct{})
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		d.t.Fatal(err)
	}
	d.cmd, d.exited = cmd, exited
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	go func() {
		_ = cmd.Wait() // reports the signal
		cancel()
		close(exited)
	}()
	db := d.Open(d.t)
	defer func() { _ = db.Close() }()
	for db.PingContext(ctx) != nil {
		if ctx.Err() != nil {
			text, _ := os.ReadFile(log.Name())
			d.t.Fatalf("%s did not start:\n%s", d.command[0], text)
		}
		time.Sleep(20 * time.Millisecond)
	}
}
