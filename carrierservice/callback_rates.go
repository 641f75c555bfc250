package carrierservice

import (
	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/callback"
	"github.com/carrierkit/carrierkit/internal/wire"
	"github.com/carrierkit/carrierkit/quote"
)

type wireMetafield struct {
	Namespace string `json:"namespace"`
	Key       string `json:"key"`
	Type      string `json:"type"`
	Value     string `json:"value"`
}

// dateLayout is the only one that Shopify documents.
const dateLayout = "2006-01-02 15:04:05 -0700"

func encodeRates(buf []byte, rates []quote.Rate, subunits callback.Subunits) ([]byte, []quote.Problem) {
	return callback.Encode(buf, rates, callback.Rules{UniqueNames: true}, func(w *wire.Writer, r quote.Rate, net carrierkit.Money) *quote.Problem {
		price, problem := subunits.Format(net)
		callback.WriteService(w, &r, price, dateLayout)
		w.Text("description", r.Description)
		w.Bool("phone_required", r.PhoneRequired, false)
		var metafields []wireMetafield
		for i, m := range r.Metafields {
			if m.Namespace == "" || m.Key == "" || m.Type == "" || m.Value == "" {
				return callback.Faultf("Metafields", "metafield %d needs a Namespace, a Key, a Type such as single_line_text_field, and a Value", i)
			}
			metafields = append(metafields, wireMetafield(m))
		}
		if metafields != nil {
			w.Value("metafields", metafields)
		}
		return problem
	})
}
