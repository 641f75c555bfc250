package transport

import "fmt"

// An element of a list takes a few bytes in a reply and hundreds once it is decoded.
// These limits keep the memory in proportion to the reply.
const (
	freeElements    = 20_000
	bytesPerElement = 32 // each so many bytes of the reply allow one more
	maxElements     = 250_000
)

// checkElements refuses a JSON text whose arrays hold too many elements between them.
func checkElements(body []byte) error {
	if len(body) < 2*freeElements {
		return nil
	}
	limit := min(freeElements+len(body)/bytesPerElement, maxElements)
	var (
		open     = make([]byte, 0, 32) // the brackets around this place
		elements int
	)
	for i := 0; i < len(body) && elements <= limit; i++ {
		switch c := body[i]; {
		case c == '"':
			for i++; i < len(body) && body[i] != '"'; i++ {
				if body[i] == '\\' {
					i++
				}
			}
		case c == '[' || c == '{':
			if open = append(open, c); c == '[' && i+1 < len(body) && body[i+1] != ']' {
				elements++
			}
		case len(open) == 0:
		case c == ']' || c == '}':
			open = open[:len(open)-1]
		case c == ',' && open[len(open)-1] == '[':
			elements++
		}
	}
	if elements > limit {
		return fmt.Errorf("its lists have more than %d elements, the limit for a reply of %d bytes", limit, len(body))
	}
	return nil
}
