// Package ownshop names the fake shops of tests that run in parallel.
//
// Clients in one process take turns at writing to a shop of one name. In a synctest bubble, the
// wait for another test's turn takes no real time, so it outlasts every deadline.
package ownshop

import (
	"fmt"
	"sync/atomic"

	"github.com/carrierkit/carrierkit"
)

var formats = map[carrierkit.Platform]string{
	carrierkit.Shopify:       "shop%d.myshopify.com",
	carrierkit.Shopline:      "shop%d.myshopline.com",
	carrierkit.Nuvemshop:     "9%06d",
	carrierkit.LaunchMyStore: "shop%d",
}

var named atomic.Int64

// Name returns a name that it has not returned before.
func Name(platform carrierkit.Platform) string {
	return fmt.Sprintf(formats[platform], named.Add(1))
}
