package wire

import (
	"bytes"
	"errors"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// The JSON library decides what is valid. Once it has, finding a value's bounds
// takes no parser, and the two passes are faster than one by tokens.

var tolerant = json.JoinOptions(jsontext.AllowInvalidUTF8(true), jsontext.AllowDuplicateNames(true))

// validate returns body without its byte-order mark if it is one JSON value, nested
// no deeper than the library's limit of 10,000.
func validate(body []byte) ([]byte, error) {
	body, err := withoutBOM(body)
	if err != nil || jsontext.Value(body).IsValid(tolerant) {
		return body, err
	}
	if _, err := jsontext.NewDecoder(bytes.NewBuffer(body), tolerant).ReadValue(); err != nil {
		return nil, explain(err)
	}
	return nil, errors.New("the body goes on after its JSON value")
}

func withoutBOM(body []byte) ([]byte, error) {
	if len(body) >= 2 && (body[0] >= 0xFE || body[0] == 0 || body[1] == 0) {
		return nil, errors.New("the body looks like UTF-16 or UTF-32; JSON must be UTF-8")
	}
	return bytes.TrimPrefix(body, []byte("\xEF\xBB\xBF")), nil
}

// The functions below take a text that has passed [validate].

// nextToken skips white space, commas and colons.
func nextToken(text []byte, i int) int {
	for i < len(text) && (text[i] <= ' ' || text[i] == ',' || text[i] == ':') {
		i++
	}
	return i
}

// valueEnd returns the offset just after the value that starts at i.
func valueEnd(text []byte, i int) int {
	switch text[i] {
	case '"':
		return stringEnd(text, i)
	case '{', '[':
		return nestedEnd(text, i)
	case 'n':
		return i + len("null")
	case 't':
		return i + len("true")
	case 'f':
		return i + len("false")
	}
	for i < len(text) && text[i] > ' ' && text[i] != ',' && text[i] != '}' && text[i] != ']' {
		i++
	}
	return i
}

// stringEnd is valueEnd for a string.
func stringEnd(text []byte, i int) int {
	for i++; text[i] != '"'; i++ {
		if text[i] == '\\' {
			i++
		}
	}
	return i + 1
}

// nestedEnd is valueEnd for an object or array.
func nestedEnd(text []byte, i int) int {
	for depth := 0; ; i++ {
		switch text[i] {
		case '"':
			i = stringEnd(text, i) - 1
		case '{', '[':
			depth++
		case '}', ']':
			if depth--; depth == 0 {
				return i + 1
			}
		}
	}
}

// Member returns the value at a path of member names, as a slice of body, or nil
// if it is absent. With a path, all of body must be valid JSON.
func Member(body []byte, path ...string) (Raw, error) {
	if len(path) == 0 {
		return withoutBOM(body)
	}
	body, err := validate(body)
	for _, name := range path {
		if err != nil || body == nil {
			return nil, err
		}
		body = member(body, name)
	}
	return body, nil
}

func member(object []byte, name string) (found []byte) {
	i := nextToken(object, 0)
	if object[i] != '{' {
		return nil
	}
	for i = nextToken(object, i+1); object[i] != '}'; {
		nameEnd := valueEnd(object, i)
		start := nextToken(object, nameEnd)
		end := valueEnd(object, start)
		if isName(object[i:nameEnd], name) {
			found = object[start:end:end]
		}
		i = nextToken(object, end)
	}
	return found
}

func isName(quoted []byte, name string) bool {
	if bytes.IndexByte(quoted, '\\') < 0 {
		return string(quoted[1:len(quoted)-1]) == name
	}
	plain, _ := jsontext.AppendUnquote(nil, quoted)
	return string(plain) == name
}
