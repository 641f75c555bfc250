package wiretest

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/carrierkit/carrierkit/quote"
)

// Run is t.Run in simulated time.
func Run(t *testing.T, name string, test func(*testing.T)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

// Rates returns a Quoter that offers these rates for every cart.
func Rates(rates ...quote.Rate) quote.Func {
	return func(context.Context, *quote.Request) ([]quote.Rate, error) { return rates, nil }
}
