package carrierapp_test

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/carrierapp"
	"github.com/carrierkit/carrierkit/internal/test/testdata/released"
	"github.com/carrierkit/carrierkit/kv"
)

var fixtureDir = flag.String("fixtures", "", "the folder to write the fixtures to")

// All stories share one clock, since a process never stamps a grant earlier than the last.
func TestWriteFixtures(t *testing.T) {
	if err := os.MkdirAll(*fixtureDir, 0o755); err != nil {
		t.Fatal(err)
	}
	synctest.Test(t, func(t *testing.T) {
		for _, name := range slices.Sorted(maps.Keys(stories)) {
			for _, platform := range pinned[name].on {
				t.Log(name, platform)
				r := newRecorder(t, platform)
				stories[name](r)
				r.freeze()
				r.write(filepath.Join(*fixtureDir, name+"."+string(platform)+".jsonl"))
				time.Sleep(time.Until(time.Now().Add(time.Hour).Truncate(day).Add(day)))
			}
		}
	})
}

// recorder is the release's app on a stage, with a note of all that a fixture needs.
type recorder struct {
	*stage
	release *released.App
	store   *notingStore
	// refuse has the shop answer 503 to the calls that have this text in their URL or body.
	refuse atomic.Value
	// atWrite, if set, is called before and after each write to the shop.
	atWrite             func(landed bool)
	autoPush, hooksFail atomic.Bool

	notes  sync.Mutex
	lines  []fixtureLine
	frozen bool
}

func newRecorder(t *testing.T, platform carrierkit.Platform) *recorder {
	r := &recorder{stage: newStage(t, platform, nil), store: &notingStore{Memory: kv.NewMemory()}}
	r.lines = []fixtureLine{{Start: time.Now().UTC()}}
	r.refuse.Store("")
	r.connect(r.call)
	r.cfg.State = r.store
	r.cfg.LaunchMyStore.AutoPush = func(context.Context, carrierapp.Shop) (bool, error) { return r.autoPush.Load(), nil }
	r.cfg.OnInstall = func(context.Context, carrierapp.Shop) error {
		if r.hooksFail.Load() {
			return errDepot
		}
		return nil
	}
	r.cfg.OnUninstall = r.cfg.OnInstall
	var err error
	r.release, err = released.New(r.cfg)
	r.must(err)
	r.front = r.release
	return r
}

// note adds a line unless the fixture is complete, and returns a way to amend it.
func (r *recorder) note(line fixtureLine) (amend func(func(*fixtureLine))) {
	r.notes.Lock()
	defer r.notes.Unlock()
	if r.frozen {
		return func(func(*fixtureLine)) {}
	}
	i := len(r.lines)
	line.At = time.Now().UTC()
	r.lines = append(r.lines, line)
	return func(change func(*fixtureLine)) {
		r.notes.Lock()
		defer r.notes.Unlock()
		change(&r.lines[i])
	}
}

func (r *recorder) act(names ...string) {
	for _, name := range names {
		amend := r.note(fixtureLine{Act: name})
		acts[name](r.stage)
		amend(func(line *fixtureLine) { line.Order = r.order })
		time.Sleep(time.Second)
	}
}

func (r *recorder) call(req *http.Request) (*http.Response, error) {
	var body []byte
	if req.Body != nil {
		body, _ = io.ReadAll(req.Body) // it is in memory
		req.Body = io.NopCloser(bytes.NewReader(body))
	}
	if text := r.refuse.Load().(string); text != "" && strings.Contains(req.URL.String()+string(body), text) {
		return &http.Response{StatusCode: http.StatusServiceUnavailable, Body: http.NoBody, Request: req}, nil
	}
	path := req.URL.Path
	isQuery := strings.Contains(path, "graphql") && !bytes.Contains(body, []byte(`"mutation`))
	if req.Method == http.MethodGet || isQuery || strings.Contains(path, "token") {
		return r.callShop(req)
	}
	if r.atWrite != nil {
		r.atWrite(false)
	}
	amend := r.note(fixtureLine{Method: req.Method, URL: req.URL.String(), Header: req.Header.Clone(), Body: string(body)})
	resp, err := r.callShop(req)
	if err == nil {
		amend(func(line *fixtureLine) { line.Status = resp.StatusCode })
	}
	if r.atWrite != nil {
		r.atWrite(true)
	}
	return resp, err
}

// install ignores the status of the app's last page, since some stories have the set-up fail.
func (r *recorder) install() {
	_ = r.Install(r.Context(), r.cfg.URL+"/"+string(r.Platform)+"/install")
	var grant struct {
		Access string
		Scopes []string
	}
	for _, value := range r.stored("token") {
		r.must(json.Unmarshal([]byte(value), &grant))
	}
	if grant.Access == "" {
		r.Fatal("the install stored no token")
	}
	r.notes.Lock()
	r.lines[0].Token, r.lines[0].Scopes = grant.Access, grant.Scopes
	r.notes.Unlock()
	time.Sleep(time.Minute)
}

// freeze completes the fixture. In the middle of a call, that is as if the process died there.
func (r *recorder) freeze() {
	r.notes.Lock()
	defer r.notes.Unlock()
	if r.frozen {
		return
	}
	r.frozen, r.lines[0].End = true, time.Now().UTC()
	r.locked(func() {
		seen := map[string]bool{}
		for _, b := range r.bookings {
			if !seen[b.ID] {
				r.lines = append(r.lines, fixtureLine{Booking: b.ID})
			}
			seen[b.ID] = true
		}
	})
	values := r.stored("")
	for _, key := range slices.Sorted(maps.Keys(values)) {
		expires, _ := r.store.expires.Load(key)
		line := fixtureLine{Key: key, Expires: expires.(time.Time)}
		var compact bytes.Buffer // as the encoder will write it
		if value := []byte(values[key]); json.Compact(&compact, value) == nil && bytes.Equal(compact.Bytes(), value) {
			line.Value = value
		} else {
			line.Bytes = value
		}
		r.lines = append(r.lines, line)
	}
}

func (r *recorder) write(path string) {
	var file bytes.Buffer
	encoder := json.NewEncoder(&file)
	encoder.SetEscapeHTML(false)
	for _, line := range r.lines {
		r.must(encoder.Encode(line))
	}
	r.must(os.WriteFile(path, file.Bytes(), 0o644))
}

// notingStore knows when each key expires.
type notingStore struct {
	*kv.Memory
	expires sync.Map
}

func (s *notingStore) Swap(ctx context.Context, key string, prev, next []byte, ttl time.Duration) (bool, error) {
	swapped, err := s.Memory.Swap(ctx, key, prev, next, ttl)
	if swapped && ttl == 0 {
		s.expires.Store(key, time.Time{})
	} else if swapped {
		s.expires.Store(key, time.Now().Add(ttl).UTC())
	}
	return swapped, err
}
