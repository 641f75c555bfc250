package browsertest

import (
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/nuvemshop"
)

func TestCheckPassesTheExampleServer(t *testing.T) {
	const secret = "tell-nobody"
	bin := build(t, "../../../cmd/carrierkit", "../../../examples/server")
	api := httptest.NewServer(nil)
	defer api.Close()
	args := []string{"/usr/bin/env", "APP_URL=https://acme-post.example", "ADDR=127.0.0.1:0", "USER_AGENT=Acme Post (dev@acme-post.example)"}
	for _, p := range carrierkit.Platforms() {
		prefix := strings.ToUpper(string(p))
		args = append(args, prefix+"_CLIENT_ID=4001", prefix+"_SECRET="+secret, prefix+"_BASE_URL="+api.URL)
	}
	addr := start(t, append(args, filepath.Join(bin, "server"))...).address(t)

	for _, p := range carrierkit.Platforms() {
		url := "http://" + addr + "/" + string(p) + "/rates"
		var err error
		if p == carrierkit.Nuvemshop {
			if url, err = (nuvemshop.Callback{Secrets: []string{secret}}).URL(url, "1001"); err != nil {
				t.Fatal(err)
			}
		}
		var out []byte
		for range 5 { // a busy machine may miss a platform's limit
			check := exec.CommandContext(t.Context(), filepath.Join(bin, "carrierkit"), "check", "-platform", string(p), url)
			check.Env = []string{"CARRIERKIT_SECRET=" + secret}
			if out, err = check.CombinedOutput(); err == nil {
				break
			}
		}
		if t.Logf("%s:\n%s", p, out); err != nil || !strings.Contains(string(out), "Standard, 9.00 USD") {
			t.Errorf("%s: want a pass and the ordinary cart's rate, got %v", p, err)
		}
	}
}
