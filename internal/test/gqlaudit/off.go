//go:build !gqlaudit

package gqlaudit

// Record does nothing in this build.
func Record(string, []byte) {}
