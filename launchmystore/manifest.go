package launchmystore

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/valid"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// AppURL starts an endpoint that LaunchMyStore completes with the app's base URL:
// AppURL + "/rates".
const AppURL = "${APP_URL}"

// Manifest is an app's app.json. LaunchMyStore skips an app whose manifest it
// cannot read without saying so, which is why encoding one validates it first.
type Manifest struct {
	Handle string // lower-case letters, digits, - and _; orders name the app by it
	Name   string

	Version                 string // semver
	Description, IconURL    string
	Developer, DeveloperURL string
	AppURL                  string

	// Scopes is written as "scopes" and Permissions as "permissions". LaunchMyStore's
	// page on rates uses the first name, and its page on manifests the second.
	Scopes, Permissions []string

	RateProviders []RateProvider
	Webhooks      []ManifestWebhook
}

// RateProvider is an endpoint that LaunchMyStore asks for rates.
type RateProvider struct {
	Handle   string // unique within the app
	Endpoint string // starts with [AppURL], or is an absolute URL
	// Timeout is at most 9 seconds, and zero is 5. Give [Callback] the same.
	Timeout     time.Duration
	Description string // shown to the merchant
}

// ManifestWebhook is a webhook that every store with the app sends.
type ManifestWebhook struct {
	Topic    string // such as "orders/create"
	Endpoint string // as for a [RateProvider]
}

const defaultTimeout, maxTimeout = 5 * time.Second, 9 * time.Second

var (
	wellFormedHandle = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]*$`)
	wellFormedSemver = regexp.MustCompile(`^\d+\.\d+\.\d+(-[0-9A-Za-z.-]+)?(\+[0-9A-Za-z.-]+)?$`)
)

// trimmed returns a copy with no white space around its strings.
func (m Manifest) trimmed() Manifest {
	pasted.Fields(&m.Handle, &m.Name, &m.Version, &m.Description, &m.IconURL, &m.Developer, &m.DeveloperURL, &m.AppURL)
	m.Scopes, m.Permissions = slices.Clone(m.Scopes), slices.Clone(m.Permissions)
	m.RateProviders, m.Webhooks = slices.Clone(m.RateProviders), slices.Clone(m.Webhooks)
	for _, scopes := range [][]string{m.Scopes, m.Permissions} {
		for i := range scopes {
			pasted.Fields(&scopes[i])
		}
	}
	for i := range m.RateProviders {
		p := &m.RateProviders[i]
		pasted.Fields(&p.Handle, &p.Endpoint, &p.Description)
	}
	for i := range m.Webhooks {
		pasted.Fields(&m.Webhooks[i].Topic, &m.Webhooks[i].Endpoint)
	}
	return m
}

// Validate returns all that is wrong with the manifest, as carrierkit.ErrInvalid.
func (m Manifest) Validate() error {
	m = m.trimmed()
	faults := []error{checkHandle("Handle", m.Handle), valid.Text("Name", m.Name)}
	if m.Handle == sourceLocalPickup {
		faults = append(faults, errors.New("the Handle cannot be local_pickup, which orders use for the merchant's own pickup"))
	}
	if m.Version != "" && !wellFormedSemver.MatchString(m.Version) {
		faults = append(faults, fmt.Errorf("the Version %.40q is not of the form 1.2.3", m.Version))
	}
	handles := map[string]bool{}
	for i, p := range m.RateProviders {
		field := fmt.Sprintf("RateProviders[%d].", i)
		faults = append(faults, checkHandle(field+"Handle", p.Handle), checkEndpoint(field, p.Endpoint), checkTimeout(field+"Timeout", p.Timeout))
		if handles[p.Handle] {
			faults = append(faults, fmt.Errorf("%sHandle %.60q is also an earlier provider's", field, p.Handle))
		}
		handles[p.Handle] = true
	}
	webhooks := map[ManifestWebhook]bool{}
	for i, w := range m.Webhooks {
		field := fmt.Sprintf("Webhooks[%d].", i)
		faults = append(faults, valid.Text(field+"Topic", w.Topic), checkEndpoint(field, w.Endpoint))
		if webhooks[w] {
			faults = append(faults, fmt.Errorf("an earlier webhook is the same as Webhooks[%d]", i))
		}
		webhooks[w] = true
	}
	if err := errors.Join(faults...); err != nil {
		return transport.Invalid(platform.Name, "validate manifest", err)
	}
	return nil
}

func checkHandle(field, handle string) error {
	if !wellFormedHandle.MatchString(handle) {
		return fmt.Errorf("%s %.60q must be made of lower-case letters, digits, - and _", field, handle)
	}
	return nil
}

func checkEndpoint(parent, endpoint string) error {
	if path, ok := strings.CutPrefix(endpoint, AppURL); ok {
		if path != "" && path[0] != '/' {
			return errors.New(parent + "Endpoint needs a / after " + AppURL)
		}
		endpoint = "https://app.example" + path
	}
	if strings.Contains(endpoint, "${") {
		return errors.New(parent + "Endpoint can have only " + AppURL + " substituted, at its start")
	}
	return valid.URL(parent+"Endpoint", endpoint, false)
}

func checkTimeout(field string, timeout time.Duration) error {
	if timeout != 0 && (timeout < time.Millisecond || timeout > maxTimeout) {
		return fmt.Errorf("%s is %v, and must be from 1ms to %v; write 5*time.Second, not 5000", field, timeout, maxTimeout)
	}
	return nil
}

type wireManifest struct {
	Handle       string   `json:"handle"`
	Name         string   `json:"name"`
	Version      string   `json:"version,omitzero"`
	Description  string   `json:"description,omitzero"`
	IconURL      string   `json:"iconUrl,omitzero"`
	Developer    string   `json:"developer,omitzero"`
	DeveloperURL string   `json:"developerUrl,omitzero"`
	AppURL       string   `json:"appUrl,omitzero"`
	Scopes       []string `json:"scopes,omitempty"`
	Permissions  []string `json:"permissions,omitempty"`
	Extensions   struct {
		Providers []wireProvider `json:"liveRateProviders,omitzero"`
		Webhooks  []wireWebhook  `json:"webhooks,omitzero"`
	} `json:"extensions"`
}

type wireProvider struct {
	Handle      string `json:"handle"`
	Endpoint    string `json:"endpoint"`
	Timeout     int64  `json:"timeoutMs,omitzero"`
	Description string `json:"description,omitzero"`
}

type wireWebhook struct {
	Topic    string `json:"topic"`
	Endpoint string `json:"endpoint"`
}

// MarshalJSON validates the manifest and returns the contents of app.json.
func (m Manifest) MarshalJSON() ([]byte, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	m = m.trimmed()
	w := wireManifest{
		Handle: m.Handle, Name: m.Name, Version: m.Version, Description: m.Description, IconURL: m.IconURL,
		Developer: m.Developer, DeveloperURL: m.DeveloperURL, AppURL: m.AppURL, Scopes: m.Scopes, Permissions: m.Permissions,
	}
	for _, p := range m.RateProviders {
		w.Extensions.Providers = append(w.Extensions.Providers, wireProvider{p.Handle, p.Endpoint, p.Timeout.Milliseconds(), p.Description})
	}
	for _, hook := range m.Webhooks {
		w.Extensions.Webhooks = append(w.Extensions.Webhooks, wireWebhook(hook))
	}
	return wire.Marshal(&w)
}
