// Package statekey fixes the form of the keys and values in a kv.Store.
package statekey

import (
	"bytes"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/carrierkit/carrierkit"
)

const prefix = "carrierkit:v1"

// Key returns carrierkit:v1:<kind>:<platform>:<shop>[:<more>...]. In each part,
// every byte but letters, digits, '.', '_' and '-' is written as %XX, so
// different parts never give the same key.
func Key(kind string, platform carrierkit.Platform, shop string, more ...string) string {
	size := len(prefix) + 3 + len(kind) + len(platform) + len(shop)
	for _, part := range more {
		size += 1 + len(part)
	}
	var b strings.Builder
	b.Grow(size)
	b.WriteString(prefix)
	writePart(&b, kind)
	writePart(&b, string(platform))
	writePart(&b, shop)
	for _, part := range more {
		writePart(&b, part)
	}
	return b.String()
}

// Prefix begins every key of a kind.
func Prefix(kind string) string { return prefix + ":" + kind + ":" }

// Parts returns what follows the kind in a key that [Key] made: the platform, the shop and the rest.
func Parts(key string) []string {
	_, rest, _ := strings.Cut(strings.TrimPrefix(key, prefix+":"), ":")
	parts := strings.Split(rest, ":")
	for i, part := range parts {
		parts[i], _ = url.PathUnescape(part) // what Key did not write becomes empty
	}
	return parts
}

func writePart(b *strings.Builder, part string) {
	const hex = "0123456789ABCDEF"
	b.WriteByte(':')
	start := 0
	for i := range len(part) {
		if c := part[i]; !plain(c) {
			b.WriteString(part[start:i])
			b.Write([]byte{'%', hex[c>>4], hex[c&15]})
			start = i + 1
		}
	}
	b.WriteString(part[start:])
}

func plain(c byte) bool {
	return 'a' <= c && c <= 'z' || '0' <= c && c <= '9' || 'A' <= c && c <= 'Z' || c == '.' || c == '-' || c == '_'
}

// ErrFormat means that a key holds a value that this release cannot read. Such a
// value is never overwritten.
var ErrFormat = errors.New("the stored value is not in format version 1; a newer carrierkit or another program wrote it")

// ValuePrefix begins every value that is a JSON object.
const ValuePrefix = `{"v":1,`

// CheckValue returns a [FormatError] unless value is a JSON object that begins
// with the format version.
func CheckValue(key string, value []byte) error {
	if !bytes.HasPrefix(value, []byte(ValuePrefix)) {
		return FormatError(key)
	}
	return nil
}

// FormatError returns [ErrFormat] for a key. The value is left out, as it may be
// a secret.
func FormatError(key string) error { return fmt.Errorf("key %s: %w", key, ErrFormat) }
