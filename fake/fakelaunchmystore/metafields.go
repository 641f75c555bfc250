package fakelaunchmystore

import (
	"encoding/json"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

// scalarTypes are the types whose values are decoded, with the form of each.
var scalarTypes = map[string]*regexp.Regexp{
	"boolean":        regexp.MustCompile(`^(true|false)$`),
	"number_integer": regexp.MustCompile(`^-?(0|[1-9]\d*)$`),
	"number_decimal": regexp.MustCompile(`^-?(0|[1-9]\d*)(\.\d+)?$`),
}

type metafield struct {
	metafieldKey
	id, appID        carrierkit.ID
	kind, raw        string
	created, updated time.Time
}

type metafieldKey struct{ ownerType, ownerID, namespace, key string }

func holdsJSON(kind string) bool {
	return kind == "json" || strings.HasPrefix(kind, "list.") || scalarTypes[kind] != nil
}

func (m *metafield) wire() sim.Object {
	var value any = m.raw
	if holdsJSON(m.kind) {
		value = json.RawMessage(m.raw)
	}
	return sim.Object{
		"id": m.id, "app_id": m.appID, "owner_type": m.ownerType, "owner_id": m.ownerID, "namespace": m.namespace, "key": m.key,
		"type": m.kind, "value": value, "raw_value": m.raw, "created_at": stamp(m.created), "updated_at": stamp(m.updated),
	}
}

// setMetafield takes a value as JSON, or as the string that it is stored as.
func (s *Shop) setMetafield(c call) sim.Reply {
	f := c.body
	f.Require("namespace", "key", "type", "ownerType")
	f.Check(f.Has("value"), "value", "is required")
	key, kind := metafieldKey{f.String("ownerType"), f.String("ownerId"), f.String("namespace"), f.String("key")}, f.String("type")
	f.Check(key.ownerType == strings.ToLower(key.ownerType), "ownerType", "must be in lower case")
	if key.ownerType == "shop" {
		key.ownerID = storeID
	}
	f.Check(key.ownerID != "", "ownerId", "is required")
	raw, isText := f.Values["value"].(string)
	if !isText {
		raw = string(sim.Marshal(f.Values["value"]))
	}
	form := scalarTypes[kind]
	f.Check(!holdsJSON(kind) || json.Valid([]byte(raw)) && (form == nil || form.MatchString(raw)), "value", "is not of the type "+kind)
	if reply, bad := c.invalid(); bad {
		return reply
	}
	m := sim.First(s.metafields, func(m *metafield) bool { return m.metafieldKey == key })
	if m == nil {
		m = &metafield{metafieldKey: key, id: s.store.newID(), appID: s.id, created: time.Now()}
		s.metafields = append(s.metafields, m)
	}
	m.kind, m.raw, m.updated = kind, raw, time.Now()
	return c.success(http.StatusOK, sim.Object{"metafield": m.wire()})
}

// listMetafields shows an app only what it wrote itself.
func (s *Shop) listMetafields(c call) sim.Reply {
	query := c.URL.Query()
	is := func(name, value string) bool { return query.Get(name) == "" || query.Get(name) == value }
	return paged(c, "metafields", sim.Keep(s.metafields, func(m *metafield) bool {
		return is("ownerType", m.ownerType) && is("ownerId", m.ownerID) && is("namespace", m.namespace) && is("key", m.key)
	}), (*metafield).wire)
}
