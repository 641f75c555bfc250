// Package sqlkv is a [kv.Store] and a [kv.Lister] in one table of PostgreSQL,
// MySQL, MariaDB or SQLite. It imports no driver: you open the database, and say
// which [Dialect] it speaks.
//
// # Drivers
//
// It is tested with these drivers, each given to sql.Open with a name and a data
// source:
//
//	github.com/jackc/pgx/v5/stdlib  "pgx"     postgres://user:password@host/database
//	github.com/go-sql-driver/mysql  "mysql"   user:password@tcp(host)/database
//	modernc.org/sqlite              "sqlite"  /var/lib/acme/state.db
//
// The data source needs no options, and any isolation level and time zone will do.
// Connect to the primary, since a read replica may answer with an old value. Call
// SetMaxOpenConns, or a burst of webhooks may open more connections than the server
// allows. One connection is enough for every call to work. A statement that the database
// undoes because of a deadlock or a concurrent write is repeated. On MySQL, autocommit
// must be on.
//
// That also holds for pgx behind PgBouncer, since a store names no prepared statement.
// If you wrap the driver, add default_query_exec_mode=exec to the data source there.
//
// SQLite needs no pragma. Processes on one machine may share a file, and a call that
// finds it locked waits until it is free or the context ends. Each connection to
// ":memory:" is a database of its own, so for a database that has no file, [New]
// limits the pool to one connection.
//
// # The table
//
// [New] makes the table if it is missing, and replicas may all call it at once. If
// you run your own migrations, put the statements of [Schema] in one, and set
// [Options.SkipSchema]. The database's user then needs only SELECT, INSERT, UPDATE
// and DELETE.
//
// To put the table in another PostgreSQL schema, set search_path in the data source.
// Its columns are:
//
//	name        the key
//	value       the value
//	expires_at  Unix time in milliseconds, or NULL for never
//	writes      on MySQL only, a counter that makes the server report every write
//
// Keys and values are stored as bytes and compared byte for byte. They are not
// encrypted, and they include the shops' tokens, which cannot be had again without
// the merchant: guard the table, and back it up.
//
// Expiry follows the database's clock, to the millisecond. An expired key is absent
// at once, and later calls delete its row, up to 200 rows in a call. That adds at most
// half a second to the call. A store runs no goroutine and has nothing to close.
//
// # Limits
//
// A key has at most 2048 bytes. A value is limited only by the database: on MySQL,
// the old and the new value must together fit in max_allowed_packet.
package sqlkv
