package fake

import (
	"time"

	"github.com/carrierkit/carrierkit"
)

// Checkout is what a buyer is offered, and why the rest is missing.
type Checkout struct {
	Shown  []Rate
	Hidden []Hidden
	// Backup says that a carrier failed, so the platform fell back on the
	// merchant's backup rates, or on the other rates alone.
	Backup    bool
	Callbacks []Callback
}

// Rate is a rate as the buyer sees it, after discounts and the merchant's extras.
type Rate struct {
	Code, Name, Description string
	Carrier                 string // empty for the merchant's own rate
	Price                   carrierkit.Money
	MerchantPrice           carrierkit.Money // Nuvemshop
	Earliest, Latest        time.Time
	Pickup                  bool
	PhoneRequired           bool
	IDRequired              bool   // Nuvemshop
	NoCashOnDelivery        bool   // Nuvemshop
	Reference               string // Nuvemshop
}

// Hidden is a rate that the buyer does not see. When a whole carrier's rates are
// missing, Code is empty and Name is the carrier's.
type Hidden struct {
	Code, Name string
	Reason     string
}

// Callback is a rate request that a checkout made, or answered from its cache.
type Callback struct {
	URL            string
	Request, Reply []byte
	Status         int // 0 for a timeout or a panic
	Cached         bool
	Duration       time.Duration // how long the app took; zero if Cached
}
