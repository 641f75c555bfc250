package quote_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/quote"
)

func ExampleFunc() {
	quoter := quote.Func(func(_ context.Context, req *quote.Request) ([]quote.Rate, error) {
		if req.Destination.Country != "CA" {
			return nil, nil // cannot ship
		}
		grams, err := req.Grams()
		if err != nil {
			return nil, err // a weight is unknown
		}
		price := carrierkit.MustMoney("9.95", "CAD")
		if grams > 2000 {
			price = carrierkit.MustMoney("16.95", "CAD")
		}
		return []quote.Rate{{Code: "acme-std", Name: "Standard", Price: price}}, nil
	})

	rates, err := quoter.Quote(context.Background(), &quote.Request{
		Destination: quote.Address{Country: "CA"},
		Items:       []quote.Item{{Quantity: 3, Grams: 800}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(rates[0].Name, rates[0].Price)
	// Output: Standard 16.95 CAD
}

func ExampleMerge() {
	post := quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) {
		return []quote.Rate{{Code: "post", Name: "Post", Price: carrierkit.MustMoney("8", "EUR")}}, nil
	})
	courier := quote.Func(func(context.Context, *quote.Request) ([]quote.Rate, error) {
		return nil, errors.New("the courier's API is down")
	})

	// Inside a callback's handler, the problems go into its Report instead.
	ctx := quote.WithProblems(context.Background(), func(p quote.Problem) { fmt.Println(p) })
	rates, err := quote.Merge(post, courier).Quote(ctx, &quote.Request{})
	fmt.Println(len(rates), err)
	// Output:
	// merged quoter 1: the courier's API is down
	// 1 <nil>
}

func ExampleRate_Net() {
	rate := quote.Rate{
		Price:    carrierkit.MustMoney("12.95", "CAD"),
		Discount: quote.Discount{Percent: carrierkit.MustDecimal("10")},
	}
	fmt.Println(rate.Net())
	// Output: 11.65 CAD <nil>
}
