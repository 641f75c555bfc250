package ship_test

import (
	"fmt"

	"github.com/carrierkit/carrierkit/ship"
)

func ExampleRoute_IsMine() {
	for _, outcome := range []ship.Outcome{ship.Mine, ship.MineCodeLost, ship.AutoPush, ship.OtherApp, ship.Merchant, ship.LocalPickup, ship.CannotTell} {
		fmt.Println(outcome, ship.Route{Outcome: outcome}.IsMine())
	}
	// Output:
	// mine true
	// mine_code_lost true
	// auto_push true
	// other_app false
	// merchant false
	// local_pickup false
	// cannot_tell false
}
