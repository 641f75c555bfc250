package rediskv_test

import (
	"os/exec"
	"strings"
	"testing"
)

// A program compiles a heavy dependency only if it imports the package that
// needs it.
func TestHeavyDependenciesStayPut(t *testing.T) {
	t.Parallel()
	const module = "github.com/carrierkit/carrierkit/"
	out, err := exec.CommandContext(t.Context(), "go", "list", "-f", `{{.ImportPath}}/ {{join .Deps " "}}`, module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	for dependency, allowed := range map[string][]string{
		"github.com/redis/go-redis": {"kv/rediskv/", "examples/server/"},
		// fakeapp, the command and the examples run the fake, and the checker is a tool of CI.
		"github.com/vektah/gqlparser": {"fake/fakeshopify/", "fake/fakeapp/", "cmd/", "examples/", "internal/test/gqlaudit/check/"},
	} {
		users := 0
	packages:
		for line := range strings.Lines(string(out)) {
			if !strings.Contains(line, " "+dependency) {
				continue
			}
			users++
			for _, dir := range allowed {
				if strings.HasPrefix(line, module+dir) {
					continue packages
				}
			}
			t.Errorf("%s depends on %s", strings.Fields(line)[0], dependency)
		}
		if users == 0 {
			t.Errorf("nothing depends on %s, so this test is out of date", dependency)
		}
	}
}
