package launchmystore

import (
	"context"
	"errors"
	"iter"
	"maps"
	"net/url"
	"strconv"

	"github.com/carrierkit/carrierkit/internal/transport"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// LaunchMyStore has two envelopes. Both keep the result in "data": the newer under
// a name of its own, and the older bare or as "items".

// within returns the first of the named members that raw has, or else raw.
func within(raw []byte, names ...string) []byte {
	for _, name := range names {
		if value, _ := wire.Member(raw, name); value != nil { // a broken raw fails when it is decoded
			return value
		}
	}
	return raw
}

// named decodes data that is an object, bare or under one of the names.
func named[T any](decode transport.Decoder[T], names ...string) transport.Decoder[T] {
	return func(data []byte) (T, error) { return decode(within(data, names...)) }
}

type page struct {
	Total      *int  `json:"total"`
	HasMore    *bool `json:"hasMore"`
	Pagination *page `json:"pagination"`
}

// more reports whether the collection goes on after the items seen so far.
func (p *page) more(seen int) bool {
	switch {
	case p.Pagination != nil:
		return p.Pagination.more(seen)
	case p.HasMore != nil:
		return *p.HasMore
	}
	return p.Total != nil && seen < *p.Total
}

// all yields a collection that is bare, or under "items" or one of the names.
func all[T any](ctx context.Context, api *transport.Client, call transport.Call, decode transport.Decoder[T], names ...string) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		seen, number := 0, 1
		transport.Paged(api, call.Op, func(cursor string) (items []T, next string, err error) {
			paged := call
			if cursor != "" {
				paged.Query = url.Values{"page": {cursor}}
				maps.Copy(paged.Query, call.Query)
			}
			var outer, inner page
			paged.Read = func(r *transport.Reply) (err error) {
				items, err = readPage(r.Body, &outer, &inner, decode, append(names, "items"))
				return err
			}
			if err = api.Send(ctx, paged); err != nil {
				return nil, "", err
			}
			if seen += len(items); len(items) > 0 && (inner.more(seen) || outer.more(seen)) {
				number++
				next = strconv.Itoa(number)
			}
			return items, next, nil
		})(yield)
	}
}

// readPage reads the paging figures too, which may be beside data or inside it.
func readPage[T any](body []byte, outer, inner *page, decode transport.Decoder[T], names []string) ([]T, error) {
	data, err := wire.Member(body, "data")
	if err == nil && data == nil {
		err = errors.New("it has no data")
	}
	if err == nil {
		err = wire.Unmarshal(body, outer)
	}
	if err == nil && data.Kind() == '{' {
		err = wire.Unmarshal(data, inner)
	}
	if err != nil {
		return nil, err
	}
	return transport.Array(within(data, names...), decode)
}
