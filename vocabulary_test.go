package carrierkit_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit"
)

func TestIDNeverPassesThroughAFloat(t *testing.T) {
	var got []carrierkit.ID
	if err := json.Unmarshal([]byte(`[21000000000000000000000001, "a\/b", null]`), &got); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff([]carrierkit.ID{"21000000000000000000000001", "a/b", ""}, got); diff != "" {
		t.Error(diff)
	}
	for _, text := range []string{`2.1e25`, `1.5`, `true`, `{}`} {
		if err := json.Unmarshal([]byte(text), new(carrierkit.ID)); err == nil {
			t.Errorf("%s was read as an id", text)
		}
	}
}

func TestErrorText(t *testing.T) {
	for want, e := range map[string]*carrierkit.Error{
		"shopify: create carrier: invalid: no; name: is blank; do this (HTTP 422, code X, request r-1, retry after 1.5s)": {
			Platform: carrierkit.Shopify, Op: "create carrier", Kind: carrierkit.ErrInvalid, Status: 422, Code: "X", RequestID: "r-1",
			Message: "no", Fields: []carrierkit.FieldError{{Message: "no"}, {Field: "name", Message: "is blank"}}, Hint: "do this",
			RetryAfter: 1500 * time.Millisecond, Body: "not shown beside a message",
		},
		"unavailable: the reply was <p> down</p> (HTTP 502)": {Kind: carrierkit.ErrUnavailable, Status: 502, Body: "<p>\ndown</p>"},
	} {
		if e.Error() != want {
			t.Errorf("got  %s\nwant %s", e, want)
		}
	}
}

func TestErrorMatchesItsKindAndItsCause(t *testing.T) {
	err := fmt.Errorf("wrapped: %w", &carrierkit.Error{Kind: carrierkit.ErrOutcomeUnknown, Err: context.Canceled})
	if !errors.Is(err, carrierkit.ErrOutcomeUnknown) || !errors.Is(err, context.Canceled) || errors.Is(err, carrierkit.ErrUnavailable) {
		t.Errorf("%v matches wrongly", err)
	}
}

func TestTokensAreNeverPrinted(t *testing.T) {
	token := carrierkit.Token{Shop: "acme", Access: "hush-access", Refresh: "hush-refresh"}
	source := carrierkit.StaticToken("hush-static")
	var out bytes.Buffer
	for _, v := range []any{token, &token, []carrierkit.Token{token}, source, struct{ hidden carrierkit.TokenSource }{source}} {
		fmt.Fprintf(&out, "%v %+v %#v %s\n", v, v, v, v)
	}
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "token", token, "pointer", &token)
	if strings.Contains(out.String(), "hush") || !strings.Contains(out.String(), "acme") {
		t.Errorf("printed:\n%s", &out)
	}
	if got, err := source.Token(t.Context()); got != "hush-static" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}
