package quote_test

import (
	"context"
	"errors"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/carrierkit/carrierkit/quote"
)

func after(d time.Duration, code string, err error) quote.Func {
	return func(context.Context, *quote.Request) ([]quote.Rate, error) {
		time.Sleep(d) // ignores its context
		if code == "" {
			return nil, err
		}
		return []quote.Rate{{Code: code}}, err
	}
}

func TestMergeReturnsWhatArrivedBeforeTheDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var problems []string
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		ctx = quote.WithProblems(ctx, func(p quote.Problem) { problems = append(problems, p.String()) })

		rates, err := quote.Merge(
			after(time.Minute, "late", nil),
			after(900*time.Millisecond, "slow", nil),
			after(0, "quick", nil),
			after(0, "unwanted", errors.New("down")),
			quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) { panic("oops") }),
			quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) { runtime.Goexit(); return nil, nil }),
		).Quote(ctx, &quote.Request{})

		if ctx.Err() != nil {
			t.Error("Merge returned too late for its rates to be sent")
		}
		if diff := cmp.Diff([]quote.Rate{{Code: "slow"}, {Code: "quick"}}, rates); diff != "" || err != nil {
			t.Errorf("%v\n%s", err, diff)
		}
		want := []string{
			"merged quoter 0: no answer in time: context deadline exceeded", "merged quoter 3: down",
			"merged quoter 4: panic: oops", "merged quoter 5: its goroutine exited",
		}
		if diff := cmp.Diff(want, problems); diff != "" {
			t.Error(diff)
		}
		time.Sleep(time.Minute)
	})
}

func TestMergeWithoutRates(t *testing.T) {
	down := errors.New("down")
	ctx := quote.WithProblems(t.Context(), func(quote.Problem) {})
	for name, tc := range map[string]struct {
		errs []error
		want error
	}{
		"nobody ships":                 {[]error{nil, nil}, nil},
		"a failure is not cannot ship": {[]error{nil, down}, down},
		"backup":                       {[]error{nil, quote.ErrUseBackup}, quote.ErrUseBackup},
		"a failure outranks backup":    {[]error{quote.ErrUseBackup, down}, down},
	} {
		_, err := quote.Merge(after(0, "", tc.errs[0]), after(0, "", tc.errs[1])).Quote(ctx, &quote.Request{})
		if !errors.Is(err, tc.want) || errors.Is(err, down) && errors.Is(err, quote.ErrUseBackup) {
			t.Errorf("%s: got %v, want %v", name, err, tc.want)
		}
	}
}

func TestMergeGivesEachQuoterItsOwnItems(t *testing.T) {
	edit := quote.Func(func(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
		req.Items[0].Quantity++
		req.Items[0].Properties["seen"] = "yes"
		return nil, nil
	})
	req := &quote.Request{Items: []quote.Item{{Quantity: 1, Properties: map[string]string{}}}}
	if _, err := quote.Merge(edit, edit).Quote(t.Context(), req); err != nil || req.Items[0].Quantity != 1 || len(req.Items[0].Properties) != 0 {
		t.Errorf("got %v, and the request became %+v", err, req.Items)
	}
}

func TestMergeStopsAskingAQuoterThatHangs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			started atomic.Int64
			last    string
		)
		release := make(chan struct{})
		merged := quote.Merge(after(0, "ok", nil), quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) {
			started.Add(1)
			<-release
			return nil, nil
		}))
		ask := func() {
			ctx, cancel := context.WithTimeout(quote.WithProblems(t.Context(), func(p quote.Problem) { last = p.Reason }), time.Second)
			defer cancel()
			if rates, err := merged.Quote(ctx, &quote.Request{}); len(rates) != 1 || err != nil {
				t.Fatalf("got %v, %v", rates, err)
			}
		}
		for range 1100 {
			ask()
		}
		if started.Load() != 1024 || !strings.Contains(last, "not asked") {
			t.Errorf("it was asked %d times, and the last problem was %q", started.Load(), last)
		}
		close(release)
		synctest.Wait()
		if ask(); started.Load() != 1025 {
			t.Error("it was not asked again after it recovered")
		}
	})
}

func TestMergeSharesNothingThatAQuoterMayEdit(t *testing.T) {
	request := func() *quote.Request {
		return &quote.Request{
			Origin: quote.Address{Coordinates: &quote.Coordinates{}}, Destination: quote.Address{Coordinates: &quote.Coordinates{}},
			Items:    []quote.Item{{Metafields: []quote.Metafield{{}}}},
			Customer: &quote.Customer{Tags: []string{""}, Metafields: []quote.Metafield{{}}},
		}
	}
	req := request()
	_, err := quote.Merge(quote.Func(func(_ context.Context, r *quote.Request) ([]quote.Rate, error) {
		r.Origin.Coordinates.Latitude, r.Destination.Coordinates.Latitude = 1, 1
		r.Items[0].Metafields[0].Key, r.Customer.Email, r.Customer.Tags[0], r.Customer.Metafields[0].Key = "a", "b", "c", "d"
		return nil, nil
	})).Quote(t.Context(), req)
	if diff := cmp.Diff(request(), req); diff != "" || err != nil {
		t.Errorf("%v\n%s", err, diff)
	}
}

func TestMergeStillAsksForOtherShops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		release := make(chan struct{})
		defer close(release)
		merged := quote.Merge(quote.Func(func(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
			if req.Shop != "healthy" {
				<-release
			}
			return []quote.Rate{{Code: "ok"}}, nil
		}))
		ask := func(shop string) error {
			ctx, cancel := context.WithTimeout(quote.WithProblems(t.Context(), func(quote.Problem) {}), time.Second)
			defer cancel()
			_, err := merged.Quote(ctx, &quote.Request{Shop: shop})
			return err
		}
		var burst sync.WaitGroup
		for range 2100 {
			burst.Go(func() { _ = ask("stuck") })
		}
		burst.Wait()
		if stuck, healthy := ask("stuck"), ask("healthy"); healthy != nil || !strings.Contains(stuck.Error(), "not asked") {
			t.Errorf("the stuck shop got %v, and the healthy one %v", stuck, healthy)
		}
		for i := range 1024 {
			_ = ask(strconv.Itoa(i))
		}
		if err := ask("one more"); !strings.Contains(err.Error(), "not asked") {
			t.Errorf("hanging for every shop has no bound: %v", err)
		}
	})
}
