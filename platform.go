package carrierkit

import "strconv"

// Platform names a shop platform.
type Platform string

// The platforms that carrierkit serves.
const (
	Shopify       Platform = "shopify"
	Shopline      Platform = "shopline"
	Nuvemshop     Platform = "nuvemshop"
	LaunchMyStore Platform = "launchmystore"
)

// Platforms returns every platform that carrierkit serves. Later releases may add some.
func Platforms() []Platform { return []Platform{Shopify, Shopline, Nuvemshop, LaunchMyStore} }

// Change says what an Ensure did.
type Change int

// The results of an Ensure.
const (
	Unchanged Change = iota
	Created
	Updated
)

// String returns "unchanged", "created" or "updated".
func (c Change) String() string {
	switch c {
	case Unchanged:
		return "unchanged"
	case Created:
		return "created"
	case Updated:
		return "updated"
	}
	return "Change(" + strconv.Itoa(int(c)) + ")"
}
