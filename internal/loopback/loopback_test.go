package loopback

import "testing"

func TestURL(t *testing.T) {
	for text, want := range map[string]bool{
		"http://localhost:8080/rates":      true,
		"http://LOCALHOST":                 true,
		"http://app.localhost":             true,
		"http://127.8.0.1":                 true,
		"http://[::1]:80":                  true,
		"http://[::ffff:127.0.0.1]":        true,
		"http://localhost.app.example":     false,
		"http://notlocalhost":              false,
		"http://127.0.0.1.app.example":     false,
		"http://localhost@app.example":     false,
		"http://app.example/?to=localhost": false,
		"http://0.0.0.0":                   false,
		"localhost":                        false,
		"http://%":                         false,
	} {
		if got := URL(text); got != want {
			t.Errorf("URL(%q) = %t", text, got)
		}
	}
}
