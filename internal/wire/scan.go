package wire

import (
	"bytes"
	"errors"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

var tolerant = json.JoinOptions(jsontext.AllowInvalidUTF8(true), jsontext.AllowDuplicateNames(true))

// validate returns body without its byte-order mark if it is one JSON value.
func validate(body []byte) ([]byte, error) {
	body, err := withoutBOM(body)
	if err != nil || isValid(body) {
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

// member takes valid JSON.
func member(object []byte, name string) (found []byte) {
	r := Reader{text: object, next: spaceEnd(object, 0)}
	for other := range r.Names() {
		if string(other) == name {
			found = slices.Clip(r.value())
		}
	}
	return found
}
