// Package systemtest has only tests. They use the SDK whole, through its public
// API, and check the promises that no one package can keep alone: the same price
// on every platform, and nothing doubled or lost under faults.
package systemtest
