package sqltest_test

import (
	"testing"

	"github.com/carrierkit/carrierkit/internal/test/sqltest"
	"github.com/carrierkit/carrierkit/kv/kvtest"
)

func TestConforms(t *testing.T) {
	for _, dialect := range sqltest.Dialects {
		t.Run(string(dialect), func(t *testing.T) {
			t.Parallel()
			if err := kvtest.Check(t.Context(), sqltest.Store(t, dialect), kvtest.Options{}); err != nil {
				t.Error(err)
			}
		})
	}
}
