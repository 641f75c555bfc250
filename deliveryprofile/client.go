// Package deliveryprofile is a platform's client.
package deliveryprofile

import "github.com/carrierkit/carrierkit"

// Config says which shop a client talks to, and how.
type Config struct {
	Shop    string
	Token   carrierkit.TokenSource
	Version string
	HTTP    carrierkit.HTTPOptions
}
