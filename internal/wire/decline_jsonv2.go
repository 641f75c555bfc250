//go:build goexperiment.jsonv2 && !go1.27

package wire

import "encoding/json/v2"

// errDecline is another error under this experiment, where Go 1.26's own package
// takes the JSON library's place.
var errDecline = json.SkipFunc
