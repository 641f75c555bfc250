package inbound_test

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/carrierkit/carrierkit/internal/inbound"
)

func TestReadAll(t *testing.T) {
	const limit = 1 << 20
	for _, tc := range []struct {
		size, declared int64
		want           error
	}{
		{0, 0, nil}, {10, 10, nil}, {5000, -1, nil}, {5000, 10, nil}, {limit, limit, nil}, {limit, -1, nil},
		{limit + 1, -1, inbound.ErrTooLarge}, {limit + 1, 10, inbound.ErrTooLarge}, {0, limit + 1, inbound.ErrTooLarge},
		{5, 10, io.ErrUnexpectedEOF},
	} {
		text := strings.Repeat("x", int(tc.size))
		got, err := inbound.ReadAll(iotest.HalfReader(strings.NewReader(text)), tc.declared, limit)
		if !errors.Is(err, tc.want) || err == nil && string(got) != text {
			t.Errorf("%d bytes declared as %d: read %d, %v; want %v", tc.size, tc.declared, len(got), err, tc.want)
		}
	}
}

func TestADeclaredLengthAloneTakesLittleMemory(t *testing.T) {
	for _, sent := range []int{1, 257 << 10, 3 << 20} {
		if got, _ := inbound.ReadAll(strings.NewReader(strings.Repeat("x", sent)), 16<<20, 16<<20); cap(got) > max(300<<10, 2*sent) {
			t.Errorf("%d bytes took a buffer of %d", sent, cap(got))
		}
	}
}

func TestHeaderIgnoresCase(t *testing.T) {
	h := http.Header{"x-one": {"1"}, "X-Two": {"2"}, "X-Three": {}}
	if got := inbound.Header(h, "X-One") + inbound.Header(h, "X-Two") + inbound.Header(h, "X-Three"); got != "12" {
		t.Errorf("got %q", got)
	}
}

func TestALargeBodyOutlivesTheNextAndKeepsItsReadersError(t *testing.T) {
	const size = 300 << 10
	first := strings.Repeat("0123456789", size/10)
	got, err := inbound.ReadAll(strings.NewReader(first), size, size)
	cut := io.MultiReader(strings.NewReader(strings.Repeat("x", size)), iotest.ErrReader(io.ErrUnexpectedEOF))
	if _, err := inbound.ReadAll(cut, -1, 2*size); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a body that was cut gave %v", err)
	}
	if err != nil || string(got) != first {
		t.Errorf("the first body has changed, or failed with %v", err)
	}
}
