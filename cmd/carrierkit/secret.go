package main

import (
	"fmt"
	"net/url"
	"strings"
)

// secret is the app's, and is kept out of all that the command shows.
type secret string

// hide leaves a secret of under four characters, which is in most texts by chance.
func (s secret) hide(text string) string {
	if len(s) < 4 {
		return text
	}
	quoted := fmt.Sprintf("%q", string(s))
	const mark = "[secret]"
	return strings.NewReplacer(string(s), mark, quoted[1:len(quoted)-1], mark, url.QueryEscape(string(s)), mark).Replace(text)
}

type secrets []secret

func (all secrets) hide(text string) string {
	for _, s := range all {
		text = s.hide(text)
	}
	return text
}

// tokensOf returns the parts of a URL that may be its token: the query's values, and
// each segment of the path that is too long or too odd to be a word.
func tokensOf(u *url.URL) (tokens secrets) {
	for segment := range strings.SplitSeq(u.EscapedPath(), "/") {
		if len(segment) >= 16 || len(segment) >= 6 && strings.ContainsAny(segment, "0123456789") {
			plain, _ := url.PathUnescape(segment) // the URL has been parsed
			tokens = append(tokens, secret(segment), secret(plain))
		}
	}
	for pair := range strings.SplitSeq(u.RawQuery, "&") {
		value := pair[strings.Index(pair, "=")+1:]
		plain, _ := url.QueryUnescape(value) // if it cannot be decoded, the app cannot show it so
		tokens = append(tokens, secret(value), secret(plain))
	}
	return tokens
}
