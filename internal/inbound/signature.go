package inbound

import (
	"errors"
	"net/http"

	"github.com/carrierkit/carrierkit/hmac"
)

// Verify accepts a body that is signed in any of the named headers. A failure
// comes with the header to blame: one that was sent, or else the first.
func Verify(v *hmac.Verifier, h http.Header, body []byte, names []string) (blamed string, _ error) {
	blamed, cause := names[0], hmac.ErrMissing
	for _, name := range names {
		err := v.Verify(body, Header(h, name))
		if err == nil {
			return "", nil
		}
		if !errors.Is(err, hmac.ErrMissing) {
			blamed, cause = name, err
		}
	}
	return blamed, cause
}
