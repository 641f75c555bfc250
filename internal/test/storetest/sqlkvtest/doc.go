// Package sqlkvtest tests sqlkv against PostgreSQL, PgBouncer, MariaDB and SQLite. Beside
// sqlkv, these tests would put the drivers in the go.sum of every program that imports it.
package sqlkvtest
