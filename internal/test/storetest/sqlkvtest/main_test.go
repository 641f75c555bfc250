package sqlkvtest

import (
	"testing"

	_ "github.com/go-sql-driver/mysql" // registers "mysql"
	_ "github.com/jackc/pgx/v5/stdlib" // registers "pgx"
	"go.uber.org/goleak"
	_ "modernc.org/sqlite" // registers "sqlite"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }
