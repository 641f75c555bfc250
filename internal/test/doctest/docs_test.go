package doctest

import (
	"encoding/json"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/carrierkit/carrierkit/internal/test/must"
)

const (
	root   = "../../.."
	module = "github.com/carrierkit/carrierkit"
	// The tutorial's blocks are the files of one program.
	tutorial = "getting-started.md"
)

func pages() []string {
	return slices.Concat(must.Get(filepath.Glob(root+"/*.md")), must.Get(filepath.Glob(root+"/docs/*.md")))
}

// blocks returns a page's fenced blocks in one language.
func blocks(page, language string) (found []string) {
	fence := regexp.MustCompile("(?ms)^```" + language + "\n(.*?)^```$")
	for _, match := range fence.FindAllStringSubmatch(string(must.Get(os.ReadFile(page))), -1) {
		found = append(found, match[1])
	}
	return found
}

// run returns only the standard output, since go reports its downloads on the other.
func run(t *testing.T, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Dir = root
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("go %s: %v\n%s%s", args[0], err, out, stderr.String())
	}
	return string(out)
}

// asFile gives a block of bare declarations a package clause and its imports.
func asFile(block string, importable []string) string {
	if strings.HasPrefix(block, "package ") {
		return block
	}
	file := must.Get(parser.ParseFile(token.NewFileSet(), "", "package page\n"+block, 0))
	header := "package page\n"
	for _, pkg := range importable {
		name := path.Base(strings.TrimSuffix(pkg, "/go-redis/v9"))
		if slices.ContainsFunc(file.Unresolved, func(id *ast.Ident) bool { return id.Name == name }) {
			header += fmt.Sprintf("import %q\n", pkg)
		}
	}
	return header + block
}

// Each block becomes a package that exists only in an overlay. One with a test is run.
func TestGoBlocksCompileAndTheirTestsPass(t *testing.T) {
	t.Parallel()
	importable := []string{"context", "encoding/json", "errors", "fmt", "html/template", "sync", "log", "net/http", "net/http/httptest", "net/url", "testing", "testing/synctest", "time", "github.com/redis/go-redis/v9"}
	for pkg := range strings.FieldsSeq(run(t, "list", "./...")) {
		if !strings.Contains(pkg, "/internal") && !strings.Contains(pkg, "/examples/") && !strings.Contains(pkg, "/cmd/") {
			importable = append(importable, pkg)
		}
	}
	var (
		overlay         = map[string]string{}
		packages, tests []string
		scratch         = t.TempDir()
	)
	for _, page := range pages() {
		if filepath.Base(page) == tutorial {
			continue
		}
		for i, block := range blocks(page, "go") {
			name := fmt.Sprintf("%s-%d", strings.ToLower(strings.TrimSuffix(filepath.Base(page), ".md")), i+1)
			source, virtual := filepath.Join(scratch, name+".go"), "internal/test/doctest/"+name+"/block.go"
			if strings.Contains(block, "func Test") {
				virtual = "internal/test/doctest/" + name + "_test.go" // go test needs a folder that exists
				tests = append(tests, virtual)
			} else {
				packages = append(packages, "./"+path.Dir(virtual))
			}
			if err := os.WriteFile(source, []byte(asFile(block, importable)), 0o600); err != nil {
				t.Fatal(err)
			}
			overlay[must.Get(filepath.Abs(filepath.Join(root, virtual)))] = source
		}
	}
	if len(packages) == 0 || len(tests) == 0 {
		t.Fatalf("found %d blocks and %d tests", len(packages), len(tests))
	}
	overlayFile := writeOverlay(t, overlay)
	run(t, append([]string{"build", "-ldflags=-s -w", "-overlay", overlayFile}, packages...)...)
	if out := run(t, append([]string{"test", "-v", "-vet=off", "-overlay", overlayFile}, tests...)...); strings.Count(out, "--- PASS") < len(tests) {
		t.Errorf("not every test ran:\n%s", out)
	}
}

func writeOverlay(t *testing.T, overlay map[string]string) (file string) {
	t.Helper()
	file = filepath.Join(t.TempDir(), "overlay.json")
	if err := os.WriteFile(file, must.Get(json.Marshal(map[string]any{"Replace": overlay})), 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

func TestTheTutorialsProgramPassesItsTest(t *testing.T) {
	t.Parallel()
	overlay, scratch := map[string]string{}, t.TempDir()
	var files []string
	for i, block := range blocks(root+"/docs/"+tutorial, "go") {
		name := fmt.Sprintf("tutorial%d.go", i)
		if strings.Contains(block, "func Test") {
			name = fmt.Sprintf("tutorial%d_test.go", i)
		}
		if err := os.WriteFile(filepath.Join(scratch, name), []byte(block), 0o600); err != nil {
			t.Fatal(err)
		}
		overlay[must.Get(filepath.Abs(name))] = filepath.Join(scratch, name)
		files = append(files, "internal/test/doctest/"+name)
	}
	if out := run(t, append([]string{"test", "-v", "-vet=off", "-overlay", writeOverlay(t, overlay)}, files...)...); !strings.Contains(out, "--- PASS") {
		t.Errorf("no test ran:\n%s", out)
	}
}

func TestTheReadmeShowsTheQuickstartsOutput(t *testing.T) {
	t.Parallel()
	if out := run(t, "run", module+"/examples/quickstart"); !slices.Contains(blocks(root+"/README.md", "text"), out) {
		t.Errorf("the README does not have:\n%s", out)
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	link, punctuation := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`), regexp.MustCompile(`[^a-z0-9 -]`)
	code := regexp.MustCompile("(?s)```.*?```")
	for _, page := range pages() {
		prose := code.ReplaceAllString(string(must.Get(os.ReadFile(page))), "")
		for _, match := range link.FindAllStringSubmatch(prose, -1) {
			target, anchor := page, match[2]
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			text, err := os.ReadFile(target)
			if _, statErr := os.Stat(target); statErr != nil || anchor != "" && err != nil {
				t.Errorf("%s links to %s, which is missing", page, match[1])
			}
			isAnchor := func(line string) bool {
				heading := strings.TrimSpace(punctuation.ReplaceAllString(strings.ToLower(line), ""))
				return strings.HasPrefix(line, "#") && strings.ReplaceAll(heading, " ", "-") == anchor
			}
			if anchor != "" && !slices.ContainsFunc(strings.Split(string(text), "\n"), isAnchor) {
				t.Errorf("%s links to #%s, which %s does not have", page, anchor, target)
			}
		}
	}
}
