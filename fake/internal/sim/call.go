package sim

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/remote"
)

// Post is a request from the platform to an app.
type Post struct {
	URL     string
	Header  http.Header // Content-Type defaults to JSON
	Body    []byte
	Timeout time.Duration
	// BusyTimeout is the least that Timeout falls to under load, if it does.
	BusyTimeout time.Duration
}

// Answer is what came of a Post.
type Answer struct {
	Status int // 0 if there was no answer
	Header http.Header
	Body   []byte
	Err    error // why there was none
	Took   time.Duration
	Late   bool // Err is a timeout
	// Redirected is where the first answer led, if the platform followed it.
	Redirected string
}

// Failure says what is wrong with an answer that the platform does not take.
func (a Answer) Failure() string {
	if a.Err != nil {
		return a.Err.Error()
	}
	return fmt.Sprintf("the app answered %d: %.200q", a.Status, bytes.TrimSpace(a.Body))
}

// Callback records a rate request and its answer.
func (p Post) Callback(a Answer, cached bool) fake.Callback {
	if cached {
		a.Took, p.Timeout = 0, 0
	}
	return fake.Callback{URL: p.URL, Request: bytes.Clone(p.Body), Reply: bytes.Clone(a.Body), Status: a.Status, Cached: cached, Duration: a.Took, Limit: p.Timeout}
}

// Send hands the request to app, whatever host it names. As on a server, the
// app's context has no deadline or values, and ends when the platform hangs up.
// The caller checks ctx.Err to tell its own cancellation from the app's failure.
func (p Post) Send(ctx context.Context, app http.Handler) Answer {
	start := time.Now()
	answer := p.send(ctx, http.MethodPost, app)
	answer.Took = time.Since(start)
	return answer
}

// Get is Send for a page that a browser loads.
func (p Post) Get(ctx context.Context, app http.Handler) Answer {
	return p.send(ctx, http.MethodGet, app)
}

func (p Post) send(ctx context.Context, method string, app http.Handler) Answer {
	u, ok := WebURL(p.URL)
	switch {
	case ctx.Err() != nil:
		return Answer{Err: ctx.Err()}
	case !ok:
		return Answer{Err: fmt.Errorf("%q is not an http or https URL", p.URL)}
	case app == nil:
		return Answer{Err: errors.New("no app answers: Options.App is nil")}
	}
	connection, hangUp := context.WithCancel(context.Background())
	defer hangUp()
	r := serverRequest(connection, method, u, p.Header, p.Body)
	if method == http.MethodPost && r.Header.Get("Content-Type") == "" {
		r.Header.Set("Content-Type", "application/json")
	}

	timer := time.NewTimer(p.Timeout)
	defer timer.Stop()
	start := time.Now()
	done := make(chan Answer, 1)
	go run(app, r, done)
	select {
	case answer := <-done:
		// An answer at the very deadline is late, whichever case is chosen.
		if time.Since(start) < p.Timeout {
			return answer
		}
	case <-timer.C:
	case <-ctx.Done():
		return Answer{Err: ctx.Err()}
	}
	return Answer{Late: true, Err: fmt.Errorf("timeout: the app did not answer within %v", p.Timeout)}
}

func run(app http.Handler, r *http.Request, done chan<- Answer) {
	answer := Answer{Err: errors.New("the app's handler ended its goroutine")}
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case remote.NoAnswer:
			answer.Err = fmt.Errorf("the app gave no answer: %w", cause.Err)
		default:
			answer.Err = fmt.Errorf("the app panicked: %v", cause)
		}
		done <- answer
	}()
	w := httptest.NewRecorder()
	app.ServeHTTP(w, r)
	answer = Answer{Status: w.Code, Header: w.Header(), Body: w.Body.Bytes()}
}
