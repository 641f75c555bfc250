package ship

import (
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/carrierkit/carrierkit"
)

// Key names a parcel for ever. Store its text, which every later release reads:
// the four fields, each escaped as in a URL's query, with colons between them.
type Key struct {
	Platform carrierkit.Platform
	Shop     string
	// PartID is the fulfillment order's id. It is empty on LaunchMyStore, which
	// has none.
	OrderID, PartID carrierkit.ID
}

// String returns the key's text, such as "nuvemshop:4242:9001:01J8Z".
func (k Key) String() string {
	fields := []string{string(k.Platform), k.Shop, string(k.OrderID), string(k.PartID)}
	for i, field := range fields {
		fields[i] = url.QueryEscape(field)
	}
	return strings.Join(fields, ":")
}

// ParseKey reads what [Key.String] wrote, with or without white space around it.
// Any other text is [carrierkit.ErrInvalid].
func ParseKey(text string) (Key, error) {
	key, err := parseKey(strings.TrimSpace(text))
	if err != nil {
		return Key{}, fmt.Errorf("%w: %.80q is not a parcel's key: %w", carrierkit.ErrInvalid, text, err)
	}
	return key, nil
}

func parseKey(text string) (_ Key, err error) {
	fields := strings.SplitN(text, ":", 5)
	if len(fields) != 4 {
		return Key{}, errors.New("a key looks like platform:shop:order:part")
	}
	for i, field := range fields {
		if fields[i], err = url.QueryUnescape(field); err != nil {
			return Key{}, err
		}
	}
	key := Key{carrierkit.Platform(fields[0]), fields[1], carrierkit.ID(fields[2]), carrierkit.ID(fields[3])}
	if key.String() != text { // so that one parcel has one text
		return Key{}, errors.New("it is not escaped as Key.String does it; pass that text unchanged")
	}
	return key, key.check()
}

func (k Key) check() error {
	switch k.Platform {
	case carrierkit.Shopify, carrierkit.Shopline, carrierkit.Nuvemshop, carrierkit.LaunchMyStore:
	default:
		return fmt.Errorf("%.40q is not a platform", k.Platform)
	}
	if k.Shop == "" || k.OrderID == "" {
		return errors.New("it needs a shop and an order")
	}
	return nil
}

// MarshalText returns the key's text. That of the zero Key is empty, and a key
// that could not be read back is [carrierkit.ErrInvalid].
func (k Key) MarshalText() ([]byte, error) {
	if k == (Key{}) {
		return []byte{}, nil
	}
	if err := k.check(); err != nil {
		return nil, fmt.Errorf("%w: parcel key: %w", carrierkit.ErrInvalid, err)
	}
	return []byte(k.String()), nil
}

// UnmarshalText is [ParseKey], except that empty text is the zero Key.
func (k *Key) UnmarshalText(text []byte) (err error) {
	var key Key
	if len(text) > 0 {
		if key, err = ParseKey(string(text)); err != nil {
			return err
		}
	}
	*k = key
	return nil
}
