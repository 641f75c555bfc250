// Package fleettest runs four processes of one app on each kind of store. It checks that
// they share tokens, rate limits and webhooks, also when one is killed or the store is down.
package fleettest
