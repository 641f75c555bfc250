package main

import (
	"flag"
	"io"
	"net/http/httptest"
	"net/http/httptrace"
	"net/url"
	"sync"
	"testing"

	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/internal/test/must"
)

// After a hold and a release the order looks as before, but the demo may have read it in between.
func TestAnExplanationThatAChangeOvertookIsNotShown(t *testing.T) {
	t.Parallel()
	shops, app := httptest.NewUnstartedServer(nil), httptest.NewUnstartedServer(nil)
	defer shops.Close()
	defer app.Close()
	m := &mall{url: "http://" + shops.Listener.Addr().String(), app: &url.URL{Scheme: "http", Host: app.Listener.Addr().String()}, Demo: true}
	m.flags.define(new(flag.FlagSet))
	m.demo = must.Get(newDemo(m, io.Discard))
	if err := m.open(t.Context(), ordinaryCart()); err != nil {
		t.Fatal(err)
	}
	shops.Config.Handler, app.Config.Handler = m.routes(), m.demo.routes()
	shops.Start()
	app.Start()
	s, v := m.Stores[0], visit(t, m.url, "shopify")
	v.install()
	v.quote(mugs + "1")
	v.do("place&code=" + url.QueryEscape(fake.MerchantRate))
	id := s.snapshot().orders[0]

	holdAndRelease := sync.OnceFunc(func() {
		v.do("hold&order=" + string(id))
		v.do("release&order=" + string(id))
	})
	s.explainOrders(httptrace.WithClientTrace(t.Context(), &httptrace.ClientTrace{GetConn: func(string) { holdAndRelease() }}))
	order, _ := s.shop.Order(id)
	if e := s.Explanation(order); e != nil {
		t.Errorf("it shows %+v", e)
	}
	s.explainOrders(t.Context())
	if e := s.Explanation(order); e == nil || e.Err != nil {
		t.Errorf("the next round gave %+v", e)
	}
}
