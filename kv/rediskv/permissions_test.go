package rediskv_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/carrierkit/carrierkit/internal/test/redistest"
	"github.com/carrierkit/carrierkit/kv/kvtest"
)

// documented returns, as ACL rules, the commands in the manual's sentence that begins so.
func documented(t *testing.T, begins string) (rules string) {
	t.Helper()
	manual, err := os.ReadFile("../../docs/production.md")
	if err != nil {
		t.Fatal(err)
	}
	_, rest, found := strings.Cut(string(manual), begins)
	if !found {
		t.Fatalf("the manual does not say %q", begins)
	}
	sentence, _, _ := strings.Cut(rest, ".")
	for _, command := range regexp.MustCompile("`([A-Z ]+)`").FindAllStringSubmatch(sentence, -1) {
		rules += " +" + strings.ReplaceAll(command[1], " ", "|")
	}
	return rules
}

func TestTheDocumentedPermissionsAreEnough(t *testing.T) {
	t.Parallel()
	user := "ACL SETUSER acme on >secret ~app:*" + documented(t, "The Redis user needs")
	check := func(t *testing.T, client redis.UniversalClient) {
		if err := kvtest.Check(t.Context(), open(t, client), kvtest.Options{}); err != nil {
			t.Error(err)
		}
	}
	t.Run("with a database number", func(t *testing.T) {
		t.Parallel()
		server := redistest.Start(t)
		server.Do(user)
		check(t, redis.NewClient(&redis.Options{Addr: server.Addr, Username: "acme", Password: "secret", DB: 3}))
	})
	t.Run("a ring", func(t *testing.T) {
		t.Parallel()
		server := redistest.Start(t)
		server.Do(user + documented(t, "A ring also needs"))
		ring := redis.NewRing(&redis.RingOptions{Addrs: map[string]string{"a": server.Addr}, Username: "acme", Password: "secret", DB: 3})
		check(t, ring)
		if err := ring.Ping(t.Context()).Err(); err != nil {
			t.Errorf("the ring would take its shard for down: %v", err)
		}
	})
	t.Run("a cluster", func(t *testing.T) {
		t.Parallel()
		nodes := redistest.StartCluster(t, 2)
		for _, node := range nodes {
			node.Do(user + documented(t, "A cluster also needs"))
		}
		check(t, redis.NewClusterClient(&redis.ClusterOptions{Addrs: []string{nodes[0].Addr}, Username: "acme", Password: "secret"}))
	})
}
