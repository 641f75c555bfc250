//go:build unix

package main

import (
	"io"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"testing"

	"github.com/carrierkit/carrierkit/internal/test/must"
)

const rigArgsVariable = "CARRIERKIT_TEST_ARGS"

// The test's own program plays the command, since only a process has signals and pipes.
func TestVerifyCleansUpWhenItsTerminalIsGone(t *testing.T) {
	if args := os.Getenv(rigArgsVariable); args != "" {
		os.Args = strings.Fields("carrierkit " + args)
		main()
	}
	signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP) // or under nohup the program would ignore it too
	program := []string{"-test.run", "^" + t.Name() + "$"}
	cases := newRigCases(t)
	defer cases.wait()
	for _, sent := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP} {
		cases.on("nuvemshop", sent.String(), func(t *testing.T, p platform) {
			r := newRig(t, p, rigSetup{})
			reader, writer, err := os.Pipe()
			if err != nil {
				t.Fatal(err)
			}
			go func() { _, _ = io.Copy(&r.err, reader) }()
			process := exec.CommandContext(t.Context(), must.Get(os.Executable()), program...)
			process.Env = append(os.Environ(), secretVariable+"="+testSecret, rigArgsVariable+"="+strings.Join(r.commandLine(), " "))
			process.Stdout, process.Stderr = &r.out, writer
			if err := process.Start(); err != nil {
				t.Fatal(err)
			}
			_ = writer.Close()
			r.launch(func() int {
				_ = process.Wait() // the report is compared with the exit code
				return process.ProcessState.ExitCode()
			}).install()

			_ = reader.Close() // as when Ctrl-C also ends the tee that reads it
			if err := process.Process.Signal(sent); err != nil {
				t.Fatal(err)
			}
			r.wantClean(r.report())
		})
	}
}
