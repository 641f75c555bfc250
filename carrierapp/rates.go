package carrierapp

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync/atomic"

	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/quote"
)

// ratesHandler never touches State, so that checkout works while that is down.
func ratesHandler(cfg *Config, platform *adapter.Adapter, reporter *reporter) (http.Handler, error) {
	quoter, opts := cfg.Quoter, cfg.Quote
	if platform.Traits.RouteOnlyInCode && cfg.Book != nil {
		filter := &codeFilter{owns: cfg.ownsCode, reporter: reporter}
		quoter = filter.wrap(quoter)
		if opts.Fallback != nil {
			opts.Fallback = filter.wrap(opts.Fallback)
		}
	}
	handler, err := platform.Rates.Handler(quoter, opts)
	if err != nil {
		return nil, err
	}
	return reporter.observed(TaskRates, platform.Platform, handler), nil
}

// codeFilter leaves out a rate whose code does not start with the handle. A buyer would
// pay for it, and the order would be taken for another carrier's.
type codeFilter struct {
	owns     func(code string) bool
	reporter *reporter
	reported atomic.Bool
}

func (f *codeFilter) wrap(quoter quote.Quoter) quote.Quoter { return filteredQuoter{quoter, f} }

func (f *codeFilter) isForeign(rate quote.Rate) bool { return !f.owns(rate.Code) }

type filteredQuoter struct {
	quote.Quoter
	*codeFilter
}

func (q filteredQuoter) Quote(ctx context.Context, req *quote.Request) ([]quote.Rate, error) {
	rates, err := q.Quoter.Quote(ctx, req)
	first := slices.IndexFunc(rates, q.isForeign)
	if first < 0 {
		return rates, err
	}
	if q.reported.CompareAndSwap(false, true) {
		cause := fmt.Errorf("its code is %.60q", rates[first].Code)
		trouble := Trouble{Kind: TroubleRateCode, Shop: Shop{req.Platform, req.Shop}, Err: cause}
		go q.reporter.report(ctx, trouble) // the buyer does not wait for OnTrouble
	}
	return slices.DeleteFunc(slices.Clone(rates), q.isForeign), err
}
