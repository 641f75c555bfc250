package main

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"

	"github.com/redis/go-redis/v9"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/kv/rediskv"
)

type config struct {
	appURL, userAgent, addr, redisURL string

	apps   map[carrierkit.Platform]credentials
	client *http.Client // calls the platforms; nil outside tests
}

type credentials struct{ clientID, secret string }

// readConfig reports all that is wrong with the environment at once.
func readConfig(getenv func(string) string) (config, error) {
	cfg := config{
		appURL:    strings.TrimSuffix(getenv("APP_URL"), "/"),
		userAgent: getenv("USER_AGENT"),
		addr:      cmp.Or(getenv("ADDR"), ":8080"),
		redisURL:  getenv("REDIS_URL"),
		apps:      map[carrierkit.Platform]credentials{},
	}
	var problems []error
	if u, err := url.Parse(cfg.appURL); err != nil || cfg.appURL != "https://"+u.Host {
		problems = append(problems, errors.New("APP_URL must be an https origin with no path, such as https://acme-post.example"))
	}
	if cfg.userAgent == "" {
		problems = append(problems, errors.New(`USER_AGENT must name the app and a contact, such as "Acme Post (dev@acme-post.example)"`))
	}
	for name := range platforms {
		prefix := strings.ToUpper(string(name))
		app := credentials{getenv(prefix + "_CLIENT_ID"), getenv(prefix + "_SECRET")}
		if app == (credentials{}) {
			continue
		}
		if app.clientID == "" || app.secret == "" {
			problems = append(problems, fmt.Errorf("%s_CLIENT_ID and %[1]s_SECRET must be set together", prefix))
		}
		cfg.apps[name] = app
	}
	if len(cfg.apps) == 0 {
		problems = append(problems, errors.New("no platform is configured: set a pair such as SHOPIFY_CLIENT_ID and SHOPIFY_SECRET"))
	}
	return cfg, errors.Join(problems...)
}

// openState returns the store for tokens, pacing and webhook claims. It does not
// wait for Redis, because rates can be quoted without it.
func openState(redisURL string, log *slog.Logger) (state kv.Store, closeState func(), err error) {
	if redisURL == "" {
		log.Warn("REDIS_URL is not set: run one replica only, and expect a restart to lose every shop's token")
		return kv.NewMemory(), func() {}, nil
	}
	options, err := redis.ParseURL(redisURL)
	if err != nil {
		// err may repeat the URL, with its password.
		return nil, nil, errors.New("REDIS_URL must look like redis://user:password@host:6379/0")
	}
	client := redis.NewClient(options)
	return rediskv.New(client, appHandle+":"), func() { _ = client.Close() }, nil
}
