// Package loopback tells whether a URL names this machine, where plain http is allowed.
package loopback

import (
	"net/netip"
	"net/url"
	"strings"
)

// Host reports whether a host, without its port, is this machine. It looks up no name.
func Host(host string) bool {
	if addr, err := netip.ParseAddr(host); err == nil {
		return addr.IsLoopback()
	}
	host = strings.ToLower(host)
	return host == "localhost" || strings.HasSuffix(host, ".localhost")
}

// URL is [Host] for the host of a URL.
func URL(text string) bool {
	u, err := url.Parse(text)
	return err == nil && Host(u.Hostname())
}
