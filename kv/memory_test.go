package kv_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/carrierkit/carrierkit/kv"
	"github.com/carrierkit/carrierkit/kv/kvtest"
)

func TestMemoryConforms(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		if err := kvtest.Check(t.Context(), new(kv.Memory), kvtest.Options{Precision: time.Nanosecond}); err != nil {
			t.Error(err)
		}
	})
}

func TestMemoryAgreesWithAPlainMap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		type row struct {
			value   string
			expires time.Time
		}
		m, model, dice := kv.NewMemory(), map[string]row{}, rand.New(rand.NewPCG(1, 2))
		for step := range 20_000 {
			if step%50 == 0 { // now and then for long enough that the map is rebuilt
				time.Sleep(time.Duration(dice.IntN(3)*dice.IntN(3)*dice.IntN(10)) * time.Second)
			}
			key := strconv.Itoa(dice.IntN(300))
			want := model[key]
			if !want.expires.IsZero() && !want.expires.After(time.Now()) {
				want = row{}
			}
			got, _ := m.Get(t.Context(), key)
			if string(got) != want.value {
				t.Fatalf("step %d: key %s holds %q, want %q", step, key, got, want.value)
			}
			var next []byte
			if dice.IntN(10) > 0 {
				next = []byte(strconv.Itoa(step))
			}
			ttl, r := time.Duration(dice.IntN(20))*time.Second, row{value: string(next)}
			if ttl > 0 {
				r.expires = time.Now().Add(ttl)
			}
			if ok, err := m.Swap(t.Context(), key, got, next, ttl); !ok {
				t.Fatalf("step %d: Swap failed: %v", step, err)
			}
			model[key] = r
		}
	})
}

func TestMemoryReleasesExpiredKeys(t *testing.T) {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	synctest.Test(t, func(t *testing.T) {
		m, before := kv.NewMemory(), heap()
		_, _ = m.Swap(t.Context(), "kept", nil, []byte("v"), 0)
		for i := range 50_000 {
			_, _ = m.Swap(t.Context(), strconv.Itoa(i), nil, []byte("v"), time.Minute)
		}
		full := heap() - before
		time.Sleep(time.Minute)
		kept, _ := m.Get(t.Context(), "kept")
		if left := heap() - before; left > full/50 || string(kept) != "v" {
			t.Errorf("%d of %d bytes are still in use; kept %q", left, full, kept)
		}
		runtime.KeepAlive(m)
	})
}

func TestMemoryPrintsNoContents(t *testing.T) {
	m := kv.NewMemory()
	_, _ = m.Swap(t.Context(), "hush", nil, []byte("hush"), 0)
	if text := fmt.Sprintf("%v %+v %#v %s", m, m, m, m); strings.Contains(text, "hush") {
		t.Error(text)
	}
}
