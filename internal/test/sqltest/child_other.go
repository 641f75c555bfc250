//go:build !linux

package sqltest

import (
	"os"
	"syscall"
)

// Running as root, and ending a server with a test that dies, need Linux.

func handOver(string) error { return nil }

func childAttributes(os.Signal) *syscall.SysProcAttr { return nil }
