package deliveryprofile

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/ensure"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// reader runs the queries of one operation, and keeps the page sizes that worked.
type reader struct {
	selector
	api *shopify.Client
	op  string

	// The profile in hand.
	id      string
	version *int // nil until its first reply
}

func (c *Client) reader(op string, ratesOnly bool) *reader {
	s := selector{tiered: c.tiered(), coversAll: c.api.Has(sinceCoversAllItems), ratesOnly: ratesOnly}
	return &reader{selector: s, api: c.api, op: op}
}

// snapshot is a whole profile at one version.
type snapshot struct {
	*Profile
	groups  map[carrierkit.ID]bool
	zones   map[carrierkit.ID]carrierkit.ID // to their groups
	methods map[carrierkit.ID]*storedMethod
	// sendOnce says that no write from this snapshot is repeated, however harmless.
	// The copy whose reply was lost could land after a later change, and undo it.
	sendOnce bool
}

var (
	// errChanged means that two replies are from different versions of a profile.
	errChanged = errors.New("the profile changed")
	// errNoProfile tells a missing profile from a 404 for the whole shop.
	errNoProfile = errors.New("the shop has no such profile")
)

// read returns a profile, starting over if it changes on the way.
func (r *reader) read(ctx context.Context, id string) (*snapshot, error) {
	for attempt := 1; ; attempt++ {
		r.id, r.version = id, nil
		s, err := r.assemble(ctx)
		if _, worded := errors.AsType[*carrierkit.Error](err); err == nil || worded {
			return s, during(r.op, err)
		}
		if !errors.Is(err, errChanged) {
			return nil, during(r.op, unusable(err))
		}
		changed := refusal(carrierkit.ErrConflict, "try again when it is not being edited", "%s changed during each of %d reads", id, attempt)
		if attempt >= r.api.HTTP.MaxAttempts {
			return nil, during(r.op, changed)
		}
		if changed.Err = ensure.Settle(ctx, r.api.Client, attempt-1); changed.Err != nil {
			return nil, during(r.op, changed)
		}
	}
}

// query runs a selection that build writes afresh for each page size. Variables
// named after or at are cursors, of which "" is null, and the others are ids.
func query[T any](ctx context.Context, r *reader, variables map[string]string, build func() string) (*T, error) {
	var declared []string
	values := shopify.Variables{}
	for _, name := range slices.Sorted(maps.Keys(variables)) {
		kind := "ID!"
		if name == "after" || name == "at" {
			kind = "String"
		}
		declared = append(declared, "$"+name+": "+kind)
		if variables[name] != "" {
			values[name] = variables[name]
		}
	}
	for {
		var reply T
		op := shopify.Operation{Op: r.op, Query: "query(" + strings.Join(declared, ", ") + ") { " + build() + " }", Variables: values}
		err := r.api.Run(ctx, op, func(data []byte) (err error) {
			reply, err = decode[T](data)
			return err
		})
		if e, ok := errors.AsType[*carrierkit.Error](err); !ok || e.Code != shopify.CodeMaxCostExceeded || !r.shrink() {
			return &reply, err
		}
	}
}

// profileReply is the data of every query about one profile.
type profileReply struct {
	Profile wire.Raw `json:"deliveryProfile"`
	Method  wire.Raw `json:"node"`
}

// fetch selects fields of the profile in hand, and checks that its version is
// the same as before. root selects more beside the profile, and may be nil.
func (r *reader) fetch(ctx context.Context, variables map[string]string, fields, root func() string) (*profileNode, wire.Raw, error) {
	variables["id"] = r.id
	reply, err := query[profileReply](ctx, r, variables, func() string {
		text := "deliveryProfile(id: $id) { version " + fields() + " }"
		if root != nil {
			text = root() + " " + text // the version is read last
		}
		return text
	})
	switch {
	case err != nil:
		return nil, nil, r.explainScope(err)
	case string(reply.Profile) == "null":
		missing := refusal(carrierkit.ErrNotFound, "list the shop's profiles with All", "%s", r.id)
		missing.Err = errNoProfile
		return nil, nil, missing
	case len(reply.Profile) == 0:
		return nil, nil, errors.New("it has no deliveryProfile")
	}
	node, err := decode[profileNode](reply.Profile)
	switch {
	case err != nil:
		return nil, nil, err
	case r.version != nil && *r.version != node.Version:
		return nil, nil, errChanged
	}
	r.version = &node.Version
	return &node, reply.Method, nil
}

func (r *reader) explainScope(err error) error {
	if e, ok := errors.AsType[*carrierkit.Error](err); ok && !r.ratesOnly && errors.Is(e, carrierkit.ErrForbidden) {
		e.Hint = joinHints(e.Hint, "with Config.RatesOnly, read_shipping is enough")
	}
	return err
}

// follow returns the elements of a connection, from its first page on.
func follow[T any](r *reader, first *connection[T], more func(cursor string) (*connection[T], error)) ([]T, error) {
	return transport.Collect(transport.Paged(r.api.Client, r.op, func(cursor string) (_ []T, next string, err error) {
		page := first
		if cursor != "" || first == nil {
			if page, err = more(cursor); err != nil {
				return nil, "", err
			}
		}
		if page.Nodes == nil && page.Edges == nil {
			return nil, "", unusable(errors.New("a paginated list is missing from it"))
		}
		if next, err = page.PageInfo.Next(); err != nil {
			return nil, "", unusable(err)
		}
		return append(page.Nodes, page.Edges...), next, nil
	}))
}

// list returns every node of a connection at the query's root.
func list[T any](ctx context.Context, r *reader, field, args, fields string) ([]T, error) {
	nodes, err := follow(r, nil, func(cursor string) (*connection[T], error) {
		reply, err := query[map[string]connection[T]](ctx, r, map[string]string{"after": cursor}, func() string {
			return r.page(field, fullPage, after+args, "nodes "+fields)
		})
		return new((*reply)[field]), err
	})
	return nodes, during(r.op, err)
}
