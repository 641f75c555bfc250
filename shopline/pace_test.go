package shopline_test

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/shopline"
)

func TestPace(t *testing.T) {
	for i, latency := range []time.Duration{0, 100 * time.Millisecond, 400 * time.Millisecond} {
		t.Run(fmt.Sprint("up to ", latency, " each way"), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				shop := fakeshopline.NewShop(fakeshopline.Options{Shop: fmt.Sprintf("pace-%d.myshopline.com", i)})
				cfg := shop.Config()
				cfg.HTTP.State, cfg.HTTP.Client = nil, wiretest.Uneven(cfg.HTTP.Client, latency)
				wiretest.Pace(t, 40, 4, func(ctx context.Context) error {
					c, err := shopline.New(cfg)
					if err == nil {
						_, err = c.Carriers.List(ctx)
					}
					return err
				}, func() (n int) {
					for _, r := range shop.Requests() {
						if r.Throttled {
							n++
						}
					}
					return n
				})
			})
		})
	}
}
