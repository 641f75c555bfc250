package sqlkv

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
)

// Dialect is the kind of SQL that a database speaks.
type Dialect string

// The dialects.
const (
	PostgreSQL Dialect = "postgresql"
	MySQL      Dialect = "mysql" // also MariaDB
	SQLite     Dialect = "sqlite"
)

// dialect is what differs between databases. Its SQL has ? for a parameter,
// {table}, {index} and {now}.
type dialect struct {
	quote    string // goes around an identifier
	numbered bool   // parameters are written $1, $2
	now      string // the statement's time in Unix milliseconds, whatever the time zone
	lock     string // makes those who create the table take turns
	schema   []string
	columns  string
	// insert takes a key, a value and a ttl, and counts one row only if it stored them.
	insert string
	// evict, if there is one, must delete a key's expired row before insert.
	evict string
	// touch ends the SET clause of an update.
	touch string
	// contended reports whether a statement was undone because of another.
	contended func(error) bool
	// serial is for a database with one lock, for which a store's calls should queue
	// and not poll.
	serial bool
	// prepare, if there is one, runs first in New.
	prepare func(context.Context, *Store) error
}

const (
	columns     = `name, value, expires_at`
	insert      = `INSERT INTO {table} (` + columns + `) VALUES (?, ?, {now} + ?)`
	createIndex = `CREATE INDEX IF NOT EXISTS {index} ON {table} (expires_at) WHERE expires_at IS NOT NULL`
	upsert      = insert + ` ON CONFLICT (name) DO UPDATE SET value = excluded.value, expires_at = excluded.expires_at` +
		` WHERE {table}.expires_at < {now}`

	// No index serves live, so a planner always goes by the key.
	live = `COALESCE(expires_at >= {now}, TRUE)`
)

var dialects = map[Dialect]dialect{
	PostgreSQL: {
		quote:    `"`,
		numbered: true,
		now:      `CAST(floor(extract(epoch FROM statement_timestamp()) * 1000) AS bigint)`,
		// IF NOT EXISTS does not see a table that another session is still making.
		// The number is "carrierk" in ASCII.
		lock: `SELECT pg_advisory_xact_lock(7161130718215893611)`,
		schema: []string{`CREATE TABLE IF NOT EXISTS {table} (
	name bytea PRIMARY KEY,
	value bytea NOT NULL,
	expires_at bigint
)`, createIndex},
		columns: columns,
		insert:  upsert,
		prepare: avoidNamedStatements,
		contended: func(err error) bool {
			const serializationFailure, deadlock = "40001", "40P01"
			var coded interface{ SQLState() string }
			return errors.As(err, &coded) && (coded.SQLState() == serializationFailure || coded.SQLState() == deadlock)
		},
	},
	// MySQL counts a row that matched but did not change as 0 or as 1, by a setting of
	// the connection. With the column writes, every row that matches changes: an
	// update then counts 1, and an insert that meets a row counts 2.
	MySQL: {
		quote: "`",
		now:   `(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(3)) DIV 1000)`,
		schema: []string{`CREATE TABLE IF NOT EXISTS {table} (
	name VARBINARY(` + strconv.Itoa(maxKey) + `) NOT NULL PRIMARY KEY,
	value LONGBLOB NOT NULL,
	expires_at BIGINT,
	writes BIGINT NOT NULL DEFAULT 0,
	INDEX {index} (expires_at)
) ENGINE=InnoDB ROW_FORMAT=DYNAMIC`},
		columns: columns + `, writes`,
		evict:   `DELETE FROM {table} WHERE name = ? AND expires_at < {now}`,
		insert:  insert + ` ON DUPLICATE KEY UPDATE writes = writes + 1`,
		touch:   `, writes = writes + 1`,
		// A deadlock, and a row that changed under MariaDB's snapshot isolation.
		contended: saysAny("Error 1213", "Error 1020"),
		prepare:   requireAutocommit,
	},
	SQLite: {
		quote: `"`,
		now:   `CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER)`,
		schema: []string{`CREATE TABLE IF NOT EXISTS {table} (
	name BLOB NOT NULL PRIMARY KEY,
	value BLOB NOT NULL,
	expires_at INTEGER
)`, createIndex},
		columns:   columns,
		insert:    upsert,
		contended: saysAny("database is locked", "database table is locked", "database schema is locked"),
		serial:    true,
		prepare:   keepOneDatabase,
	},
}

// saysAny matches errors by their text, since their types belong to the drivers.
func saysAny(phrases ...string) func(error) bool {
	return func(err error) bool {
		return slices.ContainsFunc(phrases, func(phrase string) bool { return strings.Contains(err.Error(), phrase) })
	}
}

// table is a dialect and the name of a table in it.
type table struct {
	dialect
	name string
}

const indexSuffix = "_expiry"

// sql turns a template into a statement.
func (t table) sql(template string) string {
	if t.numbered {
		parts := strings.Split(template, "?")
		for i := 1; i < len(parts); i++ {
			parts[i] = "$" + strconv.Itoa(i) + parts[i]
		}
		template = strings.Join(parts, "")
	}
	return strings.NewReplacer(
		"{table}", t.quote+t.name+t.quote, "{index}", t.quote+t.name+indexSuffix+t.quote, "{now}", t.now,
	).Replace(template)
}

// statements is the SQL that a store runs again and again.
type statements struct{ get, evict, insert, update, remove, page, expired string }

func (t table) statements() statements {
	const holds = ` WHERE name = ? AND value = ? AND ` + live
	return statements{
		get:     t.sql(`SELECT value FROM {table} WHERE name = ? AND ` + live),
		evict:   t.sql(t.evict),
		insert:  t.sql(t.insert),
		update:  t.sql(`UPDATE {table} SET value = ?, expires_at = {now} + ?` + t.touch + holds),
		remove:  t.sql(`DELETE FROM {table}` + holds),
		page:    t.sql(`SELECT name FROM {table} WHERE name >= ? AND name < ? AND ` + live + ` ORDER BY name LIMIT ` + strconv.Itoa(pageSize)),
		expired: t.sql(`SELECT name FROM {table} WHERE expires_at < {now} ORDER BY expires_at LIMIT ` + strconv.Itoa(sweepSize)),
	}
}
