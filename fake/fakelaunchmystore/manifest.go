package fakelaunchmystore

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const (
	defaultTimeoutMs = 5000
	maxTimeoutMs     = 9000
)

type manifest struct {
	handle, name string
	appURL       string
	scopes       []string
	providers    []provider
	webhooks     []fake.Subscription
	problem      string // why the platform skips the app
}

type provider struct {
	handle, endpoint string
	timeout          time.Duration
}

func readManifest(opts Options) manifest {
	if opts.Manifest == nil {
		return manifest{}
	}
	f, err := sim.ParseFields(opts.Manifest)
	if err != nil {
		return manifest{problem: err.Error()}
	}
	f.Require("handle", "name")
	m := manifest{handle: f.String("handle"), name: f.String("name"), appURL: f.String("appUrl"), scopes: f.Strings("scopes")}
	if opts.PermissionsOnly {
		m.scopes = []string{} // nil would be all
	}
	for _, scope := range f.Strings("permissions") {
		if !slices.Contains(m.scopes, scope) {
			m.scopes = append(m.scopes, scope)
		}
	}
	if len(m.scopes) == 0 && !opts.PermissionsOnly {
		m.scopes = nil
	}
	f.Check(m.handle == strings.ToLower(m.handle), "handle", "must be in lower case")
	endpoint := func(entry sim.Fields) string {
		url := strings.ReplaceAll(entry.String("endpoint"), "${APP_URL}", strings.TrimSuffix(opts.AppURL, "/"))
		_, ok := sim.WebURL(url)
		entry.Check(ok, "endpoint", "must be an http or https URL")
		return url
	}
	extensions := f.Object("extensions")
	for _, entry := range extensions.Objects("liveRateProviders") {
		entry.Require("handle", "endpoint")
		millis := defaultTimeoutMs
		if entry.Has("timeoutMs") {
			millis = entry.Int("timeoutMs")
			entry.Check(millis > 0, "timeoutMs", "must be more than 0")
		}
		m.providers = append(m.providers, provider{entry.String("handle"), endpoint(entry), time.Duration(min(millis, maxTimeoutMs)) * time.Millisecond})
	}
	for _, entry := range extensions.Objects("webhooks") {
		entry.Require("topic", "endpoint")
		m.webhooks = append(m.webhooks, fake.Subscription{Topic: entry.String("topic"), URL: endpoint(entry)})
	}
	if problem := f.Summary(); problem != "" {
		return manifest{name: m.name, problem: problem}
	}
	return m
}

// SetManifest uploads a new app.json. Its rate providers and webhooks count at once, and its
// scopes from the next install. One that cannot be used is an error, and changes nothing.
func (s *Shop) SetManifest(appJSON []byte) error {
	opts := s.opts
	opts.Manifest = appJSON
	m := readManifest(opts)
	if m.problem != "" {
		return fmt.Errorf("fakelaunchmystore: the manifest cannot be used: %s", m.problem)
	}
	s.manifest.Store(&m)
	s.ClearCache()
	return nil
}

// scopes returns those of an install that asks for none.
func (s *Shop) scopes() []string {
	if s.opts.Scopes != nil {
		return s.opts.Scopes
	}
	return s.manifest.Load().scopes
}

// Carriers returns the rate providers of every app on the store. The ID of one is
// its handle, and the Name its app's.
func (s *Shop) Carriers() []fake.Carrier {
	var list []fake.Carrier
	for _, app := range s.store.installed() {
		m := app.manifest.Load()
		for _, p := range m.providers {
			list = append(list, fake.Carrier{ID: carrierkit.ID(p.handle), Name: m.name, CallbackURL: p.endpoint, Active: true})
		}
	}
	return list
}

func (st *store) installed() []*Shop {
	st.mu.Lock()
	defer st.mu.Unlock()
	return sim.Keep(st.apps, func(app *Shop) bool { return app.grants.Installed() })
}
