package callback_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/quote"
)

func TestASenderThatStallsStillGetsItsAnswer(t *testing.T) {
	a := newApp(t, answering(nil), quote.Options{Budget: 50 * time.Millisecond})
	// Middleware often wraps the writer, which hides its read deadline.
	wrapped := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { a.ServeHTTP(struct{ http.ResponseWriter }{w}, r) })
	for _, handler := range []http.Handler{a, wrapped} {
		for method, want := range map[string]int{http.MethodPost: 408, http.MethodPut: 405} {
			server := httptest.NewServer(handler)
			conn, err := net.Dial("tcp", server.Listener.Addr().String())
			if err != nil {
				t.Fatal(err)
			}
			_ = conn.SetDeadline(time.Now().Add(time.Minute))
			_, _ = fmt.Fprintf(conn, "%s / HTTP/1.1\r\nHost: app\r\nContent-Length: 1000\r\n\r\n{", method)
			resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
			if err != nil {
				t.Fatal(err)
			}
			if body, err := io.ReadAll(resp.Body); resp.StatusCode != want || err != nil {
				t.Errorf("%s got %d %s, %v", method, resp.StatusCode, body, err)
			}
			_, _ = resp.Body.Close(), conn.Close()
			server.Close()
		}
	}
}
