//go:build gqlaudit

package gqlaudit

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"sync"
)

type request struct {
	version string
	digest  [sha256.Size]byte
}

var (
	mu   sync.Mutex
	seen = map[request]bool{}
	file = rand.Text() + ".jsonl" // one for each process, so that lines never mix
)

// Record appends a request, unless it was seen before, to a file in the folder
// $CARRIERKIT_GQL_AUDIT. body is the JSON object with the query and variables.
// It panics if it cannot write, because a gap would pass for a clean audit.
func Record(version string, body []byte) {
	dir := os.Getenv("CARRIERKIT_GQL_AUDIT")
	if dir == "" {
		return
	}
	r := request{version, sha256.Sum256(body)}
	mu.Lock()
	defer mu.Unlock()
	if seen[r] {
		return
	}
	seen[r] = true
	f, err := os.OpenFile(filepath.Join(dir, file), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err == nil {
		entry := Entry{Version: version, Body: string(body), Program: filepath.Base(os.Args[0])}
		err = errors.Join(json.NewEncoder(f).Encode(entry), f.Close())
	}
	if err != nil {
		panic("gqlaudit: " + err.Error())
	}
}
