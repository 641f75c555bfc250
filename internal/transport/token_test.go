package transport

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
)

func TestATokenFailureGivesTheCallOneKind(t *testing.T) {
	refused := func(status int) error { return &carrierkit.Error{Kind: kindOf(status), Status: status} }
	errVault := errors.New("the vault is down")
	for name, tc := range map[string]struct {
		cause, kind error
		retryAfter  time.Duration
	}{
		"an outage":          {refused(503), carrierkit.ErrUnavailable, 0},
		"a 400":              {refused(400), carrierkit.ErrUnavailable, 0},
		"a 403":              {refused(403), carrierkit.ErrUnavailable, 0},
		"a 404":              {refused(404), carrierkit.ErrUnavailable, 0},
		"a frozen shop":      {refused(402), carrierkit.ErrPaymentRequired, 0},
		"a locked shop":      {refused(423), carrierkit.ErrForbidden, 0},
		"a wrong secret":     {refused(401), carrierkit.ErrUnauthorized, 0},
		"a dead grant":       {carrierkit.ErrReauthorize, carrierkit.ErrUnauthorized, 0},
		"throttled":          {&carrierkit.Error{Kind: carrierkit.ErrRateLimited, RetryAfter: time.Minute}, carrierkit.ErrRateLimited, time.Minute},
		"throttled, no wait": {refused(429), carrierkit.ErrRateLimited, throttledTokenWait},
		"a bad setting":      {Invalid("", "", errVault), carrierkit.ErrInvalid, 0},
		"the source's own":   {errVault, carrierkit.ErrUnavailable, 0},
		"two kinds":          {errors.Join(refused(401), refused(503)), carrierkit.ErrUnavailable, 0},
		"out of time":        {context.DeadlineExceeded, carrierkit.ErrUnavailable, 0},
	} {
		for _, steps := range [][]step{nil, {{Status: 401}}} {
			simulate(t, fmt.Sprint(name, " after ", len(steps), " attempts"), func(t *testing.T) {
				cfg := testConfig(wiretest.Script(t, steps...))
				cfg.Token = &rotating{tokens: []string{"a"}, rejected: make([]string, 1-len(steps)), err: tc.cause}
				_, err := fetch(t.Context(), mustNew(t, cfg), http.MethodPost)
				kinds := slices.DeleteFunc(slices.Clone(errorKinds), func(kind error) bool { return !errors.Is(err, kind) })
				if !slices.Equal(kinds, []error{tc.kind}) || !errors.Is(err, tc.cause) || asError(t, err).RetryAfter != tc.retryAfter {
					t.Errorf("got %v, of kinds %v", err, kinds)
				}
			})
		}
	}
}

func TestAPastedTokenIsSentClean(t *testing.T) {
	for given, want := range map[string]string{
		"x\n": "x", "\uFEFF x\r\n": "x", "Bearer x": "x", " bearer\tx\n": "x", "Bearerx": "Bearerx",
		"\n": "", "Bearer ": "", "x\ny": "",
	} {
		simulate(t, given, func(t *testing.T) {
			var steps []step
			var rejected []string
			if want != "" {
				steps, rejected = []step{{Header: map[string]string{"X-Token": "Key " + want}, Status: 401}}, []string{given}
			}
			cfg, source := testConfig(wiretest.Script(t, steps...)), &rotating{tokens: []string{given}}
			cfg.Token = source
			_, err := fetch(t.Context(), mustNew(t, cfg), http.MethodGet)
			wiretest.WantError(t, err, carrierkit.ErrUnauthorized, "token")
			wiretest.WantResult(t, source.rejected, rejected) // a source knows its token as it gave it
		})
	}
}
