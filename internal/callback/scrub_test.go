package callback_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit/quote"
)

// logged returns the log of a callback whose address has one member, and whose
// Quoter fails with text.
func logged(t *testing.T, member, value, text string) string {
	t.Helper()
	a := newApp(t, answering(errors.New(text)), quote.Options{})
	a.serve(signed(fmt.Sprintf(`{"rate":{"destination":{%q:%s}}}`, member, asJSON(value))))
	return a.log.String()
}

func asJSON(text string) string {
	encoded, _ := json.Marshal(text)
	return string(encoded)
}

func TestEveryPersonalMemberIsScrubbed(t *testing.T) {
	for member := range strings.FieldsSeq(`name company address1 address2 address3 number floor reference between_streets
		delivery_store_name neighborhood district city postal_code phone fax email`) {
		if log := logged(t, member, "Quiet 7", "no route to Quiet 7."); !strings.Contains(log, "no route to [personal].") {
			t.Errorf("%s: logged %s", member, log)
		}
	}
}

func TestADetailIsScrubbedHoweverItIsEchoed(t *testing.T) {
	const street = `São "Joß" & 𠮷 1/2+3`
	ascii := `"S\u00e3o \"Jo\u00DF\" \u0026 \ud842\udfb7 1\/2+3"`
	for _, echo := range []string{
		street, strings.ToUpper(street), strings.ToLower(street), `SÃO  "JOSS" & 𠮷 1/2+3`,
		url.QueryEscape(street), url.PathEscape(strings.ToUpper(street)),
		asJSON(street), ascii, strconv.Quote(ascii),
	} {
		log := logged(t, "address1", " "+street, "100% no: "+echo+", sorry")
		if plain := strings.NewReplacer(`\`, "", `"`, "").Replace(log); !strings.Contains(plain, "100% no: [personal], sorry") {
			t.Errorf("%s: logged %s", echo, log)
		}
	}
}

func FuzzScrub(f *testing.F) {
	f.Add("9 Quiet Lane", `%E3%8 \u12 \ud842\u`)
	f.Add(`\\\`, "\xff%ff\\")
	f.Fuzz(func(t *testing.T, detail, text string) {
		if log := logged(t, "address1", detail, text); !strings.Contains(log, "outcome=failed") {
			t.Errorf("logged %s", log)
		}
	})
}
