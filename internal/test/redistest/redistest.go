// Package redistest runs real redis-server processes on loopback, for tests.
// Without redis-server a test is skipped, or fails if CARRIERKIT_REQUIRE_REDIS=1.
package redistest

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"
)

const (
	host     = "127.0.0.1"
	patience = 30 * time.Second
)

// Server is one redis-server, which is stopped when its test ends.
type Server struct {
	Addr string // host:port; the same after a Restart

	t             testing.TB
	path, dir     string
	port, busPort string // busPort only in a cluster
	cmd           *exec.Cmd
}

// Start starts an empty server.
func Start(t testing.TB) *Server {
	t.Helper()
	return start(t, false)
}

func start(t testing.TB, clustered bool) *Server {
	t.Helper()
	path, err := exec.LookPath("redis-server")
	if err != nil {
		if os.Getenv("CARRIERKIT_REQUIRE_REDIS") == "1" {
			t.Fatalf("CARRIERKIT_REQUIRE_REDIS is set: %v", err)
		}
		t.Skip("this test needs redis-server, which is not on the PATH")
	}
	s := &Server{t: t, path: path, dir: t.TempDir()}
	t.Cleanup(s.Stop)
	for range 3 { // another process may take a port before the server does
		if s.port = freePort(t); clustered {
			s.busPort = freePort(t)
		}
		s.Addr = net.JoinHostPort(host, s.port)
		if err = s.launch(); err == nil {
			return s
		}
	}
	t.Fatal(err)
	return nil
}

func freePort(t testing.TB) string {
	l, err := net.Listen("tcp", host+":0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = l.Close() }()
	return strconv.Itoa(l.Addr().(*net.TCPAddr).Port)
}

// launch starts the process and waits for it to say that it is ready.
func (s *Server) launch() error {
	args := []string{"--bind", host, "--port", s.port, "--dir", s.dir, "--save", "", "--appendonly", "yes", "--appendfsync", "no"}
	if s.busPort != "" {
		args = append(args, "--cluster-enabled", "yes", "--cluster-port", s.busPort, "--cluster-announce-ip", host)
	}
	cmd := exec.Command(s.path, args...)
	dieWithParent(cmd)
	out, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	cmd.Stderr = cmd.Stdout
	if err := cmd.Start(); err != nil {
		return err
	}
	s.cmd = cmd
	defer time.AfterFunc(patience, func() { _ = cmd.Process.Kill() }).Stop()
	var log strings.Builder
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if strings.Contains(lines.Text(), "Ready to accept connections") {
			go func() { _, _ = io.Copy(io.Discard, out) }()
			return nil
		}
		log.WriteString(lines.Text() + "\n")
	}
	s.Stop()
	return fmt.Errorf("redis-server did not start:\n%s", &log)
}

// Stop kills the server. What it had acknowledged stays on disk.
func (s *Server) Stop() {
	if s.cmd != nil {
		_ = s.cmd.Process.Kill()
		_ = s.cmd.Wait() // reports the kill
		s.cmd = nil
	}
}

// Restart starts the server again, with its address and data.
func (s *Server) Restart() {
	s.t.Helper()
	s.Stop()
	if err := s.launch(); err != nil {
		s.t.Fatal(err)
	}
}

// Hang makes the server accept connections but answer nothing for d.
func (s *Server) Hang(d time.Duration) {
	s.t.Helper()
	s.Do(fmt.Sprint("CLIENT PAUSE ", d.Milliseconds()))
}

// Do sends a command, written as in redis-cli, whose reply is one string or number.
func (s *Server) Do(command string) string {
	s.t.Helper()
	reply, err := s.do(command)
	if err != nil {
		s.t.Fatalf("%s: %v", command, err)
	}
	return reply
}

func (s *Server) do(command string) (string, error) {
	conn, err := net.DialTimeout("tcp", s.Addr, patience)
	if err != nil {
		return "", err
	}
	defer func() { _ = conn.Close() }()
	_ = conn.SetDeadline(time.Now().Add(patience))
	if _, err := io.WriteString(conn, command+"\r\n"); err != nil {
		return "", err
	}
	r := bufio.NewReader(conn)
	line, err := r.ReadString('\n')
	if err != nil {
		return "", err
	}
	text := strings.TrimSpace(line[1:])
	switch line[0] {
	case '+', ':':
		return text, nil
	case '$':
		size, _ := strconv.Atoi(text)
		bulk := make([]byte, max(size, 0))
		_, err = io.ReadFull(r, bulk)
		return string(bulk), err
	}
	return "", fmt.Errorf("the reply was %q", line)
}

// StartCluster starts n primaries that share the slots, and returns once each
// serves them. It needs Redis 7.
func StartCluster(t testing.TB, n int) []*Server {
	t.Helper()
	const slots = 16384
	var nodes []*Server
	for i := range n {
		s := start(t, true)
		s.Do(fmt.Sprintf("CLUSTER ADDSLOTSRANGE %d %d", i*slots/n, (i+1)*slots/n-1))
		s.Do(fmt.Sprint("CLUSTER SET-CONFIG-EPOCH ", i+1))
		for _, peer := range nodes {
			s.Do(fmt.Sprintf("CLUSTER MEET %s %s %s", host, peer.port, peer.busPort))
		}
		nodes = append(nodes, s)
	}
	deadline := time.Now().Add(patience)
	for _, s := range nodes {
		for !strings.Contains(s.Do("CLUSTER INFO"), "cluster_state:ok") {
			if time.Now().After(deadline) {
				t.Fatalf("the cluster did not form:\n%s", s.Do("CLUSTER NODES"))
			}
			time.Sleep(50 * time.Millisecond)
		}
	}
	return nodes
}
