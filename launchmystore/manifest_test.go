package launchmystore_test

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
	"github.com/carrierkit/carrierkit/launchmystore"
)

type manifest = launchmystore.Manifest

func fullManifest() manifest {
	return manifest{
		Handle: "acme-post", Name: "Acme", Version: "1.2.3-rc.1", Description: "Ships", IconURL: "https://app.example/i.png",
		Developer: "Acme Ltd", DeveloperURL: "https://acme.example", AppURL: "https://app.example",
		Scopes: []string{"read_orders"}, Permissions: []string{"write_orders"},
		RateProviders: []launchmystore.RateProvider{
			{Handle: "home", Endpoint: launchmystore.AppURL + "/rates?a=1&b=2"},
			{Handle: "abroad", Endpoint: "https://far.example/rates", Timeout: 9 * time.Second, Description: "By air"},
		},
		Webhooks: []launchmystore.ManifestWebhook{{Topic: "orders/create", Endpoint: launchmystore.AppURL}},
	}
}

func TestManifestJSON(t *testing.T) {
	equal(t, wiretest.DiffJSON(`{"handle":"acme-post","name":"Acme","version":"1.2.3-rc.1","description":"Ships","iconUrl":"https://app.example/i.png",
		"developer":"Acme Ltd","developerUrl":"https://acme.example","appUrl":"https://app.example","scopes":["read_orders"],"permissions":["write_orders"],
		"extensions":{
			"liveRateProviders":[
				{"handle":"home","endpoint":"${APP_URL}/rates?a=1&b=2"},
				{"handle":"abroad","endpoint":"https://far.example/rates","timeoutMs":9000,"description":"By air"}],
			"webhooks":[{"topic":"orders/create","endpoint":"${APP_URL}"}]}}`, string(must.Get(json.Marshal(fullManifest())))), "")
	equal(t, string(must.Get(json.Marshal(&manifest{Handle: "a", Name: "A"}))), `{"handle":"a","name":"A","extensions":{}}`)
}

func TestManifestFaults(t *testing.T) {
	for want, spoil := range map[string]func(*manifest){
		`Handle "Acme" must be made of lower-case`:    func(m *manifest) { m.Handle = "Acme" },
		"Handle cannot be local_pickup":               func(m *manifest) { m.Handle = "local_pickup" },
		"Name is required":                            func(m *manifest) { m.Name = "" },
		"is not of the form 1.2.3":                    func(m *manifest) { m.Version = "v1.2" },
		`RateProviders[1].Handle "home" is also`:      func(m *manifest) { m.RateProviders[1].Handle = "home" },
		"RateProviders[0].Endpoint is required":       func(m *manifest) { m.RateProviders[0].Endpoint = "" },
		"Endpoint must be an absolute URL":            func(m *manifest) { m.RateProviders[0].Endpoint = "/rates" },
		"Endpoint needs a / after ${APP_URL}":         func(m *manifest) { m.RateProviders[0].Endpoint = "${APP_URL}rates" },
		"Webhooks[0].Endpoint can have only":          func(m *manifest) { m.Webhooks[0].Endpoint = "${BASE_URL}/h" },
		"Timeout is 9.001s, and must be from 1ms to ": func(m *manifest) { m.RateProviders[1].Timeout += time.Millisecond },
		"write 5*time.Second, not 5000":               func(m *manifest) { m.RateProviders[0].Timeout = 5000 },
		"Webhooks[0].Topic is required":               func(m *manifest) { m.Webhooks[0].Topic = "" },
		"is the same as Webhooks[1]":                  func(m *manifest) { m.Webhooks = append(m.Webhooks, m.Webhooks[0]) },
	} {
		t.Run(want, func(t *testing.T) {
			m := fullManifest()
			spoil(&m)
			fails(t, m.Validate(), carrierkit.ErrInvalid, want)
			fails(t, errOf(json.Marshal(m)), carrierkit.ErrInvalid, want)
		})
	}
	fails(t, manifest{}.Validate(), carrierkit.ErrInvalid, `Handle ""`, "Name is required")
}

func TestAPastedManifestIsLikeACleanOne(t *testing.T) {
	m := fullManifest()
	p, w := &m.RateProviders[1], &m.Webhooks[0]
	for _, text := range []*string{
		&m.Handle, &m.Name, &m.Version, &m.Description, &m.IconURL, &m.Developer, &m.DeveloperURL, &m.AppURL,
		&m.Scopes[0], &m.Permissions[0], &p.Handle, &p.Endpoint, &p.Description, &w.Topic, &w.Endpoint,
	} {
		*text = " " + *text + "\n"
	}
	equal(t, string(must.Get(json.Marshal(m))), string(must.Get(json.Marshal(fullManifest()))))
	equal(t, m.Scopes[0], " read_orders\n")
}
