package sqlkv

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/carrierkit/carrierkit/internal/pasted"
)

// Options says where a [Store] keeps its keys.
type Options struct {
	// Dialect is required.
	Dialect Dialect
	// Table is the table's name, or "carrierkit_kv" if empty. It has up to 56 ASCII
	// letters, digits and underscores, and does not start with a digit. The table is in
	// the connection's own database and schema.
	Table string
	// SkipSchema keeps [New] from making the table, so that a missing one is an error.
	SkipSchema bool
}

// PostgreSQL cuts a name at 63 bytes, and the index's name adds indexSuffix.
var identifier = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]{0,55}$`)

func (o Options) table() (table, error) {
	dialect, ok := dialects[Dialect(pasted.Trim(string(o.Dialect)))]
	if !ok {
		return table{}, fmt.Errorf("sqlkv: Options.Dialect is %q; set it to sqlkv.PostgreSQL, sqlkv.MySQL or sqlkv.SQLite", o.Dialect)
	}
	name := cmp.Or(pasted.Trim(o.Table), "carrierkit_kv")
	if !identifier.MatchString(name) {
		return table{}, fmt.Errorf("sqlkv: Options.Table %q is not an identifier: use up to 56 ASCII letters, digits and underscores, and no digit first", o.Table)
	}
	return table{dialect, name}, nil
}

// Schema returns the statements with which [New] makes the table and its index, for
// a migration of your own. They are run in order, may be run again, and end in no
// semicolon.
func Schema(opts Options) ([]string, error) {
	t, err := opts.table()
	if err != nil {
		return nil, err
	}
	statements := make([]string, len(t.schema))
	for i, template := range t.schema {
		statements[i] = t.sql(template)
	}
	return statements, nil
}

// New returns a store on db. It makes the table if that is missing, and checks that
// it can be read. ctx bounds only this call, and closing db is left to the caller.
func New(ctx context.Context, db *sql.DB, opts Options) (*Store, error) {
	t, err := opts.table()
	if err != nil {
		return nil, err
	}
	if db == nil {
		return nil, errors.New("sqlkv: the database is nil")
	}
	s := &Store{db: db, table: t, sql: t.statements()}
	if t.serial {
		s.turn = make(chan struct{}, 1)
	}
	if t.prepare != nil {
		if err := s.do(ctx, func() error { return t.prepare(ctx, s) }); err != nil {
			return nil, fmt.Errorf("sqlkv: open the database as %s: %w", opts.Dialect, err)
		}
	}
	// Looking comes first, because a user who may not create tables is refused even
	// when the table exists.
	check := func() error { return s.check(ctx) }
	if err = s.do(ctx, check); err != nil && !opts.SkipSchema {
		if err := s.do(ctx, func() error { return s.create(ctx) }); err != nil {
			return nil, fmt.Errorf("sqlkv: make table %s as %s: %w", t.name, opts.Dialect, err)
		}
		err = s.do(ctx, check)
	}
	if err != nil {
		return nil, fmt.Errorf("sqlkv: read table %s, which must be as sqlkv.Schema makes it: %w", t.name, err)
	}
	return s, nil
}

func (s *Store) create(ctx context.Context) error {
	tx, err := s.db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	if s.table.lock != "" {
		if _, err := tx.ExecContext(ctx, s.table.lock); err != nil {
			return err
		}
	}
	for _, template := range s.table.schema {
		if _, err := tx.ExecContext(ctx, s.table.sql(template)); err != nil {
			return err
		}
	}
	return tx.Commit()
}

// check refuses a table whose keys or values are not bytes. Text would be compared by
// a collation, and the database's errors about it would quote the values.
func (s *Store) check(ctx context.Context) error {
	rows, err := s.db.QueryContext(ctx, s.table.sql(`SELECT `+s.table.columns+` FROM {table} WHERE name IS NULL AND `+live), s.leading...)
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }()
	types, err := rows.ColumnTypes()
	if err != nil {
		return err
	}
	for _, column := range types[:2] {
		switch kind := strings.ToUpper(column.DatabaseTypeName()); kind {
		case "BYTEA", "VARBINARY", "BLOB", "LONGBLOB", "": // a driver need not tell
		default:
			return fmt.Errorf("column %s is %s, which does not keep bytes as they are", column.Name(), kind)
		}
	}
	return rows.Err()
}

// requireAutocommit refuses a MySQL session whose writes would never be committed.
func requireAutocommit(ctx context.Context, s *Store) error {
	var on bool
	if err := s.db.QueryRowContext(ctx, `SELECT @@autocommit`).Scan(&on); err != nil {
		return err
	}
	if !on {
		return errors.New("autocommit is off, so writes would be lost; add autocommit=1 to the data source")
	}
	return nil
}

// keepOneDatabase limits the pool of a SQLite database that has no file, to which a
// second connection would be a second database.
func keepOneDatabase(ctx context.Context, s *Store) error {
	// The limit is set before the connection goes back, so that the pool drops any
	// extra ones before a table is made on one of them.
	conn, err := s.db.Conn(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	var file string
	if err := conn.QueryRowContext(ctx, `SELECT file FROM pragma_database_list WHERE name = 'main'`).Scan(&file); err != nil {
		return err
	}
	if file == "" {
		s.db.SetMaxOpenConns(1)
	}
	return nil
}
