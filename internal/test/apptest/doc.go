// Package apptest tests package carrierapp as a whole, through its public API: in a
// simulation with every kind of fault, in processes that are killed, and at scale.
//
// The simulation's long form is
//
//	go test -v -timeout 0 -run Simulation ./internal/test/apptest -orders 10000
//
// A seed fixes the shops' options and each order's dice. Goroutines are still scheduled
// freely, so a failure may take several runs of its seed to show again. It prints the
// order's whole story.
package apptest
