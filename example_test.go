package carrierkit_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/carrierkit/carrierkit"
)

func ExampleMoney() {
	perKilo := carrierkit.MustMoney("3.35", "CAD")
	price, err := perKilo.Mul(carrierkit.MustDecimal("2.5"))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(price)
	fmt.Println(price.Round(carrierkit.RoundHalfUp))

	_, err = price.Add(carrierkit.MustMoney("1", "USD"))
	fmt.Println(err)
	// Output:
	// 8.375 CAD
	// 8.38 CAD
	// 8.375 CAD and 1.00 USD are in different currencies
}

func ExampleError() {
	var err error = &carrierkit.Error{
		Platform: carrierkit.Nuvemshop, Op: "create carrier", Kind: carrierkit.ErrInvalid, Status: 422,
		Fields: []carrierkit.FieldError{{Field: "name", Message: "is too long"}},
	}

	if e, ok := errors.AsType[*carrierkit.Error](err); ok && errors.Is(err, carrierkit.ErrInvalid) {
		fmt.Println(e.Fields[0].Field)
	}
	fmt.Println(err)
	// Output:
	// name
	// nuvemshop: create carrier: invalid: name: is too long (HTTP 422)
}
