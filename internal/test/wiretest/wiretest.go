// Package wiretest scripts a platform with httpmock and checks every byte that a
// client sends to it. It is for tests only.
package wiretest

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/iotest"

	gocmp "github.com/google/go-cmp/cmp"
	"github.com/jarcoal/httpmock"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/kv"
)

// Step is one request that a test expects, and the answer to it.
type Step struct {
	// Request is the method, a space and the whole URL. Empty accepts any.
	Request string
	// Header holds headers that the request must have; "" means absent.
	Header map[string]string
	// Body is the request's JSON, compared by value with numbers as text. Empty
	// means no body, unless Request is empty too or Check is set.
	Body string
	// Check, if set, is given the request's body in place of that comparison.
	Check func(body []byte)

	Status      int // zero is 200
	ReplyHeader http.Header
	Reply       string
	Cut         bool  // the reply's body ends in an error
	Err         error // in place of a reply
}

// ErrLost is a connection that broke after the request was sent.
var ErrLost = errors.New("connection reset by peer")

// Script returns options for a client that must make exactly these requests, in
// this order, by the end of the test.
func Script(t *testing.T, steps ...Step) carrierkit.HTTPOptions {
	t.Helper()
	var (
		mu   sync.Mutex
		made int
	)
	// One responder sees everything, because httpmock's own matching would let a
	// wrong host or query pass.
	mock := httpmock.NewMockTransport()
	mock.RegisterNoResponder(func(req *http.Request) (*http.Response, error) {
		mu.Lock()
		defer mu.Unlock()
		if made++; made > len(steps) {
			t.Errorf("request %d was not expected: %s %s", made, req.Method, req.URL)
			return httpmock.NewStringResponse(http.StatusTeapot, ""), nil
		}
		step := steps[made-1]
		step.check(t, made, req)
		return step.answer()
	})
	t.Cleanup(func() {
		mu.Lock()
		defer mu.Unlock()
		if made < len(steps) {
			t.Errorf("%d requests were made, want %d", made, len(steps))
		}
	})
	return carrierkit.HTTPOptions{Client: &http.Client{Transport: mock}, State: kv.NewMemory(), UserAgent: "Wire Test (dev@app.example)"}
}

func (s Step) check(t *testing.T, number int, req *http.Request) {
	var body []byte
	if req.Body != nil {
		body, _ = io.ReadAll(req.Body)
	}
	if got := req.Method + " " + req.URL.String(); s.Request != "" && got != s.Request {
		t.Errorf("request %d is\n\t%s\nwant\n\t%s", number, got, s.Request)
	}
	for name, want := range s.Header {
		if got := req.Header.Get(name); got != want {
			t.Errorf("request %d: %s is %q, want %q", number, name, got, want)
		}
	}
	if s.Check != nil {
		s.Check(body)
	} else if s.Request != "" || s.Body != "" {
		if diff := DiffJSON(s.Body, string(body)); diff != "" {
			t.Errorf("request %d: body (-want +got):\n%s", number, diff)
		}
	}
}

func (s Step) answer() (*http.Response, error) {
	if s.Err != nil {
		return nil, s.Err
	}
	resp := httpmock.NewStringResponse(cmp.Or(s.Status, http.StatusOK), s.Reply)
	maps.Copy(resp.Header, s.ReplyHeader)
	if s.Cut {
		resp.Body = io.NopCloser(io.MultiReader(strings.NewReader(s.Reply), iotest.ErrReader(io.ErrUnexpectedEOF)))
	}
	return resp, nil
}

// DiffJSON compares two JSON texts by value, with numbers as text, and returns ""
// if they are the same. What is not JSON is compared as it is.
func DiffJSON(want, got string) string {
	type notJSON string
	decode := func(text string) (value any) {
		dec := json.NewDecoder(strings.NewReader(text))
		if dec.UseNumber(); !json.Valid([]byte(text)) || dec.Decode(&value) != nil {
			return notJSON(text)
		}
		return value
	}
	return gocmp.Diff(decode(want), decode(got))
}

// VendorSample returns the first JSON object or array that comes after
// marker in a vendor's page. Those pages are not part of the project, so the test
// is skipped unless CARRIERKIT_SHARED names their folder.
func VendorSample(t *testing.T, page, marker string) []byte {
	t.Helper()
	dir := os.Getenv("CARRIERKIT_SHARED")
	if dir == "" {
		t.Skip("CARRIERKIT_SHARED does not name the folder with the vendors' pages")
	}
	text, err := os.ReadFile(filepath.Join(dir, "reference", page))
	if err != nil {
		t.Fatal(err)
	}
	_, rest, found := strings.Cut(string(text), marker)
	start := strings.IndexAny(rest, "{[")
	if !found || start < 0 {
		t.Fatalf("%s has no sample after %q", page, marker)
	}
	var sample json.RawMessage
	if err := json.NewDecoder(strings.NewReader(rest[start:])).Decode(&sample); err != nil {
		t.Fatalf("the sample after %q in %s: %v", marker, page, err)
	}
	return sample
}
