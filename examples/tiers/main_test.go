package main

import (
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func Example() {
	main()
	// Output:
	// A shop with market-driven shipping: false
	// Dry run: true
	//   Acme in zone "Domestic" of "General profile": created
	//   Standard in zone "Domestic" of "General profile": created
	// Dry run: false
	//   Acme in zone "Domestic" of "General profile": created
	//   Standard in zone "Domestic" of "General profile": created
	// 1 kg worth 40.00 USD: [Standard 6.50 USD] [Acme Express 19.00 USD]
	// 5 kg worth 40.00 USD: [Standard 12.00 USD] [Acme Express 19.00 USD]
	// 5 kg worth 150.00 USD: [Standard 0.00 USD] [Acme Express 19.00 USD]
	// A shop with market-driven shipping: true
	// Dry run: true
	//   Acme in market "United States": created
	//   Standard in market "United States": created
	// Dry run: false
	//   Acme in market "United States": created
	//   Standard in market "United States": created
	// 1 kg worth 40.00 USD: [Standard 6.50 USD] [Acme Express 19.00 USD]
	// 5 kg worth 40.00 USD: [Standard 12.00 USD] [Acme Express 19.00 USD]
	// 5 kg worth 150.00 USD: [Standard 0.00 USD] [Acme Express 19.00 USD]
}
