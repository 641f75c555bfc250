package shopify

import (
	"cmp"
	"context"
	"errors"
	"maps"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// One runs op and decodes the object at a path in its data. If a query gives null
// there, that is ErrNotFound. If op was already done, the result is nil.
func One[T any](ctx context.Context, c *Client, op Operation, decode transport.Decoder[T], path ...string) (*T, error) {
	var result *T
	err := c.Run(ctx, op, func(data []byte) (err error) {
		if result, err = transport.Object(data, decode, path...); err != nil && !IsMutation(op.Query) {
			return cmp.Or(checkFound(data, path[0]), err)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

// At returns the JSON at a path in a query's data, with the errors of [One].
func At(data []byte, path ...string) ([]byte, error) {
	raw, err := transport.Object(data, func(raw []byte) ([]byte, error) { return raw, nil }, path...)
	if err != nil {
		return nil, cmp.Or(checkFound(data, path[0]), err)
	}
	return *raw, nil
}

func checkFound(data []byte, root string) error {
	if value, _ := wire.Member(data, root); string(value) == "null" {
		return &carrierkit.Error{Kind: carrierkit.ErrNotFound, Message: "the shop has no " + root + " with this id that the app can see"}
	}
	return nil
}

// Connection is one page of a GraphQL connection.
type Connection struct {
	Nodes    []wire.Raw `json:"nodes"`
	PageInfo *PageInfo  `json:"pageInfo"`
}

// PageInfo says whether a connection goes on.
type PageInfo struct {
	HasNextPage bool   `json:"hasNextPage"`
	EndCursor   string `json:"endCursor"`
}

// Next returns the next page's cursor, or "" on the last page.
func (p *PageInfo) Next() (string, error) {
	switch {
	case p == nil:
		return "", errors.New("a paginated list in it has no pageInfo")
	case !p.HasNextPage:
		return "", nil
	case p.EndCursor == "":
		return "", errors.New("a paginated list in it has a next page but no cursor")
	}
	return p.EndCursor, nil
}

// Variables are an operation's variables by name.
type Variables map[string]any

// List returns every node of the connection at path. The query takes the cursor
// as $after, besides variables.
func List[T any](ctx context.Context, c *Client, op, query string, variables Variables, decode transport.Decoder[T], path ...string) ([]T, error) {
	return transport.Collect(transport.Paged(c.Client, op, func(cursor string) (items []T, next string, err error) {
		paged := Variables{}
		maps.Copy(paged, variables)
		if cursor != "" {
			paged["after"] = cursor
		}
		_, err = One(ctx, c, Operation{Op: op, Query: query, Variables: paged}, func(raw []byte) (page Connection, err error) {
			if err = wire.Unmarshal(raw, &page); err == nil {
				next, err = page.PageInfo.Next()
			}
			if err == nil {
				items, err = transport.DecodeEach(page.Nodes, decode)
			}
			return page, err
		}, path...)
		return items, next, err
	}))
}

// Delete runs a mutation that deletes something, and confirms it at a path in its data.
func (c *Client) Delete(ctx context.Context, op Operation, path ...string) error {
	op.Idempotent, op.AlreadyDone = true, transport.NotFound
	_, err := One(ctx, c, op, func([]byte) (struct{}, error) { return struct{}{}, nil }, path...)
	return err
}

// Node is [transport.Identified], and strips the id's gid prefix.
func Node(raw []byte, w any, id *carrierkit.ID) error {
	err := transport.Identified(raw, w, id)
	*id = Bare(*id)
	return err
}

// ByID returns the operation of a document that takes only $id, of the given type.
func ByID(op, query, kind string, id carrierkit.ID) Operation {
	gid, err := GID(kind, id)
	return Operation{Op: op, Query: query, Variables: Variables{"id": gid}, Invalid: err}
}
