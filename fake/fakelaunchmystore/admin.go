package fakelaunchmystore

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

// adminOrigin is plain http, as in the platform's documentation.
const adminOrigin = "http://admin.launchmystore.io"

var frameAncestors = regexp.MustCompile(`(?i)frame-ancestors([^;,]*)`)

// OpenInAdmin plays the admin, which loads the manifest's appUrl in a frame, with no cookies. It
// fails unless that answers 2xx and lets the admin frame it.
func (s *Shop) OpenInAdmin(ctx context.Context) error {
	address, err := sim.Redirect("fakelaunchmystore: the manifest's appUrl", s.manifest.Load().appURL, url.Values{
		"apiKey": {s.opts.ClientID}, "host": {base64.StdEncoding.EncodeToString([]byte(adminOrigin))},
	}, nil)
	if err != nil {
		return err
	}
	answer := sim.Post{URL: address, Timeout: time.Minute}.Get(ctx, s.opts.App)
	policy := frameAncestors.FindStringSubmatch(answer.Header.Get("Content-Security-Policy"))
	admitsAdmin := func(source string) bool { return source == adminOrigin || source == "*" }
	switch {
	case answer.Err != nil:
		return fmt.Errorf("fakelaunchmystore: GET appUrl: %w", answer.Err)
	case answer.Status/100 != 2:
		return fmt.Errorf("fakelaunchmystore: GET appUrl: %s", answer.Failure())
	case policy == nil && answer.Header.Get("X-Frame-Options") != "",
		policy != nil && !slices.ContainsFunc(strings.Fields(policy[1]), admitsAdmin):
		return errors.New("fakelaunchmystore: the page at appUrl does not let " + adminOrigin + " frame it")
	}
	return nil
}
