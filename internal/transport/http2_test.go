package transport

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/kv"
)

// frame is an HTTP/2 frame's type, flags and payload. They are written by hand,
// since net/http's server cannot be made to misbehave in these ways.
type frame struct {
	kind, flags byte
	payload     string
}

var (
	frameSettings      = &frame{kind: 4}
	frameOK            = &frame{1, 5, "\x88"} // HEADERS that end the stream, with status 200
	frameProtocolError = &frame{3, 0, "\x00\x00\x00\x01"}
)

// overHTTP2 returns a client with the shared one's settings and a peer in memory.
// answer gets each whole request's connection, counted from 1; nil is silence.
func overHTTP2(t *testing.T, answer func(connection int64) *frame) *Client {
	t.Helper()
	var dialled atomic.Int64
	pool := &http.Transport{HTTP2: sharedClient.Transport.(*http.Transport).HTTP2, Protocols: new(http.Protocols)}
	pool.Protocols.SetUnencryptedHTTP2(true)
	pool.DialContext = func(context.Context, string, string) (net.Conn, error) {
		ours, theirs := net.Pipe()
		t.Cleanup(func() { _ = theirs.Close() })
		connection := dialled.Add(1)
		go serveHTTP2(theirs, func() *frame { return answer(connection) })
		return ours, nil
	}
	client := &http.Client{Transport: pool, Timeout: sharedClient.Timeout}
	return mustNew(t, testConfig(carrierkit.HTTPOptions{Client: client, BaseURL: "http://acme.example", State: kv.NewMemory()}))
}

func serveHTTP2(conn net.Conn, answer func() *frame) {
	out := make(chan []byte, 16) // a pipe has no buffer
	defer close(out)
	go func() {
		for bytes := range out {
			_, _ = conn.Write(bytes)
		}
	}()
	send := func(f *frame, stream []byte) {
		out <- append(append([]byte{0, 0, byte(len(f.payload)), f.kind, f.flags}, stream...), f.payload...)
	}
	_, _ = io.CopyN(io.Discard, conn, int64(len("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")))
	send(frameSettings, make([]byte, 4))
	for head := make([]byte, 9); ; {
		if _, err := io.ReadFull(conn, head); err != nil {
			return
		}
		_, _ = io.CopyN(io.Discard, conn, int64(head[1])<<8|int64(head[2]))
		if endsRequest := head[3] <= 1 && head[4]&1 != 0; endsRequest {
			if f := answer(); f != nil {
				send(f, head[5:])
			}
		}
	}
}

func TestHTTP2DoesNotResendAWriteBehindOurBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var served atomic.Int64
		c := overHTTP2(t, func(int64) *frame {
			if served.Add(1) == 1 {
				return frameProtocolError
			}
			return frameOK
		})
		err := c.Send(t.Context(), Call{Method: http.MethodPost, Body: 1})
		if served.Load() != 1 || !errors.Is(err, carrierkit.ErrOutcomeUnknown) {
			t.Errorf("it was served %d times and gave %v", served.Load(), err)
		}
	})
}

func TestADeadHTTP2ConnectionIsReplaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := overHTTP2(t, func(connection int64) *frame {
			if connection == 1 {
				return nil
			}
			return frameOK
		})
		if err := c.Send(t.Context(), Call{Method: http.MethodGet}); err != nil {
			t.Error(err)
		}
	})
}
