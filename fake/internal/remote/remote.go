// Package remote lets a handler that stands for a running app say that it got no answer.
package remote

// NoAnswer is what such a handler panics with.
type NoAnswer struct{ Err error }
