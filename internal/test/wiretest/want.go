package wiretest

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// WantError checks that err is of the given kind, and that its text alone holds
// every phrase.
func WantError(t *testing.T, err, kind error, phrases ...string) {
	t.Helper()
	if err == nil || !errors.Is(err, kind) {
		t.Errorf("the error is %v, want %v", err, kind)
		return
	}
	for _, phrase := range phrases {
		if !strings.Contains(err.Error(), phrase) {
			t.Errorf("the error does not say %q: %v", phrase, err)
		}
	}
}

func isRaw(p cmp.Path) bool { return p.Last().String() == ".Raw" }

// WantResult compares two results, except for their Raw fields, which must only
// be filled.
func WantResult(t *testing.T, got, want any) {
	t.Helper()
	filled := cmp.Comparer(func(a, b []byte) bool { return len(a)+len(b) > 0 })
	if diff := cmp.Diff(want, got, cmp.FilterPath(isRaw, filled)); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// WantEqual compares two results, except for their Raw fields, which may be empty.
func WantEqual(t *testing.T, got, want any) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmp.FilterPath(isRaw, cmp.Ignore())); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// RequireError is [WantError] that ends the test on the wrong kind. A nil kind wants no error.
func RequireError(t *testing.T, err, kind error, phrases ...string) {
	t.Helper()
	if !errors.Is(err, kind) {
		t.Fatalf("the error is %v, want %v", err, kind)
	}
	if len(phrases) > 0 {
		WantError(t, err, kind, phrases...)
	}
}

// WantHidden checks that no way of printing the values shows the secret.
func WantHidden(t *testing.T, secret string, values ...any) {
	t.Helper()
	for _, v := range values {
		if text := fmt.Sprintf("%v %+v %#v", v, v, v); strings.Contains(text, secret) {
			t.Errorf("a %T shows %q: %s", v, secret, text)
		}
	}
}
