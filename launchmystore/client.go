// Package launchmystore is a platform's client.
package launchmystore

import "github.com/carrierkit/carrierkit"

// Config says which shop a client talks to, and how.
type Config struct {
	Shop  string
	Token carrierkit.TokenSource
	HTTP  carrierkit.HTTPOptions
}
