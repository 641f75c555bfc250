package sqlkv_test

import (
	"context"
	"database/sql"
	"fmt"
	"log"

	"github.com/carrierkit/carrierkit/kv/sqlkv"
)

// The program also imports its driver, here _ "github.com/jackc/pgx/v5/stdlib".
func ExampleNew() {
	ctx := context.Background()
	db, err := sql.Open("pgx", "postgres://acme@localhost/acme")
	if err != nil {
		log.Fatal(err)
	}
	db.SetMaxOpenConns(10)
	state, err := sqlkv.New(ctx, db, sqlkv.Options{Dialect: sqlkv.PostgreSQL})
	if err != nil {
		log.Fatal(err)
	}
	for key, err := range state.Keys(ctx, "carrierkit:v1:token:") {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(key)
	}
}

func ExampleSchema() {
	statements, err := sqlkv.Schema(sqlkv.Options{Dialect: sqlkv.PostgreSQL})
	if err != nil {
		log.Fatal(err)
	}
	for _, statement := range statements {
		fmt.Println(statement + ";")
	}
	// Output:
	// CREATE TABLE IF NOT EXISTS "carrierkit_kv" (
	// 	name bytea PRIMARY KEY,
	// 	value bytea NOT NULL,
	// 	expires_at bigint
	// );
	// CREATE INDEX IF NOT EXISTS "carrierkit_kv_expiry" ON "carrierkit_kv" (expires_at) WHERE expires_at IS NOT NULL;
}
