package fakeshopify

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

// asXML rewrites a webhook's JSON body for a subscription in XML.
func asXML(topic string, body []byte) []byte {
	payload, _ := sim.ParseFields(body) // the fake wrote it
	family, _, _ := strings.Cut(topic, "/")
	out := bytes.NewBufferString(xml.Header)
	writeXML(out, strings.TrimSuffix(family, "s"), payload.Values)
	return out.Bytes()
}

func writeXML(out *bytes.Buffer, name string, value any) {
	name = strings.ReplaceAll(name, "_", "-")
	switch v := value.(type) {
	case nil:
		fmt.Fprintf(out, `<%s nil="true">`, name)
	case []any:
		fmt.Fprintf(out, `<%s type="array">`, name)
		for _, item := range v {
			writeXML(out, strings.TrimSuffix(name, "s"), item)
		}
	case sim.Object:
		fmt.Fprintf(out, "<%s>", name)
		for _, key := range slices.Sorted(maps.Keys(v)) {
			writeXML(out, key, v[key])
		}
	default:
		fmt.Fprintf(out, "<%s>", name)
		_ = xml.EscapeText(out, fmt.Append(nil, v))
	}
	fmt.Fprintf(out, "</%s>", name)
}
