package browsertest

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

// patience bounds each wait. It is long for the sake of a machine that runs every other
// test at the same time.
const patience = 2 * time.Minute

func eventually(holds func() bool) bool {
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		if holds() {
			return true
		}
	}
	return false
}

// build returns the directory that holds the programs. Each is built from within its
// folder, and so with the SDK's go.mod and not with this module's.
func build(t *testing.T, folders ...string) string {
	t.Helper()
	dir := t.TempDir()
	for _, folder := range folders {
		if out, err := exec.CommandContext(t.Context(), "go", "build", "-C", folder, "-o", dir).CombinedOutput(); err != nil {
			t.Fatalf("go build in %s: %v\n%s", folder, err, out)
		}
	}
	return dir
}

// process is a program that runs until the test ends, with none of the user's settings.
type process struct{ stdout, stderr string } // files

func start(t *testing.T, args ...string) process {
	t.Helper()
	dir := t.TempDir()
	p := process{filepath.Join(dir, "stdout"), filepath.Join(dir, "stderr")}
	create := func(name string) *os.File {
		file, err := os.Create(name)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = file.Close() })
		return file
	}
	cmd := exec.CommandContext(t.Context(), args[0], args[1:]...)
	cmd.Env, cmd.Dir, cmd.Stdout, cmd.Stderr = []string{"TMPDIR=" + dir}, dir, create(p.stdout), create(p.stderr)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = cmd.Wait() // the test's context has killed it
		if strings.Contains(read(p.stderr), "DATA RACE") {
			t.Errorf("%s has a data race", args[0])
		}
		if t.Failed() {
			t.Logf("%s wrote:\n%s%s", args[0], read(p.stdout), read(p.stderr))
		}
	})
	return p
}

func read(file string) string {
	text, _ := os.ReadFile(file) // what is missing shows as a wait that fails
	return string(text)
}

// page waits for carrierkit shop to say where its page is.
func (p process) page(t *testing.T) string {
	t.Helper()
	return p.await(t, regexp.MustCompile(`Open (http://\S+) `))
}

// address waits for examples/server to say where it listens.
func (p process) address(t *testing.T) string {
	t.Helper()
	return p.await(t, regexp.MustCompile(`"addr":"(127\.0\.0\.1:\d+)"`))
}

func (p process) await(t *testing.T, greeting *regexp.Regexp) string {
	t.Helper()
	var match []string
	if !eventually(func() bool { match = greeting.FindStringSubmatch(read(p.stdout) + read(p.stderr)); return match != nil }) {
		t.Fatalf("the program never wrote %s", greeting)
	}
	return match[1]
}

type browser struct {
	*testing.T
	ctx context.Context
}

func findChromium(t *testing.T) string {
	t.Helper()
	for _, name := range []string{"chromium", "chromium-browser"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skip("chromium is not on the PATH; on Debian, apt-get install chromium")
	return ""
}

// openBrowser starts a browser that can reach only loopback. chromedp turns its sandbox
// off only for root, as whom it does not start otherwise.
func openBrowser(t *testing.T, path string) browser {
	t.Helper()
	options := slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WindowSize(1200, 1000), chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	})
	ctx, stopProcess := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stopProcess)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	if err := chromedp.Do(ctx); err != nil {
		t.Fatalf("start %s: %v", path, err)
	}
	return browser{t, ctx}
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

// until evaluates a script until it is true. An error counts as false, since a page may
// be on its way out.
func (b browser) until(format string, args ...any) {
	b.Helper()
	script := fmt.Sprintf(format, args...)
	ctx, cancel := context.WithTimeout(b.ctx, 2*patience)
	defer cancel()
	if !eventually(func() bool {
		done, err := chromedp.Run(ctx, chromedp.Evaluate[bool](`document.readyState === "complete" && !window.leaving && Boolean(`+script+`)`))
		return err == nil && done
	}) {
		text, err := b.text(`location.href + "\n" + document.body.innerText`)
		b.Fatalf("never true: %s\nThe page (%v): %s", script, err, text)
	}
}

func (b browser) text(script string) (string, error) {
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	return chromedp.Run(ctx, chromedp.Evaluate[string](script))
}

// sees waits for an element with the text.
func (b browser) sees(selector, text string) {
	b.Helper()
	b.until(`[...document.querySelectorAll(%q)].some((e) => e.textContent.includes(%q))`, selector, text)
}

// click clicks what leads to another page, and nothing more is done with this one. It
// finds and clicks in one step, since the page replaces its parts while it is open.
func (b browser) click(selector string) {
	b.Helper()
	b.until(`((e) => e?.checkVisibility() && (e.click(), window.leaving = true))(document.querySelector(%q))`, selector)
}

func (b browser) press(action string) {
	b.Helper()
	b.click(`button[value="` + action + `"]`)
}

func (b browser) fill(selector, value string) {
	b.Helper()
	b.until(`((e) => e && (e.value = %q) === e.value)(document.querySelector(%q))`, value, selector)
}

func freeAddress(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	return listener.Addr().String()
}

// run stops the test after a step that fails, since the next would wait in vain.
func (b browser) run(name string, step func(b browser)) {
	b.Helper()
	if !b.Run(name, func(t *testing.T) { step(browser{t, b.ctx}) }) {
		b.FailNow()
	}
}

// approve presses a button that starts an install, and ends on the app's page.
func (b browser) approve(button string) {
	b.Helper()
	b.press(button)
	b.click("#approve")
	b.until(`!document.getElementById("approve")`)
}

// install installs the app on the shop at this URL, and goes back there.
func (b browser) install(shop string) {
	b.Helper()
	b.do(chromedp.Navigate(shop))
	b.approve("install")
	b.do(chromedp.Navigate(shop))
	b.sees(".carrier", "installed")
}

// order checks out, and places an order with the first rate.
func (b browser) order(payment string) {
	b.Helper()
	b.checkOut()
	b.fill("[name=payment]", payment)
	b.press("place")
}

func (b browser) lacks(selector string) {
	b.Helper()
	b.until(`!document.querySelector(%q)`, selector)
}
