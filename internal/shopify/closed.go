package shopify

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/transport"
)

// UnlessClosed checks the error of a REST call. An object that the shop lacks and a
// closed shop get the same 404, so after one it asks whether the shop is there.
func (c *Client) UnlessClosed(ctx context.Context, err error) error {
	e, ok := errors.AsType[*carrierkit.Error](err)
	if !ok || e.Status != http.StatusNotFound || !e.Is(carrierkit.ErrNotFound) {
		return err
	}
	probeErr := c.Run(ctx, Operation{Op: "check that the shop is open", Query: `query CheckShop { shop { id } }`}, nil)
	probe, failed := errors.AsType[*carrierkit.Error](probeErr)
	if failed && (probe.Is(carrierkit.ErrUnavailable) || probe.Is(carrierkit.ErrRateLimited)) {
		probe.Op = e.Op
		return probe
	}
	return err
}

// namesAccess tells a 403 about what the app may do from one about the whole shop.
func namesAccess(e *carrierkit.Error) bool {
	words := []string{"scope", "permission", "approval", "read_", "write_"}
	return slices.ContainsFunc(words, func(word string) bool { return transport.Says(e, word) })
}
