package carrierkit

import (
	"bytes"
	"encoding/json"
	"fmt"
)

// ID is a platform's identifier. It is opaque text, because some platforms'
// ids do not fit in 64 bits and others are not numbers at all.
type ID string

// UnmarshalJSON reads a string, null (as the empty ID) or a whole number, digit
// for digit. A number with a fraction or an exponent has been through a float
// and may have lost digits, so it is refused.
func (id *ID) UnmarshalJSON(data []byte) error {
	switch {
	case string(data) == "null":
		*id = ""
	case len(data) > 0 && data[0] == '"':
		return json.Unmarshal(data, (*string)(id))
	case allDigits(bytes.TrimPrefix(data, []byte("-"))):
		*id = ID(data)
	default:
		return fmt.Errorf("id %.40q is neither a string nor a whole number", data)
	}
	return nil
}

func allDigits(text []byte) bool {
	for _, c := range text {
		if c < '0' || c > '9' {
			return false
		}
	}
	return len(text) > 0
}
