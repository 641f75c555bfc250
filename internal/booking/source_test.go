package booking

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// inspectSource visits every node of the package's own files.
func inspectSource(t *testing.T, visit func(file string, n ast.Node)) {
	names, err := filepath.Glob("*.go")
	if err != nil || len(names) == 0 {
		t.Fatalf("no source files: %v", err)
	}
	for _, name := range names {
		if strings.HasSuffix(name, "_test.go") {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		for n := range ast.Preorder(file) {
			visit(name, n)
		}
	}
}

func isName(e ast.Expr, name string) bool {
	ident, ok := e.(*ast.Ident)
	return ok && ident.Name == name
}

func TestThePackageReachesNoStoreClientLogClockOrChance(t *testing.T) {
	const root = "github.com/carrierkit/carrierkit"
	allowed := []string{
		"cmp", "crypto/sha256", "encoding/base32", "encoding/hex", "errors", "fmt", "iter", "maps", "slices", "strconv", "strings", "time",
		"unicode", "unicode/utf8", "github.com/go-json-experiment/json/jsontext", root, root + "/internal/pasted", root + "/quote", root + "/ship",
	}
	banned := map[string][]string{
		"time": {"Now", "Since", "Until", "Sleep", "After", "AfterFunc", "Tick", "NewTimer", "NewTicker"},
		"fmt":  {"Print", "Printf", "Println"},
	}
	inspectSource(t, func(file string, n ast.Node) {
		switch n := n.(type) {
		case *ast.ImportSpec:
			if n.Name != nil || !slices.Contains(allowed, strings.Trim(n.Path.Value, `"`)) {
				t.Errorf("%s imports %s, which is renamed or not known to hold only values", file, n.Path.Value)
			}
		case *ast.SelectorExpr:
			for pkg, names := range banned {
				if isName(n.X, pkg) && slices.Contains(names, n.Sel.Name) {
					t.Errorf("%s uses %s.%s", file, pkg, n.Sel.Name)
				}
			}
		}
	})
}

func TestEveryWhyHasARow(t *testing.T) {
	expected := map[string]bool{}
	for _, r := range allRows {
		want := newOutcome()
		all(r.then...)(want)
		for _, why := range want.Whys {
			expected[strconv.Quote(why.Text)] = true
		}
	}
	declared := 0
	inspectSource(t, func(file string, n ast.Node) {
		why, ok := n.(*ast.CompositeLit)
		if !ok || !isName(why.Type, "Why") || len(why.Elts) < 2 {
			return
		}
		declared++
		if text := types.ExprString(why.Elts[1]); !expected[text] {
			t.Errorf("%s: no row expects %s", file, text)
		}
	})
	if declared != len(expected) {
		t.Errorf("the source has %d reasons, and the rows expect %d", declared, len(expected))
	}
}
