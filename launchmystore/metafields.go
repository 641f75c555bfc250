package launchmystore

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"iter"
	"net/http"
	"strings"
	"time"

	"github.com/google/go-querystring/query"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/valid"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// MetafieldKey names a metafield.
type MetafieldKey struct {
	Namespace, Key string // the convention for Namespace is app_<handle>, with _ for -
	OwnerType      string // such as "order"; empty is "shop"
	OwnerID        carrierkit.ID
}

// Metafield is a value that the app keeps in a store, such as auto_push_enabled.
type Metafield struct {
	ID carrierkit.ID
	MetafieldKey
	Type      string          // such as "boolean", "number_integer" or "json"
	Value     json.RawMessage // any JSON, according to Type
	UpdatedAt time.Time
	Raw       []byte // the JSON that LaunchMyStore sent
}

// MetafieldSet describes a metafield's new value.
type MetafieldSet struct {
	MetafieldKey
	Type  string
	Value json.RawMessage
}

// MetafieldFilter narrows [Metafields.All]. Zero fields match all.
type MetafieldFilter struct {
	Namespace, Key string
	OwnerType      string
	OwnerID        carrierkit.ID
}

// Metafields reads and writes the app's own metafields; it sees no others. It needs
// the read_metafields and write_metafields scopes.
type Metafields struct{ api *transport.Client }

const (
	metafieldsPath = "metafields.json"
	ownerShop      = "shop"
)

type wireMetafieldKey struct {
	Namespace string        `json:"namespace" url:"namespace,omitempty"`
	Key       string        `json:"key" url:"key,omitempty"`
	OwnerType string        `json:"ownerType,case:ignore" url:"ownerType,omitempty"`
	OwnerID   carrierkit.ID `json:"ownerId,omitzero,case:ignore" url:"ownerId,omitempty"`
}

type metafieldFields struct {
	wireMetafieldKey
	Type  string   `json:"type"`
	Value wire.Raw `json:"value"`
}

func decodeMetafield(raw []byte) (Metafield, error) {
	var w struct {
		ID        carrierkit.ID `json:"id"`
		UpdatedAt time.Time     `json:"updated_at,case:ignore"`
		metafieldFields
	}
	err := transport.Identified(raw, &w, &w.ID)
	return Metafield{w.ID, MetafieldKey(w.wireMetafieldKey), w.Type, json.RawMessage(w.Value), w.UpdatedAt, raw}, err
}

func (k MetafieldKey) complete() (wireMetafieldKey, error) {
	pasted.Fields(&k.Namespace, &k.Key, &k.OwnerType, (*string)(&k.OwnerID))
	err := errors.Join(valid.Text("Namespace", k.Namespace), valid.Text("Key", k.Key), valid.UTF8("OwnerType", k.OwnerType))
	if k.OwnerType = cmp.Or(strings.ToLower(k.OwnerType), ownerShop); k.OwnerType != ownerShop {
		err = errors.Join(err, valid.Text("OwnerID", string(k.OwnerID)))
	}
	return wireMetafieldKey(k), err
}

// Get returns one metafield, or [carrierkit.ErrNotFound] if it has not been set.
func (s Metafields) Get(ctx context.Context, key MetafieldKey) (*Metafield, error) {
	const op = "get metafield"
	exact, err := key.complete()
	if err != nil {
		return nil, s.api.Invalid(op, "%w", err)
	}
	for m, err := range s.All(ctx, MetafieldFilter(exact)) {
		if err != nil {
			return nil, err
		}
		if m.Namespace == exact.Namespace && m.Key == exact.Key {
			return &m, nil
		}
	}
	return nil, s.api.Fail(op, carrierkit.ErrNotFound, "the app has no metafield %.80q in namespace %.80q", key.Key, key.Namespace)
}

// All yields the metafields that match, a page at a time. An error is its last item.
func (s Metafields) All(ctx context.Context, filter MetafieldFilter) iter.Seq2[Metafield, error] {
	pasted.Fields(&filter.Namespace, &filter.Key, &filter.OwnerType, (*string)(&filter.OwnerID))
	filter.OwnerType = strings.ToLower(filter.OwnerType)
	values, _ := query.Values(wireMetafieldKey(filter)) // fails only for what is not a struct
	values.Set("limit", "250")
	call := transport.Call{Op: "list metafields", Method: http.MethodGet, Path: metafieldsPath, Query: values, NamesObject: true}
	return all(ctx, s.api, call, decodeMetafield, "metafields")
}

// Set creates or replaces a metafield. It is safe to run again.
func (s Metafields) Set(ctx context.Context, in MetafieldSet) (*Metafield, error) {
	call := transport.Call{Op: "set metafield", Method: http.MethodPost, Path: metafieldsPath, Idempotent: true, NamesObject: true}
	key, err := in.complete()
	call.Invalid = errors.Join(err, valid.Text("Type", in.Type), valid.UTF8("Value", string(in.Value)))
	if call.Invalid == nil && !json.Valid(in.Value) {
		call.Invalid = errors.New("the Value is not JSON; a string needs its quotes")
	}
	call.Body = metafieldFields{key, pasted.Trim(in.Type), wire.Raw(in.Value)}
	return transport.One(ctx, s.api, call, named(decodeMetafield, "metafield"), "data")
}
