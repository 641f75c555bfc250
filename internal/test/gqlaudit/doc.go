// Package gqlaudit records the GraphQL requests that the tests send, so that the
// program in ./check can validate them against Shopify's real schemas. It does
// nothing unless built with the tag gqlaudit.
package gqlaudit

// Entry is one line of a recording.
type Entry struct {
	Version string `json:"version"`
	Body    string `json:"body"`
	Program string `json:"program"` // the test binary, to help find the sender
}
