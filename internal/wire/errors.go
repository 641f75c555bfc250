package wire

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// explain puts the JSON library's error in the form of all others.
func explain(err error) error {
	if err == nil {
		return nil
	}
	if e, ok := errors.AsType[*json.SemanticError](err); ok {
		if e.Err == nil {
			return located(e.JSONPointer, wrongKind(e.JSONKind))
		}
		return located(e.JSONPointer, e.Err)
	}
	if e, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return located(e.JSONPointer, fmt.Errorf("is not valid JSON at byte %d: %w", e.ByteOffset, e.Err))
	}
	if errors.Is(err, io.EOF) {
		return located("", fmt.Errorf("is empty: %w", io.ErrUnexpectedEOF))
	}
	return err
}

func wrongKind(kind jsontext.Kind) error { return fmt.Errorf("is the wrong kind of value (%v)", kind) }

// located prefixes err with a path such as rate.items[2].grams.
func located(at jsontext.Pointer, err error) error {
	var path []byte
	for name := range at.Tokens() {
		switch {
		case len(path) > 200:
			return fmt.Errorf("%s…: %w", path, err)
		case name != "" && len(name) < 10 && strings.Trim(name, "0123456789") == "":
			path = fmt.Appendf(path, "[%s]", name)
		case len(name) > 40 || strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' || r > '~' }):
			path = fmt.Appendf(path, "[%.40q]", name)
		default:
			path = append(append(path, '.'), name...)
		}
	}
	if len(path) == 0 {
		return fmt.Errorf("the body %w", err)
	}
	return fmt.Errorf("%s: %w", bytes.TrimPrefix(path, []byte(".")), err)
}

// pointerAt returns the path of the value that ends at an offset in a valid text.
func pointerAt(text []byte, offset int) jsontext.Pointer {
	dec := jsontext.NewDecoder(bytes.NewReader(text), tolerant)
	for dec.InputOffset() < int64(offset) {
		if _, err := dec.ReadToken(); err != nil {
			break
		}
	}
	return dec.StackPointer()
}
