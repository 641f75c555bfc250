package main

import (
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func Example() {
	main()
	// Output:
	// tiers: updated
	// tiers: unchanged
	// 1 kg worth 40.00 USD: Standard 6.50 USD
	// 5 kg worth 40.00 USD: Standard 12.00 USD
	// 15 kg worth 40.00 USD: Standard 24.00 USD
	// 15 kg worth 150.00 USD: Standard 0.00 USD
}
