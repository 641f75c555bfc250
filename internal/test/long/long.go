// Package long is the one switch between the quick tests that go test runs by default
// and the long ones that CI runs: the environment variable CARRIERKIT_LONG=1.
//
// It chooses how many seeds, orders, shops or stores a test takes. The long form skips nothing.
package long

import "os"

// On reports whether the long form was asked for.
func On() bool { return os.Getenv("CARRIERKIT_LONG") == "1" }

// Pick returns quick by default, and long if the long form was asked for.
func Pick[T any](quick, long T) T {
	if On() {
		return long
	}
	return quick
}
