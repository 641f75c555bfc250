package launchmystore

import (
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
)

func encodeRates(buf []byte, _ *quote.Request, rates []quote.Rate) ([]byte, []quote.Problem) {
	return callback.Encode(buf, rates, callback.Rules{}, func(w *wire.Writer, r quote.Rate, net carrierkit.Money) *quote.Problem {
		callback.WriteService(w, &r, callback.Major(net), time.RFC3339)
		w.TextIfSet("description", r.Description)
		return nil
	})
}
