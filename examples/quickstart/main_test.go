package main

import (
	"log"
	"os"
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func Example() {
	log.SetOutput(os.Stdout) // so that anything logged fails the comparison
	main()
	// Output:
	// CHECKOUT       RATE      THE BUYER SEES
	// Shopify        Standard  12.95 USD
	// Shopify        Express   21.60 USD
	// SHOPLINE       Standard  12.95 USD
	// SHOPLINE       Express   21.60 USD
	// Nuvemshop      Standard  12.95 USD
	// Nuvemshop      Express   hidden: the merchant has switched its option off
	// LaunchMyStore  Standard  12.95 USD
	// LaunchMyStore  Express   21.60 USD
	//
	// ORDER          RATE      TRACKING   STATUS
	// Shopify        Standard  ACME-0001  delivered
	// SHOPLINE       Standard  ACME-0002  delivered
	// Nuvemshop      Standard  ACME-0003  delivered
	// LaunchMyStore  Standard  ACME-0004  shipped
}
