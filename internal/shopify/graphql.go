package shopify

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/test/gqlaudit"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// Operation is one GraphQL request.
type Operation struct {
	Op        string // for errors and logs, such as "create carrier"
	Query     string
	Variables any   // a wire struct or a map; may be nil
	Invalid   error // as in [transport.Call]
	// Idempotent says that a mutation may be repeated after a lost reply. A query
	// always may.
	Idempotent bool
	// AlreadyDone is [transport.Call.AlreadyDone]. Then nothing is read.
	AlreadyDone func(*carrierkit.Error) bool
	// Partial reads the data of a reply that also has errors. It may be nil, and
	// then a withheld field is no error.
	Partial func(data []byte)
	// OnGap hears of each field that the app may not read. It may be nil.
	OnGap func(Gap)

	forCaller bool // as in [transport.Call]
}

// Run sends op and passes the reply's data to read, which may be nil. Top-level
// errors, and the userErrors of any mutation in it, are returned as errors.
func (c *Client) Run(ctx context.Context, op Operation, read func(data []byte) error) error {
	if op.Invalid != nil {
		return c.Invalid(op.Op, "%w", op.Invalid)
	}
	body, err := wire.Marshal(struct {
		Query     string `json:"query"`
		Variables any    `json:"variables,omitzero"`
	}{op.Query, op.Variables})
	if err != nil {
		return c.Invalid(op.Op, "the variables: %w", err)
	}
	gqlaudit.Record(c.Version, body)
	mutation := IsMutation(op.Query)
	key := keyOf(c.Shop, op.Query, body)
	cost := key.last()
	return c.Send(ctx, transport.Call{
		Op: op.Op, Method: http.MethodPost, Path: "graphql.json", Body: wire.Raw(body),
		Idempotent: op.Idempotent || !mutation, ReadOnly: !mutation, AlreadyDone: op.AlreadyDone,
		Bucket: &c.costBucket, Cost: cost, ReadsErrors: true, ForCaller: op.forCaller,
		Read: func(r *transport.Reply) error {
			var reply envelope
			if err := wire.Unmarshal(r.Body, &reply); err != nil {
				return err
			}
			if r.Usage = reply.Extensions.Cost.usage(cost); r.Usage.Cost.Room > 0 {
				cost = r.Usage.Cost
				key.remember(cost)
			}
			if others := readGaps(reply.Errors, op.OnGap); op.Partial == nil && !wire.IsNull(reply.Data) {
				reply.Errors = others
			}
			if failure := reply.failure(mutation); failure != nil {
				if op.Partial != nil && !wire.IsNull(reply.Data) {
					op.Partial(reply.Data)
				}
				return failure
			}
			switch {
			case wire.IsNull(reply.Data):
				return errors.New("it has neither data nor errors")
			case read == nil:
				return nil
			}
			return read(reply.Data)
		},
	})
}

// GraphQL runs a caller's own document, and decodes its data into out.
func (c *Client) GraphQL(ctx context.Context, query string, variables map[string]any, out any) error {
	op := Operation{Op: "graphql", Query: query, forCaller: true, Partial: func(data []byte) { _ = wire.UnmarshalForCaller(data, out) }}
	if strings.TrimSpace(query) == "" {
		return c.Invalid(op.Op, "the query is empty")
	}
	if len(variables) > 0 {
		encoded, err := json.Marshal(variables)
		if err != nil {
			return c.Invalid(op.Op, "the variables: %w", err)
		}
		op.Variables = wire.Raw(encoded)
	}
	return c.Run(ctx, op, func(data []byte) error { return wire.UnmarshalForCaller(data, out) })
}
