//go:build !linux

package redistest

import "os/exec"

// dieWithParent needs Linux.
func dieWithParent(*exec.Cmd) {}
