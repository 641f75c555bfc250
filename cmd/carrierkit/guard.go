package main

import (
	"net"
	"net/http"
	"strings"
)

const maxRequestBytes = 4 << 20

// guard refuses a request for another host name, which a page elsewhere can point at
// loopback, and one that a page of another origin makes. Such a page may only lead the
// browser here, as an app does to an authorize page: no GET changes an order.
func guard(addr net.Addr, next http.Handler) http.Handler {
	_, port, _ := net.SplitHostPort(addr.String()) // a listener's address has one
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		host, origin, site := r.Host, r.Header.Get("Origin"), r.Header.Get("Sec-Fetch-Site")
		if port == "80" && !strings.HasSuffix(host, ":80") {
			host += ":80"
		}
		visit := r.Method == http.MethodGet && r.Header.Get("Sec-Fetch-Dest") == "document"
		switch {
		case host != addr.String() && !strings.EqualFold(host, "localhost:"+port):
			http.Error(w, "This server answers only as "+addr.String()+" or localhost:"+port+".", http.StatusForbidden)
		case origin != "" && !strings.EqualFold(origin, "http://"+r.Host), site != "" && site != "same-origin" && site != "none" && !visit:
			http.Error(w, "This server takes no request from a page of another origin.", http.StatusForbidden)
		default:
			w.Header().Set("X-Content-Type-Options", "nosniff")
			r.Body = http.MaxBytesReader(w, r.Body, maxRequestBytes)
			next.ServeHTTP(w, r)
		}
	})
}
