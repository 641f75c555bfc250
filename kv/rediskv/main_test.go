package rediskv_test

import (
	"flag"
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) {
	// The tests wait for keys to expire and for clusters to form, and use no core meanwhile.
	_ = flag.Set("test.parallel", "8") // -parallel still overrides it
	goleak.VerifyTestMain(m)
}
