package ratecard_test

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit/fake/fakeshopline"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/quote"
	"github.com/carrierkit/carrierkit/ratecard"
	"github.com/carrierkit/carrierkit/shopline"
)

// largeFile has 20 bands for each range, and its ranges cover Brazil.
func largeFile(rows int) string {
	var file strings.Builder
	file.WriteString("postal_from,postal_to,weight_from,weight_to,price,value_percent,days\n")
	width := 100_000_000 / (rows / 20)
	for _, i := range rand.New(rand.NewPCG(1, 0)).Perm(rows) {
		low, band := i/20*width, i%20
		fmt.Fprintf(&file, "%08d,%08d,%d,%d,%d.%02d,1,2-4\n", low, low+width-1, band*500+1, band*500+500, 10+band, i%100)
	}
	return file.String()
}

func fiveLineCart() *quote.Request {
	req := cart("BR/01310-100", 250)
	req.Currency, req.Items[0].Name, req.Items[0].Quantity = "USD", "Cotton shirt", 2
	req.Items = slices.Repeat(req.Items, 5)
	return req
}

// lookup varies the address and the weight, so that a large card does not stay in the cache.
// The cart itself does, as one does that has just been decoded.
func lookup(b *testing.B, card *ratecard.Card) func(int) {
	random, req := rand.New(rand.NewPCG(2, 0)), fiveLineCart()
	codes := make([]string, 1<<16)
	for i := range codes {
		codes[i] = fmt.Sprintf("%05d-%03d", random.IntN(100_000), random.IntN(1000))
	}
	return func(i int) {
		req.Destination.PostalCode, req.Items[0].Grams = codes[i%len(codes)], float64(1+random.IntN(4000))
		if rates, err := card.Quote(context.Background(), req); len(rates) != 1 {
			b.Fatal("no rate:", err)
		}
	}
}

// wholeCallback answers a request as the fake SHOPLINE sends it, with no HTTP around it.
func wholeCallback(b *testing.B, card *ratecard.Card, req *quote.Request) func(int) {
	var call quote.Call
	shop := fakeshopline.NewShop(fakeshopline.Options{Secret: "secret", App: http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		call = quote.Call{Path: r.URL.Path, Header: r.Header.Clone(), Body: must.Get(io.ReadAll(r.Body))}
	})})
	must.Get(must.Get(shopline.New(shop.Config())).Carriers.Create(b.Context(), shopline.CarrierCreate{Name: "Acme", CallbackURL: "https://app.example/rates"}))
	must.Get(shop.Checkout(b.Context(), *req))
	respond := must.Get(shopline.Callback{Secrets: []string{"secret"}}.Responder(card, quote.Options{}))
	return func(int) {
		if reply := respond(context.Background(), call); reply.Status != http.StatusOK {
			b.Fatalf("status %d", reply.Status)
		}
	}
}

// medians takes turns between the jobs, so that other work on the machine slows each alike.
func medians(b *testing.B, batch int, jobs ...func(int)) (nanoseconds []float64) {
	took := make([][]time.Duration, len(jobs))
	for round := 0; b.Loop(); round++ {
		for j, job := range jobs {
			start := time.Now()
			for i := range batch {
				job(round*batch + i)
			}
			took[j] = append(took[j], time.Since(start))
		}
	}
	for _, times := range took {
		slices.Sort(times)
		nanoseconds = append(nanoseconds, float64(times[len(times)/2])/float64(batch))
	}
	return nanoseconds
}

func BenchmarkLookup(b *testing.B) {
	small, large := must.Get(build(in("BR"), largeFile(1000))), must.Get(build(in("BR"), largeFile(100_000)))
	took := medians(b, 64, lookup(b, small), lookup(b, large), wholeCallback(b, large, fiveLineCart()))
	b.ReportMetric(took[1], "ns/lookup")
	b.ReportMetric(took[1]/took[0], "x-1000-rows")
	b.ReportMetric(took[1]/took[2], "x-callback")
}

func BenchmarkLoad(b *testing.B) {
	load := func(rows, times int) func(int) {
		file := largeFile(rows)
		return func(int) {
			for range times {
				must.Get(build(in("BR"), file))
			}
		}
	}
	took := medians(b, 1, load(10_000, 10), load(100_000, 1))
	b.ReportMetric(took[1]/100_000, "ns/row")
	b.ReportMetric(took[1]/took[0], "x-time/row")
}
