package carrierapp

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp/internal/adapter"
	"github.com/carrierkit/carrierkit/internal/loopback"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/kv"
)

const defaultSyncEvery = 15 * time.Minute

var (
	wellFormedHandle = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]*$`)
	wellFormedScope  = regexp.MustCompile(`^[A-Za-z0-9_.:-]+$`)
)

// cleaned returns a copy with its strings trimmed and its defaults filled in.
func (c Config) cleaned() Config {
	c.Name, c.Contact = pasted.Trim(c.Name), pasted.Trim(c.Contact)
	c.Handle, c.URL = strings.ToLower(pasted.Trim(c.Handle)), strings.TrimRight(pasted.Trim(c.URL), "/")
	c.SyncEvery, c.Logger = cmp.Or(c.SyncEvery, defaultSyncEvery), cmp.Or(c.Logger, slog.Default())
	c.Quote.Logger = cmp.Or(c.Quote.Logger, c.Logger)
	c.Services = slices.Clone(c.Services)
	for i, s := range c.Services {
		c.Services[i].Code, c.Services[i].Name = pasted.Trim(s.Code), pasted.Trim(s.Name)
	}
	c.Platforms = maps.Clone(c.Platforms)
	for name, creds := range c.Platforms {
		// ClientID and Secret stay as they are: the packages below trim them, and
		// also find what was stored or registered under the untrimmed ones.
		creds.OldSecrets = slices.DeleteFunc(slices.Clone(creds.OldSecrets), func(s string) bool { return pasted.Trim(s) == "" })
		creds.Scopes = slices.Clone(creds.Scopes)
		for i, scope := range creds.Scopes {
			creds.Scopes[i] = pasted.Trim(scope)
		}
		if creds.HTTP.State == nil {
			creds.HTTP.State = c.State
		}
		if creds.HTTP.UserAgent = pasted.Trim(creds.HTTP.UserAgent); creds.HTTP.UserAgent == "" && c.Contact != "" {
			creds.HTTP.UserAgent = c.Name + " (" + c.Contact + ")"
		}
		creds.HTTP.Logger = cmp.Or(creds.HTTP.Logger, c.Logger)
		c.Platforms[name] = creds
	}
	return c
}

// adapter returns the adapter of a platform that has one. c must be cleaned.
func (c *Config) adapter(platform carrierkit.Platform) *adapter.Adapter {
	creds := c.Platforms[platform]
	settings := adapter.Settings{
		Name: c.Name, Handle: c.Handle, URL: c.URL, ReadsOrders: c.Book != nil, State: c.State,
		HooksSeeParcels: c.ShouldBook != nil || c.BookUnpaid != nil || c.Claim != nil,
		ClientID:        creds.ClientID, Secret: creds.Secret, OldSecrets: creds.OldSecrets, ExtraScopes: creds.Scopes, HTTP: creds.HTTP,
		Version: pasted.Trim(creds.Version),

		Shopify:       adapter.ShopifySettings(c.Shopify),
		Shopline:      adapter.ShoplineSettings(c.Shopline),
		Nuvemshop:     adapter.NuvemshopSettings(c.Nuvemshop),
		LaunchMyStore: adapter.LaunchMyStoreSettings{Callback: c.LaunchMyStore.Callback},
	}
	for _, service := range c.Services {
		settings.Services = append(settings.Services, adapter.Service(service))
	}
	return adapter.New(platform, settings)
}

// faults collects all that is wrong with a Config.
type faults []error

func (f *faults) when(wrong bool, format string, args ...any) {
	if wrong {
		*f = append(*f, fmt.Errorf(format, args...))
	}
}

func (f faults) err() error {
	if len(f) == 0 {
		return nil
	}
	return fmt.Errorf("carrierapp: the Config is %w:\n%w", carrierkit.ErrInvalid, errors.Join(f...))
}

// checkIdentity checks what a manifest is made from.
func (c *Config) checkIdentity() (f faults) {
	f.when(c.Name == "", "Name is required")
	f.when(strings.ContainsFunc(c.Name+c.Contact, unicode.IsControl), "Name and Contact cannot hold a control character")
	f.when(!wellFormedHandle.MatchString(c.Handle), "Handle %.60q must be made of letters, digits, - and _, such as \"acme\"", c.Handle)

	// The URL is not quoted, since it may hold a password.
	u, err := url.Parse(c.URL)
	if err != nil || u.Hostname() == "" || u.User != nil || strings.ContainsAny(c.URL, "?#{}% ") || strings.Contains(u.Path, "//") {
		f.when(true, "URL must be where the app is served, such as https://acme.example, with no user, query or fragment")
	} else {
		f.when(u.Scheme != "https" && (u.Scheme != "http" || !loopback.Host(u.Hostname())), "URL must use https; http works only on loopback")
	}
	for _, name := range slices.Sorted(maps.Keys(c.Platforms)) {
		for _, scope := range c.Platforms[name].Scopes {
			f.when(!wellFormedScope.MatchString(scope), "Platforms[%s].Scopes has %.60q, which is not one scope", name, scope)
		}
	}
	return f
}

func (c *Config) check() faults {
	f := c.checkIdentity()
	f.when(c.Contact != "" && !strings.Contains(c.Contact, "@"), "Contact %.60q must be an email address", c.Contact)

	f.when(len(c.Services) == 0, "Services is empty; list each rate's code and name")
	seen := map[string]bool{}
	for i, s := range c.Services {
		f.when(!c.ownsCode(s.Code), "Services[%d].Code %.60q must start with the Handle and a hyphen, such as %q", i, s.Code, cmp.Or(c.Handle, "acme")+"-std")
		f.when(seen[s.Code], "Services[%d].Code %.60q is also an earlier service's", i, s.Code)
		f.when(s.Name == "", "Services[%d].Name is required", i)
		seen[s.Code] = true
	}

	f.when(len(c.Platforms) == 0, "Platforms is empty; give the credentials of at least one")
	anonymous := len(c.Platforms) == 0 && c.Contact == ""
	for _, name := range slices.Sorted(maps.Keys(c.Platforms)) {
		creds := c.Platforms[name]
		f.when(!adapter.Exists(name), "Platforms has %.40q, which is not shopify, shopline, nuvemshop or launchmystore", name)
		f.when(pasted.Trim(creds.ClientID) == "", "Platforms[%s].ClientID is required", name)
		f.when(pasted.Trim(creds.Secret) == "", "Platforms[%s].Secret is required", name)
		anonymous = anonymous || creds.HTTP.UserAgent == ""
	}
	f.when(anonymous, "Contact is required: an email address at which the platforms can reach you")

	_, lists := c.State.(kv.Lister)
	f.when(c.State == nil, "State is required; use sqlkv, rediskv, or in a test kv.NewMemory")
	f.when(c.State != nil && !lists, "State cannot list its keys: a %T is not a kv.Lister, so shops could not be found", c.State)
	f.when(c.Quoter == nil, "Quoter is required")
	f.when(c.Book != nil && c.Void == nil, "Void is required with Book")
	f.when(c.Book == nil && (c.Void != nil || c.ShouldBook != nil), "Book is required with Void or ShouldBook")
	f.when(c.Book == nil && (c.BookUnpaid != nil || c.Claim != nil), "Book is required with BookUnpaid or Claim")
	f.when(c.ShouldBook != nil && c.BookUnpaid != nil, "ShouldBook and BookUnpaid both decide on payment; set only one")
	f.when(c.SyncEvery < time.Second, "SyncEvery is %v, and must be at least a second; write 15*time.Minute, not 15", c.SyncEvery)
	return f
}

// ownsCode reports whether a rate's code marks an order as the app's.
func (c *Config) ownsCode(code string) bool {
	n := len(c.Handle)
	return len(code) > n+1 && code[n] == '-' && strings.EqualFold(code[:n], c.Handle)
}
