package hmac_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/carrierkit/carrierkit/hmac"
)

func ExampleSign() {
	fmt.Println(hmac.Sign("s3cret", []byte(`{"order":7}`), hmac.Base64))
	// Output: xYkRTMq+9KpJXADHPPRiSnTdYsDqqLQlWb0Wwmw5H9Y=
}

// While a secret is rotated, the old and the new one are both accepted.
func ExampleVerifier_Verify() {
	v, err := hmac.NewVerifier("new-secret", "old-secret")
	if err != nil {
		log.Fatal(err)
	}
	signature := hmac.Sign("old-secret", []byte("a body"), hmac.Hex)
	fmt.Println(v.Verify([]byte("a body"), signature))
	fmt.Println(errors.Is(v.Verify([]byte("another body"), signature), hmac.ErrMismatch))
	// Output:
	// <nil>
	// true
}
