package carrierservice_test

import (
	"fmt"
	"log"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/quote"
)

func ExampleCallback_Encode() {
	body, problems := carrierservice.Callback{}.Encode([]quote.Rate{
		{Code: "std", Name: "Standard", Price: carrierkit.MustMoney("800", "JPY")},
		{Code: "eco", Name: "Standard", Price: carrierkit.MustMoney("900", "JPY")},
	})
	fmt.Printf("%s\n%s\n", body, problems[0])
	// Output:
	// {"rates":[{"service_name":"Standard","service_code":"std","total_price":"80000","currency":"JPY","description":""}]}
	// rate 1 ("eco"): Name: an earlier rate has the same name, and only one would be shown
}

func ExampleIdentity_Route() {
	order, err := carrierservice.DecodeOrder([]byte(`{"id":7,"shipping_lines":[{"source":"Acme Post","code":"std","title":"Standard"}]}`))
	if err != nil {
		log.Fatal(err)
	}
	route := carrierservice.Identity{CarrierName: "Acme Post"}.Route(order)
	fmt.Println(route.IsMine(), route.Outcome, route.Code)
	// Output: true mine std
}
