package fakeshopify

import (
	"encoding/json"
	"maps"
	"net/http"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const (
	day             = 24 * time.Hour
	refreshLifetime = 90 * day
	refreshReplay   = 30 * day // how long a used refresh token may be tried again
	migrationReplay = 7 * day

	tokenExchange = "urn:ietf:params:oauth:grant-type:token-exchange"
	idToken       = "urn:ietf:params:oauth:token-type:id_token"
	offlineToken  = "urn:shopify:params:oauth:token-type:offline-access-token"
	onlineToken   = "urn:shopify:params:oauth:token-type:online-access-token"
)

type oauthState struct {
	approved       []string    // the scopes of the last authorization
	permanent      sim.Tickets // access tokens that do not expire
	staticMigrated bool
	migrations     sim.Cache[[]byte] // the reply to each, by the old token
	// current is the newest refresh token, and used the one that it replaced.
	current, used string
	usedAt        time.Time
}

func (s *Shop) authenticate(token string) (sim.Grant, bool) {
	defer s.store.lock()()
	if grant, ok := s.permanentGrant(token); ok {
		return grant, true
	}
	return s.grants.Access.Get(token)
}

func (s *Shop) permanentGrant(token string) (sim.Grant, bool) {
	if token == s.grants.Static && !s.oauth.staticMigrated {
		return s.grants.Check(token)
	}
	return s.oauth.permanent.Get(token)
}

func (s *Shop) serveToken(r *http.Request, body []byte) sim.Reply {
	param := sim.Params(r, body)
	if param("client_id") != s.opts.ClientID || param("client_secret") != s.opts.Secret {
		return tokenFailure(http.StatusBadRequest, "invalid_client", "The client id or secret is wrong")
	}

	defer s.store.lock()()
	switch param("grant_type") {
	case "", "authorization_code":
		grant, ok := s.grants.Codes.Take(param("code"))
		if !ok {
			return tokenFailure(http.StatusBadRequest, "invalid_request", "The authorization code was not found or was already used")
		}
		s.oauth.approved = grant.Scopes
		return s.grant(grant.State == perUser, param("expiring") == "1")
	case tokenExchange:
		return s.exchange(param)
	case "refresh_token":
		return s.refresh(param("refresh_token"))
	case "client_credentials":
		if !s.grants.Installed() {
			return notInstalled()
		}
		return s.issue(&s.grants.Access, day, nil)
	}
	return tokenFailure(http.StatusBadRequest, "unsupported_grant_type", "The grant type is not supported")
}

func (s *Shop) exchange(param func(string) string) sim.Reply {
	subject, kind := param("subject_token"), param("subject_token_type")
	wanted, expiring := param("requested_token_type"), param("expiring") == "1"
	switch {
	case kind == idToken && (wanted == offlineToken || wanted == onlineToken):
		if !s.validSession(subject) {
			break
		}
		if s.opts.Embedded && !s.grants.Installed() {
			return notInstalled()
		}
		return s.grant(wanted == onlineToken, expiring)
	case kind == offlineToken && wanted == offlineToken && expiring:
		if body, ok := s.oauth.migrations.Get(subject); ok {
			return sim.JSON(http.StatusOK, json.RawMessage(body))
		}
		if grant, ok := s.permanentGrant(subject); ok {
			s.oauth.permanent.Take(subject)
			s.oauth.staticMigrated = s.oauth.staticMigrated || subject == s.grants.Static
			s.oauth.approved = grant.Scopes
			reply := s.grant(false, true)
			s.oauth.migrations.Put(subject, reply.Body, migrationReplay)
			return reply
		}
	default:
		return tokenFailure(http.StatusBadRequest, "invalid_request", "These token types cannot be exchanged")
	}
	return tokenFailure(http.StatusBadRequest, "invalid_subject_token", "The subject token is invalid or has expired")
}

// grant installs the app and gives it a token.
func (s *Shop) grant(online, expiring bool) sim.Reply {
	s.grants.Install()
	switch {
	case online:
		return s.issue(&s.grants.Access, day, sim.Object{
			"associated_user_scope": strings.Join(scopeList(s.oauth.approved), ","),
			"associated_user":       sim.Object{"id": userID, "email": merchantEmail, "account_owner": true},
		})
	case expiring:
		s.oauth.used = ""
		return s.issuePair()
	}
	return s.issue(&s.oauth.permanent, 0, nil)
}

func (s *Shop) refresh(token string) sim.Reply {
	_, live := s.grants.Refresh.Get(token)
	switch {
	case live && token == s.oauth.current:
		s.oauth.used, s.oauth.usedAt = token, time.Now()
	case live && token == s.oauth.used && time.Since(s.oauth.usedAt) < refreshReplay:
	default:
		return tokenFailure(http.StatusUnauthorized, "invalid_request", "This request requires an active refresh_token")
	}
	s.grants.Refreshes.Add(1)
	return s.issuePair()
}

func (s *Shop) issuePair() sim.Reply {
	s.oauth.current = s.grants.Refresh.Issue("shprt_", refreshLifetime, sim.Grant{})
	return s.issue(&s.grants.Access, s.opts.TokenLifetime, sim.Object{
		"refresh_token": s.oauth.current, "refresh_token_expires_in": int64(refreshLifetime / time.Second),
	})
}

func (s *Shop) issue(from *sim.Tickets, lifetime time.Duration, extra sim.Object) sim.Reply {
	reply := sim.Object{
		"access_token": from.Issue("shpat_", lifetime, sim.Grant{Scopes: s.oauth.approved}),
		"scope":        strings.Join(scopeList(s.oauth.approved), ","),
	}
	if lifetime > 0 {
		reply["expires_in"] = int64(lifetime / time.Second)
	}
	maps.Copy(reply, extra)
	return sim.JSON(http.StatusOK, reply)
}

func notInstalled() sim.Reply {
	return tokenFailure(http.StatusBadRequest, "app_not_installed", "The application is not installed on this shop")
}

func tokenFailure(status int, code, description string) sim.Reply {
	return sim.JSON(status, sim.Object{"error": code, "error_description": description})
}
