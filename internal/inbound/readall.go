package inbound

import (
	"bytes"
	"io"
	"sync"
)

const (
	// trustedLength is how much is set aside on the sender's word alone.
	trustedLength = 256 << 10
	// firstGuess is the room for a body whose length is unknown, or not trusted.
	firstGuess = 512
)

// A chunk holds part of a body until its length is known. Chunks are reused, so a large
// body is allocated once, and not again at each doubling. None leaves [ReadAll].
type chunk [32 << 10]byte

var chunks = sync.Pool{New: func() any { return new(chunk) }}

// ReadAll reads up to limit bytes. declared is the length that the sender
// announced, or not positive if there is none.
func ReadAll(r io.Reader, declared, limit int64) ([]byte, error) {
	if declared > limit {
		return nil, TooLarge(limit)
	}
	size := int64(firstGuess)
	if 0 < declared && declared <= trustedLength {
		size = declared + 1 // one more, to see the end
	}
	body, err := fill(r, make([]byte, size), limit)
	if err == nil {
		body, err = readRest(r, body, limit)
	}
	ended := err == io.EOF //nolint:errorlint // a Reader ends with io.EOF itself, and a wrapped one is a fault
	switch read := int64(len(body)); {
	case read > limit:
		return nil, TooLarge(limit)
	case ended && read < declared:
		return body, io.ErrUnexpectedEOF
	case ended:
		return body, nil
	}
	return body, err
}

// readRest returns head and what follows it, up to an error, which may be [io.EOF].
func readRest(r io.Reader, head []byte, limit int64) (body []byte, err error) {
	parts := [][]byte{head}
	left := limit - int64(len(head))
	for err == nil && left >= 0 {
		c := chunks.Get().(*chunk)
		defer chunks.Put(c) // once the parts have been joined
		var part []byte
		part, err = fill(r, c[:], left)
		parts = append(parts, part)
		left -= int64(len(part))
	}
	if left < 0 {
		return nil, TooLarge(limit)
	}
	return bytes.Join(parts, nil), err
}

// fill reads until buf is full, or there is an error, or it has more than limit bytes.
// Unlike [io.ReadFull] it returns the reader's own error, so a cut is not taken for the end.
func fill(r io.Reader, buf []byte, limit int64) (filled []byte, err error) {
	total := 0
	for err == nil && total < len(buf) && int64(total) <= limit {
		var n int
		n, err = r.Read(buf[total:])
		total += n
	}
	return buf[:total], err
}
