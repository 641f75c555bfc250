// Check judges a run of the tests. It reads the output of "go test -json" and
// prints it as plain "go test" would. Then it validates the GraphQL requests that
// the run recorded against Shopify's real schemas.
//
//	go test -json -tags gqlaudit ./... | check -schemas DIR -records DIR
//
// It fails if a test failed or was skipped, a request is invalid, a schema met no
// request, or the fake's schema was not shown to be a subset of the real ones.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
)

func main() {
	schemas := flag.String("schemas", "", "the folder of shopify-admin-VERSION.graphql.gz files")
	records := flag.String("records", os.Getenv("CARRIERKIT_GQL_AUDIT"), "the folder of recorded requests")
	flag.Parse()
	if err := errors.Join(checkTests(os.Stdin, os.Stdout), checkRequests(*schemas, *records, os.Stdout)); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}
