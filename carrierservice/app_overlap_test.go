package carrierservice_test

import (
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	cs "github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/kv"
)

// slowFirstReply holds back the reply to the first request.
type slowFirstReply struct {
	http.RoundTripper
	calls atomic.Int32
}

func (s *slowFirstReply) RoundTrip(r *http.Request) (*http.Response, error) {
	resp, err := s.RoundTripper.RoundTrip(r)
	if s.calls.Add(1) == 1 {
		time.Sleep(time.Second)
	}
	return resp, err
}

func TestOverlappingGrantsKeepTheLiveToken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shop := fakeshopify.NewShop(fakeshopify.Options{ClientID: "id", Secret: "secret"})
		cfg := shop.Config()
		cfg.HTTP.Client = &http.Client{Transport: &slowFirstReply{RoundTripper: cfg.HTTP.Client.Transport}}
		app := &cs.App{ClientID: "id", Secret: "secret", State: kv.NewMemory(), HTTP: cfg.HTTP}
		var wg sync.WaitGroup
		for range 2 {
			wg.Go(func() {
				if _, err := app.ExchangeSessionToken(t.Context(), shop.SessionToken()); err != nil {
					t.Error(err)
				}
			})
			time.Sleep(100 * time.Millisecond)
		}
		wg.Wait()
		time.Sleep(2 * time.Hour)
		if _, err := app.TokenSource(cfg.Shop).Token(t.Context()); err != nil {
			t.Error(err)
		}
	})
}
