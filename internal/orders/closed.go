package orders

import (
	"errors"
	"net/http"

	"github.com/carrierkit/carrierkit"
)

// OpProbe names the call that tells a closed shop from a missing order.
const OpProbe = "check that the shop is open"

// UnlessClosed takes the error of a call for one object. A closed shop answers every call
// with 404 and may open again, so a 404 stands only if probe, which is a call that tells a
// closed shop apart, gets an answer. Otherwise the result is probe's error.
func UnlessClosed(err error, probe func() error) error {
	e, ok := errors.AsType[*carrierkit.Error](err)
	if !ok || e.Status != http.StatusNotFound || !errors.Is(e.Kind, carrierkit.ErrNotFound) {
		return err
	}
	if probeErr := probe(); probeErr != nil && !errors.Is(probeErr, carrierkit.ErrNotFound) {
		return probeErr
	}
	return err
}
