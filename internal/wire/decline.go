//go:build !goexperiment.jsonv2 || go1.27

package wire

import "errors"

// errDecline is how an unmarshal function hands a value back to the JSON library.
var errDecline = errors.ErrUnsupported
