package main

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/carrierkit/carrierkit/ship"
)

// What the page says of the app is read from the shop each time, so it ends with its cause.

// orderPatience is how long an app may take to ask the shop about a new order.
const orderPatience = 2 * time.Second

var (
	wrongSecret = regexp.MustCompile(`client id or secret is wrong|SIGN_INVALID|APP_NOT_EXIST`) // as the fakes refuse a token
	newOrder    = regexp.MustCompile(`^orders?/(created?|paid)$`)
)

// FailedWebhooks counts those that were sent and never acknowledged.
func (s *store) FailedWebhooks() (failed int) {
	for _, d := range s.shop.Deliveries() {
		if len(d.Statuses) > 0 && !d.Acknowledged {
			failed++
		}
	}
	return failed
}

// SecretAdvice never has a secret that the user chose.
func (s *store) SecretAdvice() string {
	secret := demoSecret
	if s.mall.secret != "" {
		secret = "in " + secretVariable
	}
	return fmt.Sprintf("The secrets may differ: the shop's is %s, with the client id %s. Start the app with the same, as %s_SECRET and %[3]s_CLIENT_ID",
		secret, s.settings.clientID, strings.ToUpper(string(s.Name)))
}

// Refusal says who did not believe whom in the latest exchange, if that is how it ended.
func (v view) Refusal() string {
	if len(v.Traffic) == 0 {
		return ""
	}
	switch e := v.Traffic[0]; {
	case e.Kind == "API" && wrongSecret.MatchString(e.Reply):
		return "The shop refused the app a token"
	case (e.Kind == "callback" || e.Kind == "webhook") && e.Status == http.StatusUnauthorized:
		return "The app answered 401 to the shop's " + e.Kind
	}
	return ""
}

// Silent reports whether the app took the news of an order with its rate, and has not called
// the shop since it was placed. A shop sees no more of an app that has lost its token.
func (v view) Silent() bool {
	if v.Mall.Demo || len(v.Orders) == 0 || v.Orders[0].Rate.Carrier == "" || v.Orders[0].Payment != ship.Paid {
		return false
	}
	// An app may read the order at its first webhook, and then not at the second.
	silent := false
	for _, e := range slices.Backward(v.Traffic) {
		switch {
		case e.At.Before(v.placed):
		case e.Kind == "API":
			return false
		case e.Kind == "webhook" && newOrder.MatchString(e.Label) && e.Status/100 == 2:
			silent = time.Since(e.At) > orderPatience
		}
	}
	return silent
}
