package main

import (
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit/internal/test/must"
)

func TestMask(t *testing.T) {
	m := &mall{app: must.Get(url.Parse("https://app.example"))}
	// What is between the marks is a credential, and all the rest must stay.
	for _, text := range []string{
		`{"accessToken": "«a\"b»", "refresh_token":"«r»", "token_type":"Bearer", "client_secret":"«s»", "code":"acme-std"}`,
		`grant_type=authorization_code&code=«c»&code_verifier=«v»&postal_code=97205`,
		`/install?shop=example.myshopify.com&hmac=«ab12»&sign=«cd34»`,
		"Content-Disposition: form-data; name=\"client_secret\"\r\n\r\n«s»\r\n--",
		`no such token: at_«` + strings.Repeat("0f", 32) + `»`,
		`{"callback_url":"https:\/\/app.example\/launchmystore\/«t0ken-of-ours»?store=1001\u0026k=«k3y-of-ours»"}`,
		`{"tracking_url":"https://track.example/AP12345678"}`,
	} {
		want := regexp.MustCompile(`«.*?»`).ReplaceAllString(text, "[secret]")
		if got := m.mask(strings.NewReplacer("«", "", "»", "").Replace(text)); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}
