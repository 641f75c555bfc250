package transport

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
)

type step = wiretest.Step

const testToken = "hush-token"

var testPlatform = Platform{
	Name: "test", TokenHeaders: []TokenHeader{{"X-Token", "Key "}}, ContentType: "application/json",
	RequestIDHeader: "X-Request-Id", VersionHeader: "X-Version", DeprecationHeader: "X-Deprecated",
	Limit: pace.Limit{Capacity: 1000, Rate: 1000}, Hosts: []string{"twin.example"},
	Usage: func(h http.Header) Usage { return CountedBucket(Number(h.Get("X-Used")), 1000, 1000) },
}

func testConfig(opts carrierkit.HTTPOptions) Config {
	return Config{Platform: &testPlatform, Shop: "acme", Version: "v1", Host: "acme.example", Root: "/v1/", Token: carrierkit.StaticToken(testToken), HTTP: opts}
}

func mustNew(t *testing.T, cfg Config) *Client {
	t.Helper()
	c, err := New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func scripted(t *testing.T, steps ...step) *Client {
	t.Helper()
	return mustNew(t, testConfig(wiretest.Script(t, steps...)))
}

// simulate runs a subtest in which waiting takes no time.
func simulate(t *testing.T, name string, test func(t *testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

type thing struct {
	ID carrierkit.ID `json:"id"`
}

const okThing = `{"thing":{"id":7}}`

func decodeThing(raw []byte) (w thing, err error) {
	err = Identified(raw, &w, &w.ID)
	return w, err
}

func fetch(ctx context.Context, c *Client, method string) (*thing, error) {
	return One(ctx, c, Call{Op: "do thing", Method: method, Path: "things"}, decodeThing, "thing")
}

func asError(t *testing.T, err error) *carrierkit.Error {
	t.Helper()
	e, ok := errors.AsType[*carrierkit.Error](err)
	if !ok {
		t.Fatalf("got %v, want a *carrierkit.Error", err)
	}
	return e
}

func TestRequestOnTheWire(t *testing.T) {
	cfg := testConfig(wiretest.Script(t, step{
		Request: "PUT http://proxy.example:81/a%2Fb/v1/things/7/parts/x_1?q=a%26b%3Dc",
		Header:  map[string]string{"X-Token": "Key " + testToken, "Accept": "application/json", "Content-Type": "application/json", "User-Agent": "carrierkit"},
		Body:    `{"on":false}`,
	}))
	cfg.HTTP.BaseURL, cfg.HTTP.UserAgent = "http://proxy.example:81/a%2Fb/", ""
	err := mustNew(t, cfg).Send(t.Context(), Call{
		Method: http.MethodPut, Path: "things/{}/parts/{}", IDs: []carrierkit.ID{"7", "x_1"},
		Query: url.Values{"q": {"a&b=c"}}, Body: map[string]bool{"on": false},
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestNewRefusesBadOptions(t *testing.T) {
	for want, spoil := range map[string]func(*Config){
		"Token":       func(c *Config) { c.Token = nil },
		"MaxAttempts": func(c *Config) { c.HTTP.MaxAttempts = -1 },
		"MaxWait":     func(c *Config) { c.HTTP.MaxWait = -1 },
		"UserAgent":   func(c *Config) { c.HTTP.UserAgent = "a\r\nb: c" },
		"BaseURL":     func(c *Config) { c.HTTP.BaseURL = "proxy.example" },
		"no user":     func(c *Config) { c.HTTP.BaseURL = "https://me:hush@proxy.example" },
	} {
		cfg := testConfig(carrierkit.HTTPOptions{})
		spoil(&cfg)
		if _, err := New(cfg); !errors.Is(err, carrierkit.ErrInvalid) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hush") {
			t.Errorf("got %v, want ErrInvalid about %s", err, want)
		}
	}
}

func TestWhatWouldChangeThePathIsRefusedBeforeAnyRequest(t *testing.T) {
	c := scripted(t)
	for _, id := range []carrierkit.ID{"", ".", "..", "1/2", "1?a", "1#", "%2e", "1 ", "1\n", "é", `a\b`, "{}", carrierkit.ID(strings.Repeat("1", 129))} {
		if err := c.Send(t.Context(), Call{Method: http.MethodDelete, Path: "things/{}", IDs: []carrierkit.ID{id}}); !errors.Is(err, carrierkit.ErrInvalid) {
			t.Errorf("id %q: %v", id, err)
		}
	}
	for _, path := range []string{"", "https://other.example/x", "//other.example/x", "../x", "a/%2e%2e/x", "a/..%2Fx", `a\..\x`, "a?b=c", "a#b", "a b", "a%zz", "a%0Ab"} {
		if _, err := c.Custom(t.Context(), carrierkit.Request{Path: path}, nil); !errors.Is(err, carrierkit.ErrInvalid) {
			t.Errorf("path %q: %v", path, err)
		}
	}
}

func TestCustom(t *testing.T) {
	c := scripted(t, step{
		Request: "POST https://acme.example/v1/tags/a%2Fb%20c.json?n=1", Body: `{"Name":"x"}`,
		Status: 201, ReplyHeader: http.Header{"X-More": {"yes"}}, Reply: `{"id":21000000000000000000000001}`,
	})
	var out map[string]any
	resp, err := c.Custom(t.Context(), carrierkit.Request{
		Method: "post", Path: "/tags/" + url.PathEscape("a/b c") + ".json", Query: url.Values{"n": {"1"}}, Body: struct{ Name string }{"x"},
	}, &out)
	if err != nil {
		t.Fatal(err)
	}
	if resp.Status != 201 || resp.Header.Get("X-More") != "yes" || fmt.Sprint(out["id"]) != "21000000000000000000000001" {
		t.Errorf("got %+v and %v", resp, out)
	}
}

func TestBadTokensAreNotSent(t *testing.T) {
	for token, want := range map[string]string{"": "empty", "hush\nx": "newline"} {
		cfg := testConfig(wiretest.Script(t))
		cfg.Token = carrierkit.StaticToken(token)
		if _, err := fetch(t.Context(), mustNew(t, cfg), http.MethodGet); !errors.Is(err, carrierkit.ErrUnauthorized) || !strings.Contains(err.Error(), want) {
			t.Errorf("token %q: %v", token, err)
		}
	}
}

// noisy is a script that gives every reason to log, and echoes the token.
func noisy(t *testing.T) carrierkit.HTTPOptions {
	return wiretest.Script(t,
		step{Err: errors.New("proxy rejected " + testToken)},
		step{Status: 503, Reply: `{"errors":"no backend for ` + testToken + `"}`},
		step{Status: 422, Reply: `{"errors":{"token":["` + testToken + `"]}}`, ReplyHeader: http.Header{
			"X-Request-Id": {"r-3"}, "X-Version": {"v2"}, "X-Deprecated": {"see the changelog"}, "X-Used": {"10"},
		}},
	)
}

func TestNothingIsLoggedWithoutALogger(t *testing.T) {
	var out bytes.Buffer
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(&out, &slog.HandlerOptions{Level: slog.LevelDebug})))
	synctest.Test(t, func(t *testing.T) {
		if _, err := fetch(t.Context(), mustNew(t, testConfig(noisy(t))), http.MethodGet); err == nil || out.Len() > 0 {
			t.Errorf("got %v, and logged %q", err, &out)
		}
	})
}

func TestAttemptsAreReportedWithoutTheToken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			out      bytes.Buffer
			attempts []carrierkit.Attempt
		)
		opts := noisy(t)
		opts.Logger = slog.New(slog.NewJSONHandler(&out, &slog.HandlerOptions{Level: slog.LevelDebug}))
		opts.OnAttempt = func(_ context.Context, a carrierkit.Attempt) {
			attempts = append(attempts, a)
			fmt.Fprintf(&out, "%+v %#v\n", a, a.Err)
		}
		c := mustNew(t, testConfig(opts))
		_, err := fetch(t.Context(), c, http.MethodGet)
		fmt.Fprintf(&out, "%v %#v %v %+v %#v", err, err, c, c, c)

		for _, want := range []string{"retrying", "is retired", "is deprecated", "[redacted]"} {
			if !strings.Contains(out.String(), want) {
				t.Errorf("%q is not in:\n%s", want, &out)
			}
		}
		if strings.Contains(out.String(), testToken) {
			t.Errorf("the token is in:\n%s", &out)
		}
		want := carrierkit.Attempt{
			Platform: "test", Shop: "acme", Op: "do thing", Number: 3, Status: 422, RequestID: "r-3", Remaining: 990,
			Version: "v1", ServedVersion: "v2", Deprecation: "see the changelog", Label: "do thing", Method: http.MethodGet, Err: carrierkit.ErrInvalid,
			Host: "acme.example", Port: 443,
		}
		if diff := cmp.Diff(want, attempts[2], cmpopts.EquateErrors()); diff != "" || attempts[0].Remaining != -1 {
			t.Errorf("the first attempt is %+v, and the last:\n%s", attempts[0], diff)
		}
	})
}
