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
	// Problems are what the apps' developers should mend in their answers, also
	// where a rate is shown. An app that cannot ship, or a merchant's setting that
	// hides a rate, is not one.
	Problems []Problem
}

// Problem is something wrong with an app's answer to a rate request. Its texts are
// for people, and may change.
type Problem struct {
	Code string // the rate's; empty if it is about the whole answer
	// Field is the JSON member at fault, such as "total_price", or else one of
	// "status", "method", "Location", "time" and "connection".
	Field  string
	Reason string // what the platform made of it
	Remedy string // what to do, in full sentences
	// Warning says that the app may mean it, or that it costs no rate yet.
	Warning bool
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
	Limit          time.Duration // how long it was allowed; zero if Cached
}
