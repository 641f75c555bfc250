// Package inbound reads the requests that platforms send to an app, within a
// size and a time.
package inbound

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"time"
)

// ErrTooLarge means that a body is over its limit.
var ErrTooLarge = errors.New("the body is too large")

// TooLarge returns an [ErrTooLarge] that states the limit.
func TooLarge(limit int64) error {
	return fmt.Errorf("%w: the limit is %d bytes", ErrTooLarge, limit)
}

// ReadBody reads r's body. It returns by ctx's deadline, however slowly the sender
// writes, and the connection is then closed after the answer.
func ReadBody(ctx context.Context, w http.ResponseWriter, r *http.Request, limit int64) (body []byte, err error) {
	if r.Body == nil {
		return nil, nil
	}
	deadline, hasDeadline := ctx.Deadline()
	if conn, ok := w.(readDeadliner); ok && hasDeadline && conn.SetReadDeadline(deadline) == nil {
		if body, err = ReadAll(r.Body, r.ContentLength, limit); err == nil {
			_ = conn.SetReadDeadline(time.Time{}) // or its passing would cancel the request
		} else if errors.Is(err, os.ErrDeadlineExceeded) {
			err = late(context.DeadlineExceeded)
		}
	} else {
		body, err = readAside(ctx, w, r, limit)
	}
	if err != nil {
		// Otherwise the server would wait for the rest before it sent the answer.
		w.Header().Set("Connection", "close")
	}
	return body, err
}

// readDeadliner is net/http's own ResponseWriter. Middleware often hides it.
type readDeadliner interface{ SetReadDeadline(time.Time) error }

func late(cause error) error { return fmt.Errorf("the body did not arrive in time: %w", cause) }

// readAside reads on a goroutine, which ends at the latest with the connection.
func readAside(ctx context.Context, w http.ResponseWriter, r *http.Request, limit int64) ([]byte, error) {
	type result struct {
		body []byte
		err  error
	}
	done := make(chan result, 1)
	go func(body io.Reader, declared int64) {
		var res result
		res.body, res.err = ReadAll(body, declared, limit)
		done <- res
	}(r.Body, r.ContentLength)

	select {
	case res := <-done:
		return res.body, res.err
	case <-ctx.Done():
		_ = http.NewResponseController(w).SetReadDeadline(time.Now()) // frees the reader sooner where it works
		return nil, late(ctx.Err())
	}
}

// Header returns the first value of a header whose name may be in any case, as
// in a map that was not filled by net/http.
func Header(h http.Header, name string) string {
	if values := h[name]; len(values) > 0 {
		return values[0]
	}
	for key, values := range h {
		if len(values) > 0 && strings.EqualFold(key, name) {
			return values[0]
		}
	}
	return ""
}
