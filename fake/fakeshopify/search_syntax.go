package fakeshopify

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/fake/fakeshopify/internal/graphql"
)

// maxSearchTokens bounds how deep a search can nest. The rest is ignored.
const maxSearchTokens = 1000

// test is a part of a search. Nil is one that Shopify ignores.
type test[T any] func(T) bool

// filter makes the test for a comparison, such as ">=", and a value.
type filter[T any] func(comparison, value string) test[T]

type filters[T any] map[string]filter[T]

var (
	searchToken = regexp.MustCompile(`[()]|(?:'[^']*'|"[^"]*"|[^\s()])+`)
	// A value that has a colon, as a time of day does, must be in quotes.
	searchTerm = regexp.MustCompile(`^(\w+):([<>]=?)?(?:'([^']*)'|"([^"]*)"|([^:'"]+))$`)
)

// parseSearch reads Shopify's search syntax, in which OR binds more tightly than
// AND. What it does not understand filters nothing out.
func parseSearch[T any](query string, known filters[T]) test[T] {
	p := searchParser[T]{searchToken.FindAllString(query, maxSearchTokens), known}
	if matches := p.all(); matches != nil {
		return matches
	}
	return func(T) bool { return true }
}

type searchParser[T any] struct {
	tokens []string
	known  filters[T]
}

func (p *searchParser[T]) take(token string) bool {
	if len(p.tokens) == 0 || p.tokens[0] != token {
		return false
	}
	p.tokens = p.tokens[1:]
	return true
}

func (p *searchParser[T]) all() test[T] {
	var tests []test[T]
	for len(p.tokens) > 0 && !p.take(")") {
		if t := p.either(); t != nil {
			tests = append(tests, t)
		}
	}
	if tests == nil {
		return nil
	}
	return func(v T) bool { return !slices.ContainsFunc(tests, func(t test[T]) bool { return !t(v) }) }
}

func (p *searchParser[T]) either() test[T] {
	first := p.term()
	if !p.take("OR") {
		return first
	}
	second := p.either()
	if first == nil || second == nil {
		return nil
	}
	return func(v T) bool { return first(v) || second(v) }
}

func (p *searchParser[T]) term() test[T] {
	switch {
	case len(p.tokens) == 0:
		return nil
	case p.take("("):
		return p.all()
	case p.take("NOT"), p.take("-"):
		return not(p.term())
	}
	text, negated := strings.CutPrefix(p.tokens[0], "-")
	p.tokens = p.tokens[1:]
	m := searchTerm.FindStringSubmatch(text)
	if m == nil || p.known[m[1]] == nil {
		return nil
	}
	t := p.known[m[1]](m[2], m[3]+m[4]+m[5])
	if negated {
		return not(t)
	}
	return t
}

func not[T any](t test[T]) test[T] {
	if t == nil {
		return nil
	}
	return func(v T) bool { return !t(v) }
}

func satisfies(comparison string, order int) bool {
	if order == 0 {
		return comparison == "" || len(comparison) == 2
	}
	return order < 0 && strings.HasPrefix(comparison, "<") || order > 0 && strings.HasPrefix(comparison, ">")
}

func byNumber[T any](number func(T) int64) filter[T] {
	return func(comparison, value string) test[T] {
		n, err := strconv.ParseInt(value, 10, 64)
		if err != nil {
			return nil
		}
		return func(v T) bool { return satisfies(comparison, cmp.Compare(number(v), n)) }
	}
}

// byTime compares whole seconds, which is all that Shopify shows.
func byTime[T any](when func(T) time.Time) filter[T] {
	return func(comparison, value string) test[T] {
		t, ok := graphql.ParseTime(value)
		if !ok {
			return nil
		}
		return func(v T) bool { return satisfies(comparison, cmp.Compare(when(v).Unix(), t.Unix())) }
	}
}

func byWord[T any](words func(T) []string) filter[T] {
	return func(_, value string) test[T] {
		return func(v T) bool {
			return slices.ContainsFunc(words(v), func(word string) bool { return strings.EqualFold(word, value) })
		}
	}
}
