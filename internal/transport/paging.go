package transport

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/carrierkit/carrierkit"
)

// Paged yields the items of every page. fetch gets "" and then each cursor that
// it returned, until that is "". Pages that do not advance are ErrUnavailable; they
// are told apart by the field ID of T, if it has one.
func Paged[T any](c *Client, op string, fetch func(cursor string) (items []T, next string, err error)) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		var zero T
		var pages progress[T]
		for cursor := ""; ; {
			items, next, err := fetch(cursor)
			if err == nil {
				if stuck := pages.add(items, next); stuck != nil {
					err = c.Fail(op, carrierkit.ErrUnavailable, "%v", stuck)
				}
			}
			if err != nil {
				yield(zero, err)
				return
			}
			for _, item := range items {
				if !yield(item, nil) {
					return
				}
			}
			if cursor = next; next == "" {
				return
			}
		}
	}
}

// Collect returns all of a sequence, or its error. The result is not nil.
func Collect[T any](all iter.Seq2[T, error]) ([]T, error) {
	items := []T{}
	for item, err := range all {
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	return items, nil
}

// ErrPastEnd is the Err that a platform's Explain gives to a refusal that only
// means "there are no more".
var ErrPastEnd = errors.New("there is no such page")

// All yields the elements of the array at path, following Link headers.
func All[T any](ctx context.Context, c *Client, call Call, decode Decoder[T], path ...string) iter.Seq2[T, error] {
	return Paged(c, call.Op, func(query string) (items []T, next string, err error) {
		page := call
		if query != "" {
			page.Query, _ = url.ParseQuery(query) // nextQuery has checked it
		}
		page.Read = func(r *Reply) (err error) {
			if items, err = Array(r.Body, decode, path...); err == nil {
				next, err = c.nextQuery(r.Header)
			}
			return err
		}
		if err = c.Send(ctx, page); errors.Is(err, ErrPastEnd) {
			return nil, "", nil
		}
		return items, next, err
	})
}

// List is [All], collected.
func List[T any](ctx context.Context, c *Client, call Call, decode Decoder[T], path ...string) ([]T, error) {
	return Collect(All(ctx, c, call, decode, path...))
}

// nextQuery returns the query of the next page's link. Only the query is used,
// so a link cannot take the token anywhere else.
func (c *Client) nextQuery(h http.Header) (string, error) {
	link, found := nextLink(strings.Join(h.Values("Link"), ","))
	if !found {
		return "", nil
	}
	u, err := url.Parse(link)
	if err != nil {
		return "", errors.New("its Link header is not a URL")
	}
	host := strings.ToLower(u.Host)
	platforms := u.Scheme == "https" && (host == c.Host || slices.Contains(c.Platform.Hosts, host))
	if (u.Scheme != "" || host != "") && !platforms && (u.Scheme != c.scheme || !strings.EqualFold(host, c.target)) {
		return "", fmt.Errorf("its Link header leads to another origin, %.100q", u.Scheme+"://"+u.Host)
	}
	if query, err := url.ParseQuery(u.RawQuery); err != nil || len(query) == 0 {
		return "", errors.New("its Link header has no readable query")
	}
	return u.RawQuery, nil
}

// nextLink finds rel="next". It goes by the angle brackets, since a URL may hold
// commas.
func nextLink(header string) (string, bool) {
	for entry := range strings.SplitSeq(header, "<") {
		link, params, _ := strings.Cut(entry, ">")
		for param := range strings.SplitSeq(params, ";") {
			name, value, _ := strings.Cut(strings.ToLower(param), "=")
			if strings.TrimSpace(name) == "rel" && slices.Contains(strings.Fields(strings.Trim(value, `"', `)), "next") {
				return link, true
			}
		}
	}
	return "", false
}
