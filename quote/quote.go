// Package quote holds the cart, the rate and the [Quoter], which mean the same
// on every platform. Write your pricing once, as a Quoter. Each platform's package
// has a Callback that turns it into the http.Handler which the platform calls at
// checkout.
package quote

import (
	"context"
	"errors"
)

// Quoter prices a cart. It is called from many goroutines, and the context's
// deadline is the time it has.
//
// No rates and no error means "cannot ship". An error or a panic goes to
// [Options.Fallback], or else makes the platform show its backup rates.
type Quoter interface {
	Quote(context.Context, *Request) ([]Rate, error)
}

// Func makes a function a [Quoter].
type Func func(context.Context, *Request) ([]Rate, error)

// Quote calls f.
func (f Func) Quote(ctx context.Context, req *Request) ([]Rate, error) { return f(ctx, req) }

// ErrUseBackup is what a [Quoter] returns to make the platform show the merchant's
// backup rates. It is not a fault, and does not go to [Options.Fallback].
var ErrUseBackup = errors.New("quote: use the shop's backup rates")
