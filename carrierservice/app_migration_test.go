package carrierservice_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jarcoal/httpmock"

	"github.com/carrierkit/carrierkit"
	cs "github.com/carrierkit/carrierkit/carrierservice"
	"github.com/carrierkit/carrierkit/fake/fakeshopify"
	"github.com/carrierkit/carrierkit/internal/test/flakykv"
	"github.com/carrierkit/carrierkit/internal/test/must"
	"github.com/carrierkit/carrierkit/internal/test/wiretest"
)

// legacy is a shop, and an app that has yet to import the shop's permanent token.
type legacy struct {
	*testing.T
	shop *fakeshopify.Shop
	app  *cs.App
	old  carrierkit.Token
	// lose says whether the reply to a request that the shop has served becomes a 502.
	lose func(*http.Request) bool
}

func withLegacy(t *testing.T, name string, test func(*legacy)) {
	inBubble(t, name, func(t *testing.T) {
		l := &legacy{T: t, shop: fakeshopify.NewShop(fakeshopify.Options{Shop: acme})}
		l.old = carrierkit.Token{Shop: acme, Access: must.Get(l.shop.Config().Token.Token(t.Context()))}
		options, mock := l.shop.HTTP(), httpmock.NewMockTransport()
		platform := options.Client.Transport
		mock.RegisterNoResponder(func(r *http.Request) (*http.Response, error) {
			reply, err := platform.RoundTrip(r)
			if err == nil && l.lose != nil && l.lose(r) {
				return httpmock.NewStringResponse(502, ""), reply.Body.Close()
			}
			return reply, err
		})
		options.Client = &http.Client{Transport: mock}
		l.app = newApp(options)
		test(l)
	})
}

func (l *legacy) migrate(app *cs.App, token carrierkit.Token) carrierkit.Token {
	l.Helper()
	mustImport(l.T, app, token)
	return must.Get(app.MigrateToken(l.Context(), acme))
}

func (l *legacy) wantWorking(app *cs.App) {
	l.Helper()
	c := must.Get(cs.New(cs.Config{Shop: acme, Token: app.TokenSource(acme), HTTP: app.HTTP}))
	wiretest.WantResult(l.T, errOf(c.Carriers.List(l.Context())), nil)
}

// reinstall gets a permanent token as code that does not use carrierkit would.
func (l *legacy) reinstall() carrierkit.Token {
	wiretest.WantResult(l.T, l.shop.Uninstall(l.Context()), nil)
	body := `{"client_id":"test-client","client_secret":"` + secret + `","grant_type":"urn:ietf:params:oauth:grant-type:token-exchange",` +
		`"subject_token":"` + l.shop.SessionToken() + `","subject_token_type":"urn:ietf:params:oauth:token-type:id_token","requested_token_type":` + offline + `}`
	req := must.Get(http.NewRequestWithContext(l.Context(), http.MethodPost, "https://"+acme+"/admin/oauth/access_token", strings.NewReader(body)))
	req.Header.Set("Content-Type", "application/json")
	reply, err := l.app.HTTP.Client.Do(req)
	if err != nil {
		l.Fatal(err)
	}
	defer func() { _ = reply.Body.Close() }()
	var got struct {
		Access string `json:"access_token"`
	}
	wiretest.WantResult(l.T, json.NewDecoder(reply.Body).Decode(&got), nil)
	return carrierkit.Token{Shop: acme, Access: got.Access}
}

func TestMigratingAgainstAShop(t *testing.T) {
	withLegacy(t, "one reply is lost", func(l *legacy) {
		l.lose = func(*http.Request) bool { l.lose = nil; return true }
		l.migrate(l.app, l.old)
		time.Sleep(2 * time.Hour)
		l.wantWorking(replicaOf(l.app))
	})
	withLegacy(t, "every reply is lost, and a call days later finishes it", func(l *legacy) {
		l.lose = func(*http.Request) bool { return true }
		mustImport(l.T, l.app, l.old)
		wiretest.WantError(l.T, errOf(l.app.MigrateToken(l.Context(), acme)), carrierkit.ErrUnavailable)
		l.lose = nil
		time.Sleep(72 * time.Hour)
		l.wantWorking(replicaOf(l.app))
	})
	withLegacy(t, "it is run again after refreshes, and after the seven days", func(l *legacy) {
		for _, pause := range []time.Duration{2 * time.Hour, 2 * time.Hour, 8 * 24 * time.Hour, 2 * time.Hour} {
			app := replicaOf(l.app)
			l.migrate(app, l.old)
			time.Sleep(pause)
			l.wantWorking(app)
		}
	})
}

func TestImportOfAnUnknownPermanentToken(t *testing.T) {
	stale := carrierkit.Token{Shop: acme, Access: "shpat_stale"}
	withLegacy(t, "spares a migrated grant that works", func(l *legacy) {
		migrated := l.migrate(l.app, l.old)
		wiretest.WantResult(l.T, l.migrate(replicaOf(l.app), stale), migrated)
	})
	withLegacy(t, "spares an install", func(l *legacy) {
		granted := must.Get(l.app.ExchangeSessionToken(l.Context(), l.shop.SessionToken()))
		wiretest.WantResult(l.T, l.migrate(replicaOf(l.app), l.old).Refresh, granted.Refresh)
	})
	withLegacy(t, "replaces the grant from before a reinstall", func(l *legacy) {
		before := l.migrate(l.app, l.old)
		after := l.migrate(replicaOf(l.app), l.reinstall())
		wiretest.WantResult(l.T, after.Refresh != before.Refresh, true)
		l.wantWorking(l.app)
	})
	withLegacy(t, "fails while it cannot tell", func(l *legacy) {
		l.migrate(l.app, l.old)
		l.lose = func(*http.Request) bool { return true }
		wiretest.WantError(l.T, l.app.Import(l.Context(), stale), carrierkit.ErrUnavailable)
		l.lose = nil
		l.wantWorking(replicaOf(l.app))
	})
}

func TestAWrongSecretDoesNotEndAMigration(t *testing.T) {
	withLegacy(t, "", func(l *legacy) {
		l.lose = func(*http.Request) bool { return true }
		mustImport(l.T, l.app, l.old)
		wiretest.WantError(l.T, errOf(l.app.MigrateToken(l.Context(), acme)), carrierkit.ErrUnavailable)
		l.lose = nil
		wrong := replicaOf(l.app)
		wrong.Secret = "another-secret"
		err := callAs(l.T, wrong)
		wiretest.WantError(l.T, err, carrierkit.ErrUnauthorized)
		wiretest.WantResult(l.T, errors.Is(err, carrierkit.ErrReauthorize), false)
		l.wantWorking(replicaOf(l.app))
	})
}

func TestNoInterleavingLosesTheToken(t *testing.T) {
	for seed := range uint64(30) {
		withLegacy(t, fmt.Sprint(seed), func(l *legacy) {
			l.lose = func(*http.Request) bool { return time.Now().Unix()%3 == 0 }
			mustImport(l.T, l.app, l.old)
			var wg sync.WaitGroup
			for i := range uint64(2) {
				wg.Go(func() { l.actAtRandom(rand.New(rand.NewPCG(seed, i))) })
			}
			wg.Wait()
			time.Sleep(2 * time.Hour)
			l.lose = nil
			l.wantWorking(replicaOf(l.app))
		})
	}
}

// actAtRandom plays a replica whose store fails at times. Any step may fail.
func (l *legacy) actAtRandom(r *rand.Rand) {
	app, store := replicaOf(l.app), flakykv.Wrap(l.app.State)
	app.State, app.HTTP.MaxAttempts = store, 1
	defer store.Set(flakykv.Up)
	for range 25 {
		switch r.IntN(7) {
		case 0:
			_ = app.Import(l.Context(), l.old)
		case 1:
			_, _ = app.MigrateToken(l.Context(), acme)
		case 2, 3:
			_ = callAs(l.T, app)
		case 4:
			store.Set([]flakykv.Mode{flakykv.Up, flakykv.Up, flakykv.Down, flakykv.ReadOnly}[r.IntN(4)])
		case 5:
			time.Sleep(time.Duration(r.IntN(15)) * time.Second)
		case 6:
			time.Sleep(time.Duration(3500+r.IntN(200)) * time.Second)
		}
	}
}
