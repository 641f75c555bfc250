package main

import (
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func Example() {
	main()
	// Output:
	// shopify
	//   checkout  Standard  12.95 USD
	//   checkout  Express   21.60 USD
	//   order 1   booked to Portland, delivered as ACME-0001
	//   order 2   booked to Portland, voided: cancelled
	// shopline
	//   checkout  Standard  12.95 USD
	//   checkout  Express   21.60 USD
	//   order 1   booked to Portland, delivered as ACME-0002
	//   order 2   booked to Portland, voided: cancelled
	// nuvemshop
	//   checkout  Standard  12.95 USD
	//   checkout  Express   hidden: the merchant has switched its option off
	//   order 1   booked to Portland, delivered as ACME-0003
	//   order 2   booked to Portland, voided: cancelled
	// launchmystore
	//   checkout  Standard  12.95 USD
	//   checkout  Express   21.60 USD
	//   order 1   booked to Portland, shipped as ACME-0004
	//   order 2   booked to Portland, voided: cancelled
	// nuvemshop again
	//   order 3   booked, collect 96.95 USD
	//   order 4   not booked: unpaid
}
