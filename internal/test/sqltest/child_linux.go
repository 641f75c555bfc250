package sqltest

import (
	"os"
	"syscall"
)

// nobody is the user and group of the servers in root's tests, since they refuse to
// run as root.
const nobody = 65534

func handOver(dir string) error {
	if os.Geteuid() != 0 {
		return nil
	}
	return os.Chown(dir, nobody, nobody)
}

// childAttributes also keep a test that panics or times out from leaving a server behind.
func childAttributes(quit os.Signal) *syscall.SysProcAttr {
	attributes := &syscall.SysProcAttr{Pdeathsig: quit.(syscall.Signal)}
	if os.Geteuid() == 0 {
		attributes.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
	}
	return attributes
}
