package kv_test

import (
	"context"
	"fmt"
	"time"

	"github.com/carrierkit/carrierkit/kv"
)

// Of two replicas that claim the same job, one wins.
func ExampleMemory_Swap() {
	ctx, store := context.Background(), kv.NewMemory()
	for _, replica := range []string{"a", "b"} {
		won, err := store.Swap(ctx, "job", nil, []byte(replica), time.Minute)
		fmt.Println(replica, won, err)
	}
	holder, err := store.Get(ctx, "job")
	fmt.Println(string(holder), err)
	// Output:
	// a true <nil>
	// b false <nil>
	// a <nil>
}
