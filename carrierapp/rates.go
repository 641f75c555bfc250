package carrierapp

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync/atomic"

	"github.com/carrierkit/carrierkit/quote"
)

// ratesHandler never touches State, so that checkout works while that is down.
func (a *App) ratesHandler(site *site) (http.Handler, error) {
	quoter, opts := a.cfg.Quoter, a.cfg.Quote
	if site.routesByCode && a.cfg.Book != nil {
		told := new(atomic.Bool)
		quoter = ownRates{quoter, a, told}
		if opts.Fallback != nil {
			opts.Fallback = ownRates{opts.Fallback, a, told}
		}
	}
	handler, err := site.callback.Handler(quoter, opts)
	if err != nil {
		return nil, err
	}
	return a.observed(TaskRates, site, handler), nil
}

// ownRates leaves out a rate whose code does not start with the handle. A buyer would
// pay for it, and the order would be taken for another carrier's.
type ownRates struct {
	quote.Quoter
	app  *App
	told *atomic.Bool
}

func (q ownRates) Quote(ctx context.Context, req *quote.Request) ([]quote.Rate, error) {
	rates, err := q.Quoter.Quote(ctx, req)
	for i := range rates {
		if code := rates[i].Code; !q.app.cfg.ownsCode(code) {
			if q.told.CompareAndSwap(false, true) {
				trouble := Trouble{Kind: TroubleRateCode, Shop: Shop{req.Platform, req.Shop}, Err: fmt.Errorf("its code is %.60q", code)}
				go q.app.tell(ctx, trouble) // the buyer does not wait for OnTrouble
			}
			return slices.DeleteFunc(slices.Clone(rates), func(r quote.Rate) bool { return !q.app.cfg.ownsCode(r.Code) }), err
		}
	}
	return rates, err
}
