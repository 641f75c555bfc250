package orders

import (
	"errors"
	"net/http"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// Is404 reports whether err is a 404 that may be about an object, or about the whole shop:
// one that is closed answers every call so, and may open again.
func Is404(err error) bool {
	e, ok := errors.AsType[*carrierkit.Error](err)
	return ok && e.Status == http.StatusNotFound && errors.Is(e.Kind, carrierkit.ErrNotFound) && !errors.Is(e, transport.ErrPastEnd)
}

// ShopClosed takes the error of a call for something that an open shop has, such as its list
// of orders, and turns a 404 into an error that says to call again.
func ShopClosed(err error) error {
	if e, _ := errors.AsType[*carrierkit.Error](err); Is404(err) {
		e.Kind, e.Hint = carrierkit.ErrUnavailable, "the shop seems to be closed, and may open again; call again later"
	}
	return err
}

// Missing takes the error of a call for one order, and lets a 404 stand only if the shop
// still lists its orders, which list asks.
func Missing(err error, list func() error) error {
	if !Is404(err) {
		return err
	}
	if listErr := ShopClosed(list()); listErr != nil && !errors.Is(listErr, carrierkit.ErrNotFound) {
		return listErr
	}
	return err
}
