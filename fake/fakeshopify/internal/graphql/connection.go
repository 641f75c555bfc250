package graphql

import (
	"encoding/base64"
	"slices"
	"strconv"
	"strings"

	"github.com/carrierkit/carrierkit/fake/internal/sim"
)

const cursorPrefix = "after:"

// Key returns an [Object.Key] that sorts by the given numbers.
func Key(numbers ...int64) string {
	const zeros = "00000000000000000000"
	key := make([]byte, 0, 2*len(zeros))
	for _, n := range numbers {
		digits := strconv.FormatInt(n, 10)
		key = append(append(key, zeros[len(digits):]...), digits...)
	}
	return string(key)
}

func pageSize(field string, args Args) (int, *Error) {
	size := args.Int("first") + args.Int("last")
	switch {
	case args.Has("first") == args.Has("last"):
		return 0, Errorf("BAD_REQUEST", "%s: you must provide one of first or last", field)
	case size < 0 || size > maxItems:
		return 0, Errorf("BAD_REQUEST", "%s: first and last must be between 0 and %d", field, maxItems)
	}
	return size, nil
}

func cursor(o *Object) string {
	return base64.StdEncoding.EncodeToString([]byte(cursorPrefix + o.Key))
}

// page cuts the page that args ask for. A cursor is a place in the sort order,
// so it outlives the item that it came from.
func page(typ string, all []*Object, args Args) (*Object, error) {
	direction := 1
	if args.Bool("reverse") {
		direction = -1
	}
	compare := func(o *Object, key string) int { return direction * strings.Compare(o.Key, key) }
	slices.SortStableFunc(all, func(a, b *Object) int { return compare(a, b.Key) })

	start, end := 0, len(all)
	for _, name := range []string{"after", "before"} {
		if !args.Has(name) {
			continue
		}
		text, err := base64.StdEncoding.DecodeString(args.String(name))
		key, ok := strings.CutPrefix(string(text), cursorPrefix)
		if err != nil || !ok {
			return nil, Errorf("BAD_REQUEST", "Invalid cursor for current pagination sort.")
		}
		switch i, found := slices.BinarySearchFunc(all, key, compare); {
		case name == "before":
			end = max(start, i)
		case found:
			start = i + 1
		default:
			start = i
		}
	}
	if args.Has("first") {
		end = min(end, start+args.Int("first"))
	} else {
		start = max(start, end-args.Int("last"))
	}

	nodes := all[start:end]
	info := Fields{"hasPreviousPage": start > 0, "hasNextPage": end < len(all), "startCursor": nil, "endCursor": nil}
	if len(nodes) > 0 {
		info["startCursor"], info["endCursor"] = cursor(nodes[0]), cursor(nodes[len(nodes)-1])
	}
	edge := func(node *Object) *Object {
		return New(strings.TrimSuffix(typ, "Connection")+"Edge", Fields{"cursor": cursor(node), "node": node})
	}
	return New(typ, Fields{
		"nodes":    nodes,
		"edges":    func() any { return sim.Map(nodes, edge) },
		"pageInfo": New("PageInfo", info),
	}), nil
}
