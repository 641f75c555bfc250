package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// Decoder makes a T from its JSON, and may keep raw.
type Decoder[T any] func(raw []byte) (T, error)

// One makes a call whose reply holds one object, at a path of member names. If
// the call turns out to be already done, the result is nil with no error.
func One[T any](ctx context.Context, c *Client, call Call, decode Decoder[T], path ...string) (*T, error) {
	var result *T
	call.Read = func(r *Reply) (err error) {
		result, err = Object(r.Body, decode, path...)
		return err
	}
	if reply, err := c.Do(ctx, call); err != nil || reply.Body == nil {
		return nil, err
	}
	return result, nil
}

// Object decodes the object at a path of member names in body.
func Object[T any](body []byte, decode Decoder[T], path ...string) (*T, error) {
	raw, err := wire.Member(body, path...)
	if err != nil {
		return nil, err
	}
	if wire.IsNull(raw) {
		return nil, missing(path)
	}
	value, err := decode(raw)
	if err != nil {
		return nil, err
	}
	return &value, nil
}

// Array decodes the array at a path of member names in body. Null is an empty
// array, but an absent member is an error: to read it as empty would make an
// Ensure create what exists.
func Array[T any](body []byte, decode Decoder[T], path ...string) ([]T, error) {
	raw, err := wire.Member(body, path...)
	if err != nil {
		return nil, err
	}
	if len(raw) == 0 {
		return nil, missing(path)
	}
	var elements []wire.Raw
	if err := wire.Unmarshal(raw, &elements); err != nil {
		return nil, err
	}
	return DecodeEach(elements, decode)
}

// DecodeEach decodes each element. The result is not nil.
func DecodeEach[T any](elements []wire.Raw, decode Decoder[T]) ([]T, error) {
	values := make([]T, 0, min(len(elements), 250))
	for i, element := range elements {
		value, err := decode(element)
		if err != nil {
			return nil, fmt.Errorf("element %d: %w", i, err)
		}
		values = append(values, value)
	}
	return values, nil
}

func missing(path []string) error {
	if len(path) == 0 {
		return errors.New("the body is empty")
	}
	return fmt.Errorf("it has no %s", strings.Join(path, "."))
}

// Send makes a call whose reply is not needed.
func (c *Client) Send(ctx context.Context, call Call) error {
	_, err := c.Do(ctx, call)
	return err
}

// Identified decodes raw into the wire struct w, of which id is a field, and
// refuses an object without an id: such a reply is not what was asked for. aliases
// are fields that hold the id under other names.
func Identified(raw []byte, w any, id *carrierkit.ID, aliases ...*carrierkit.ID) error {
	if err := wire.Unmarshal(raw, w); err != nil {
		return err
	}
	for _, alias := range aliases {
		*id = cmp.Or(*alias, *id)
	}
	if *id == "" {
		return errors.New("the object has no id")
	}
	return nil
}
