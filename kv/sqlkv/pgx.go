package sqlkv

import (
	"context"
	"fmt"
	"reflect"
)

// avoidNamedStatements keeps pgx from preparing statements under names, as it does by
// default. A pooler such as PgBouncer gives each transaction another session, in which a
// name is missing or taken. pgx takes another mode as a statement's first argument.
func avoidNamedStatements(ctx context.Context, s *Store) error {
	conn, err := s.db.Conn(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	return conn.Raw(func(driverConn any) error {
		s.leading = unnamedMode(driverConn)
		return nil
	})
}

// unnamedMode returns a pgx.QueryExecMode as a list of arguments, which is empty for another
// driver, or if the user chose a mode. It uses reflection so that the package imports no driver.
func unnamedMode(driverConn any) []any {
	conn := result(reflect.ValueOf(driverConn).MethodByName("Conn"))
	if !conn.IsValid() || conn.Type().String() != "*pgx.Conn" {
		return nil
	}
	config := reflect.Indirect(result(conn.MethodByName("Config")))
	if config.Kind() != reflect.Struct {
		return nil
	}
	mode := config.FieldByName("DefaultQueryExecMode")
	if !mode.CanInt() || fmt.Sprint(mode) != "cache statement" {
		return nil
	}
	// Both take one round trip. The first sends bytes as they are, and the second in hex.
	want := "cache describe"
	capacity := config.FieldByName("DescriptionCacheCapacity")
	if !capacity.CanInt() || capacity.Int() <= 0 {
		want = "exec"
	}
	const modes = 8 // more than pgx has
	for number := range modes {
		other := reflect.ValueOf(number).Convert(mode.Type()).Interface()
		if fmt.Sprint(other) == want {
			return []any{other}
		}
	}
	return nil
}

// result calls a method that takes nothing and returns one value. For any other, it is zero.
func result(method reflect.Value) reflect.Value {
	if !method.IsValid() || method.Type().NumIn() != 0 || method.Type().NumOut() != 1 {
		return reflect.Value{}
	}
	return method.Call(nil)[0]
}
