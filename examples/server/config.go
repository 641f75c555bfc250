package main

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
)

type config struct {
	appURL, addr, redisURL, databaseURL, stateFile string

	platforms  map[carrierkit.Platform]carrierapp.Credentials
	since      time.Time
	delivery   time.Duration
	bookUnpaid bool
}

// readConfig reports all that is wrong with the environment at once. It repeats no
// value, since a URL may hold a password.
func readConfig(getenv func(string) string) (config, error) {
	env := func(name string) string { return strings.TrimSpace(getenv(name)) }
	cfg := config{
		appURL: strings.TrimSuffix(env("APP_URL"), "/"), addr: cmp.Or(env("ADDR"), ":8080"),
		redisURL: env("REDIS_URL"), databaseURL: env("DATABASE_URL"), stateFile: env("STATE_FILE"),
		platforms: map[carrierkit.Platform]carrierapp.Credentials{},
	}
	var problems []error
	need := func(ok bool, problem string) {
		if !ok {
			problems = append(problems, errors.New(problem))
		}
	}
	unquoted := func(name string) {
		need(!quoted.MatchString(getenv(name)), name+" has a quote at its start or end: remove it")
	}
	unquoted("APP_URL")
	unquoted("REDIS_URL")
	if !keywords.MatchString(cfg.databaseURL) { // whose last value may be in quotes
		unquoted("DATABASE_URL")
		isURL := strings.HasPrefix(cfg.databaseURL, "postgres://") || strings.HasPrefix(cfg.databaseURL, "postgresql://")
		need(cfg.databaseURL == "" || isURL, "DATABASE_URL must start with postgres://, with nothing such as jdbc: before it")
	}
	need(origin.MatchString(cfg.appURL), "APP_URL must be an https origin with no path, such as https://acme-post.example; http works only on loopback")
	need(env("USER_AGENT") != "", `USER_AGENT must name the app and a contact, such as "Acme Post (dev@acme-post.example)"`)
	need(cfg.redisURL == "" || cfg.databaseURL == "", "REDIS_URL and DATABASE_URL are both set: keep the one that has the shops' tokens")
	need(env("BOOK_SINCE") == "" || cfg.since.UnmarshalText([]byte(env("BOOK_SINCE"))) == nil, "BOOK_SINCE must be a time with its zone, such as 2026-12-01T09:00:00Z")
	var err error
	cfg.delivery, err = time.ParseDuration(cmp.Or(env("DEMO_DELIVERY"), "0"))
	need(err == nil && cfg.delivery >= 0, "DEMO_DELIVERY must be a duration, such as 30s")
	cfg.bookUnpaid, err = strconv.ParseBool(cmp.Or(env("BOOK_UNPAID"), "false"))
	need(err == nil, "BOOK_UNPAID must be true or false")

	for _, platform := range carrierkit.Platforms() {
		prefix := strings.ToUpper(string(platform))
		// The app trims these two itself, and still finds what was stored under them untrimmed.
		id, secret := getenv(prefix+"_CLIENT_ID"), getenv(prefix+"_SECRET")
		need((id == "") == (secret == ""), fmt.Sprintf("%s_CLIENT_ID and %[1]s_SECRET must be set together", prefix))
		if id != "" || secret != "" {
			unquoted(prefix + "_CLIENT_ID")
			unquoted(prefix + "_SECRET")
			unquoted(prefix + "_BASE_URL")
			options := carrierkit.HTTPOptions{UserAgent: env("USER_AGENT"), BaseURL: env(prefix + "_BASE_URL")}
			cfg.platforms[platform] = carrierapp.Credentials{ClientID: id, Secret: secret, HTTP: options}
		}
	}
	need(len(cfg.platforms) > 0, fmt.Sprintf("no platform is configured: set PLATFORM_CLIENT_ID and PLATFORM_SECRET, where PLATFORM is one of %s", strings.ToUpper(fmt.Sprint(carrierkit.Platforms()))))
	return cfg, errors.Join(problems...)
}

var (
	// origin lets any http through, since carrierapp.New refuses what is not on loopback.
	origin = regexp.MustCompile(`^https?://[^/?#@]+$`)
	// quoted looks past white space and invisible characters, which the app trims.
	quoted = regexp.MustCompile(`^[\s\pZ\p{Cf}]*` + quoteMark + `|` + quoteMark + `[\s\pZ\p{Cf}]*$`)
	// keywords begins PostgreSQL's other form of address, such as "host=db user=app".
	keywords = regexp.MustCompile(`^[a-z][\w.]*\s*=`)
)

const quoteMark = "[\"'`“”‘’]"
