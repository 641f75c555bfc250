package wire

import (
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
)

// Writer builds a JSON object's members without reflection. Names must need no
// escaping.
type Writer struct{ Bytes []byte }

func (w *Writer) name(name string) {
	if w.Bytes[len(w.Bytes)-1] != '{' {
		w.Bytes = append(w.Bytes, ',')
	}
	w.Bytes = append(append(append(w.Bytes, '"'), name...), '"', ':')
}

// Text writes a string. Invalid UTF-8 becomes U+FFFD.
func (w *Writer) Text(name, text string) {
	w.name(name)
	w.Bytes, _ = jsontext.AppendQuote(w.Bytes, text)
}

// TextIfSet is Text, unless text is empty.
func (w *Writer) TextIfSet(name, text string) {
	if text != "" {
		w.Text(name, text)
	}
}

// Number writes digits that are known to be a JSON number.
func (w *Writer) Number(name, digits string) {
	w.name(name)
	w.Bytes = append(w.Bytes, digits...)
}

// Bool writes value, unless it is what the reader takes an absent member for.
func (w *Writer) Bool(name string, value, absent bool) {
	if value != absent {
		w.name(name)
		w.Bytes = strconv.AppendBool(w.Bytes, value)
	}
}

// Value writes a wire struct, which must hold only what always encodes.
func (w *Writer) Value(name string, value any) {
	encoded, err := Marshal(value)
	if err != nil {
		panic(err)
	}
	w.name(name)
	w.Bytes = append(w.Bytes, encoded...)
}
