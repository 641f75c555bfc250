package systemtest

import (
	"bytes"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/launchmystore"
	"github.com/carrierkit/carrierkit/nuvemshop"
	"github.com/carrierkit/carrierkit/shopline"
	"github.com/carrierkit/carrierkit/webhook"
)

func TestSettingsAreLoggedWithoutTheirSecrets(t *testing.T) {
	const hush = "hush-hush"
	secrets := []string{hush}
	for _, settings := range []any{
		carrierservice.Callback{Secrets: secrets}, &carrierservice.App{Secret: hush},
		shopline.Callback{Secrets: secrets}, &shopline.App{Secret: hush},
		nuvemshop.Callback{Secrets: secrets}, &nuvemshop.App{Secret: hush},
		launchmystore.Callback{Secrets: secrets}, &launchmystore.App{Secret: hush},
		webhook.Config{Secrets: secrets},
	} {
		var out bytes.Buffer
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "settings", settings)
		fmt.Fprintf(&out, "%v %+v %#v", settings, settings, settings)
		if strings.Contains(out.String(), hush) || !strings.Contains(out.String(), "hidden") {
			t.Errorf("%T shows as %s", settings, &out)
		}
	}
}
